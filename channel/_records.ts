import { ByteList, type BytesLike } from "@millrace/bytes";
import { CHUNK_SIZE, type Steps, viewOf } from "@millrace/bytes/internal";
import type { Content } from "./_copy.ts";

/** The first read of a search. Most records end within it. */
const FIRST_READ = 4096;

/**
 * Finds where the records that begin in `[start, end)` lie. A record begins at 0 and after each
 * delimiter. Each bound depends on its own position alone, so neighbours agree without meeting.
 */
export function* recordBounds(
  read: Content["read"],
  start: number,
  end: number,
  delimiter: BytesLike,
): Steps<[start: number, end: number]> {
  const bytes = new Uint8Array(viewOf(delimiter));
  if (bytes.length === 0) throw new RangeError("Cannot slice records: the delimiter is empty");
  const first = start < end ? yield* nextRecord(read, bytes, start, end) : end;
  if (first >= end) return [start, start];
  return [first, end === Infinity ? end : yield* nextRecord(read, bytes, end, Infinity)];
}

/** Where the first record at or after `position` begins, or `Infinity` if none does before `limit`. */
function* nextRecord(
  read: Content["read"],
  delimiter: Uint8Array,
  position: number,
  limit: number,
): Steps<number> {
  if (position === 0) return 0;
  for (let margin = 16 * (delimiter.length - 1);; margin *= 16) {
    const from = Math.max(position - delimiter.length - margin, 0);
    const found = yield* search(read, delimiter, { from, position, limit });
    if (found !== undefined) return found;
  }
}

/**
 * Searches forwards from `from`. Matches can overlap, as "\n\n" does in a run of newlines, and then
 * which of them count depends on where the run began. Gives `undefined` if that is before `from`.
 */
function* search(
  read: Content["read"],
  delimiter: Uint8Array,
  { from, position, limit }: { from: number; position: number; limit: number },
): Steps<number | undefined> {
  const { length } = delimiter;
  const window = new ByteList();
  let isSure = from === 0;
  // The end of the last match, which may be one that began just out of sight.
  let matchEnd = from + length - 1;
  let recordStart = from;
  for (
    let offset = from, size = FIRST_READ;
    offset < limit;
    size = Math.min(2 * size, CHUNK_SIZE)
  ) {
    const chunk = new Uint8Array(size);
    const count = yield* read(chunk, offset);
    if (count === null) break;
    const base = offset - window.length;
    window.append(chunk.subarray(0, count));
    offset += count;
    for (let i = -1; (i = window.indexOf(delimiter, i + 1)) >= 0;) {
      const match = base + i;
      isSure ||= match >= matchEnd;
      matchEnd = match + length;
      if (isSure && match >= recordStart) recordStart = matchEnd;
      if (recordStart >= position) return recordStart;
      if (!isSure && matchEnd >= position) return undefined;
    }
    // What stays may be the beginning of a delimiter.
    window.consume(Math.max(window.length - length + 1, 0));
  }
  return Infinity;
}
