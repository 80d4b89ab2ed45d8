/** The reads of numbers whose size is not fixed. */
import { FormatError } from "@millrace/bytes";
import type { InputBuffer, Read } from "@millrace/streams/internal";
import { checkByteCount } from "../_arguments.ts";
import { POWERS } from "../bit_order.ts";

const MAX_VARINT_SIZE = 10;

function takeUnsigned(buffer: InputBuffer, size: number, _: number, littleEndian: boolean): number {
  const { bytes, pos } = buffer;
  // In two halves of 24 bits, which need no floating point.
  let low = 0;
  let high = 0;
  for (let i = 0; i < size; i++) {
    const byte = bytes[littleEndian ? pos + i : pos + size - 1 - i]!;
    if (i < 3) low |= byte << 8 * i;
    else high |= byte << 8 * i - 24;
  }
  const value = high * 0x100_0000 + low;
  buffer.consume(size);
  return value;
}

export const UNSIGNED_INT_N: Read<number, number, boolean> = {
  name: "readUnsignedIntN",
  isExact: true,
  need: (_, byteCount) => checkByteCount(byteCount),
  take: takeUnsigned,
};

export const INT_N: Read<number, number, boolean> = {
  name: "readIntN",
  isExact: true,
  need: (_, byteCount) => checkByteCount(byteCount),
  take(buffer, size, _, littleEndian) {
    const value = takeUnsigned(buffer, size, size, littleEndian);
    const range = POWERS[8 * size]!;
    return value * 2 < range ? value : value - range;
  },
};

/** The size of the varint that is next, or one more than is here. */
export function needVarint({ bytes, pos, end }: InputBuffer): number {
  if (pos < end && bytes[pos]! < 0x80) return 1;
  let i = pos;
  while (i < end && bytes[i]! >= 0x80 && i < pos + MAX_VARINT_SIZE - 1) i++;
  return i + 1 - pos;
}

/** The value of the groups of 7 bits from index `start` to `end`. */
function groups(bytes: Uint8Array, start: number, end: number): number {
  if (end === start + 1) return bytes[start]! & 0x7f;
  let value = 0;
  for (let i = end - 1; i >= start; i--) value = value * 0x80 + (bytes[i]! & 0x7f);
  return value;
}

function formatError({ position: offset }: InputBuffer, what: string, why: string): FormatError {
  return new FormatError(`Cannot read ${what} at offset ${offset}: ${why}`, { offset });
}

function peekVarlong(buffer: InputBuffer, size: number): bigint {
  const { bytes, pos } = buffer;
  // Seven bytes hold 49 bits, which need no bigint.
  if (size <= 7) return BigInt(groups(bytes, pos, pos + size));
  if (size === MAX_VARINT_SIZE && bytes[pos + size - 1]! > 1) {
    throw formatError(buffer, "varint", "it does not fit in 64 bits");
  }
  return BigInt(groups(bytes, pos + 4, pos + size)) << 28n | BigInt(groups(bytes, pos, pos + 4));
}

/** Takes a varint that a number holds exactly. */
export function takeVarint(buffer: InputBuffer, size: number): number {
  const { bytes, pos } = buffer;
  const value = size > 7 ? peekLongVarint(buffer, size) : groups(bytes, pos, pos + size);
  buffer.consume(size);
  return value;
}

function peekLongVarint(buffer: InputBuffer, size: number): number {
  const { bytes, pos } = buffer;
  // The top 36 bits, as a signed number.
  const high = groups(bytes, pos + 4, pos + size);
  const value = (high < 2 ** 35 ? high : high - 2 ** 36) * 2 ** 28 + groups(bytes, pos, pos + 4);
  if (size === MAX_VARINT_SIZE && bytes[pos + size - 1]! > 1) peekVarlong(buffer, size);
  if (Number.isSafeInteger(value)) return value;
  throw formatError(buffer, "varint", "it passes 2^53; use readVarlong");
}

function takeVarlong(buffer: InputBuffer, size: number): bigint {
  const value = peekVarlong(buffer, size);
  buffer.consume(size);
  return value;
}

export const VARINT: Read<number> = {
  name: "readVarint",
  isExact: true,
  need: needVarint,
  take: takeVarint,
};

export const VARLONG: Read<bigint> = {
  name: "readVarlong",
  isExact: true,
  need: needVarint,
  take: takeVarlong,
};

export const ZIGZAG_INT: Read<number> = {
  name: "readZigzagInt",
  isExact: true,
  need: needVarint,
  take(buffer, size) {
    const { bytes, pos } = buffer;
    const value = size > 7 ? Number(peekVarlong(buffer, size)) : groups(bytes, pos, pos + size);
    if (value > 0xffff_ffff) {
      throw formatError(buffer, "zigzag int", "it passes 32 bits; use readZigzagLong");
    }
    buffer.consume(size);
    return value >>> 1 ^ -(value & 1);
  },
};

export const ZIGZAG_LONG: Read<bigint> = {
  name: "readZigzagLong",
  isExact: true,
  need: needVarint,
  take(buffer, size) {
    const isNegative = buffer.bytes[buffer.pos]! & 1;
    const half = takeVarlong(buffer, size) >> 1n;
    return isNegative ? ~half : half;
  },
};
