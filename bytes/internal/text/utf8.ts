import { UTFDataFormatError } from "../../errors.ts";
import { checkType } from "../checks/values.ts";
import { nodeBuffer } from "../node_buffer.ts";

const encoder = /* @__PURE__ */ new TextEncoder();

/** The error for a character that an encoding lacks. */
export function unencodableError(text: string, index: number, encoding: string): Error {
  const code = text.codePointAt(index)!.toString(16).toUpperCase().padStart(4, "0");
  return new UTFDataFormatError(`Cannot encode U+${code} at index ${index}: not in ${encoding}`);
}

/** Refuses a lone surrogate, which `TextEncoder` would replace without a word. */
export function checkWellFormed(text: string, encoding: string): string {
  if (text.isWellFormed()) return text;
  throw unencodableError(text, text.search(/\p{Surrogate}/u), encoding);
}

/** Encodes text as UTF-8, exactly or not at all. */
export function encodeUtf8(text: string): Uint8Array<ArrayBuffer> {
  return encoder.encode(checkWellFormed(text, "utf-8"));
}

/** Looked up on each string, it would be a slow call once V8 has seen a few kinds of string. */
const { charCodeAt } = String.prototype;

/**
 * Copies the first `length` units of `text` to `start`, where there must be room, as far as they are
 * ASCII other than NUL. Gives how many those are. For a short text it beats a call of `TextEncoder`.
 */
export function putAscii(text: string, length: number, view: DataView, start: number): number {
  let i = 0;
  // Four at a time, unless it is so short that a second loop costs more. Subtracting 1 catches a NUL.
  for (const stop = length > SHORT_TEXT ? length - 3 : 0; i < stop; i += 4) {
    const a = charCodeAt.call(text, i);
    const b = charCodeAt.call(text, i + 1);
    const c = charCodeAt.call(text, i + 2);
    const d = charCodeAt.call(text, i + 3);
    if ((a | b | c | d | a - 1 | b - 1 | c - 1 | d - 1) & ~0x7f) break;
    view.setInt32(start + i, a | b << 8 | c << 16 | d << 24, true);
  }
  for (; i < length; i++) {
    const unit = charCodeAt.call(text, i);
    if ((unit | unit - 1) & ~0x7f) break;
    view.setUint8(start + i, unit);
  }
  return i;
}

/** Somewhere to write, seen in both ways. */
export interface Memory {
  /** The bytes. */
  readonly bytes: Uint8Array;
  /** A view of all of `bytes`. */
  readonly view: DataView;
}

/** Up to this many characters, a loop is faster than a call into the runtime. */
const SHORT_TEXT = 32;

/** The same outside Node, where that call costs more. */
const SHORT_TEXT_ELSEWHERE = 128;

/**
 * The number of bytes that `text` takes in UTF-8, for a format that puts it before the text. Half a
 * surrogate pair, which no write accepts, counts as 3.
 *
 * @example
 * ```ts
 * import { utf8Length } from "@millrace/bytes";
 * import assert from "node:assert/strict";
 *
 * assert.equal(utf8Length("é🌊"), 6);
 * ```
 */
export function utf8Length(text: string): number {
  if (typeof text !== "string") checkType("string", "text", text);
  const { length } = text;
  if (length > SHORT_TEXT) return measure(text);
  let all = 0;
  for (let i = 0; i < length; i++) all |= charCodeAt.call(text, i);
  return all < 0x80 ? length : measure(text);
}

function measure(text: string): number {
  const { length } = text;
  const native = length > SHORT_TEXT && nodeBuffer();
  if (native && text.isWellFormed()) return native.byteLength(text) | 0;
  let size = length;
  for (let i = 0; i < length; i++) {
    const unit = charCodeAt.call(text, i);
    if (unit < 0x80) continue;
    size += unit < 0x800 ? 1 : 2;
    if (unit >> 10 === 0x36 && i + 1 < length && charCodeAt.call(text, i + 1) >> 10 === 0x37) i++;
  }
  return size;
}

/** Enough room for `text` in UTF-8. Only a long one is measured, since it may need just a third. */
export function mostUtf8(text: string): number {
  const most = typeof text === "string" ? text.length * 3 : 0x10000;
  return most <= 0x3000 ? most : utf8Length(text);
}

/** Encodes `text` at `at`, where there must be room, and gives the end, or -1 for a lone surrogate. */
export function putUtf8(text: string, memory: Memory, at: number): number {
  const { length } = text;
  if (length > SHORT_TEXT) return putLong(text, memory, at);
  const { bytes } = memory;
  // Where lengths vary, one plain loop beats `putAscii`, whose two loops each end unforeseen.
  for (let i = 0; i < length; i++) {
    const unit = charCodeAt.call(text, i);
    if (unit >= 0x80) return putRest(text, i, bytes, at + i);
    bytes[at + i] = unit;
  }
  return at + length;
}

function putLong(text: string, { bytes, view }: Memory, at: number): number {
  const { length } = text;
  // Node's offsets are 32-bit.
  const native = bytes.length < 2 ** 31 && nodeBuffer();
  const isNativeFast = native && !native.isDeno;
  if (length <= SHORT_TEXT_ELSEWHERE && (!isNativeFast || native.isJsc)) {
    const done = putAscii(text, length, view, at);
    return putRest(text, done, bytes, at + done);
  }
  if (!text.isWellFormed()) return -1;
  if (isNativeFast) return at + native.utf8Write.call(bytes, text, at, bytes.length - at);
  // Deno gives the count as a double, which would make `pos` one in every buffer, for good.
  return at + (encoder.encodeInto(text, bytes.subarray(at)).written | 0);
}

function putRest(text: string, from: number, bytes: Uint8Array, at: number): number {
  for (let i = from; i < text.length; i++) {
    let code = charCodeAt.call(text, i);
    if (code < 0x80) {
      bytes[at++] = code;
      continue;
    }
    if (code < 0x800) {
      bytes[at++] = 0xc0 | code >> 6;
    } else if (code >> 11 !== 0x1b) {
      bytes[at++] = 0xe0 | code >> 12;
      bytes[at++] = 0x80 | code >> 6 & 0x3f;
    } else {
      code = text.codePointAt(i++)!;
      if (code < 0x10000) return -1;
      bytes[at++] = 0xf0 | code >> 18;
      bytes[at++] = 0x80 | code >> 12 & 0x3f;
      bytes[at++] = 0x80 | code >> 6 & 0x3f;
    }
    bytes[at++] = 0x80 | code & 0x3f;
  }
  return at;
}
