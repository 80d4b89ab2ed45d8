/** Parses the two headers of an entry: the local one before its data, and the directory's. */
import { Crc32 } from "@millrace/streams/gzip";
import { archiveError } from "./_errors.ts";
import { Fields } from "./_fields.ts";
import { CENTRAL, DOS_DIRECTORY, EXTRA, FLAG, LOCAL, MAX_32, METHOD, UNIX } from "./_format.ts";
import { type Decode, decodeOrCp437 } from "./_text.ts";
import { fromDosTime, fromNtfsTime, fromUnixTime } from "./_time.ts";
import type { ZipEntry, ZipStreamEntry } from "./entry.ts";

const DARWIN = 19;

/** Gives the data of the extra field with this id, if it has at least `length` bytes. */
function findExtra(extras: Fields, id: number, length: number, from = 0): Fields | undefined {
  // Some tools pad with zeros or cut the last field short, so the rest is passed over.
  for (let at = from, end; at + 4 <= extras.bytes.length; at = end) {
    end = at + 4 + extras.u16(at + 2);
    if (extras.u16(at) !== id || end > extras.bytes.length || end - at - 4 < length) continue;
    return new Fields(extras.bytes.subarray(at + 4, end));
  }
  return undefined;
}

/** The fields that both headers have, in the same order. */
class Header {
  readonly name: string;
  readonly flags: number;
  readonly method: ZipEntry["method"];
  /** Where the extra fields end. */
  readonly end: number;
  #extras: Fields;
  #dosTime: number;
  #plain: Decode;
  #zip64Used = 0;

  /** The flags are at `at`, and the name at `nameAt`. `plain` decodes text that is not flagged. */
  constructor(fields: Fields, at: number, nameAt: number, plain: Decode) {
    const method = fields.u16(at + 2);
    const extrasAt = nameAt + fields.u16(at + 20);
    this.flags = fields.u16(at);
    this.method = method === METHOD.deflated
      ? "deflated"
      : method === METHOD.stored
      ? "stored"
      : method;
    this.end = extrasAt + fields.u16(at + 22);
    this.#extras = new Fields(fields.part(extrasAt, this.end));
    this.#dosTime = fields.u32(at + 4);
    this.#plain = plain;
    this.name = this.text(fields.part(nameAt, extrasAt), EXTRA.unicodePath);
  }

  /** Decodes a name or a comment, which the extra field `id` may hold in UTF-8. */
  text(raw: Uint8Array, id: number): string {
    if (raw.length === 0) return "";
    if (this.flags & FLAG.utf8) return decodeOrCp437(raw);
    // The CRC shows whether a tool that knew nothing of this field has changed the text since.
    const unicode = findExtra(this.#extras, id, 6);
    const isCurrent = unicode?.bytes[0] === 1 && unicode.u32(1) === new Crc32().update(raw).value;
    return isCurrent ? decodeOrCp437(unicode.bytes.subarray(5)) : this.#plain(raw);
  }

  /** Widens a value. The Zip64 field holds those that did not fit, in the order of these calls. */
  wide(value: number): number {
    const zip64 = value === MAX_32 && findExtra(this.#extras, EXTRA.zip64, this.#zip64Used += 8);
    if (zip64) value = zip64.u64(this.#zip64Used - 8);
    if (Number.isSafeInteger(value)) return value;
    throw archiveError(`${JSON.stringify(this.name)} has a size or an offset past 2^53`);
  }

  /** A local header's Zip64 field should hold both sizes, even if the first of them did fit. */
  localSizes(size: number, compressedSize: number): [number, number] {
    if (size !== MAX_32 && findExtra(this.#extras, EXTRA.zip64, 16)) this.#zip64Used = 8;
    return [this.wide(size), this.wide(compressedSize)];
  }

  time(): Date {
    const extras = this.#extras;
    const ntfs = findExtra(extras, EXTRA.ntfs, 4);
    const times = ntfs && findExtra(ntfs, 1, 8, 4);
    if (times?.u64(0)) return fromNtfsTime(times.u32(0), times.u32(4));
    const stamp = findExtra(extras, EXTRA.timestamp, 5);
    if (stamp && stamp.bytes[0]! & 1) return fromUnixTime(stamp.u32(1), this.#dosTime);
    const old = findExtra(extras, EXTRA.oldUnix, 8);
    return old ? fromUnixTime(old.u32(4), this.#dosTime) : fromDosTime(this.#dosTime);
  }
}

/** The whole length of the local header that `fields` start with. */
export function localLength(fields: Fields): number {
  return LOCAL.length + fields.u16(26) + fields.u16(28);
}

/** Whether the local header that `fields` start with is masked, as under an encrypted directory. */
export function isMasked(fields: Fields): boolean {
  const both = FLAG.masked | FLAG.encrypted;
  return fields.u32(0) === LOCAL.signature && (fields.u16(6) & both) === both;
}

/** The whole length of the directory's header at `at`. */
export function centralLength(fields: Fields, at = 0): number {
  return CENTRAL.length + fields.u16(at + 28) + fields.u16(at + 30) + fields.u16(at + 32);
}

/**
 * Reads the local header that `fields` start with. It is at `headerOffset` in the source.
 * `isStated` says whether its sizes and its CRC-32 have been filled in.
 */
export function parseLocal(
  fields: Fields,
  headerOffset: number,
  plain: Decode,
  isStated: boolean,
): ZipStreamEntry {
  const header = new Header(fields, 6, LOCAL.length, plain);
  const { name } = header;
  const [size, compressedSize] = isStated ? header.localSizes(fields.u32(22), fields.u32(18)) : [];
  return {
    name,
    size,
    compressedSize,
    headerOffset,
    // Some writers leave it at 0, and give it only in the directory.
    crc32: isStated && (fields.u32(14) || size === 0) ? fields.u32(14) : undefined,
    method: header.method,
    lastModified: header.time(),
    // Only the directory has the attributes, so being empty has to stand in for them.
    isDirectory: name.endsWith("/") || name.endsWith("\\") && size === 0,
    isEncrypted: (header.flags & FLAG.encrypted) !== 0,
  };
}

/** Reads the directory's header at `at`, all of which is in `fields`. `shift` moves its offset. */
export function parseCentral(fields: Fields, at: number, shift: number, plain: Decode): ZipEntry {
  const header = new Header(fields, at + 8, at + CENTRAL.length, plain);
  const { name } = header;
  const system = fields.bytes[at + 5];
  const rawComment = fields.part(header.end, header.end + fields.u16(at + 32));
  return {
    name,
    size: header.wide(fields.u32(at + 24)),
    compressedSize: header.wide(fields.u32(at + 20)),
    headerOffset: header.wide(fields.u32(at + 42)) + shift,
    crc32: fields.u32(at + 16),
    method: header.method,
    lastModified: header.time(),
    comment: header.text(rawComment, EXTRA.unicodeComment),
    mode: (system === UNIX || system === DARWIN) && fields.u16(at + 40) || undefined,
    isDirectory: name.endsWith("/") ||
      name.endsWith("\\") && (fields.u16(at + 38) & DOS_DIRECTORY) !== 0,
    isEncrypted: (header.flags & FLAG.encrypted) !== 0,
  };
}
