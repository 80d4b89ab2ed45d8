/** Reads the central directory. */
import { FormatError, IOError } from "@millrace/bytes";
import type { Steps } from "@millrace/bytes/internal";
import type { Archive } from "./_archive.ts";
import { checkCount, type Extent, findCandidates, findFetched, locateDirectory } from "./_end.ts";
import { archiveError, overLimit, unsupportedArchive } from "../_errors.ts";
import { Fields } from "../_fields.ts";
import { CENTRAL, DESCRIPTOR, END, LOCAL, MAX_16, SIGNED, WRAP } from "../_format.ts";
import { centralLength, isMasked, parseCentral } from "../_headers.ts";
import type { Settings } from "../_options.ts";
import type { ZipEntry } from "../entry.ts";

/** A directory is read in one call up to this size, which is as far as its stated size is trusted. */
const PIECE_SIZE = 0x200_0000;
const MAX_RECORD = CENTRAL.length + 3 * MAX_16;

/** What the end of an archive holds. */
export interface Directory {
  entries: ZipEntry[];
  comment: string;
  /** Where it starts, which is where the entries must end. */
  start: number;
  /** Whether the offsets may have wrapped around, in a way that could not be undone. */
  mayBeWrapped: boolean;
}

type DirectorySettings = Settings & { maxDirectorySize: number };

function* readEntries(
  archive: Archive,
  extent: Extent,
  { plain, maxEntries, maxDirectorySize }: DirectorySettings,
): Steps<ZipEntry[]> {
  const { end } = extent;
  const entries: ZipEntry[] = [];
  if (end - extent.start > PIECE_SIZE) archive.advise(extent.start, end);
  for (let base = extent.start, at = 0; base < end; base += at) {
    const fields = new Fields(yield* archive.view(base, Math.min(end - base, PIECE_SIZE)));
    const { length } = fields.bytes;
    const stop = base + length === end ? length : length - MAX_RECORD;
    for (at = 0; at < stop;) {
      const start = at;
      const signature = fields.u32(start);
      const isSigned = signature === SIGNED.signature;
      at += isSigned ? SIGNED.length + fields.u16(at + 4) : centralLength(fields, at);
      if (isSigned && base + at === end) break;
      if (at > length || signature !== CENTRAL.signature) {
        throw archiveError(`its directory is damaged at offset ${base + start}`, base + start);
      }
      if (entries.length === maxEntries) {
        throw overLimit(`${maxEntries} entries`, "maxEntries", base + start);
      }
      if (end - extent.start > maxDirectorySize) {
        throw overLimit(`${maxDirectorySize} bytes of directory`, "maxDirectorySize", base);
      }
      entries.push(parseCentral(fields, start, extent.shift, plain));
    }
  }
  if (!(yield* isWhole(archive, entries, extent))) checkCount(entries.length, extent, end);
  return entries;
}

/**
 * Whether the directory has lost no entry, whatever the end record counts: Python and the JDK go by
 * its size. Too small a size drops the first entries, and passes for other bytes before the archive.
 * That moves every offset, so that the last entry is no longer where it is said to be.
 */
function* isWhole(archive: Archive, entries: ZipEntry[], extent: Extent): Steps<boolean> {
  if (entries.length === 0) return false;
  if (extent.shift === 0 || entries.length >= extent.count) return true;
  const last = entries.reduce((most, entry) => Math.max(most, entry.headerOffset), 0);
  return last < extent.start && (yield* archive.has(LOCAL, last));
}

/**
 * Corrects the offsets of an archive that passed 4 GiB with no Zip64, and says whether it could.
 * They have lost their high bits, so each entry is taken to lie as late as it can before the next.
 */
function* unwrap(archive: Archive, entries: ZipEntry[], next: number): Steps<boolean> {
  const offsets = new Float64Array(entries.length);
  for (let i = entries.length - 1; i >= 0; i--) {
    const { headerOffset, compressedSize } = entries[i]!;
    const overlap = headerOffset + LOCAL.length + compressedSize - next;
    offsets[i] = next = headerOffset - Math.max(Math.ceil(overlap / WRAP), 0) * WRAP;
  }
  // A wrong guess moves every entry before it too, so the first one shows whether all are right.
  if (next < 0 || !(yield* archive.has(LOCAL, next))) return false;
  entries.forEach((entry, i) => Object.assign(entry, { headerOffset: offsets[i] }));
  return true;
}

/** Finds and reads the directory. `mayGuess` tries an end record that is at hand before any search. */
export function* readDirectory(
  archive: Archive,
  settings: DirectorySettings,
  mayGuess = true,
): Steps<Directory> {
  let failure: IOError | undefined;
  let extent: Extent | undefined;
  yield* archive.measure();
  const guess = mayGuess && findFetched(archive);
  for (const candidate of guess ? [guess] : yield* findCandidates(archive)) {
    // An archive among the entries of a damaged one must not open in its place.
    if (extent && candidate.position >= extent.shift && candidate.position < extent.start) break;
    try {
      const { start, shift, isZip64 } = extent = yield* locateDirectory(archive, candidate);
      const entries = yield* readEntries(archive, extent, settings);
      const mayBeWrapped = !isZip64 && shift >= WRAP && !(yield* unwrap(archive, entries, start));
      const comment = settings.plain(candidate.record.bytes.subarray(END.length));
      return { entries, comment, start, mayBeWrapped };
    } catch (error) {
      const isUnsupported = error instanceof IOError && error.code === "ENOTSUP";
      if (!isUnsupported && !(error instanceof FormatError)) throw error;
      failure ??= error;
    }
  }
  if (guess) return yield* readDirectory(archive, settings, false);
  const first = new Fields(yield* archive.view(0, Math.min(archive.size, LOCAL.length)));
  if (extent?.mayBeEncrypted || isMasked(first)) throw unsupportedArchive("encrypted");
  // That signature marks the first part of a split archive.
  if (!failure && first.u32(0) === DESCRIPTOR.signature) throw unsupportedArchive("split");
  throw failure ?? archiveError("it has no end record, so it is cut short or is not a zip");
}
