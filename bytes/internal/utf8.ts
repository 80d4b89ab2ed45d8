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
