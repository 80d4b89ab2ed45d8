/** Reads the central directory. */
import { FormatError, IOError } from "@millrace/bytes";
import { EMPTY, type Steps } from "@millrace/bytes/internal";
import { Crc32 } from "@millrace/streams/gzip";
import type { Archive } from "./_archive.ts";
import { type Extent, findCandidates, locateDirectory } from "./_end.ts";
import {
  archiveError,
  CENTRAL,
  END,
  EXTRA,
  Fields,
  FLAG,
  MAX_16,
  MAX_32,
  METHOD,
  UNIX,
} from "./_format.ts";
import { type Decode, decoderFor } from "./_text.ts";
import { fromDosTime, fromNtfsTime, fromUnixTime } from "./_time.ts";
import type { ZipEntry } from "./entry.ts";

/** A directory is read in one call up to this size, which is as far as its stated size is trusted. */
const PIECE_SIZE = 0x200_0000;
const MAX_RECORD = CENTRAL.length + 3 * MAX_16;
const DARWIN = 19;

/** What the end of an archive holds. */
export interface Directory {
  entries: ZipEntry[];
  comment: string;
  /** Where it starts, which is where the entries must end. */
  start: number;
}

/** The decoders for text that is flagged as UTF-8, and for text that is not. */
type Decoders = { flagged: Decode; plain: Decode };

/** Gives the data of the extra field with this id, if it has at least `length` bytes. */
function findExtra(extras: Fields, id: number, length: number, from = 0): Fields | undefined {
  // Some tools pad with zeros or cut the last field short, so the rest is passed over.
  for (let at = from, end; at + 4 <= extras.bytes.length; at = end) {
    end = at + 4 + extras.u16(at + 2);
    if (extras.u16(at) !== id || end > extras.bytes.length || end - at - 4 < length) continue;
    return new Fields(extras.bytes.subarray(at + 4, end));
  }
  return undefined;
}

function timeOf(dos: number, extras: Fields): Date {
  const ntfs = findExtra(extras, EXTRA.ntfs, 4);
  const times = ntfs && findExtra(ntfs, 1, 8, 4);
  if (times?.u64(0)) return fromNtfsTime(times.u32(0), times.u32(4));
  const stamp = findExtra(extras, EXTRA.timestamp, 5);
  if (stamp && stamp.bytes[0]! & 1) return fromUnixTime(stamp.u32(1), dos);
  const old = findExtra(extras, EXTRA.oldUnix, 8);
  return old ? fromUnixTime(old.u32(4), dos) : fromDosTime(dos);
}

/** Reads the record at `at`, all of which is in `fields`. */
function parseEntry(fields: Fields, at: number, shift: number, decoders: Decoders): ZipEntry {
  const flags = fields.u16(at + 8);
  let next = at + CENTRAL.length;
  const take = (length: number) => length > 0 ? fields.bytes.subarray(next, next += length) : EMPTY;
  const rawName = take(fields.u16(at + 28));
  const extras = new Fields(take(fields.u16(at + 30)));
  const rawComment = take(fields.u16(at + 32));

  const textOf = (raw: Uint8Array, id: number) => {
    if (raw.length === 0) return "";
    if (flags & FLAG.utf8) return decoders.flagged(raw);
    // The CRC shows whether a tool that knew nothing of this field has changed the text since.
    const unicode = findExtra(extras, id, 6);
    const isCurrent = unicode?.bytes[0] === 1 && unicode.u32(1) === new Crc32().update(raw).value;
    return isCurrent ? decoders.flagged(unicode.bytes.subarray(5)) : decoders.plain(raw);
  };
  const name = textOf(rawName, EXTRA.unicodePath);

  // The Zip64 field holds just the values that did not fit, in the order of these calls.
  let used = 0;
  const wide = (value: number) => {
    const zip64 = value === MAX_32 && findExtra(extras, EXTRA.zip64, used += 8);
    if (zip64) value = zip64.u64(used - 8);
    if (Number.isSafeInteger(value)) return value;
    throw archiveError(`${JSON.stringify(name)} has a size or an offset past 2^53`);
  };
  const method = fields.u16(at + 10);
  const system = fields.bytes[at + 5];
  return {
    name,
    size: wide(fields.u32(at + 24)),
    compressedSize: wide(fields.u32(at + 20)),
    headerOffset: wide(fields.u32(at + 42)) + shift,
    crc32: fields.u32(at + 16),
    method: method === METHOD.deflated ? "deflated" : method === METHOD.stored ? "stored" : method,
    lastModified: timeOf(fields.u32(at + 12), extras),
    comment: textOf(rawComment, EXTRA.unicodeComment),
    mode: (system === UNIX || system === DARWIN) && fields.u16(at + 40) || undefined,
    isDirectory: name.endsWith("/"),
    isEncrypted: (flags & FLAG.encrypted) !== 0,
  };
}

function* readEntries(archive: Archive, extent: Extent, decoders: Decoders): Steps<ZipEntry[]> {
  const { end, count } = extent;
  const entries: ZipEntry[] = [];
  if (end - extent.start > PIECE_SIZE) archive.advise(extent.start, end);
  for (let base = extent.start, at = 0; base < end; base += at) {
    const fields = new Fields(yield* archive.view(base, Math.min(end - base, PIECE_SIZE)));
    const { length } = fields.bytes;
    const stop = base + length === end ? length : length - MAX_RECORD;
    for (at = 0; at < stop;) {
      const start = at;
      at += CENTRAL.length + fields.u16(at + 28) + fields.u16(at + 30) + fields.u16(at + 32);
      if (at > length || fields.u32(start) !== CENTRAL.signature) {
        throw archiveError(`its directory is damaged at offset ${base + start}`, base + start);
      }
      entries.push(parseEntry(fields, start, extent.shift, decoders));
    }
  }
  // Tools without Zip64 let the count wrap around, or stop at its largest value.
  const counts = extent.isZip64 ? [] : [entries.length & MAX_16, Math.min(entries.length, MAX_16)];
  if (count === entries.length || counts.includes(count)) return entries;
  throw archiveError(`its directory has ${entries.length} entries, not ${count}`, end);
}

/** Finds and reads the directory. `plain` decodes text that is not flagged as UTF-8. */
export function* readDirectory(archive: Archive, plain: Decode): Steps<Directory> {
  const decoders = { plain, flagged: decoderFor("utf-8") };
  let failure: IOError | undefined;
  let extent: Extent | undefined;
  yield* archive.measure();
  for (const candidate of yield* findCandidates(archive)) {
    // An archive among the entries of a damaged one must not open in its place.
    if (extent && candidate.position >= extent.shift && candidate.position < extent.start) break;
    try {
      extent = yield* locateDirectory(archive, candidate);
      const entries = yield* readEntries(archive, extent, decoders);
      const comment = plain(candidate.record.bytes.subarray(END.length));
      return { entries, comment, start: extent.start };
    } catch (error) {
      const isUnsupported = error instanceof IOError && error.code === "ENOTSUP";
      if (!isUnsupported && !(error instanceof FormatError)) throw error;
      failure ??= error;
    }
  }
  throw failure ?? archiveError("it has no end record, so it is cut short or is not a zip");
}
