/** Postgres rows and Redis replies: the bytes that a server would send, and our readers of them. */
import { Buffer } from "node:buffer";
import type { DataInputStream } from "@millrace/data";
import type { Order } from "./data.ts";

type Row = (string | null)[];

const columnsOf = (order: Order): Row => [
  `${order.id}`,
  new Date(order.createdAt).toISOString(),
  order.name,
  order.email,
  order.isPaid ? "t" : "f",
  order.tags.length > 1 ? order.note : null,
  order.address.city,
  `${order.items[0]!.price}`,
];

function integer(size: number, value: number): Buffer {
  const bytes = Buffer.alloc(size);
  bytes.writeIntBE(value, 0, size);
  return bytes;
}

/** A DataRow message. */
export function postgresRow(order: Order): Buffer {
  const columns = columnsOf(order);
  const fields = columns.flatMap((text) =>
    text === null ? [integer(4, -1)] : [integer(4, Buffer.byteLength(text)), Buffer.from(text)]
  );
  const body = Buffer.concat([integer(2, columns.length), ...fields]);
  return Buffer.concat([Buffer.from("D"), integer(4, body.length + 4), body]);
}

export function readPostgres(input: DataInputStream): { type: number; fields: Row } {
  const type = input.readUnsignedByteSync();
  const body = input.sectionSync(input.readIntSync() - 4);
  const fields: Row = [];
  for (let left = type === 0x44 ? body.readShortSync() : 0; left > 0; left--) {
    const size = body.readIntSync();
    fields.push(size < 0 ? null : body.readStringSync(size));
  }
  body.closeSync();
  return { type, fields };
}

const bulk = (text: string | null) =>
  text === null ? "$-1\r\n" : `$${Buffer.byteLength(text)}\r\n${text}\r\n`;

/** The replies to a SET, an INCR, a GET and an HMGET. */
export function redisReplies(order: Order): Buffer {
  const columns = columnsOf(order);
  const list = `*${columns.length}\r\n${columns.map(bulk).join("")}`;
  return Buffer.from(`+OK\r\n:${order.id}\r\n${bulk(order.note)}${list}`);
}

export type Reply = string | number | Error | null | Reply[];

export function readRedis(input: DataInputStream): Reply {
  const type = input.readUnsignedByteSync();
  const line = input.readStringUntilSync("\r\n");
  if (type === 0x2b) return line;
  if (type === 0x2d) return new Error(line);
  const number = Number(line);
  if (type === 0x3a) return number;
  if (number < 0) return null;
  if (type === 0x24) {
    const text = input.readStringSync(number);
    input.skipNBytesSync(2);
    return text;
  }
  const list: Reply[] = [];
  for (let i = 0; i < number; i++) list.push(readRedis(input));
  return list;
}
