import { nodeBuffer } from "../node_buffer.ts";

/** Up to this many bytes, a loop is faster than a call into V8's runtime. */
const SHORT = 24;

/** Without `Buffer`, that call costs several times as much. */
export const SHORT_WITHOUT_BUFFER = 64;

/** An array of each length, so that `fromCharCode` can be given its codes with no garbage. */
const codesOfLength: number[][] = [];

/** Gives one character for each byte from `start` to `end`. */
export function decodeLatin1(bytes: Uint8Array, start: number, end: number): string {
  const native = nodeBuffer();
  if (native && (native.isJsc || end - start > SHORT) && end < 2 ** 31) {
    return native.latin1Slice.call(bytes, start, end);
  }
  let text = "";
  for (; end - start > SHORT_WITHOUT_BUFFER; start += SHORT_WITHOUT_BUFFER) {
    text += fromCodes(bytes, start, start + SHORT_WITHOUT_BUFFER);
  }
  return text + fromCodes(bytes, start, end);
}

function fromCodes(bytes: Uint8Array, start: number, end: number): string {
  const codes = codesOfLength[end - start] ??= new Array(end - start).fill(0);
  for (let i = 0; i < codes.length; i++) codes[i] = bytes[start + i]!;
  return String.fromCharCode.apply(null, codes);
}
