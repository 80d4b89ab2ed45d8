/**
 * Decodes short ASCII strings, and remembers the last ones by a hash of their bytes. Keys, tags and
 * counts come again and again, and an engine finds a property much faster by a string that it knows.
 */
import { cutAscii, LONGEST_CUT } from "./ascii_window.ts";
import { decodeLatin1 } from "./latin1.ts";
import type { Memory } from "./utf8.ts";

/** The longest string that three 32-bit integers cover. */
const LONGEST_WORD = 12;

const SLOTS = 512;
const slotOf = (hash: number) => Math.imul(hash, 0x9e37_79b1) >>> 23;

/** The strings of 2 or 3 bytes, and for each an integer that holds its bytes and its length. */
const recentFew: string[] = /* @__PURE__ */ new Array<string>(SLOTS).fill("");
const fewKeys = /* @__PURE__ */ new Int32Array(SLOTS);

/** The longer ones, here called words, and four such integers for each. */
const recentWords: string[] = /* @__PURE__ */ new Array<string>(SLOTS).fill("");
const wordKeys = /* @__PURE__ */ new Int32Array(2048);

/** Rises when a word is found, and falls when not. If few come again, looking them up is a loss. */
let luck = 0;
/** How many more words to decode with no look-up, since `luck` has run out. */
let unlooked = 0;

/** Gives the bytes from `start` to `end` as text, or `undefined` if there is no quick way to. */
export function decodeIfShortAscii(memory: Memory, start: number, end: number): string | undefined {
  const length = end - start;
  return length < 4
    ? decodeFew(memory.bytes, start, length)
    : length <= LONGEST_WORD && --unlooked < 0
    ? decodeWord(memory, start, end)
    : length <= LONGEST_CUT
    ? cutAscii(memory, start, end)
    : undefined;
}

/** Decodes up to 3 bytes, or gives `undefined` unless they are ASCII. */
function decodeFew(bytes: Uint8Array, start: number, length: number): string | undefined {
  if (length === 0) return "";
  const a = bytes[start]!;
  const b = bytes[start + (length >> 1)]!;
  const c = bytes[start + length - 1]!;
  if ((a | b | c) >= 0x80) return undefined;
  if (length === 1) return String.fromCharCode(a);
  const key = a | b << 8 | c << 16 | length << 24;
  const slot = slotOf(key);
  if (fewKeys[slot] === key) return recentFew[slot]!;
  fewKeys[slot] = key;
  return recentFew[slot] = length === 2 ? String.fromCharCode(a, c) : String.fromCharCode(a, b, c);
}

/** The same for 4 to `LONGEST_WORD` bytes. */
function decodeWord(memory: Memory, start: number, end: number): string | undefined {
  const { bytes, view } = memory;
  const length = end - start;
  unlooked = 0;
  // The three may overlap. With the length, they tell every byte.
  const a = view.getInt32(start, true);
  const b = view.getInt32(start + (length - 4 >> 1), true);
  const c = view.getInt32(end - 4, true);
  if ((a | b | c) & 0x8080_8080) return undefined;
  const slot = slotOf(a + Math.imul(b, 31) + Math.imul(c, 961) + length);
  const at = slot * 4;
  const isSame = wordKeys[at] === a && wordKeys[at + 1] === b && wordKeys[at + 2] === c;
  if (isSame && wordKeys[at + 3] === length) {
    if (luck < SLOTS) luck += 4;
    return recentWords[slot]!;
  }
  if (--luck < -SLOTS) [luck, unlooked] = [0, 32 * SLOTS];
  const text = cutAscii(memory, start, end) ?? decodeLatin1(bytes, start, end);
  // Only one that has come twice is kept, since keeping costs the collector more than decoding does.
  if (isSame) recentWords[slot] = text;
  wordKeys[at] = a;
  wordKeys[at + 1] = b;
  wordKeys[at + 2] = c;
  wordKeys[at + 3] = isSame ? length : 0;
  return text;
}
