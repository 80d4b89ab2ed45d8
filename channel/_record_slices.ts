import { type BytesLike, EOFError, InvalidValueError } from "@millrace/bytes";
import {
  CHUNK_SIZE,
  EMPTY,
  encodeText,
  encodingOf,
  followsMark,
  type Steps,
  viewOf,
} from "@millrace/bytes/internal";
import { type ReadAt, readFully } from "./_copy.ts";

/** The first read of a search. Most records end within it. */
const FIRST_READ = 4096;

/** What ends a record. It counts only at an offset that is a multiple of `unit`. */
interface Delimiter {
  bytes: Uint8Array;
  unit: number;
}

/** The kind of UTF-16 that the content's byte order mark names, if it has one. */
function* markedEncoding(read: ReadAt): Steps<string | undefined> {
  // Not zeros, which would make short content pass for UTF-32.
  const mark = new Uint8Array(4).fill(1);
  try {
    yield* readFully(read, mark, 0, "read");
  } catch (error) {
    if (!(error instanceof EOFError && error.wanted === mark.length)) throw error;
  }
  if ([0xfeff, 0xfffe_0000].includes(new DataView(mark.buffer).getUint32(0))) {
    throw new InvalidValueError("Cannot slice records: the content is marked as UTF-32");
  }
  return { 0xfeff: "utf-16be", 0xfffe: "utf-16le" }[mark[0]! << 8 | mark[1]!];
}

function* delimiterOf(read: ReadAt, given: BytesLike, label?: string): Steps<Delimiter> {
  const isText = typeof given === "string";
  let bytes: Uint8Array = new Uint8Array(viewOf(given));
  if (bytes.length === 0) throw new RangeError("Cannot slice records: the delimiter is empty");
  if (label === undefined) {
    if (!isText || !(yield* markedEncoding(read))) return { bytes, unit: 1 };
    throw new InvalidValueError(
      'Cannot slice records: the content is marked as UTF-16; pass { encoding: "utf-16" }',
    );
  }
  let encoding = encodingOf(label);
  if (followsMark(label, encoding)) encoding = (yield* markedEncoding(read)) ?? encoding;
  const unit = encoding.startsWith("utf-16") ? 2 : 1;
  // A line end is the same in all the others, and is never part of a character, as "|" may be in GBK.
  const isUniversal = unit === 1 && bytes.every((byte) => byte <= 0x20);
  if (isText && !isUniversal) bytes = encodeText(given, encoding);
  if (bytes.length % unit === 0) return { bytes, unit };
  throw new RangeError("Cannot slice records: the delimiter is not whole UTF-16 units");
}

/**
 * Finds where the records that begin in `[start, end)` lie. A record begins at 0 and after each
 * delimiter. Each bound depends on its own position alone, so neighbours agree without meeting.
 */
export function* recordBounds(
  read: ReadAt,
  start: number,
  end: number,
  given: BytesLike,
  encoding?: string,
): Steps<[start: number, end: number]> {
  const delimiter = yield* delimiterOf(read, given, encoding);
  const first = start < end ? yield* nextRecord(read, delimiter, start, end) : end;
  if (first >= end) return [start, start];
  return [first, end === Infinity ? end : yield* nextRecord(read, delimiter, end, Infinity)];
}

/**
 * Where the first record at or after `position` begins, or `Infinity` if none does before `limit`.
 * Matches can overlap, as "\n\n" does in a run of newlines, and then which of them count depends on
 * where the run began. So the search starts `margin` bytes early, and again if that was too few.
 */
function* nextRecord(
  read: ReadAt,
  delimiter: Delimiter,
  position: number,
  limit: number,
  margin = 16 * (delimiter.bytes.length - 1),
): Steps<number> {
  if (position === 0) return 0;
  const { bytes, unit } = delimiter;
  const { length } = bytes;
  const from = Math.max(position - length - margin, 0);
  /** The last bytes that were read, which may be the beginning of a delimiter. */
  let kept = EMPTY;
  /** Whether a match has been seen that no earlier one can overlap. */
  let isSure = from === 0;
  // The end of the last match, which may be one that began just out of sight.
  let matchEnd = from + length - 1;
  let recordStart = from;
  for (let offset = from, size = FIRST_READ; offset < limit; size *= 2) {
    const chunk = new Uint8Array(kept.length + Math.min(size, CHUNK_SIZE));
    chunk.set(kept);
    const count = yield* read(chunk.subarray(kept.length), offset);
    if (count === null) break;
    const base = offset - kept.length;
    const window = chunk.subarray(0, kept.length + count);
    offset += count;
    for (let i = -1; (i = window.indexOf(bytes[0]!, i + 1)) >= 0;) {
      const match = base + i;
      if (match % unit !== 0 || bytes.some((byte, j) => window[i + j] !== byte)) continue;
      isSure ||= match >= matchEnd;
      matchEnd = match + length;
      if (isSure && match >= recordStart) recordStart = matchEnd;
      if (recordStart >= position) return recordStart;
      if (isSure || matchEnd < position) continue;
      return yield* nextRecord(read, delimiter, position, limit, 16 * margin);
    }
    kept = window.subarray(Math.max(window.length - length + 1, 0));
  }
  return Infinity;
}
