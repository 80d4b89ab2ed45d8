import { UTFDataFormatError } from "../errors.ts";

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
  // Four at a time, which is a fifth faster. Subtracting 1 catches a NUL.
  for (; i + 4 <= length; i += 4) {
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
