/** Tells UTF-8 from UTF-16 by the first bytes of a text. */

/** An encoding that the bytes so far suggest. */
export interface Guess {
  encoding: string;
  /** Whether no further byte can change it. A sure guess does not depend on the chunking. */
  isSure: boolean;
}

/** How many bytes decide, at most. */
const WINDOW = 2048;

const MARKS: [encoding: string, ...bytes: number[]][] = [
  ["utf-32le", 0xff, 0xfe, 0, 0],
  ["utf-32be", 0, 0, 0xfe, 0xff],
  ["utf-16le", 0xff, 0xfe],
  ["utf-16be", 0xfe, 0xff],
  ["utf-8", 0xef, 0xbb, 0xbf],
];

/** What text seldom holds, and UTF-16 that is read as UTF-8 is full of. */
// deno-lint-ignore no-control-regex
const STRAY = /[\0-\x08\x0e-\x1a\x1c-\x1f\ufffd]/g;

/** Words or lines enough that no UTF-16 text is likely to spell them by chance. */
const PROSE = /^(?=[^]{16})[^]*?[ \n\r][^]|^[^\n]*\n[^\n]*\n[^]/;

/** India's scripts in UTF-16, where every other byte is the same one, from tab to CR. */
const INDIC = /^[^]?([\t-\r])(?:[^]\1|[^]?$)/;

/** Kana in UTF-16LE, where every other byte is that of a zero, up to half of a line end. */
const KANA = /^(?:[A-~]0){2,}[\n\r]$/;

/** The index after the first UTF-16 line end, and its encoding. */
function findLineEnd(bytes: Uint8Array): [end: number, encoding: string] | undefined {
  for (let i = 0; i + 1 < bytes.length; i += 2) {
    const unit = bytes[i]! << 8 | bytes[i + 1]!;
    if (unit === 0x0a || unit === 0x0d) return [i + 2, "utf-16be"];
    if (unit === 0x0a00 || unit === 0x0d00) return [i + 2, "utf-16le"];
  }
}

/** The share of the UTF-16 units, in one byte order, that bytes seldom form by chance. */
function shareOfTelltales(bytes: Uint8Array, littleEndian: boolean): number {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let count = 0;
  for (let i = 0, last = 0; i + 1 < bytes.length; i += 2) {
    const unit = view.getUint16(i, littleEndian);
    const page = unit >> 8;
    if (page === 0 && (unit >= 0x20 || unit === 0x09)) count += unit < 0x80 ? 1 : 0.75;
    // Greek, Cyrillic, Hebrew or Arabic letters in a row.
    else if (page >= 3 && page <= 6 && page === last >> 8) count += 1.25;
    else if (unit >> 10 === 0x37 && last >> 10 === 0x36) count += 2;
    last = unit;
  }
  return count / Math.max(Math.ceil(bytes.length / 2), 1);
}

/**
 * Guesses the encoding of a text that starts with `start`, or gives `undefined` if that takes more
 * bytes. Bytes that read well as UTF-8 always get a guess, so a prompt's answer is never held back.
 */
export function detectEncoding(start: Uint8Array, hasEnded: boolean): Guess | undefined {
  for (const [encoding, ...mark] of MARKS) {
    if (!mark.every((byte, i) => i >= start.length || start[i] === byte)) continue;
    if (start.length >= mark.length) return { encoding, isSure: true };
    if (!hasEnded) return undefined;
  }
  const window = start.subarray(0, WINDOW);
  const [end, utf16] = findLineEnd(window) ?? [];
  const sample = window.subarray(0, end);
  const asUtf8 = new TextDecoder().decode(sample, { stream: true });
  const [clean = "", ...strays] = asUtf8.split(STRAY);
  if (PROSE.test(clean) && !INDIC.test(clean)) return { encoding: "utf-8", isSure: true };
  if (utf16) return { encoding: utf16, isSure: true };

  const isSure = hasEnded || window.length === WINDOW;
  const little = shareOfTelltales(sample, true);
  const big = shareOfTelltales(sample, false);
  const enough = asUtf8.includes("\ufffd") || (hasEnded && asUtf8 === "") ? 0.2 : 0.5;
  if (Math.max(little, big) > enough) {
    return { encoding: little >= big ? "utf-16le" : "utf-16be", isSure };
  }
  const readsWell = strays.length * 16 <= sample.length && !KANA.test(asUtf8);
  return isSure || readsWell ? { encoding: "utf-8", isSure } : undefined;
}
