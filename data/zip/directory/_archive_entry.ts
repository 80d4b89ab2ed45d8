/** One entry of an archive that can seek: where its data is, and the stream of its content. */
import type { FormatError, SignalOptions } from "@millrace/bytes";
import { CHUNK_SIZE, EMPTY, type Steps } from "@millrace/bytes/internal";
import { InputStream } from "@millrace/streams";
import { inputBuffer } from "@millrace/streams/internal";
import type { Archive } from "./_archive.ts";
import type { Directory } from "./_central.ts";
import type { EntryData } from "../_decoders.ts";
import type { EntryReader } from "../_entry_reader.ts";
import { entryError } from "../_errors.ts";
import { Fields } from "../_fields.ts";
import { type Content, LOCAL, READ_SIZE } from "../_format.ts";
import { localLength } from "../_headers.ts";
import type { ZipEntry } from "../entry.ts";

/** A guess at the extra fields of a local header, so that the data comes with it in one read. */
const LIKELY_EXTRAS = 256;

/** Checks that a header fits between the start of `entry` and the directory. Gives that distance. */
export function checkRoom(entry: ZipEntry, directory: Directory): number {
  const room = directory.start - entry.headerOffset;
  if (room >= LOCAL.length) return room;
  throw misplaced(entry, directory, "its header lies outside the archive");
}

/** Checks the local header of `entry`, and gives its length. */
export function checkHeader(header: Fields, entry: ZipEntry, directory: Directory): number {
  if (header.u32(0) !== LOCAL.signature) throw misplaced(entry, directory, "its header is damaged");
  const length = localLength(header);
  if (length + entry.compressedSize <= checkRoom(entry, directory)) return length;
  throw misplaced(entry, directory, "its data runs into the directory");
}

function misplaced(entry: ZipEntry, { mayBeWrapped }: Directory, reason: string): FormatError {
  const wrapped = "the archive is over 4 GiB with no Zip64, so its offsets and sizes have wrapped";
  return entryError(entry, mayBeWrapped ? wrapped : reason);
}

/** The data of the entry at `index` of a directory. */
export class ArchiveData implements EntryData {
  #archive: Archive;
  #directory: Directory;
  #entry: ZipEntry;
  /** Where the next entry of the directory starts, which is usually where this one ends. */
  #following: number;
  #held: Uint8Array = EMPTY;
  /** Where the bytes that have not been fetched start, or -1 before the header is read. */
  #next = -1;
  #end = 0;

  constructor(archive: Archive, directory: Directory, index: number) {
    this.#archive = archive;
    this.#directory = directory;
    this.#entry = directory.entries[index]!;
    this.#following = directory.entries[index + 1]?.headerOffset ?? directory.start;
  }

  held(): Uint8Array {
    return this.#held;
  }

  consume(count: number): void {
    this.#held = count === this.#held.length ? EMPTY : this.#held.subarray(count);
  }

  *fill(): Steps<boolean> {
    if (this.#next === this.#end) return false;
    // A decoder of the caller's may still be reading ahead after the archive has closed.
    this.#archive.check("read");
    if (this.#next < 0) return yield* this.#readHeader();
    const length = Math.min(this.#end - this.#next, READ_SIZE);
    this.#held = yield* this.#archive.view(this.#next, length);
    this.#next += length;
    return true;
  }

  /** Data that is left over is no fault, as other tools agree: the size and the CRC decide. */
  // deno-lint-ignore require-yield
  *finish(): Steps<Content> {
    this.#held = EMPTY;
    return this.#entry;
  }

  *#readHeader(): Steps<true> {
    const { headerOffset: offset, name, compressedSize } = this.#entry;
    const room = checkRoom(this.#entry, this.#directory);
    // A UTF-16 unit is stored as at most 3 bytes.
    const bare = LOCAL.length + name.length * 3 + compressedSize;
    // An aligned entry has KiB of padding among its extra fields, which only the gap shows.
    const gap = this.#following - offset - bare;
    const likely = Math.min(bare + Math.max(gap <= 0xffff ? gap : 0, LIKELY_EXTRAS), room);
    // The last piece is read with up to READ_SIZE bytes after it.
    if (likely > READ_SIZE) this.#archive.advise(offset, offset + likely + READ_SIZE);
    const bytes = yield* this.#archive.view(offset, Math.min(likely, READ_SIZE));
    const start = checkHeader(new Fields(bytes), this.#entry, this.#directory);
    this.#held = bytes.subarray(start, start + compressedSize);
    this.#next = offset + start + this.#held.length;
    this.#end = offset + start + compressedSize;
    return true;
  }
}

/** The stream that `getInputStream` gives. */
export class EntryInputStream extends InputStream {
  #archive: Archive;
  #reader: EntryReader;

  constructor(archive: Archive, reader: EntryReader, options?: SignalOptions) {
    super(options);
    this.#archive = archive;
    this.#reader = reader;
    // Room to spare, so that a small entry is inflated and seen to end in one go.
    this[inputBuffer].readAhead(Math.min(reader.left + 1, CHUNK_SIZE));
  }

  protected override readSome(target: Uint8Array): Promise<number | null> {
    return this.#archive.run("read", this.#reader.read(target));
  }

  protected override readSomeSync(target: Uint8Array): number | null {
    return this.#archive.runSync("read", this.#reader.read(target));
  }

  protected override onAvailable(): number {
    return this.#reader.left;
  }

  protected override onCloseSync(): void {
    this.#reader.close();
  }
}
