/** Finds where decoded text began in its bytes, so that what was read ahead can go back. */

const SINGLE_BYTE = /^(windows-|iso-8859-|koi8-|ibm866|macintosh|x-mac-|x-user-)/;

/**
 * The number of bytes at the end of `bytes` that `text` was decoded from. Gives `undefined` in an
 * encoding such as Shift_JIS, where only decoding from the start could tell.
 */
export function byteLengthOf(
  text: string,
  bytes: Uint8Array,
  encoding = "utf-8",
): number | undefined {
  if (text === "" || SINGLE_BYTE.test(encoding)) return text.length;
  if (!encoding.startsWith("utf-")) return undefined;
  // Half a surrogate pair has been given out, and a character cannot be cut.
  const whole = text.replace(/^\p{Surrogate}/u, "");
  if (encoding !== "utf-8") return whole.length * 2;
  const [encoder, decoder] = [new TextEncoder(), new TextDecoder()];
  let start = bytes.length;
  for (const [i, valid] of whole.split("\ufffd").reverse().entries()) {
    // A U+FFFD stands for itself, or for the longest start of a character that was not finished.
    const isOne = (size: number) =>
      decoder.decode(bytes.subarray(start - size, start)) === "\ufffd";
    if (i > 0) start -= [3, 2].find(isOne) ?? 1;
    start -= encoder.encode(valid).length;
  }
  return bytes.length - start;
}
