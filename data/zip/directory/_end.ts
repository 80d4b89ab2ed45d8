/** Finds the record at the end of an archive, which says where the directory is. */
import type { Steps } from "@millrace/bytes/internal";
import type { Archive } from "./_archive.ts";
import {
  archiveError,
  CENTRAL,
  DESCRIPTOR,
  END,
  END64,
  Fields,
  LOCAL,
  LOCATOR,
  MAX_16,
  MAX_OTHER_BYTES,
  SIGNED,
  unsupportedArchive,
} from "../_format.ts";

/** How far back to look: over the longest comment, and only then over other bytes after that. */
const TAIL_SIZES = [END64.length + LOCATOR.length + END.length + MAX_16, MAX_OTHER_BYTES];

/** Room for the end records and a usual comment, and less than any likely `tail` of a channel. */
const SHORT_TAIL = 1024;

/** Each try may cost a read, and only a hostile file has more. */
const MAX_CANDIDATES = 8;

/** Bytes that look like an end record. */
export interface Candidate {
  position: number;
  /** The record, with its comment. */
  record: Fields;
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

function scan(tail: Fields, base: number, mayBeCut: boolean): Candidate[] {
  const { bytes } = tail;
  const found: Candidate[] = [];
  for (let at = bytes.length - END.length; at >= 0; at--) {
    if (bytes[at] !== 0x50 || tail.u32(at) !== END.signature) continue;
    const end = at + END.length + tail.u16(at + 20);
    if (end > bytes.length && !(mayBeCut && tail.u32(at + 12) > 0)) continue;
    // More records after it show an archive that is only the content of an entry of another. But if
    // its offsets count from the start of the source, they are left over from an older, longer file.
    const isOutermost = tail.u32(at + 12) > 0 &&
      tail.u32(at + 12) + tail.u32(at + 16) === base + at;
    const next = end + 4 <= bytes.length && !isOutermost ? tail.u32(end) : 0;
    if ([LOCAL, CENTRAL, DESCRIPTOR].some(({ signature }) => signature === next)) continue;
    found.push({ position: base + at, record: new Fields(bytes.subarray(at, end)) });
  }
  return found;
}

/**
 * Gives the end record if a remote channel has it at hand: the full search may cost a request.
 * It must end the source and lie just where its offsets say, as that of an archive inside another,
 * or in a comment, does not.
 */
export function findFetched(archive: Archive): Candidate | undefined {
  const full = Math.min(TAIL_SIZES[0]!, archive.size);
  // The full search is surer, so it is made wherever it is free.
  if (archive.viewIfFetched(archive.size - full, full)) return undefined;
  const base = archive.size - SHORT_TAIL;
  const bytes = base > 0 && archive.viewIfFetched(base, SHORT_TAIL);
  if (!bytes) return undefined;
  const tail = new Fields(bytes);
  const [only, other] = scan(tail, base, false);
  if (!only || other || only.position + only.record.bytes.length < archive.size) return undefined;
  const { position, record } = only;
  const locator = position - base - LOCATOR.length;
  const stated = locator >= 0 && tail.u32(locator) === LOCATOR.signature
    ? tail.u64(locator + 8) + END64.length + LOCATOR.length
    : record.u32(16) + record.u32(12);
  return stated === position && record.u32(12) > 0 ? only : undefined;
}

/** Gives the records that may be the real one, the likeliest first. */
export function* findCandidates(archive: Archive): Steps<Candidate[]> {
  const endOf = ({ position, record }: Candidate) => position + record.bytes.length;
  // A signature and some zeros pass for an empty archive, wherever they are.
  const isStray = ({ position, record }: Candidate) => +(position > 0 && record.u32(12) === 0);
  for (const size of TAIL_SIZES) {
    const base = Math.max(archive.size - size, 0);
    const tail = new Fields(yield* archive.view(base, archive.size - base));
    let found = scan(tail, base, false);
    // As a last resort, take a record whose comment is cut short: the entries are all there.
    if (found.length === 0 && (base === 0 || size === MAX_OTHER_BYTES)) {
      found = scan(tail, base, true);
    }
    // The one that ends last, and of those the outermost: any other is in its comment.
    found.sort((a, b) => isStray(a) - isStray(b) || endOf(b) - endOf(a) || a.position - b.position);
    // An empty archive is no stand-in for one that is damaged.
    const likely = found.filter((each) => isStray(each) === isStray(found[0]!));
    if (likely.length > 0 || base === 0) return likely.slice(0, MAX_CANDIDATES);
  }
  return [];
}

/** Gives the Zip64 end record that goes with the plain one at `position`, if there is one. */
function* findEnd64(archive: Archive, position: number): Steps<Candidate | undefined> {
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
  if (shift < LOCAL.length) return false;
  if (new Fields(yield* archive.view(0, 4)).u32(0) !== LOCAL.signature) return false;
  return new Fields(yield* archive.view(shift - END.length, 4)).u32(0) !== END.signature;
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
  const isLast = candidate.position + candidate.record.bytes.length === archive.size;
  if (!isLast && (yield* isNested(archive, shift))) {
    throw archiveError("it has no end record of its own, so it is cut short");
  }
  return { ...fields, start: end - size, end, shift };
}
