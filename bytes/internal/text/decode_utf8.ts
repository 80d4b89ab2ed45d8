/** Decodes the strings within binary records, most of which are too short for `TextDecoder`'s fee. */
import { nodeBuffer } from "../node_buffer.ts";
import { cutAscii, LONGEST_CUT } from "./ascii_window.ts";
import type { Memory } from "./utf8.ts";

/** The longest string that three words of four bytes cover. */
const TINY = 12;

/** Up to this many bytes, a loop is faster than a call into V8's runtime. */
const SHORT = 24;

/** Without `Buffer`, that call costs several times as much. */
const SHORT_WITHOUT_BUFFER = 64;

/** From this many bytes on, Deno's `TextDecoder` is faster than its `Buffer`. */
const LONG_ON_DENO = 256;

/**
 * The tiny strings that were last decoded, by a hash of their bytes. Keys, tags and counts come again
 * and again, and an engine looks a property up much faster by a string that it has seen before.
 */
const SLOTS = 512;
const recent: string[] = /* @__PURE__ */ new Array<string>(SLOTS).fill("");
const recentWords = /* @__PURE__ */ new Int32Array(2048);

/** An array of each length, so that `fromCharCode` can be given its codes with no garbage. */
const codesOfLength: number[][] = [];

let decoder: InstanceType<typeof TextDecoder> | undefined;

/** Gives the bytes from `start` to `end` as text. If they may not be valid UTF-8, gives `undefined`. */
export function decodeUtf8(memory: Memory, start: number, end: number): string | undefined {
  const ascii = end - start <= TINY
    ? decodeTiny(memory, start, end)
    : end - start <= LONGEST_CUT
    ? cutAscii(memory, start, end)
    : undefined;
  return ascii ?? decodeApart(memory.bytes, start, end);
}

/** Gives `undefined` unless they are ASCII. */
function decodeTiny(memory: Memory, start: number, end: number): string | undefined {
  const { bytes, view } = memory;
  const length = end - start;
  if (length === 0) return "";
  // The words may overlap. With the length, they tell every byte.
  let a, b = 0, c = 0;
  if (length < 4) a = bytes[start]! | bytes[start + (length >> 1)]! << 8 | bytes[end - 1]! << 16;
  else {
    a = view.getInt32(start, true);
    b = view.getInt32(start + (length - 4 >> 1), true);
    c = view.getInt32(end - 4, true);
  }
  if ((a | b | c) & 0x8080_8080) return undefined;
  const slot = Math.imul(a + Math.imul(b, 31) + Math.imul(c, 961) + length, 0x9e37_79b1) >>> 23;
  const at = slot * 4;
  const isSame = recentWords[at] === a && recentWords[at + 1] === b && recentWords[at + 2] === c;
  if (isSame && recentWords[at + 3] === length) return recent[slot]!;
  const text = (length < 4 ? undefined : cutAscii(memory, start, end)) ??
    decodeLatin1(bytes, start, end);
  // Only one that has come twice is kept, since keeping costs the collector more than decoding does.
  if (isSame) recent[slot] = text;
  recentWords[at] = a;
  recentWords[at + 1] = b;
  recentWords[at + 2] = c;
  recentWords[at + 3] = isSame ? length : 0;
  return text;
}

function decodeApart(bytes: Uint8Array, start: number, end: number): string | undefined {
  const native = nodeBuffer();
  if (!native && end - start <= SHORT_WITHOUT_BUFFER) {
    let all = 0;
    for (let i = start; i < end; i++) all |= bytes[i]!;
    if (all < 0x80) return fromCodes(bytes, start, end);
  }
  // Node's offsets are 32-bit.
  const text = native && end < 2 ** 31 && !(native.isDeno && end - start >= LONG_ON_DENO)
    ? native.utf8Slice.call(bytes, start, end)
    : (decoder ??= new TextDecoder("utf-8", { ignoreBOM: true })).decode(
      bytes.subarray(start, end),
    );
  return text.includes("\ufffd") ? undefined : text;
}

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
