/** What goes around deflate data: RFC 1950's zlib wrapper, RFC 1952's gzip wrapper, or nothing. */
import { IOError } from "@millrace/bytes";
import { adler32, crc32 } from "./_checksums.ts";
import { inflateError } from "./_inflate_engine.ts";

/** The wrapper around deflate data. HTTP and `CompressionStream` call `"zlib"` "deflate". */
export type DeflateFormat = "zlib" | "raw" | "gzip";

/** A parser that is handed one byte for each `yield`, so that input may be cut anywhere. */
export type Parser<T = void> = Generator<void, T, number>;

/** How to read and write one format. */
export interface Wrapper {
  header(): Parser;
  /** The checksum of no bytes. */
  start: number;
  update(bytes: Uint8Array, checksum: number): number;
  trailer(checksum: number, size: number): Parser;
  makeHeader(level: number): Uint8Array;
  makeTrailer(checksum: number, size: number): Uint8Array;
}

/** The first two bytes of a gzip member. */
export const GZIP_MAGIC = [0x1f, 0x8b] as const;

/** The number by which both wrappers name deflate. */
export const DEFLATE_METHOD = 8;

/** What a gzip header that is written here gives as its operating system. */
export const UNKNOWN_SYSTEM = 255;

const HAS_HEADER_CRC = 2;
const HAS_EXTRA = 4;
const HAS_NAME = 8;
const HAS_COMMENT = 16;
const RESERVED_FLAGS = 0xe0;
const HAS_DICTIONARY = 0x20;

function* unsigned(length: number, littleEndian: boolean): Parser<number> {
  let value = 0;
  for (let i = 0; i < length; i++) value += (yield) * 256 ** (littleEndian ? i : length - 1 - i);
  return value;
}

/** The low 32 bits of `value`, lowest byte first. */
function bytesOf(value: number): number[] {
  return [0, 8, 16, 24].map((shift) => value >>> shift & 0xff);
}

function expect(what: string, stated: number, actual: number): void {
  if (stated === actual) return;
  throw inflateError(`the ${what} is 0x${actual.toString(16)}, not 0x${stated.toString(16)}`);
}

function* gzipFields(): Parser<number> {
  for (const byte of GZIP_MAGIC) if ((yield) !== byte) throw inflateError("not in gzip format");
  const method = yield;
  if (method !== DEFLATE_METHOD) throw inflateError(`unknown gzip method ${method}`);
  const flags = yield;
  if (flags & RESERVED_FLAGS) throw inflateError(`unknown gzip flags 0x${flags.toString(16)}`);
  // The time, the level and the operating system.
  yield* unsigned(6, true);
  if (flags & HAS_EXTRA) { for (let left = yield* unsigned(2, true); left > 0; left--) yield; }
  if (flags & HAS_NAME) { while ((yield) !== 0); }
  if (flags & HAS_COMMENT) { while ((yield) !== 0); }
  return flags;
}

const GZIP: Wrapper = {
  *header() {
    const fields = gzipFields();
    const byte = new Uint8Array(1);
    let crc = 0;
    let next = fields.next();
    while (!next.done) {
      next = fields.next(byte[0] = yield);
      crc = crc32(byte, crc);
    }
    if (next.value & HAS_HEADER_CRC) expect("header's CRC", yield* unsigned(2, true), crc & 0xffff);
  },
  start: 0,
  update: crc32,
  *trailer(crc, size) {
    expect("CRC-32 of the data", yield* unsigned(4, true), crc);
    expect("size of the data", yield* unsigned(4, true), size % 2 ** 32);
  },
  makeHeader(level) {
    const effort = level === 9 ? 2 : level < 2 ? 4 : 0;
    // The zeros are the flags and the time.
    return Uint8Array.of(...GZIP_MAGIC, DEFLATE_METHOD, 0, 0, 0, 0, 0, effort, UNKNOWN_SYSTEM);
  },
  makeTrailer: (crc, size) => Uint8Array.of(...bytesOf(crc), ...bytesOf(size)),
};

const ZLIB: Wrapper = {
  *header() {
    const header = yield* unsigned(2, false);
    // The top bit would ask for a window of over 32 KiB.
    if (header % 31 !== 0 || (header >> 8 & 0x8f) !== DEFLATE_METHOD) {
      throw inflateError("not in zlib format");
    }
    if (header & HAS_DICTIONARY) {
      throw new IOError("Cannot inflate: the data needs a preset dictionary", { code: "ENOTSUP" });
    }
  },
  start: 1,
  update: adler32,
  *trailer(adler) {
    expect("Adler-32 of the data", yield* unsigned(4, false), adler);
  },
  // Deflate with a 32 KiB window, then a hint of the level that makes the pair a multiple of 31.
  makeHeader: (level) =>
    Uint8Array.of(0x78, level < 2 ? 0x01 : level < 6 ? 0x5e : level === 6 ? 0x9c : 0xda),
  makeTrailer: (adler) => Uint8Array.from(bytesOf(adler).reverse()),
};

/** Gives `format` back if it is one, and throws `RangeError` if not. */
export function checkFormat(format: DeflateFormat = "zlib"): DeflateFormat {
  if (format === "zlib" || format === "raw" || format === "gzip") return format;
  throw new RangeError(`Cannot use ${format} as the format: expected "zlib", "raw" or "gzip"`);
}

/** The wrapper of each format. */
export const WRAPPERS: Record<DeflateFormat, Wrapper | undefined> = {
  zlib: ZLIB,
  gzip: GZIP,
  raw: undefined,
};
