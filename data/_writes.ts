/** The bytes of the writes whose length is not fixed. */
import { UTFDataFormatError } from "@millrace/bytes";
import { checkInteger, checkLong, checkType, encodeUnits } from "@millrace/bytes/internal";
import { elementBytes, reorder, type TypedArray } from "./_arrays.ts";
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
  if (elements instanceof Float32Array) {
    const bits = new Int32Array(bytes.buffer);
    for (let i = 0; i < bits.length; i++) if (Number.isNaN(elements[i])) bits[i] = 0x7fc0_0000;
  } else if (elements instanceof Float64Array) {
    const bits = new BigInt64Array(bytes.buffer);
    for (let i = 0; i < bits.length; i++) if (Number.isNaN(elements[i])) bits[i] = 0x7ff8n << 48n;
  }
  reorder(bytes, elements.BYTES_PER_ELEMENT, littleEndian);
  return bytes;
}
