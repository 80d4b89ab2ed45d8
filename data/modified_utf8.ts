import { UTFDataFormatError } from "@millrace/bytes";
import { checkType, partOf, putAscii } from "@millrace/bytes/internal";

/** Units are turned into text this many at a time, well within any engine's limit on arguments. */
const BATCH = 4096;

/** Looked up on each string, it would be a slow call once V8 has seen a few kinds of string. */
const { charCodeAt } = String.prototype;

/** Decodes `bytes[start..end]`. `base` is the stream offset of `bytes[0]`, for the error. */
export function decodeRange(bytes: Uint8Array, start: number, end: number, base: number): string {
  let text = "";
  for (let i = start; i < end;) {
    const units: number[] = [];
    for (let count = 0; i < end && count < BATCH; count++) {
      const lead = bytes[i]!;
      if (lead < 0x80) {
        units[count] = lead;
        i++;
        continue;
      }
      const size = lead >> 5 === 0b110 ? 2 : lead >> 4 === 0b1110 ? 3 : 0;
      if (size === 0) throw malformed(base + i, `no character starts with 0x${lead.toString(16)}`);
      if (i + size > end) throw malformed(base + i, "the string ends within a character");
      let unit = lead & (0x7f >> size);
      for (const stop = i++ + size; i < stop; i++) {
        const next = bytes[i]!;
        if (next >> 6 !== 0b10) throw malformed(base + i, "a continuation byte is missing");
        unit = unit << 6 | next & 0x3f;
      }
      units[count] = unit;
    }
    text += String.fromCharCode.apply(null, units);
  }
  return text;
}

function malformed(offset: number, why: string): UTFDataFormatError {
  const message = `Cannot decode modified UTF-8 at offset ${offset}: ${why}`;
  return new UTFDataFormatError(message, { offset });
}

/** Encodes the `length` units of `text` from `start`, where there must be room, and gives the end. */
export function encodeInto(text: string, length: number, view: DataView, start: number): number {
  let i = putAscii(text, length, view, start);
  let at = start + i;
  for (; i < length; i++) {
    const unit = charCodeAt.call(text, i);
    if (unit < 0x80 && unit !== 0) {
      view.setUint8(at++, unit);
      continue;
    }
    if (unit < 0x800) {
      view.setUint8(at++, 0xc0 | unit >> 6);
    } else {
      view.setUint8(at++, 0xe0 | unit >> 12);
      view.setUint8(at++, 0x80 | unit >> 6 & 0x3f);
    }
    view.setUint8(at++, 0x80 | unit & 0x3f);
  }
  return at;
}

/** The number of bytes that `text` takes in modified UTF-8. */
export function encodedLength(text: string): number {
  const count = checkType("string", "text", text).length;
  let length = count;
  for (let i = 0; i < count; i++) {
    const unit = charCodeAt.call(text, i);
    if (unit >= 0x80 || unit === 0) length += unit < 0x800 ? 1 : 2;
  }
  return length;
}

/**
 * Encodes text in Java's modified UTF-8, with no length in front: NUL is `C0 80`, and each surrogate
 * takes three bytes, paired or not.
 *
 * @example
 * ```ts
 * import { encodeModifiedUtf8 } from "@millrace/data";
 * import assert from "node:assert/strict";
 *
 * assert.deepEqual(encodeModifiedUtf8("a\0"), Uint8Array.of(0x61, 0xc0, 0x80));
 * ```
 */
export function encodeModifiedUtf8(text: string): Uint8Array<ArrayBuffer> {
  const bytes = new Uint8Array(encodedLength(text));
  encodeInto(text, text.length, new DataView(bytes.buffer), 0);
  return bytes;
}

/**
 * Decodes Java's modified UTF-8, with no length in front. It accepts what Java does, such as a plain
 * NUL and overlong forms, and throws `UTFDataFormatError` for the rest.
 *
 * @example
 * ```ts
 * import { decodeModifiedUtf8 } from "@millrace/data";
 * import assert from "node:assert/strict";
 *
 * assert.equal(decodeModifiedUtf8(Uint8Array.of(0x61, 0xc0, 0x80)), "a\0");
 * ```
 */
export function decodeModifiedUtf8(bytes: Uint8Array): string {
  return decodeRange(partOf(bytes), 0, bytes.length, 0);
}
