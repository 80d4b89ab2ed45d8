/** The bytes of the writes whose length is not fixed. */
import { UTFDataFormatError } from "@millrace/bytes";
import {
  checkInteger,
  checkLong,
  checkType,
  encodeText,
  encodeUnits,
  isA,
  setDouble,
  setFloat,
} from "@millrace/bytes/internal";
import { elementBytes, reorder, type TypedArray } from "./_arrays.ts";
import { toHalf } from "./_half.ts";
import { checkByteCount } from "./_reads.ts";
import { encodedLength, encodeInto } from "./modified_utf8.ts";

export function utf(text: string, littleEndian: boolean): Uint8Array {
  const length = encodedLength(text);
  if (length > 0xffff) {
    throw new UTFDataFormatError(`Cannot write UTF: ${length} bytes, and the most is 65535`);
  }
  const bytes = new Uint8Array(2 + length);
  const view = new DataView(bytes.buffer);
  view.setUint16(0, length, littleEndian);
  encodeInto(text, text.length, view, 2);
  return bytes;
}

export function varint(value: number): Uint8Array {
  if (checkInteger("a varint", value, Number.MIN_SAFE_INTEGER) < 0) return varlong(value);
  const bytes = new Uint8Array(8);
  return bytes.slice(0, putVarint(value, bytes, 0));
}

/** Encodes a safe integer that is not negative at `at`, where there must be room. Gives the end. */
export function putVarint(value: number, bytes: Uint8Array, at: number): number {
  for (; value >= 0x80; value = Math.floor(value / 0x80)) bytes[at++] = value | 0x80;
  bytes[at] = value;
  return at + 1;
}

export function varlong(value: bigint | number): Uint8Array {
  const bytes = [];
  let rest = BigInt.asUintN(64, checkLong("a varlong", value));
  for (; rest >= 0x80n; rest >>= 7n) bytes.push(Number(rest & 0x7fn) | 0x80);
  bytes.push(Number(rest));
  return new Uint8Array(bytes);
}

export function zigzagInt(value: number): Uint8Array {
  checkInteger("a zigzag int", value, -0x8000_0000, 0x7fff_ffff);
  return varint((value << 1 ^ value >> 31) >>> 0);
}

export function zigzagLong(value: bigint | number): Uint8Array {
  const long = checkLong("a zigzag long", value);
  if (long < 2n ** 63n) return varlong(long << 1n ^ long >> 63n);
  throw new RangeError(`Cannot use ${long} as a zigzag long: it does not fit in 64 signed bits`);
}

export function intN(
  value: number,
  byteCount: number,
  isSigned: boolean,
  littleEndian: boolean,
): Uint8Array {
  const range = 0x100 ** checkByteCount(byteCount);
  const least = isSigned ? -range / 2 : 0;
  let rest = checkInteger(`an integer of ${byteCount} bytes`, value, least, least + range - 1);
  const bytes = new Uint8Array(byteCount);
  for (let i = 0; i < byteCount; i++, rest = Math.floor(rest / 0x100)) bytes[i] = rest;
  return littleEndian ? bytes : bytes.reverse();
}

export function half(value: number, littleEndian: boolean): Uint8Array {
  return intN(toHalf(checkType("number", "a half", value)), 2, false, littleEndian);
}

export function cString(text: string, encoding?: string): Uint8Array {
  const at = checkType("string", "text", text).indexOf("\0");
  if (at < 0) return encodeText(`${text}\0`, encoding);
  throw new RangeError(`Cannot write a C string: the NUL at index ${at} would end it`);
}

export function lowBytes(text: string): Uint8Array {
  const bytes = new Uint8Array(checkType("string", "text", text).length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

export function chars(text: string, littleEndian: boolean): Uint8Array {
  return encodeUnits(checkType("string", "text", text), littleEndian);
}

export function array(elements: TypedArray, littleEndian: boolean): Uint8Array {
  const bytes = elementBytes(elements).slice();
  if (isA(elements, Float32Array)) {
    const bits = new Int32Array(bytes.buffer);
    for (let i = 0; i < bits.length; i++) if (Number.isNaN(elements[i])) bits[i] = 0x7fc0_0000;
  } else if (isA(elements, Float64Array)) {
    const bits = new BigInt64Array(bytes.buffer);
    for (let i = 0; i < bits.length; i++) if (Number.isNaN(elements[i])) bits[i] = 0x7ff8n << 48n;
  }
  reorder(bytes, elements.BYTES_PER_ELEMENT, littleEndian);
  return bytes;
}

const scratch = /* @__PURE__ */ new Uint8Array(8);
let scratchView: DataView | undefined;

/** Java's canonical NaN, as a float or a double. `value` may also be no number, which is refused. */
export function nan(value: number, size: 4 | 8, littleEndian: boolean): Uint8Array {
  checkType("number", size === 4 ? "a float" : "a double", value);
  // A view of each new array would cost ten times as much, and some data is mostly NaN.
  scratchView ??= new DataView(scratch.buffer);
  (size === 4 ? setFloat : setDouble)(scratchView, 0, value, littleEndian);
  return scratch.slice(0, size);
}
