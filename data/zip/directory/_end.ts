/** Finds the record at the end of an archive, which says where the directory is. */
import type { Steps } from "@millrace/bytes/internal";
import type { Archive } from "./_archive.ts";
import { archiveError, unsupportedArchive } from "../_errors.ts";
import { Fields } from "../_fields.ts";
import {
  CENTRAL,
  DESCRIPTOR,
  END,
  END64,
  LOCAL,
  LOCATOR,
  MAX_16,
  MAX_OTHER_BYTES,
  SIGNED,
} from "../_format.ts";

/** How far back to look: over the longest comment, and only then over other bytes after that. */
const TAIL_SIZES = [END64.length + LOCATOR.length + END.length + MAX_16, MAX_OTHER_BYTES];

/** Room for the end records and a usual comment, and less than any likely `tail` of a channel. */
const SHORT_TAIL = 1024;

/** The most end records to try. Each may cost a read, and only a hostile file has more. */
const MAX_CANDIDATES = 8;

type Placed = { position: number; record: Fields };

/** Bytes that look like an end record, with its comment. */
export interface Candidate extends Placed {
  /** Where the comment ends, or else the source. */
  end: number;
  /** Whether the source ends within the comment. */
  isCut: boolean;
  /** Whether its offsets count from the start of the source, as those of an inner archive do not. */
  isInPlace: boolean;
  /** Whether a record that belongs within an archive comes next. */
  isBeforeRecord: boolean;
}

/** What an end record says of the directory. */
export interface EndFields {
  count: number;
  size: number;
  offset: number;
  isZip64: boolean;
  /** Whether it is of the version that PKWARE added to describe an encrypted directory. */
  mayBeEncrypted: boolean;
}

/** Where the central directory is. */
export interface Extent extends EndFields {
  start: number;
  end: number;
  /** What to add to a stored offset, for other bytes before the archive. */
  shift: number;
}

/** Reads an end record of either kind. A split archive gets `ENOTSUP`. */
export function parseEnd(record: Fields): EndFields {
  const isZip64 = record.u32(0) === END64.signature;
  const [disk, count, size, offset] = isZip64
    ? [record.u32(16), record.u64(32), record.u64(40), record.u64(48)]
    : [record.u16(4), record.u16(10), record.u32(12), record.u32(16)];
  if (disk !== 0) throw unsupportedArchive("split");
  // Version 6.3 alone is no sign: some writers give the highest that any entry needs.
  const version = isZip64 ? record.bytes[14]! : 0;
  const mayBeEncrypted = version === 62 || version > 62 && record.u64(4) > END64.length - 12;
  return { count, size, offset, isZip64, mayBeEncrypted };
}

/** Throws unless the end record at `offset` counts the entries that the directory has. */
export function checkCount(actual: number, { count, isZip64 }: EndFields, offset: number): void {
  // Tools without Zip64 let the count wrap around, or stop at its largest value.
  const counts = isZip64 ? [actual] : [actual & MAX_16, Math.min(actual, MAX_16)];
  if (counts.includes(count)) return;
  throw archiveError(`its directory has ${actual} entries, not ${count}`, offset);
}

/** Gives the end records in `tail`, which is the end of the source from `base`. The last is first. */
function scan(tail: Fields, base: number): Candidate[] {
  const { bytes } = tail;
  const found: Candidate[] = [];
  for (let at = bytes.length - END.length; at >= 0; at--) {
    if (bytes[at] !== 0x50 || tail.u32(at) !== END.signature) continue;
    const end = at + END.length + tail.u16(at + 20);
    found.push({
      position: base + at,
      record: new Fields(bytes.subarray(at, end)),
      end: base + Math.min(end, bytes.length),
      isCut: end > bytes.length,
      isInPlace: isInPlace(tail, base, at),
      isBeforeRecord: [LOCAL, CENTRAL, DESCRIPTOR].some((kind) => kind.signature === tail.u32(end)),
    });
  }
  return found;
}

/** Whether the end record at `at` has entries, and lies where its offsets, or Zip64's, say. */
function isInPlace(tail: Fields, base: number, at: number): boolean {
  const size = tail.u32(at + 12);
  const locator = at - LOCATOR.length;
  if (size === 0) return false;
  if (tail.u32(locator) !== LOCATOR.signature) return tail.u32(at + 16) + size === base + at;
  const end64 = tail.u64(locator + 8) - base;
  return tail.u32(end64) === END64.signature && end64 + 12 + tail.u64(end64 + 4) === locator;
}

/** Whether an entry starts at `at`, perhaps after padding: zeros, or headers with no name. */
function isEntryNext(tail: Fields, at: number): boolean {
  for (;; at += LOCAL.length + tail.u16(at + 28)) {
    while (tail.bytes[at] === 0) at++;
    if (tail.u32(at) !== LOCAL.signature) return false;
    if (at + LOCAL.length > tail.bytes.length || tail.u16(at + 26) > 0) return true;
  }
}

/**
 * Gives the end record if a remote channel has it at hand: the full search may cost a request.
 * It must end the source and be in place.
 */
export function findFetched(archive: Archive): Candidate | undefined {
  const full = Math.min(TAIL_SIZES[0]!, archive.size);
  // The full search is surer, so it is made wherever it is free.
  if (archive.viewIfFetched(archive.size - full, full)) return undefined;
  const base = archive.size - SHORT_TAIL;
  const bytes = base > 0 && archive.viewIfFetched(base, SHORT_TAIL);
  if (!bytes) return undefined;
  const [only, other] = scan(new Fields(bytes), base).filter(mayEndArchive);
  return only?.isInPlace && only.end === archive.size && !other ? only : undefined;
}

/**
 * More records after an end record show an archive that is only the content of an entry of another.
 * After one that is in place, they may be left over from an older, longer file.
 */
function mayEndArchive({ isInPlace, isCut, isBeforeRecord }: Candidate): boolean {
  return isInPlace || !isCut && !isBeforeRecord;
}

/** Gives the records that may be the real one, the likeliest first. */
export function* findCandidates(archive: Archive): Steps<Candidate[]> {
  // A signature and some zeros pass for an empty archive, wherever they are.
  const isStray = ({ position, record }: Candidate) => +(position > 0 && record.u32(12) === 0);
  let outdated: Candidate | undefined;
  for (const size of TAIL_SIZES) {
    const base = Math.max(archive.size - size, 0);
    const tail = new Fields(yield* archive.view(base, archive.size - base));
    const all = scan(tail, base);
    // An append leaves the old end record before its entries. To go by that would lose them.
    outdated = all.filter((each) => each.isInPlace).slice(0, MAX_CANDIDATES)
      .find((each) => isEntryNext(tail, each.end - base));
    const current = all.filter((each) => !outdated || each.end > outdated.end && !isStray(each));
    let found = current.filter(mayEndArchive);
    // As a last resort, take any record whose comment is cut short: the entries are all there.
    if (found.length === 0 && (base === 0 || size === MAX_OTHER_BYTES)) {
      found = current.filter((each) => each.isCut && each.record.u32(12) > 0);
    }
    // The one that ends last, and of those the outermost: any other is in its comment.
    found.sort((a, b) => isStray(a) - isStray(b) || b.end - a.end || a.position - b.position);
    // If the real archive proves damaged, a stray record must not open as an empty one.
    const likely = found.filter((each) => isStray(each) === isStray(found[0]!));
    if (likely.length > 0) return likely.slice(0, MAX_CANDIDATES);
    if (base === 0) break;
  }
  if (!outdated) return [];
  const { end } = outdated;
  const reason = `entries were appended at offset ${end}, and have no end record`;
  throw archiveError(`${reason}, so it is cut short`, end);
}

/** Gives the Zip64 end record that goes with the plain one at `position`, if there is one. */
function* findEnd64(archive: Archive, position: number): Steps<Placed | undefined> {
  const locatorStart = position - LOCATOR.length;
  const latest = locatorStart - END64.length;
  if (latest < 0) return undefined;
  const locator = new Fields(yield* archive.view(locatorStart, LOCATOR.length));
  if (locator.u32(0) !== LOCATOR.signature) return undefined;
  // Other bytes before the archive put the stated offset out, so the usual place comes first.
  for (const start of [latest, Math.min(locator.u64(8), latest)]) {
    const record = new Fields(yield* archive.view(start, END64.length));
    if (record.u32(0) === END64.signature) return { position: start, record };
  }
  return undefined;
}

/**
 * Whether the archive that starts at `shift` lies among the entries of another: the source starts
 * with an entry, and no end record comes just before `shift`.
 */
function* isNested(archive: Archive, shift: number): Steps<boolean> {
  if (shift < LOCAL.length || !(yield* archive.has(LOCAL, 0))) return false;
  return !(yield* archive.has(END, shift - END.length));
}

/** Whether the bytes from `start` to `end` are one digital signature. */
function* isSignature(archive: Archive, start: number, end: number): Steps<boolean> {
  const length = end - start - SIGNED.length;
  if (length < 0 || length > MAX_16) return false;
  const record = new Fields(yield* archive.view(start, SIGNED.length));
  return record.u32(0) === SIGNED.signature && record.u16(4) === length;
}

/** Works out where the directory is, if `candidate` is the end record. */
export function* locateDirectory(archive: Archive, candidate: Candidate): Steps<Extent> {
  const end64 = yield* findEnd64(archive, candidate.position);
  const { position, record } = end64 ?? candidate;
  const fields = parseEnd(record);
  const { size, offset } = fields;
  if (offset + size > position) {
    throw archiveError("its directory does not fit before its end", position);
  }
  // Some tools leave a digital signature out of the directory's size.
  const end = (yield* isSignature(archive, offset + size, position)) ? offset + size : position;
  const shift = end - size - offset;
  if (candidate.end < archive.size && (yield* isNested(archive, shift))) {
    throw archiveError("it has no end record of its own, so it is cut short");
  }
  return { ...fields, start: end - size, end, shift };
}
