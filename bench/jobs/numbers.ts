/** Records of an int, a short, a double, a byte and a float. */
import { closeSync, openSync, readFileSync, readSync, writeFileSync } from "node:fs";
import { BufferedReadableStream } from "@yume-chan/stream-extra";
import { IOBuffer } from "iobuffer";
import { SmartBuffer } from "smart-buffer";
import { fromWebStream } from "strtok3";
import * as Token from "token-types";
import { ByteBuffer } from "@millrace/bytes";
import { DataInputStream, DataOutputStream } from "@millrace/data";
import { ByteArrayOutputStream } from "@millrace/streams";
import { FileInputStream, FileOutputStream } from "@millrace/streams/file";
import {
  asBuffer,
  bytesOf,
  CHUNK,
  closing,
  NUMBER_RECORD_SIZE as SIZE,
  NUMBER_RECORDS as RECORDS,
  OUTPUT,
  pathOf,
  takeOutput,
  webStream,
} from "../inputs.ts";
import { type Job, job } from "../job.ts";

const STREAMED = 250_000;
const AWAITED = 20_000;
const MESSAGES = 20_000;

// One record, in each library's words.

const readStream = (input: DataInputStream) =>
  input.readIntSync() + input.readShortSync() + input.readDoubleSync() + input.readByteSync() +
  input.readFloatSync();

const readByteBuffer = (input: ByteBuffer) =>
  input.getInt() + input.getShort() + input.getDouble() + input.get() + input.getFloat();

const readIo = (input: IOBuffer) =>
  input.readInt32() + input.readInt16() + input.readFloat64() + input.readInt8() +
  input.readFloat32();

const readSmart = (input: SmartBuffer) =>
  input.readInt32BE() + input.readInt16BE() + input.readDoubleBE() + input.readInt8() +
  input.readFloatBE();

const readView = (view: DataView, at: number) =>
  view.getInt32(at) + view.getInt16(at + 4) + view.getFloat64(at + 6) + view.getInt8(at + 14) +
  view.getFloat32(at + 15);

function writeStream(output: DataOutputStream, i: number): void {
  output.writeIntSync(i * 31);
  output.writeShortSync(i & 0x7fff);
  output.writeDoubleSync(i * 0.5);
  output.writeByteSync(i & 0x7f);
  output.writeFloatSync(i * 0.25);
}

const writeIo = (output: IOBuffer, i: number) =>
  output.writeInt32(i * 31).writeInt16(i & 0x7fff).writeFloat64(i * 0.5)
    .writeInt8(i & 0x7f)
    .writeFloat32(i * 0.25);

const writeSmart = (output: SmartBuffer, i: number) =>
  output.writeInt32BE(i * 31).writeInt16BE(i & 0x7fff).writeDoubleBE(i * 0.5)
    .writeInt8(i & 0x7f)
    .writeFloatBE(i * 0.25);

// The loops. A process runs one contender, so a loop only ever sees one function, and inlines it.

function sumRecords<Input>(input: Input, read: (input: Input) => number): number {
  let sum = 0;
  for (let i = 0; i < RECORDS; i++) sum += read(input);
  return sum;
}

function sumView(view: DataView, end: number, sum = 0): number {
  for (let at = 0; at < end; at += SIZE) sum += readView(view, at);
  return sum;
}

function sumAll(values: Iterable<number>): number {
  let sum = 0;
  for (const value of values) sum += value;
  return sum;
}

function writeRecords<Output>(output: Output, write: (output: Output, i: number) => void): Output {
  for (let i = 0; i < RECORDS; i++) write(output, i);
  return output;
}

function decodeEach<Message>(messages: Message[], decode: (message: Message) => number): number {
  let sum = 0;
  for (let i = 0; i < MESSAGES; i++) sum += decode(messages[i & 1023]!);
  return sum;
}

function encodeEach(encode: (i: number) => Uint8Array): number {
  let sum = 0;
  for (let i = 0; i < MESSAGES; i++) {
    const message = encode(i);
    sum += message.length + message[i % SIZE]!;
  }
  return sum;
}

const open = (path: string) => new DataInputStream(FileInputStream.openSync(path));
const sumFile = (path: string) => closing(open(path), (input) => sumRecords(input, readStream));
const sumIo = (bytes: Uint8Array) => sumRecords(new IOBuffer(bytes).setBigEndian(), readIo);
const sumSmart = (bytes: Uint8Array) =>
  sumRecords(SmartBuffer.fromBuffer(asBuffer(bytes)), readSmart);

export const JOBS: Job[] = [
  job({
    title: "Parse number records in memory",
    input: () => bytesOf("numbers"),
    amount: () => [RECORDS, "records"],
    contenders: {
      millrace: (bytes) => sumRecords(new DataInputStream(bytes), readStream),
      iobuffer: sumIo,
      "smart-buffer": sumSmart,
      "a bare DataView loop": (bytes) => sumView(new DataView(bytes.buffer), bytes.length),
    },
  }),
  job({
    title: "Parse number records in memory, with `ByteBuffer`",
    input: () => bytesOf("numbers"),
    amount: () => [RECORDS, "records"],
    contenders: {
      millrace: (bytes) => sumRecords(ByteBuffer.wrap(bytes), readByteBuffer),
      iobuffer: sumIo,
    },
    jdk: { "JDK ByteBuffer": "parseNumbers" },
  }),
  job({
    title: "Read number records from a file",
    input: () => pathOf("numbers"),
    amount: () => [RECORDS, "records"],
    contenders: {
      millrace: sumFile,
      iobuffer: (path) => sumIo(readFileSync(path)),
      "smart-buffer": (path) => sumSmart(readFileSync(path)),
      "a bare DataView loop"(path) {
        const file = openSync(path, "r");
        const view = new DataView(new ArrayBuffer(CHUNK - CHUNK % SIZE));
        let sum = 0;
        for (let count; (count = readSync(file, view)) > 0;) sum = sumView(view, count, sum);
        closeSync(file);
        return sum;
      },
    },
    jdk: {
      "JDK DataInputStream": "readNumbers",
      "JDK ByteBuffer over a FileChannel": "readNumbersByChannel",
    },
  }),
  job({
    title: "Read number records from a file, with `recordsSync`",
    input: () => pathOf("numbers"),
    amount: () => [RECORDS, "records"],
    isSupported: () => "recordsSync" in DataInputStream.prototype,
    contenders: {
      millrace: (path) => closing(open(path), (input) => sumAll(input.recordsSync(readStream))),
      "millrace, a plain loop": sumFile,
    },
  }),
  job({
    title: "Read number records from a web stream, with `request`",
    input: () => bytesOf("numbers").subarray(0, STREAMED * SIZE),
    amount: () => [STREAMED, "records"],
    contenders: {
      async millrace(bytes) {
        const input = new DataInputStream(webStream(bytes));
        let sum = 0;
        while (input.buffered >= SIZE || await input.request(SIZE)) sum += readStream(input);
        return sum;
      },
      async "@yume-chan/stream-extra"(bytes) {
        const input = new BufferedReadableStream(webStream(bytes) as never);
        let view: DataView = new DataView(new ArrayBuffer(0));
        let viewed;
        let sum = 0;
        for (let i = 0; i < STREAMED; i++) {
          // It gives a promise only when it must wait, and most records share their memory.
          const result = input.readExactly(SIZE);
          const { buffer, byteOffset } = result instanceof Uint8Array ? result : await result;
          if (buffer !== viewed) view = new DataView(viewed = buffer);
          sum += readView(view, byteOffset);
        }
        return sum;
      },
    },
  }),
  job({
    title: "Read number records from a web stream, awaiting each field",
    input: () => bytesOf("numbers").subarray(0, AWAITED * SIZE),
    amount: () => [AWAITED, "records"],
    contenders: {
      async millrace(bytes) {
        const input = new DataInputStream(webStream(bytes));
        let sum = 0;
        for (let i = 0; i < AWAITED; i++) {
          sum += await input.readInt() + await input.readShort() + await input.readDouble() +
            await input.readByte() + await input.readFloat();
        }
        return sum;
      },
      async strtok3(bytes) {
        const input = fromWebStream(webStream(bytes) as never);
        let sum = 0;
        for (let i = 0; i < AWAITED; i++) {
          sum += await input.readNumber(Token.INT32_BE) + await input.readNumber(Token.INT16_BE) +
            await input.readNumber(Token.Float64_BE) + await input.readNumber(Token.INT8) +
            await input.readNumber(Token.Float32_BE);
        }
        return sum;
      },
      async "a bare promise for each field"(bytes) {
        const view = new DataView(bytes.buffer);
        let sum = 0;
        for (let at = 0; at < AWAITED * SIZE; at += SIZE) {
          sum += await Promise.resolve(view.getInt32(at)) +
            await Promise.resolve(view.getInt16(at + 4)) +
            await Promise.resolve(view.getFloat64(at + 6)) +
            await Promise.resolve(view.getInt8(at + 14)) +
            await Promise.resolve(view.getFloat32(at + 15));
        }
        return sum;
      },
    },
  }),
  job({
    title: "Write number records to a file",
    input: () => OUTPUT,
    amount: () => [RECORDS, "records"],
    checksum: takeOutput,
    contenders: {
      millrace: (path) =>
        writeRecords(new DataOutputStream(FileOutputStream.openSync(path)), writeStream)
          .closeSync(),
      iobuffer(path) {
        const output = new IOBuffer(RECORDS * SIZE).setBigEndian();
        writeFileSync(path, writeRecords(output, writeIo).toArray());
      },
      "smart-buffer"(path) {
        const output = SmartBuffer.fromSize(RECORDS * SIZE);
        writeFileSync(path, writeRecords(output, writeSmart).toBuffer());
      },
    },
    jdk: {
      "JDK DataOutputStream": "writeNumbers",
      "JDK ByteBuffer over a FileChannel": "writeNumbersByChannel",
    },
  }),
  job({
    title: "Decode a 19-byte message, with a new stream for each",
    input() {
      const bytes = bytesOf("numbers");
      const arrays = Array.from({ length: 1024 }, (_, i) => bytes.slice(i * SIZE, (i + 1) * SIZE));
      return { arrays, buffers: arrays.map(asBuffer) };
    },
    amount: () => [MESSAGES, "messages"],
    contenders: {
      millrace: ({ arrays }) =>
        decodeEach(arrays, (bytes) => readStream(new DataInputStream(bytes))),
      iobuffer: ({ arrays }) =>
        decodeEach(arrays, (bytes) => readIo(new IOBuffer(bytes).setBigEndian())),
      "smart-buffer": ({ buffers }) =>
        decodeEach(buffers, (bytes) => readSmart(SmartBuffer.fromBuffer(bytes))),
    },
  }),
  job({
    title: "Encode a 19-byte message, with `encode`",
    input: () => null,
    amount: () => [MESSAGES, "messages"],
    isSupported: () => "encode" in DataOutputStream,
    contenders: {
      millrace: () => encodeEach((i) => DataOutputStream.encode((to) => writeStream(to, i))),
      "millrace, a new stream for each": () =>
        encodeEach((i) => {
          const bytes = new ByteArrayOutputStream();
          closing(new DataOutputStream(bytes), (output) => writeStream(output, i));
          return bytes.toByteArray();
        }),
      "smart-buffer": () => encodeEach((i) => writeSmart(new SmartBuffer(), i).toBuffer()),
      "smart-buffer, told the size": () =>
        encodeEach((i) => writeSmart(SmartBuffer.fromSize(SIZE), i).toBuffer()),
      "iobuffer, told the size": () =>
        encodeEach((i) => writeIo(new IOBuffer(SIZE).setBigEndian(), i).toArray()),
    },
  }),
];
