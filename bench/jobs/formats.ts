/** Whole formats, each written on the public API as the docs teach, beside the specialist. */
import { Buffer } from "node:buffer";
import { once } from "node:events";
import { crc32 } from "node:zlib";
import { Decoder, Encoder } from "@msgpack/msgpack";
import busboy from "busboy";
import { PbfReader, PbfWriter } from "pbf";
import { Parser } from "pg-protocol/dist/parser.js";
import RedisParser from "redis-parser";
import { DataInputStream, DataOutputStream } from "@millrace/data";
import { readValue, type Value, writeValue } from "../../examples/msgpack/codec.ts";
import { type Order, ORDERS, orders } from "../formats/data.ts";
import { pbfReadOrder, pbfWriteOrder, readOrder, writeOrder } from "../formats/protobuf.ts";
import { postgresRow, readPostgres, readRedis, redisReplies } from "../formats/protocols.ts";
import { bytesOf, CHUNK, MIB } from "../inputs.ts";
import { type Job, job } from "../job.ts";

/** What one TCP segment carries. */
const SEGMENT = 1460;
const BOUNDARY = "----formdata-undici-012345678901";

// All must give the same values, or the same bytes.
const ofValues = (values: unknown[]) => crc32(JSON.stringify(values));
const ofBytes = (messages: Uint8Array[]) => crc32(Buffer.concat(messages));

function cut(messages: Uint8Array[], size: number): Buffer[] {
  const all = Buffer.concat(messages);
  const count = Math.ceil(all.length / size);
  return Array.from({ length: count }, (_, i) => all.subarray(i * size, (i + 1) * size));
}

/** A source that must be awaited, and that costs every contender next to nothing. */
async function* arriving(chunks: Buffer[]): AsyncGenerator<Buffer> {
  for (const chunk of chunks) yield chunk;
}

async function collect<T>(values: AsyncIterable<T>): Promise<T[]> {
  const all = [];
  for await (const value of values) all.push(value);
  return all;
}

const [encoder, decoder] = [new Encoder(), new Decoder()];
const packed = () => orders().map((order) => encoder.encode(order));
const LITTLE = { littleEndian: true };

/** It is given room for any message, so that it never has to grow. */
const room = new Uint8Array(CHUNK);

function pbfEncode(order: Order): Uint8Array {
  const pbf = new PbfWriter(room);
  pbfWriteOrder(pbf, order);
  return pbf.finish().slice();
}

/** A form of 200 short fields and 8 files of 2 MiB. */
function form(): Buffer[] {
  const part = (name: string, content: Uint8Array | string) => [
    Buffer.from(`--${BOUNDARY}\r\nContent-Disposition: form-data; ${name}\r\n\r\n`),
    Buffer.from(content),
    Buffer.from("\r\n"),
  ];
  const file = Buffer.alloc(2 * MIB, bytesOf("gzip"));
  return cut([
    ...orders().slice(0, 200).flatMap(({ note }, i) => part(`name="note${i}"`, note)),
    ...Array.from({ length: 8 }, (_, i) => part(`name="file"; filename="${i}.gz"`, file)).flat(),
    Buffer.from(`--${BOUNDARY}--\r\n`),
  ], CHUNK);
}

export const JOBS: Job[] = [
  job({
    title: "Decode MessagePack in memory",
    input: packed,
    amount: () => [ORDERS, "objects"],
    checksum: ofValues,
    contenders: {
      millrace: (all) => all.map((bytes) => readValue(new DataInputStream(bytes))),
      "@msgpack/msgpack": (all) => all.map((bytes) => decoder.decode(bytes)),
    },
  }),
  job({
    title: "Decode MessagePack from a stream",
    input: () => cut(packed(), CHUNK),
    amount: () => [ORDERS, "objects"],
    checksum: ofValues,
    contenders: {
      millrace: (chunks) => collect(new DataInputStream(arriving(chunks)).records(readValue)),
      "@msgpack/msgpack": (chunks) => collect(decoder.decodeStream(arriving(chunks))),
    },
  }),
  job({
    title: "Encode MessagePack",
    input: () => orders() as unknown as Value[],
    amount: () => [ORDERS, "objects"],
    checksum: ofBytes,
    contenders: {
      millrace: (all) => all.map((value) => DataOutputStream.encode((to) => writeValue(to, value))),
      "@msgpack/msgpack": (all) => all.map((value) => encoder.encode(value)),
    },
  }),
  job({
    title: "Read Postgres rows",
    input: () => cut(orders().map(postgresRow), SEGMENT),
    amount: () => [ORDERS, "rows"],
    checksum: (rows: { fields: unknown }[]) => ofValues(rows.map(({ fields }) => fields)),
    contenders: {
      millrace: (chunks) => collect(new DataInputStream(arriving(chunks)).records(readPostgres)),
      async "pg-protocol"(chunks) {
        const rows: { fields: unknown }[] = [];
        const parser = new Parser();
        const add = (row: unknown) => void rows.push(row as never);
        for await (const chunk of arriving(chunks)) parser.parse(chunk, add);
        return rows;
      },
    },
  }),
  job({
    title: "Read Redis replies",
    input: () => cut(orders().map(redisReplies), CHUNK),
    amount: () => [4 * ORDERS, "replies"],
    checksum: ofValues,
    contenders: {
      millrace: (chunks) => collect(new DataInputStream(arriving(chunks)).records(readRedis)),
      async "redis-parser"(chunks) {
        const replies: unknown[] = [];
        const add = (reply: unknown) => void replies.push(reply);
        const parser = new RedisParser({ returnReply: add, returnError: add });
        for await (const chunk of arriving(chunks)) parser.execute(chunk);
        return replies;
      },
    },
  }),
  job({
    title: "Decode Protocol Buffers",
    input: () => orders().map(pbfEncode),
    amount: () => [ORDERS, "messages"],
    checksum: ofValues,
    contenders: {
      millrace: (all) => all.map((bytes) => readOrder(new DataInputStream(bytes, LITTLE))),
      pbf: (all) => all.map((bytes) => pbfReadOrder(new PbfReader(bytes))),
    },
  }),
  job({
    title: "Encode Protocol Buffers",
    input: orders,
    amount: () => [ORDERS, "messages"],
    checksum: ofBytes,
    contenders: {
      millrace: (all) =>
        all.map((order) => DataOutputStream.encode((to) => writeOrder(to, order), LITTLE)),
      pbf: (all) => all.map(pbfEncode),
    },
  }),
  job({
    title: "Read a multipart form",
    input: form,
    amount: (chunks) => [chunks.reduce((sum, { length }) => sum + length, 0), "bytes"],
    contenders: {
      async millrace(chunks) {
        const input = new DataInputStream(arriving(chunks));
        let sum = 0;
        const sink = { writeSync: ({ length }: Uint8Array) => (sum += length, length) };
        await input.readStringUntil(`--${BOUNDARY}`);
        while (await input.readString(2) !== "--") {
          const headers = await input.readStringUntil("\r\n\r\n");
          sum += / name="([^"]*)"/.exec(headers)![1]!.length;
          const part = await input.sectionUntil(`\r\n--${BOUNDARY}`);
          if (headers.includes("filename=")) await part.transferTo(sink);
          else sum += (await part.readString(part.buffered)).length;
          await part.close();
        }
        return sum;
      },
      async busboy(chunks) {
        const headers = { "content-type": `multipart/form-data; boundary=${BOUNDARY}` };
        const parser = busboy({ headers });
        let sum = 0;
        parser.on("field", (name: string, value: string) => sum += name.length + value.length);
        parser.on("file", (name: string, file: NodeJS.ReadableStream) => {
          sum += name.length;
          file.on("data", ({ length }) => sum += length);
        });
        const closed = once(parser, "close");
        for await (const chunk of arriving(chunks)) {
          if (!parser.write(chunk)) await once(parser, "drain");
        }
        parser.end();
        await closed;
        return sum;
      },
    },
  }),
];
