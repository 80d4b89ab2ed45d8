import type { DataOutputStream } from "@millrace/data";
import { type Case, type Cursor, each, SIZES, step, TEXTS } from "./case.ts";

const of = <T>(
  method: string,
  value: T,
  byHand: (cursor: Cursor, value: T) => unknown,
  ...rest: unknown[]
): Case => ({
  method,
  args: [value, ...rest],
  byHand: (cursor) => byHand(cursor, value),
});

function varint(cursor: Cursor, value: number): void {
  for (; value >= 0x80; value = Math.floor(value / 0x80)) {
    cursor.buffer.writeUInt8(value & 0x7f | 0x80, cursor.pos++);
  }
  cursor.buffer.writeUInt8(value, cursor.pos++);
}

function varlong(cursor: Cursor, value: bigint): void {
  for (; value >= 0x80n; value >>= 7n) {
    cursor.buffer.writeUInt8(Number(value & 0x7fn) | 0x80, cursor.pos++);
  }
  cursor.buffer.writeUInt8(Number(value), cursor.pos++);
}

/** Only for a positive half that is normal. */
function half(cursor: Cursor, value: number): void {
  const exponent = Math.floor(Math.log2(value));
  cursor.buffer.writeUInt16BE(
    (exponent + 14 << 10) + Math.round(value * 2 ** (10 - exponent)),
    step(cursor, 2),
  );
}

function bits(cursor: Cursor, value: number, count: number): void {
  const { buffer } = cursor;
  while (count > 0) {
    const run = Math.min(count, 8 - cursor.bit);
    count -= run;
    const part = (count < 24 ? value >>> count : value / 2 ** count) & (1 << run) - 1;
    buffer.writeUInt8(
      (cursor.bit ? buffer[cursor.pos]! : 0) | part << 8 - cursor.bit - run,
      cursor.pos,
    );
    cursor.pos += cursor.bit + run >> 3;
    cursor.bit = cursor.bit + run & 7;
  }
}

const text = (cursor: Cursor, value: string, encoding?: "latin1" | "utf16le") =>
  cursor.pos += cursor.buffer.write(value, cursor.pos, encoding);

function prefixed(cursor: Cursor, write: () => unknown): void {
  const at = step(cursor, 2);
  write();
  cursor.buffer.writeUInt16BE(cursor.pos - at - 2, at);
}

export const WRITES: Case[] = [
  of("writeBoolean", true, (c, value) => c.buffer.writeUInt8(+value, c.pos++)),
  of("writeByte", -5, (c, value) => c.buffer.writeInt8(value, c.pos++)),
  of("writeUnsignedByte", 200, (c, value) => c.buffer.writeUInt8(value, c.pos++)),
  { ...of("write", 200, (c, value) => c.buffer.writeUInt8(value, c.pos++)), label: "a number" },
  of("writeShort", -300, (c, value) => c.buffer.writeInt16BE(value, step(c, 2))),
  of("writeUnsignedShort", 300, (c, value) => c.buffer.writeUInt16BE(value, step(c, 2))),
  of("writeChar", "é", (c, value) => c.buffer.writeUInt16BE(value.charCodeAt(0), step(c, 2))),
  of("writeInt", -70_000, (c, value) => c.buffer.writeInt32BE(value, step(c, 4))),
  of("writeUnsignedInt", 70_000, (c, value) => c.buffer.writeUInt32BE(value, step(c, 4))),
  of("writeLong", -(2n ** 60n), (c, value) => c.buffer.writeBigInt64BE(value, step(c, 8))),
  of("writeUnsignedLong", 2n ** 60n, (c, value) => c.buffer.writeBigUInt64BE(value, step(c, 8))),
  of("writeFloat", 1.5, (c, value) => c.buffer.writeFloatBE(value, step(c, 4))),
  of("writeDouble", 1.5, (c, value) => c.buffer.writeDoubleBE(value, step(c, 8))),
  of("writeHalf", 1.5, half),
  ...each({ "3 B": 3, "6 B": 6 }, (size) => [
    of("writeIntN", -70_000, (c, value) => c.buffer.writeIntBE(value, step(c, size), size), size),
    of(
      "writeUnsignedIntN",
      70_000,
      (c, value) => c.buffer.writeUIntBE(value, step(c, size), size),
      size,
    ),
  ]),
  ...each({ "1 B": 5, "5 B": 2 ** 29 + 5 }, (number) => [
    of("writeVarint", number, varint),
    of("writeZigzagInt", -number, (c, value) => varint(c, (value << 1 ^ value >> 31) >>> 0)),
  ]),
  { ...of("writeVarint", 2 ** 52 + 5, varint), label: "8 B" },
  ...each({ "1 B": 5n, "9 B": 2n ** 60n + 5n }, (long) => [
    of("writeVarlong", long, varlong),
    of("writeZigzagLong", -long, (c, value) => varlong(c, value << 1n ^ value >> 63n)),
  ]),
  ...each({ "3 bits": 3, "13 bits": 13, "45 bits": 45 }, (count) => [
    of("writeBits", 2 ** count - 3, (c, value) => bits(c, value, count), count),
  ]),
  ...each(SIZES, (size) => {
    const bytes = new Uint8Array(size).fill(7);
    const put = (c: Cursor) => c.buffer.set(bytes, step(c, size));
    return [
      of("write", bytes, put),
      {
        method: "writePrefixed",
        label: "bytes",
        args: [2, bytes],
        byHand: (c) => prefixed(c, () => put(c)),
      },
      of("writeArray", new Int32Array(size / 4).fill(7), (c, ints) => {
        if (size < 256) { for (const int of ints) c.buffer.writeInt32BE(int, step(c, 4)); }
        else {
          c.buffer.set(new Uint8Array(ints.buffer), c.pos);
          c.buffer.subarray(step(c, size), c.pos).swap32();
        }
      }),
    ];
  }),
  {
    method: "writePrefixed",
    label: "a function",
    args: [2, (body: DataOutputStream) => body.writeIntSync(7)],
    byHand: (c) => prefixed(c, () => c.buffer.writeInt32BE(7, step(c, 4))),
  },
  ...each(TEXTS, (value) => [
    of("writeString", value, text),
    of("writeCString", value, (c) => c.buffer.writeUInt8(0, (text(c, value), c.pos++))),
    of("writeUTF", value, (c) => prefixed(c, () => text(c, value))),
    of("writeBytes", value, (c) => text(c, value, "latin1")),
    of("writeChars", value, (c) => c.buffer.subarray(c.pos, text(c, value, "utf16le")).swap16()),
    { method: "writePrefixed", args: [2, value], byHand: (c) => prefixed(c, () => text(c, value)) },
  ]),
];
