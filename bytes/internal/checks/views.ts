import { isFromCallback } from "./arguments.ts";
import { asBytes, checkByte, checkInt, kindOf, partOf } from "./values.ts";
import { encodeUtf8 } from "../text/utf8.ts";

/** What is used here of a `ByteList`, which is itself built on this file. */
export interface List {
  /** The bytes, borrowed. */
  view(): Uint8Array;
  /** Adds to the end. */
  append(bytes: Uint8Array): unknown;
}

/** Marks a `ByteList`. Unlike `instanceof`, looking for it does not pull the class into a bundle. */
export const listMark = "~listMark";

/** Whether `value` is a `ByteList`. */
export function isByteList(value: unknown): value is List {
  return (value as { [listMark]?: unknown } | undefined)?.[listMark] !== undefined;
}

/** Views a source that is all in memory as bytes. Gives `undefined` for any other. */
export function bytesInMemory(source: unknown): Uint8Array | undefined {
  return isByteList(source) ? source.view() : asBytes(source);
}

/** Views a value as bytes, without a copy where it has some. */
export function viewOf(value: number | Uint8Array | List | string): Uint8Array {
  if (typeof value === "number") return Uint8Array.of(checkByte(value));
  if (typeof value === "string") return encodeUtf8(value);
  const bytes = bytesInMemory(value);
  if (bytes) return bytes;
  throw new TypeError(`Cannot use ${kindOf(value)} as bytes: expected a byte, bytes or a string`);
}

/** Gives the bytes that Java's `write(int)` and `write(bytes, offset, length)` would write. */
export function payloadOf(
  value: Uint8Array | List | number,
  offset?: number,
  length?: number,
  position?: unknown,
): Uint8Array {
  if (typeof value === "number") return Uint8Array.of(checkInt("a byte", value));
  const bytes = isByteList(value) ? value.view() : value;
  return isFromCallback(length) ? partOf(bytes) : partOf(bytes, offset, length, position);
}
