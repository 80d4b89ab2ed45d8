/** What the contenders work on. No input is made by the library under test. */
import { Buffer } from "node:buffer";
import { existsSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { crc32, gzipSync } from "node:zlib";
import { run } from "../tests/support/java.ts";
import { seeded } from "../tests/support/random.ts";
import { newestJdk } from "./jdk.ts";

export const NUMBER_RECORDS = 500_000;
export const NUMBER_RECORD_SIZE = 19;
export const STRING_RECORDS = 200_000;
export const LINES = 200_000;
export const CHUNK = 65536;
export const MIB = 2 ** 20;

/** Texts of `min` to `max` characters made of words, a tenth of them not ASCII. */
export function texts(count: number, min: number, max: number): string[] {
  const { int, pick } = seeded(count);
  const letter = () => String.fromCharCode(int(97, 122));
  const words = Array.from(
    { length: 2000 },
    () => Array.from({ length: int(2, 9) }, letter).join(""),
  );
  return Array.from({ length: count }, (_, i) => {
    const length = int(min, max);
    let text = i % 10 === 0 ? pick(["é", "ñü", "日本", "Ж"]) : "";
    while (text.length < length) text += `${pick(words)} `;
    return text.slice(0, length);
  });
}

/** Made beforehand, like the strings: making a bigint is not the work of any contender. */
export const LONGS: bigint[] = Array.from({ length: 1024 }, (_, i) => BigInt(i) * 0x1_0000_0401n);

function numberRecords(): Uint8Array {
  const bytes = Buffer.alloc(NUMBER_RECORDS * NUMBER_RECORD_SIZE);
  for (let i = 0, at = 0; i < NUMBER_RECORDS; i++) {
    at = bytes.writeInt32BE(i * 31, at);
    at = bytes.writeInt16BE(i & 0x7fff, at);
    at = bytes.writeDoubleBE(i * 0.5, at);
    at = bytes.writeInt8(i & 0x7f, at);
    at = bytes.writeFloatBE(i * 0.25, at);
  }
  return bytes;
}

function stringRecords(): Uint8Array {
  const names = cutLinesOf("names").map((name) => Buffer.from(name));
  return Buffer.concat(Array.from({ length: STRING_RECORDS }, (_, i) => {
    const name = names[i & 1023]!;
    const record = Buffer.allocUnsafe(22 + name.length);
    record.writeInt32BE(i, 0);
    record.writeBigInt64BE(LONGS[i & 1023]!, 4);
    record.writeDoubleBE(i * 0.5, 12);
    record.writeUInt16BE(name.length, 20);
    record.set(name, 22);
    return record;
  }));
}

function javaUtilJar(): Uint8Array {
  const { home } = newestJdk();
  const classes = "--include=regex:/java.base/java/util/[^/]*";
  run(`${home}/bin/jimage`, ["extract", "--dir=classes", classes, `${home}/lib/modules`]);
  return run(`${home}/bin/jar`, ["c", "-C", "classes/java.base", "."]);
}

const FILES = {
  numbers: numberRecords,
  strings: stringRecords,
  names: () => `${texts(1024, 4, 31).join("\n")}\n`,
  lines: () => `${texts(LINES, 40, 80).join("\n")}\n`,
  gzip: (): Uint8Array => gzipSync(bytesOf("lines")),
  small: (): Uint8Array => bytesOf("lines").subarray(0, 1024),
  large: (): Uint8Array => Buffer.alloc(64 * MIB, bytesOf("lines")),
  jar: javaUtilJar,
};

type FileName = keyof typeof FILES;

/** The path of an input in the working directory. The first process to ask for it makes it. */
export function pathOf(name: FileName): string {
  if (!existsSync(name)) writeFileSync(name, FILES[name]());
  return resolve(name);
}

export const sizeOf = (name: FileName): number => statSync(pathOf(name)).size;

export const bytesOf = (name: FileName): Uint8Array<ArrayBuffer> =>
  new Uint8Array(readFileSync(pathOf(name)));

/** Engines store a piece of a split text as a view of that text, which is slower to read. */
export const cutLinesOf = (name: FileName): string[] =>
  readFileSync(pathOf(name), "utf8").split("\n").slice(0, -1);

/** Lines that are each a string of its own, as the JDK's are. Programs have both kinds. */
export const linesOf = (name: FileName): string[] => JSON.parse(JSON.stringify(cutLinesOf(name)));

/** The same memory as a Buffer, for a peer that takes nothing else. */
export const asBuffer = (bytes: Uint8Array): Buffer =>
  Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);

/** A web stream of `bytes`, in chunks as a network gives them. */
export function webStream(bytes: Uint8Array): ReadableStream<Uint8Array> {
  let at = 0;
  return new ReadableStream({
    pull: (to) => at < bytes.length ? to.enqueue(bytes.subarray(at, at += CHUNK)) : to.close(),
  });
}

/** Where a contender writes. */
export const OUTPUT: string = resolve("output");

/** The checksum of the file that a contender wrote, which it removes. */
export function takeOutput(): number {
  const sum = crc32(readFileSync(OUTPUT));
  rmSync(OUTPUT);
  return sum;
}

/** A checksum of a text that costs little beside reading it. */
export const weigh = (text: string): number =>
  text.length + text.charCodeAt(0) + text.charCodeAt(text.length - 1);

/** Gives what `body` makes of `stream`, and closes it. Node 20 has no `using`. */
export function closing<Stream extends { closeSync(): void }, Result>(
  stream: Stream,
  body: (stream: Stream) => Result,
): Result {
  const result = body(stream);
  stream.closeSync();
  return result;
}
