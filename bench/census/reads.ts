import { Buffer } from "node:buffer";
import type { DataInputStream } from "@millrace/data";
import { type Case, type Cursor, each, SIZES, step, TEXTS } from "./case.ts";

const filled = (size: number) => Buffer.alloc(size, "millrace");
const fixed = (method: string, size: number, byHand: Case["byHand"]): Case => ({
  method,
  item: filled(size),
  byHand,
});
const CRLF = Buffer.from("\r\n");

function varint(cursor: Cursor): number {
  let value = 0;
  for (let scale = 1;; scale *= 0x80) {
    const byte = cursor.buffer.readUInt8(cursor.pos++);
    value += (byte & 0x7f) * scale;
    if (byte < 0x80) return value;
  }
}

function varlong(cursor: Cursor): bigint {
  let value = 0n;
  for (let shift = 0n;; shift += 7n) {
    const byte = cursor.buffer.readUInt8(cursor.pos++);
    value |= BigInt(byte & 0x7f) << shift;
    if (byte < 0x80) return value;
  }
}

function half(cursor: Cursor): number {
  const bits = cursor.buffer.readUInt16BE(step(cursor, 2));
  const [exponent, fraction] = [bits >> 10 & 31, bits & 0x3ff];
  const size = exponent ? (0x400 + fraction) * (1 << exponent - 1) : fraction;
  return (bits >> 15 ? -1 : 1) * (exponent < 31 ? size / 2 ** 24 : fraction ? NaN : Infinity);
}

function bits(cursor: Cursor, count: number): number {
  let value = 0;
  while (count > 0) {
    const run = Math.min(count, 8 - cursor.bit);
    value = value * (1 << run) +
      (cursor.buffer.readUInt8(cursor.pos) >> 8 - cursor.bit - run & (1 << run) - 1);
    cursor.pos += cursor.bit + run >> 3;
    cursor.bit = cursor.bit + run & 7;
    count -= run;
  }
  return value;
}

/** A copy with memory of its own, as ours are. `Buffer.from` would give a part of a shared pool. */
const copy = ({ buffer }: Cursor, start: number, end: number) =>
  new Uint8Array(buffer.subarray(start, end));
const view = (cursor: Cursor, size: number) =>
  cursor.buffer.subarray(step(cursor, size), cursor.pos);
const closed = (section: DataInputStream) => (section.closeSync(), section.buffered);
const int = (input: DataInputStream) => input.readIntSync();

/** Gives the index of the next `needle`, and moves past that. */
function find(cursor: Cursor, needle: Buffer | number, length: number): number {
  const at = cursor.buffer.indexOf(needle, cursor.pos);
  cursor.pos = at + length;
  return at;
}

function skip(cursor: Cursor, size: number): number {
  if (cursor.pos + size > cursor.buffer.length) throw new RangeError("past the end");
  cursor.pos += size;
  return size;
}

export const READS: Case[] = [
  fixed("readBoolean", 1, (c) => c.buffer.readUInt8(c.pos++) !== 0),
  fixed("readByte", 1, (c) => c.buffer.readInt8(c.pos++)),
  fixed("readUnsignedByte", 1, (c) => c.buffer.readUInt8(c.pos++)),
  fixed("nextByte", 1, (c) => c.pos < c.buffer.length ? c.buffer[c.pos++] : null),
  fixed("readShort", 2, (c) => c.buffer.readInt16BE(step(c, 2))),
  fixed("readUnsignedShort", 2, (c) => c.buffer.readUInt16BE(step(c, 2))),
  fixed("readChar", 2, (c) => String.fromCharCode(c.buffer.readUInt16BE(step(c, 2)))),
  fixed("readInt", 4, (c) => c.buffer.readInt32BE(step(c, 4))),
  fixed("readUnsignedInt", 4, (c) => c.buffer.readUInt32BE(step(c, 4))),
  fixed("readLong", 8, (c) => c.buffer.readBigInt64BE(step(c, 8))),
  fixed("readUnsignedLong", 8, (c) => c.buffer.readBigUInt64BE(step(c, 8))),
  fixed("readFloat", 4, (c) => c.buffer.readFloatBE(step(c, 4))),
  fixed("readDouble", 8, (c) => c.buffer.readDoubleBE(step(c, 8))),
  fixed("readHalf", 2, half),
  { ...fixed("parse", 4, (c) => c.buffer.readInt32BE(step(c, 4))), label: "one int", args: [int] },
  ...each({ "3 B": 3, "6 B": 6 }, (size) => [
    { ...fixed("readIntN", size, (c) => c.buffer.readIntBE(step(c, size), size)), args: [size] },
    {
      ...fixed("readUnsignedIntN", size, (c) => c.buffer.readUIntBE(step(c, size), size)),
      args: [size],
    },
  ]),
  ...each({ "1 B": [5], "5 B": [0x85, 0x91, 0xa2, 0xb3, 3] }, (bytes) => [
    { method: "readVarint", item: Buffer.from(bytes), byHand: varint },
    {
      method: "readZigzagInt",
      item: Buffer.from(bytes),
      byHand(c) {
        const value = varint(c);
        return value >>> 1 ^ -(value & 1);
      },
    },
  ]),
  {
    method: "readVarint",
    label: "8 B",
    item: Buffer.from([...Array(7).fill(0x91), 3]),
    byHand: varint,
  },
  ...each({ "1 B": [5], "10 B": [...Array(9).fill(0x91), 1] }, (bytes) => [
    { method: "readVarlong", item: Buffer.from(bytes), byHand: varlong },
    {
      method: "readZigzagLong",
      item: Buffer.from(bytes),
      byHand(c) {
        const value = varlong(c);
        return value >> 1n ^ -(value & 1n);
      },
    },
  ]),
  ...each({ "3 bits": 3, "13 bits": 13, "45 bits": 45 }, (count) => [
    { method: "readBits", args: [count], item: filled(6), byHand: (c) => bits(c, count) },
  ]),
  {
    method: "readBigBits",
    label: "90 bits",
    args: [90],
    item: filled(12),
    byHand: (c) => BigInt(bits(c, 45)) << 45n | BigInt(bits(c, 45)),
  },
  ...each(SIZES, (size) => {
    const item = filled(size);
    const [target, ints] = [new Uint8Array(size), new Int32Array(size / 4)];
    const counted = (method: string, byHand: Case["byHand"]): Case => ({
      method,
      item,
      args: [size],
      byHand,
    });
    const fill = (c: Cursor) => c.buffer.copy(target, 0, step(c, size), c.pos);
    const fillInts = (c: Cursor, array: Int32Array) => {
      if (size < 256) {
        for (let i = 0; i < array.length; i++) array[i] = c.buffer.readInt32BE(step(c, 4));
      } else {
        const bytes = Buffer.from(array.buffer);
        c.buffer.copy(bytes, 0, step(c, size), c.pos);
        bytes.swap32();
      }
      return array;
    };
    const ended = Buffer.concat([item, CRLF]);
    return [
      counted("readFully", (c) => copy(c, step(c, size), c.pos)),
      counted("readNBytes", (c) => copy(c, step(c, size), c.pos)),
      counted("peek", (c) => copy(c, c.pos, c.pos + size)),
      counted("readView", (c) => view(c, size)),
      counted("request", (c) => c.pos + size <= c.buffer.length),
      counted("skip", (c) => skip(c, size)),
      counted("skipBytes", (c) => skip(c, size)),
      counted("skipNBytes", (c) => void skip(c, size)),
      {
        ...counted("section", (c) => ({ buffer: view(c, size), pos: 0 }).buffer.length),
        finish: closed,
      },
      { method: "read", item, args: [target], byHand: fill },
      {
        method: "readFully",
        label: "into an array",
        item,
        args: [target],
        byHand: (c) => (fill(c), target),
      },
      {
        method: "readArray",
        label: "into an array",
        item,
        args: [ints],
        byHand: (c) => fillInts(c, ints),
      },
      {
        method: "readArray",
        item,
        args: [Int32Array, size / 4],
        byHand: (c) => fillInts(c, new Int32Array(size / 4)),
      },
      {
        method: "readUntil",
        item: ended,
        args: ["\r\n"],
        byHand: (c) => copy(c, c.pos, find(c, CRLF, 2)),
      },
      {
        method: "sectionUntil",
        item: ended,
        args: ["\r\n"],
        finish: closed,
        byHand: (c) =>
          ({ buffer: c.buffer.subarray(c.pos, find(c, CRLF, 2)), pos: 0 }).buffer.length,
      },
    ];
  }),
  ...each(TEXTS, (text) => {
    const item = Buffer.from(text);
    const size = item.length;
    const before = (end: string) => Buffer.from(text + end);
    return [
      {
        method: "readString",
        item,
        args: [size],
        byHand: (c) => c.buffer.toString("utf8", step(c, size), c.pos),
      },
      {
        method: "readCString",
        item: before("\0"),
        byHand: (c) => c.buffer.toString("utf8", c.pos, find(c, 0, 1)),
      },
      {
        method: "readStringUntil",
        item: before("\r\n"),
        args: ["\r\n"],
        byHand: (c) => c.buffer.toString("utf8", c.pos, find(c, CRLF, 2)),
      },
      {
        method: "readLine",
        item: before("\n"),
        byHand: (c) => c.buffer.toString("latin1", c.pos, find(c, 10, 1)),
      },
      {
        method: "readUTF",
        item: Buffer.from([size >> 8, size & 0xff, ...item]),
        byHand(c) {
          const length = c.buffer.readUInt16BE(step(c, 2));
          return c.buffer.toString("utf8", step(c, length), c.pos);
        },
      },
    ];
  }),
];
