/** The reads of text. */
import type { BytesLike, SignalOptions } from "@millrace/bytes";
import {
  BOOLEAN,
  checkOptions,
  decodeIfShortAscii,
  decodeLatin1,
  decodeText,
  decodeUtf8,
  Delimiter,
  encodeText,
  encodingOf,
  followsMark,
  nativeSearch,
  type Scan,
  signalOf,
  TOKEN_LIMIT,
  unless,
} from "@millrace/bytes/internal";
import type { ReadOptions } from "@millrace/streams";
import {
  checkCount,
  type InputBuffer,
  needUpTo,
  type Read,
  tokenLimitOf,
} from "@millrace/streams/internal";
import { decodeRange } from "../modified_utf8.ts";

const LF = 10;
const CR = 13;

/** Options of reading text. */
export interface TextOptions extends SignalOptions {
  /** Any label that `TextDecoder` knows. UTF-8 by default. */
  encoding?: string;
  /** Whether invalid bytes throw `UTFDataFormatError`, as by default. If not, they become U+FFFD. */
  fatal?: boolean;
}

/** Options of reading text up to a delimiter. Its `limit` counts the bytes before that. */
export interface CStringOptions extends TextOptions, ReadOptions {}

const EXAMPLE = '{ encoding: "latin1" } or so';
const C_STRING_RULES = { fatal: BOOLEAN };
const RULES = /* @__PURE__ */ Object.assign({}, C_STRING_RULES, {
  charset: /* @__PURE__ */ unless(/^utf-?8$/i, "call it `encoding`"),
});

/** A signal may stand for the options. */
function checkTextOptions(options: unknown): void {
  if (signalOf(options) !== options) checkOptions(options, EXAMPLE, RULES);
}

/** Decodes the next `length` bytes, and consumes `size`. */
function takeText(
  buffer: InputBuffer,
  length: number,
  size: number,
  options?: TextOptions | string,
): string {
  const { pos } = buffer;
  const text = (options === undefined ? decodeUtf8(buffer, pos, pos + length) : undefined) ??
    decodeWith(buffer, length, options);
  buffer.consume(size);
  return text;
}

function decodeWith(buffer: InputBuffer, length: number, options?: TextOptions | string): string {
  const { bytes, pos } = buffer;
  const isObject = typeof options === "object" && options !== null;
  const label = (isObject ? options.encoding : options) ?? "utf-8";
  const encoding = encodingOf(label);
  if (encoding === "utf-8" || encoding === "windows-1252") {
    const text = decodeUtf8(buffer, pos, pos + length);
    // The two agree on ASCII, which is one character for each byte.
    if (text !== undefined && (encoding === "utf-8" || text.length === length)) return text;
  }
  const fatal = !isObject || (options.fatal ?? true);
  return decodeText(bytes.subarray(pos, pos + length), label, buffer.position, !!fatal);
}

export function takeString(
  buffer: InputBuffer,
  size: number,
  _: number,
  options?: TextOptions | string,
): string {
  return takeText(buffer, size, size, options);
}

export const STRING: Read<string, number, TextOptions | string | undefined> = {
  name: "readString",
  isExact: true,
  need(buffer, count, options) {
    if (typeof options === "object" && options !== null) checkTextOptions(options);
    return checkCount(buffer, count);
  },
  take: takeString,
};

/** If the text at the buffer's position is UTF-16, gives the name of its byte order's encoding. */
function wideEncoding(
  { bytes, pos, held }: InputBuffer,
  options?: TextOptions,
): string | undefined {
  const label = options?.encoding;
  if (label === undefined || label === null) return undefined;
  const encoding = encodingOf(label);
  if (!encoding.startsWith("utf-16")) return undefined;
  const isBig = held >= 2 && bytes[pos] === 0xfe && bytes[pos + 1] === 0xff;
  return isBig && followsMark(label, encoding) ? "utf-16be" : encoding;
}

/** A delimiter that is text is in the text's encoding. */
function delimiterOf(buffer: InputBuffer, given: BytesLike, options?: TextOptions): Delimiter {
  if (options?.encoding === undefined || typeof given !== "string") return Delimiter.of(given);
  const wide = wideEncoding(buffer, options);
  const isSame = !wide && /^[\0-\x7f]*$/.test(given);
  return Delimiter.of(isSame ? given : encodeText(given, wide ?? options.encoding));
}

function needUntil(
  buffer: InputBuffer,
  given: BytesLike,
  options?: CStringOptions,
  scan?: Scan,
  action?: string,
): number {
  const delimiter = delimiterOf(buffer, given, options);
  const widthOf = options?.encoding && widthsOf(options.encoding, delimiter.bytes[0]!);
  const found = widthOf
    ? findAligned(buffer, delimiter.bytes, widthOf, scan)
    : delimiter.find(buffer.bytes, buffer.pos, buffer.end, scan);
  return needUpTo(buffer, found, delimiter.bytes.length, tokenLimitOf(options), action);
}

/** `STRING_UNTIL` with no options, which looks the delimiter up once. Gives `undefined` if it must wait. */
export function takeIfDelimited(buffer: InputBuffer, given: BytesLike): string | undefined {
  const delimiter = Delimiter.of(given);
  const size = delimiter.find(buffer.bytes, buffer.pos, buffer.limit);
  if (size < 0 || size > TOKEN_LIMIT) return undefined;
  return takeText(buffer, size - delimiter.bytes.length, size);
}

/** How many bytes to pass at once, given the first of them. */
type Widths = (lead: number) => number;

/**
 * Gives the widths of an encoding in which `first`, the first byte of a delimiter, also occurs within
 * characters. Four bytes of GB18030 pass as two pairs.
 */
function widthsOf(label: string, first: number): Widths | undefined {
  const encoding = encodingOf(label);
  if (encoding.startsWith("utf-16")) return () => 2;
  if (encoding === "iso-2022-jp" && first > 0x20) {
    throw new RangeError("Cannot read ISO-2022-JP up to a delimiter that its characters may hold");
  }
  if (first < 0x30 || !/^(shift_jis|gb|big5|euc-)/.test(encoding)) return undefined;
  if (encoding === "shift_jis") {
    return (lead) => lead > 0x80 && (lead < 0xa0 || lead > 0xdf) ? 2 : 1;
  }
  return (lead) => lead === 0x8f && encoding === "euc-jp" ? 3 : lead > 0x80 ? 2 : 1;
}

/** As `Delimiter.find`, but a match counts only if it starts where a character or a unit does. */
function findAligned(
  { bytes, pos, held }: InputBuffer,
  needle: Uint8Array,
  widthOf: Widths,
  scan?: Scan,
): number {
  let at = scan?.seen ?? 0;
  for (; at + needle.length <= held; at += widthOf(bytes[pos + at]!)) {
    let same = 0;
    while (same < needle.length && bytes[pos + at + same] === needle[same]) same++;
    if (same === needle.length) return at + same;
  }
  if (scan) scan.seen = at;
  return -1;
}

function takeUntil(
  buffer: InputBuffer,
  size: number,
  given: BytesLike,
  options?: CStringOptions,
): string {
  return takeText(buffer, size - delimiterOf(buffer, given, options).bytes.length, size, options);
}

export const STRING_UNTIL: Read<string, BytesLike, CStringOptions | undefined> = {
  name: "readStringUntil",
  isExact: true,
  need(buffer, given, options, scan) {
    if (options !== undefined) checkTextOptions(options);
    return needUntil(buffer, given, options, scan);
  },
  take: takeUntil,
};

export const C_STRING: Read<string, "\0", CStringOptions | undefined> = {
  name: "readCString",
  isExact: true,
  need(buffer, nul, options, scan) {
    if (options !== undefined) checkOptions(options, EXAMPLE, C_STRING_RULES);
    return needUntil(buffer, nul, options, scan, "read C string");
  },
  take: takeUntil,
};

/** The unit that starts `at` bytes on. `wide` is as `wideEncoding` gives it. */
function unitAt({ bytes, view, pos }: InputBuffer, at: number, wide: string | undefined): number {
  return wide ? view.getUint16(pos + at, wide === "utf-16le") : bytes[pos + at]!;
}

/** A line is Latin-1 by default, so any other way of naming an encoding would be missed in silence. */
export function lineOptions(options?: CStringOptions): CStringOptions | undefined {
  if (typeof options === "string") return { encoding: options };
  const { charset } = options as { charset?: string } | undefined ?? NO_CHARSET;
  if (!charset || options!.encoding) return options;
  return { encoding: charset, fatal: options!.fatal, limit: options!.limit };
}

const NO_CHARSET = { charset: undefined };

export const LINE: Read<string | null, CStringOptions | undefined> = {
  name: "readLine",
  isExact: false,
  need(buffer, options, _, scan) {
    const { held } = buffer;
    if (options?.encoding) checkTextOptions(options);
    const wide = wideEncoding(buffer, options);
    const unit = wide ? 2 : 1;
    let length = scan?.seen ?? 0;
    if (!wide) length = findLineEnd(buffer.bytes, buffer.pos + length, buffer.end) - buffer.pos;
    else while (length + 2 <= held && !isLineEnd(unitAt(buffer, length, wide))) length += 2;
    if (scan) scan.seen = length;
    needUpTo(buffer, length, 0, tokenLimitOf(options), "read line");
    const size = length + unit;
    if (size > held || unitAt(buffer, length, wide) === LF) return size;
    // Only the next unit tells whether a CR is the whole line end.
    return size + unit > held || unitAt(buffer, size, wide) === LF ? size + unit : size;
  },
  take(buffer, needed, options) {
    const size = Math.min(needed, buffer.held);
    if (size === 0) return null;
    const wide = wideEncoding(buffer, options);
    const unit = wide ? 2 : 1;
    let length = size;
    while (length % unit === 0 && length > 0 && isLineEnd(unitAt(buffer, length - unit, wide))) {
      length -= unit;
    }
    if (options?.encoding) return takeText(buffer, length, size, options);
    const { bytes, pos } = buffer;
    const line = decodeIfShortAscii(buffer, pos, pos + length) ??
      decodeLatin1(bytes, pos, pos + length);
    buffer.consume(size);
    return line;
  },
};

const isLineEnd = (unit: number) => unit === LF || unit === CR;

/** The index of the first LF or CR from `start` on, or `end`. */
function findLineEnd(bytes: Uint8Array, start: number, end: number): number {
  const native = nativeSearch();
  const near = native ? Math.min(start + 64, end) : end;
  for (let i = start; i < near; i++) if (bytes[i]! <= CR && isLineEnd(bytes[i]!)) return i;
  // In stretches that double, so that an input with only one of the two is not searched to its end.
  for (let at = near, size = 8192; at < end; at += size, size = Math.min(size * 2, 2 ** 30)) {
    const part = bytes.subarray(at, Math.min(at + size, end));
    const lf = native!.call(part, LF);
    const cr = native!.call(lf < 0 ? part : part.subarray(0, lf), CR);
    if (cr >= 0 || lf >= 0) return at + (cr >= 0 ? cr : lf);
  }
  return end;
}

export function needUtf({ view, pos, end }: InputBuffer, littleEndian: boolean): number {
  return pos + 2 > end ? 2 : 2 + view.getUint16(pos, littleEndian);
}

export function takeUtf(buffer: InputBuffer, size: number): string {
  const { pos } = buffer;
  const text = decodeModified(buffer, pos + 2, pos + size);
  buffer.consume(size);
  return text;
}

function decodeModified(buffer: InputBuffer, start: number, end: number): string {
  if (end - start <= 32) {
    return decodeIfShortAscii(buffer, start, end) ??
      decodeRange(buffer.bytes, start, end, buffer.base);
  }
  const text = decodeUtf8(buffer, start, end);
  // Valid UTF-8 means the same in Java's form, unless it has a character of four bytes.
  let isSame = text !== undefined;
  if (text?.length !== end - start) {
    for (let i = start; isSame && i < end; i++) isSame = buffer.bytes[i]! < 0xf0;
  }
  return isSame ? text! : decodeRange(buffer.bytes, start, end, buffer.base);
}

export const UTF: Read<string, boolean> = {
  name: "readUTF",
  isExact: true,
  need: needUtf,
  take: takeUtf,
};
