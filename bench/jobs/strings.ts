/** Records of an int, a long, a double and a short string. */
import { Buffer } from "node:buffer";
import { readFileSync, writeFileSync } from "node:fs";
import { IOBuffer } from "iobuffer";
import { SmartBuffer } from "smart-buffer";
import { DataInputStream, DataOutputStream } from "@millrace/data";
import { FileInputStream, FileOutputStream } from "@millrace/streams/file";
import {
  asBuffer,
  bytesOf,
  closing,
  cutLinesOf,
  linesOf,
  LONGS,
  OUTPUT,
  pathOf,
  sizeOf,
  STRING_RECORDS as RECORDS,
  takeOutput,
  webStream,
  weigh,
} from "../inputs.ts";
import { type Job, job } from "../job.ts";

interface Entry {
  id: number;
  stamp: bigint;
  score: number;
  name: string;
}

const readStream = (input: DataInputStream): Entry => ({
  id: input.readIntSync(),
  stamp: input.readLongSync(),
  score: input.readDoubleSync(),
  name: input.readUTFSync(),
});

const readIo = (input: IOBuffer): Entry => ({
  id: input.readInt32(),
  stamp: input.readBigInt64(),
  score: input.readFloat64(),
  name: input.readUtf8(input.readUint16()),
});

const readSmart = (input: SmartBuffer): Entry => ({
  id: input.readInt32BE(),
  stamp: input.readBigInt64BE(),
  score: input.readDoubleBE(),
  name: input.readString(input.readUInt16BE()),
});

const weighEntry = ({ id, stamp, score, name }: Entry) =>
  id + Number(BigInt.asIntN(32, stamp)) + score + weigh(name);

function sumRecords<Input>(input: Input, read: (input: Input) => Entry): number {
  let sum = 0;
  for (let i = 0; i < RECORDS; i++) sum += weighEntry(read(input));
  return sum;
}

function sumEntries(entries: Iterable<Entry>): number {
  let sum = 0;
  for (const entry of entries) sum += weighEntry(entry);
  return sum;
}

function writeStream(output: DataOutputStream, names: string[]): void {
  for (let i = 0; i < RECORDS; i++) {
    output.writeIntSync(i);
    output.writeLongSync(LONGS[i & 1023]!);
    output.writeDoubleSync(i * 0.5);
    output.writeUTFSync(names[i & 1023]!);
  }
}

function writeIo(output: IOBuffer, names: string[]): IOBuffer {
  for (let i = 0; i < RECORDS; i++) {
    const name = names[i & 1023]!;
    output.writeInt32(i).writeBigInt64(LONGS[i & 1023]!).writeFloat64(i * 0.5)
      .writeUint16(Buffer.byteLength(name)).writeUtf8(name);
  }
  return output;
}

function writeSmart(output: SmartBuffer, names: string[]): SmartBuffer {
  for (let i = 0; i < RECORDS; i++) {
    const name = names[i & 1023]!;
    output.writeInt32BE(i).writeBigInt64BE(LONGS[i & 1023]!).writeDoubleBE(i * 0.5)
      .writeUInt16BE(Buffer.byteLength(name)).writeString(name);
  }
  return output;
}

const open = (path: string) => new DataInputStream(FileInputStream.openSync(path));
const sumFile = (path: string) => closing(open(path), (input) => sumRecords(input, readStream));
const sumIo = (bytes: Uint8Array) => sumRecords(new IOBuffer(bytes).setBigEndian(), readIo);
const sumSmart = (bytes: Uint8Array) =>
  sumRecords(SmartBuffer.fromBuffer(asBuffer(bytes)), readSmart);
const writeFile = (names: string[]) =>
  closing(new DataOutputStream(FileOutputStream.openSync(OUTPUT)), (to) => writeStream(to, names));

export const JOBS: Job[] = [
  job({
    title: "Parse string records in memory",
    input: () => bytesOf("strings"),
    amount: () => [RECORDS, "records"],
    contenders: {
      millrace: (bytes) => sumRecords(new DataInputStream(bytes), readStream),
      iobuffer: sumIo,
      "smart-buffer": sumSmart,
    },
  }),
  job({
    title: "Read string records from a file",
    input: () => pathOf("strings"),
    amount: () => [RECORDS, "records"],
    contenders: {
      millrace: sumFile,
      iobuffer: (path) => sumIo(readFileSync(path)),
      "smart-buffer": (path) => sumSmart(readFileSync(path)),
    },
    jdk: {
      "JDK DataInputStream": "readStrings",
      "JDK ByteBuffer over a FileChannel": "readStringsByChannel",
    },
  }),
  job({
    title: "Read string records from a file, with `recordsSync`",
    input: () => pathOf("strings"),
    amount: () => [RECORDS, "records"],
    isSupported: () => "recordsSync" in DataInputStream.prototype,
    contenders: {
      millrace: (path) => closing(open(path), (input) => sumEntries(input.recordsSync(readStream))),
      "millrace, a plain loop": sumFile,
    },
  }),
  job({
    title: "Read string records from a web stream, with `records`",
    input: () => bytesOf("strings"),
    amount: () => [RECORDS, "records"],
    isSupported: () => "records" in DataInputStream.prototype,
    contenders: {
      async millrace(bytes) {
        const input = new DataInputStream(webStream(bytes));
        let sum = 0;
        for await (const entry of input.records(readStream)) sum += weighEntry(entry);
        return sum;
      },
      async "millrace, awaiting each of four fields"(bytes) {
        const input = new DataInputStream(webStream(bytes));
        let sum = 0;
        for (let i = 0; i < RECORDS; i++) {
          sum += weighEntry({
            id: await input.readInt(),
            stamp: await input.readLong(),
            score: await input.readDouble(),
            name: await input.readUTF(),
          });
        }
        return sum;
      },
    },
  }),
  job({
    title: "Write string records to a file",
    input: () => ({ names: linesOf("names"), size: sizeOf("strings") }),
    amount: () => [RECORDS, "records"],
    checksum: takeOutput,
    contenders: {
      millrace: ({ names }) => writeFile(names),
      iobuffer: ({ names, size }) =>
        writeFileSync(OUTPUT, writeIo(new IOBuffer(size).setBigEndian(), names).toArray()),
      "smart-buffer": ({ names, size }) =>
        writeFileSync(OUTPUT, writeSmart(SmartBuffer.fromSize(size), names).toBuffer()),
    },
    jdk: {
      "JDK DataOutputStream": "writeStrings",
      "JDK ByteBuffer over a FileChannel": "writeStringsByChannel",
    },
  }),
  job({
    title: "Write string records, with strings cut from one text",
    input: () => cutLinesOf("names"),
    amount: () => [RECORDS, "records"],
    checksum: takeOutput,
    contenders: { millrace: writeFile },
    jdk: { "JDK DataOutputStream": "writeStrings" },
  }),
];
