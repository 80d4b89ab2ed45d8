/** Bytes that are searched, copied and fetched from files, with nothing to decode. */
import { Buffer } from "node:buffer";
import { closeSync, copyFileSync, openSync, readFileSync, readSync, writeSync } from "node:fs";
import { ByteList } from "@millrace/bytes";
import { FileChannel } from "@millrace/channel";
import { RandomAccessFile } from "@millrace/data/random-access-file";
import { BufferedInputStream } from "@millrace/streams";
import { FileInputStream } from "@millrace/streams/file";
import { seeded } from "../../tests/support/random.ts";
import { asBuffer, bytesOf, closing, MIB, OUTPUT, pathOf, sizeOf, takeOutput } from "../inputs.ts";
import { type Job, job } from "../job.ts";

const SEEKS = 5000;
const OPENS = 1000;
const NEEDLE = new TextEncoder().encode("needleinahaystacks");

function sumBytes(input: BufferedInputStream): number {
  let sum = 0;
  for (let byte; (byte = input.nextByteSync()) !== null;) sum = sum + byte | 0;
  return sum;
}

function sumAt(positions: number[], readInt: (position: number) => number): number {
  let sum = 0;
  for (const position of positions) sum += readInt(position);
  return sum;
}

function readOften(path: string, read: (path: string) => Uint8Array): number {
  let sum = 0;
  for (let i = 0; i < OPENS; i++) {
    const bytes = read(path);
    sum += bytes.length + bytes[i]!;
  }
  return sum;
}

export const JOBS: Job[] = [
  job({
    title: "Read a byte at a time",
    input: () => pathOf("lines"),
    amount: () => [sizeOf("lines"), "bytes"],
    contenders: {
      millrace: (path) =>
        closing(new BufferedInputStream(FileInputStream.openSync(path)), sumBytes),
    },
    jdk: {
      "JDK BufferedInputStream": "readBytes",
      "JDK ByteBuffer over a FileChannel": "readBytesByChannel",
    },
  }),
  job({
    title: "Seek and read an int",
    input() {
      const [{ int }, last] = [seeded(1), sizeOf("numbers") - 4];
      const positions = Array.from({ length: SEEKS }, () => int(0, last));
      return { path: pathOf("numbers"), positions };
    },
    amount: () => [SEEKS, "seeks"],
    contenders: {
      millrace: ({ path, positions }) =>
        closing(RandomAccessFile.openSync(path, "r"), (file) =>
          sumAt(positions, (position) => {
            file.seek(position);
            return file.readIntSync();
          })),
      "fs.readSync"({ path, positions }) {
        const file = openSync(path, "r");
        const bytes = Buffer.alloc(4);
        const sum = sumAt(positions, (position) => {
          readSync(file, bytes, 0, 4, position);
          return bytes.readInt32BE(0);
        });
        closeSync(file);
        return sum;
      },
    },
  }),
  job({
    title: "Open, read and close a small file",
    input: () => pathOf("small"),
    amount: () => [OPENS, "files"],
    contenders: {
      millrace: (path) =>
        readOften(path, (path) => {
          const input = FileInputStream.openSync(path);
          const bytes = input.readAllBytesSync();
          input.closeSync();
          return bytes;
        }),
      "fs.readFileSync": (path) => readOften(path, readFileSync),
    },
  }),
  job({
    title: "Copy a file",
    input: () => pathOf("large"),
    amount: () => [sizeOf("large"), "bytes"],
    checksum: takeOutput,
    contenders: {
      millrace(path) {
        const source = FileChannel.openSync(path);
        const target = FileChannel.openSync(OUTPUT, { write: true, create: true });
        target.transferFromSync(source, 0, source.sizeSync());
        source.closeSync();
        target.closeSync();
      },
      "a bare read and write loop"(path) {
        const source = openSync(path, "r");
        const target = openSync(OUTPUT, "w");
        // As large as the chunks that a transfer grows to.
        const bytes = new Uint8Array(MIB);
        for (let count; (count = readSync(source, bytes)) > 0;) writeSync(target, bytes, 0, count);
        closeSync(source);
        closeSync(target);
      },
      "fs.copyFileSync": (path) => copyFileSync(path, OUTPUT),
    },
  }),
  job({
    title: "Find 18 bytes in memory",
    input() {
      const haystack = bytesOf("lines");
      haystack.set(NEEDLE, haystack.length - 100);
      return haystack;
    },
    amount: (haystack) => [haystack.length, "bytes"],
    contenders: {
      millrace: (haystack) => ByteList.wrap(haystack).indexOf(NEEDLE),
      "Buffer.indexOf": (haystack) => asBuffer(haystack).indexOf(NEEDLE),
      "a plain loop"(haystack) {
        for (let at = 0; at + NEEDLE.length <= haystack.length; at++) {
          let i = 0;
          while (i < NEEDLE.length && haystack[at + i] === NEEDLE[i]) i++;
          if (i === NEEDLE.length) return at;
        }
        return -1;
      },
    },
  }),
];
