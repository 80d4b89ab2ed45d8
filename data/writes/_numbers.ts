/** The writes of numbers whose size is not fixed, or that are rare. */
import {
  checkInteger,
  checkLong,
  checkType,
  type Memory,
  setDouble,
  setFloat,
} from "@millrace/bytes/internal";
import type { Write } from "@millrace/streams/internal";
import { checkByteCount } from "../_arguments.ts";
import { checkArray, elementBytes, reorder, setFew, type TypedArray } from "../_arrays.ts";
import { toHalf } from "../_half.ts";
import { POWERS } from "../bit_order.ts";

export const MAX_VARINT_SIZE = 10;

export function needVarint(value: number): number {
  if (typeof value !== "number" || (value | 0) !== value) checkWide(value);
  return MAX_VARINT_SIZE;
}

function checkWide(value: number): void {
  checkInteger("a varint", value, Number.MIN_SAFE_INTEGER);
}

export function putVarint(memory: Memory, at: number, value: number): number {
  if (!(value >= 0 && value < 0x80)) return putLongVarint(memory, at, value);
  memory.bytes[at] = value;
  return at + 1;
}

function putLongVarint(memory: Memory, at: number, value: number): number {
  if (value < 0 || value > 0x7fff_ffff) return putWideVarint(memory, at, value);
  const { bytes } = memory;
  let rest = value | 0;
  for (; rest >= 0x80; rest >>= 7) bytes[at++] = rest | 0x80;
  bytes[at] = rest;
  return at + 1;
}

function putWideVarint(memory: Memory, at: number, value: number): number {
  const high = Math.floor(value / 2 ** 28);
  return putSplitVarint(memory, at, value & 0xfff_ffff, high < 0 ? high + 2 ** 36 : high);
}

/** Puts 64 bits, given as the low 28 and the high 36. */
function putSplitVarint(memory: Memory, at: number, low: number, high: number): number {
  if (high === 0) return putVarint(memory, at, low);
  for (let shift = 0; shift < 28; shift += 7) memory.bytes[at++] = low >> shift | 0x80;
  return putVarint(memory, at, high);
}

function putVarlong(memory: Memory, at: number, value: bigint | number): number {
  if (typeof value === "number") return putVarint(memory, at, value);
  // The room for the varint serves to split the bigint, which is faster than arithmetic on it.
  const { view } = memory;
  view.setBigUint64(at, value, true);
  const low = view.getUint32(at, true);
  const high = view.getUint32(at + 4, true) * 16 + (low >>> 28);
  return putSplitVarint(memory, at, low & 0xfff_ffff, high);
}

export const VARINT: Write<number> = { name: "writeVarint", need: needVarint, put: putVarint };

export const VARLONG: Write<bigint | number> = {
  name: "writeVarlong",
  need: (value) => (checkLong("a varlong", value), MAX_VARINT_SIZE),
  put: putVarlong,
};

export const ZIGZAG_INT: Write<number> = {
  name: "writeZigzagInt",
  need: (value) => (checkInteger("a zigzag int", value, -0x8000_0000, 0x7fff_ffff), 5),
  put: (memory, at, value) => putVarint(memory, at, (value << 1 ^ value >> 31) >>> 0),
};

export const ZIGZAG_LONG: Write<bigint | number> = {
  name: "writeZigzagLong",
  need(value) {
    const long = checkLong("a zigzag long", value);
    if (BigInt.asIntN(64, long) === long) return MAX_VARINT_SIZE;
    throw new RangeError(`Cannot use ${long} as a zigzag long: it does not fit in 64 signed bits`);
  },
  put(memory, at, value) {
    const long = BigInt(value);
    return putVarlong(memory, at, BigInt.asUintN(64, long << 1n ^ long >> 63n));
  },
};

export function putIntN(
  { bytes }: Memory,
  at: number,
  value: number,
  size: number,
  littleEndian: boolean,
): number {
  const high = size > 4 ? Math.floor(value / 2 ** 32) : 0;
  for (let i = 0; i < size; i++) {
    bytes[littleEndian ? at + i : at + size - 1 - i] = i < 4 ? value >> 8 * i : high >> 8 * (i - 4);
  }
  return at + size;
}

function needIntN(value: number, byteCount: number, isSigned: boolean): number {
  const range = POWERS[8 * checkByteCount(byteCount)]!;
  const least = isSigned ? -range / 2 : 0;
  if (Number.isInteger(value) && value >= least && value < least + range) return byteCount;
  return checkInteger(`an integer of ${byteCount} bytes`, value, least, least + range - 1);
}

export const INT_N: Write<number, number, boolean> = {
  name: "writeIntN",
  need: (value, byteCount) => needIntN(value, byteCount, true),
  put: putIntN,
};

export const UNSIGNED_INT_N: Write<number, number, boolean> = {
  name: "writeUnsignedIntN",
  need: (value, byteCount) => needIntN(value, byteCount, false),
  put: putIntN,
};

export const HALF: Write<number, boolean> = {
  name: "writeHalf",
  need: (value) => (checkType("number", "a half", value), 2),
  put({ view }, at, value, littleEndian) {
    view.setUint16(at, toHalf(value), littleEndian);
    return at + 2;
  },
};

/** Java's canonical NaN, by its size. The value may also be no number, which is refused. */
export const NAN: Record<4 | 8, Write<number, boolean>> = {
  4: {
    name: "writeFloat",
    need: (value) => (checkType("number", "a float", value), 4),
    put: ({ view }, at, value, littleEndian) => (setFloat(view, at, value, littleEndian), at + 4),
  },
  8: {
    name: "writeDouble",
    need: (value) => (checkType("number", "a double", value), 8),
    put: ({ view }, at, value, littleEndian) => (setDouble(view, at, value, littleEndian), at + 8),
  },
};

export const ARRAY: Write<TypedArray, boolean> = {
  name: "writeArray",
  need: (array) => checkArray(array).byteLength,
  put({ bytes, view }, at, array, littleEndian) {
    const size = array.BYTES_PER_ELEMENT;
    const end = at + array.byteLength;
    if (setFew(view, at, array, littleEndian)) return end;
    bytes.set(elementBytes(array), at);
    reorder(bytes, size, littleEndian, at, end);
    const floats = size >= 4 && floatsOf(array);
    for (let i = 0; floats && i < floats.length; i++) {
      const value = floats[i]!;
      if (value !== value) {
        (size === 4 ? setFloat : setDouble)(view, at + i * size, value, littleEndian);
      }
    }
    return end;
  },
};

function floatsOf(array: TypedArray): Float32Array | Float64Array | undefined {
  const kind = (array as Float32Array)[Symbol.toStringTag] as string;
  return kind === "Float32Array" || kind === "Float64Array" ? array as Float32Array : undefined;
}
