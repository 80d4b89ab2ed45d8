/** Reads and verifies the content of one entry. */
import { FormatError, IOError, type SignalOptions } from "@millrace/bytes";
import { CHUNK_SIZE, EMPTY, type Steps } from "@millrace/bytes/internal";
import { InputStream } from "@millrace/streams";
import { Crc32, Inflater } from "@millrace/streams/gzip";
import { inputBuffer } from "@millrace/streams/internal";
import { type Archive, READ_SIZE } from "./_archive.ts";
import { Fields, LOCAL, mismatch } from "./_format.ts";
import type { ZipEntry } from "./entry.ts";

/** A guess at the extra fields of a local header, so that the data comes with it in one read. */
const LIKELY_EXTRAS = 256;

const OTHER_METHODS: Record<number, string> = {
  1: "Shrink",
  6: "Implode",
  9: "Deflate64",
  12: "bzip2",
  14: "LZMA",
  93: "Zstandard",
  95: "XZ",
  98: "PPMd",
};

/** Where output goes that should not exist. */
const SURPLUS = new Uint8Array(1);

/** The start of an error message about `entry`. */
export function cannotRead(entry: ZipEntry): string {
  return `Cannot read ${JSON.stringify(entry.name)}`;
}

function checkReadable(entry: ZipEntry): void {
  const { method, isEncrypted } = entry;
  if (!isEncrypted && typeof method === "string") return;
  const name = OTHER_METHODS[method as number] ?? "an unknown method";
  const reason = isEncrypted ? "it is encrypted" : `it is compressed with ${name} (${method})`;
  throw new IOError(`${cannotRead(entry)}: ${reason}, which is not supported`, { code: "ENOTSUP" });
}

/** The content of one entry. A read that fails for want of bytes can be made again. */
export class EntryReader {
  /** How many bytes of content have yet to be given. */
  left: number;
  #archive: Archive;
  #entry: ZipEntry;
  /** Where the directory starts. */
  #limit: number;
  /** Where the next entry of the directory starts, which is usually where this one ends. */
  #following: number;
  #inflater: Inflater | undefined;
  #crc = new Crc32();
  /** Stored bytes that have been fetched and not used. */
  #held: Uint8Array = EMPTY;
  /** Where the stored bytes that have not been fetched start, or -1 before the header is read. */
  #next = -1;
  #end = 0;
  #failure: FormatError | undefined = undefined;

  constructor(archive: Archive, entry: ZipEntry, limit: number, following: number) {
    checkReadable(entry);
    this.left = entry.size;
    this.#archive = archive;
    this.#entry = entry;
    this.#limit = limit;
    this.#following = following;
    // Some tools call an empty entry deflated, and store nothing for it.
    const isDeflated = entry.method === "deflated" && entry.compressedSize > 0;
    this.#inflater = isDeflated ? new Inflater({ format: "raw" }) : undefined;
  }

  /** Reads into a target that is not empty. The read that would give the last byte checks the CRC. */
  *read(target: Uint8Array): Steps<number | null> {
    if (this.#failure) throw this.#failure;
    if (this.#next < 0) yield* this.#readHeader();
    // At the stated size, go on to the end of the data in case there is more.
    const into = this.left === 0 ? SURPLUS : target;
    for (;;) {
      const count = this.#decode(into);
      if (count > this.left) throw this.#fail(`it has more than ${this.#entry.size} bytes`);
      if (count > 0) {
        this.#crc.update(into, 0, count);
        if ((this.left -= count) === 0) this.#verify();
        return count;
      }
      if (this.#inflater ? this.#inflater.isFinished : this.#next === this.#end) break;
      if (this.#next === this.#end) throw this.#fail("its deflate data is cut short");
      const length = Math.min(this.#end - this.#next, READ_SIZE);
      this.#held = yield* this.#archive.view(this.#next, length);
      this.#next += length;
    }
    this.#verify();
    const unused = this.#held.length + this.#end - this.#next;
    if (unused > 0) throw this.#fail(`its deflate data ends ${unused} bytes early`);
    return null;
  }

  /** Reads everything. The array grows as the content arrives, since the size is only stated. */
  *readAll(): Steps<Uint8Array<ArrayBuffer>> {
    const { size } = this.#entry;
    let bytes = new Uint8Array(Math.min(size, READ_SIZE));
    try {
      for (let done = 0;; done = size - this.left) {
        if (done === bytes.length && done < size) {
          const filled = bytes;
          (bytes = new Uint8Array(Math.min(size, done * 4))).set(filled);
        }
        const target = done === size ? SURPLUS : done === 0 ? bytes : bytes.subarray(done);
        if ((yield* this.read(target)) === null) return bytes;
      }
    } finally {
      this.close();
    }
  }

  close(): void {
    this.#inflater?.reset();
    this.#held = EMPTY;
  }

  *#readHeader(): Steps<void> {
    const { headerOffset: offset, name, compressedSize } = this.#entry;
    const room = this.#limit - offset;
    if (room < LOCAL.length) throw this.#fail("its header lies outside the archive");
    // A UTF-16 unit is stored as at most 3 bytes.
    const bare = LOCAL.length + name.length * 3 + compressedSize;
    // An aligned entry has KiB of padding among its extra fields, which only the gap shows.
    const gap = this.#following - offset - bare;
    const likely = Math.min(bare + Math.max(gap <= 0xffff ? gap : 0, LIKELY_EXTRAS), room);
    // The last piece is read with up to READ_SIZE bytes after it.
    if (likely > READ_SIZE) this.#archive.advise(offset, offset + likely + READ_SIZE);
    const bytes = yield* this.#archive.view(offset, Math.min(likely, READ_SIZE));
    const header = new Fields(bytes);
    if (header.u32(0) !== LOCAL.signature) throw this.#fail("its header is damaged");
    const start = LOCAL.length + header.u16(26) + header.u16(28);
    if (start + compressedSize > room) throw this.#fail("its data runs into the directory");
    this.#held = bytes.subarray(start, start + compressedSize);
    this.#next = offset + start + this.#held.length;
    this.#end = offset + start + compressedSize;
  }

  /** Turns held bytes into content, and says how much. */
  #decode(target: Uint8Array): number {
    const held = this.#held;
    let read = Math.min(held.length, target.length);
    let written = read;
    try {
      if (this.#inflater) ({ read, written } = this.#inflater.inflate(held, target));
      else target.set(held.subarray(0, read));
    } catch (cause) {
      if (!(cause instanceof FormatError)) throw cause;
      throw this.#fail(cause.message.replace("Cannot inflate", "its deflate data is bad"), cause);
    }
    this.#held = read === held.length ? EMPTY : held.subarray(read);
    return written;
  }

  #verify(): void {
    const entry = this.#entry;
    const reason = mismatch({ size: entry.size - this.left, crc32: this.#crc.value }, entry);
    if (reason) throw this.#fail(reason);
  }

  #fail(reason: string, cause?: unknown): FormatError {
    const options = { offset: this.#entry.headerOffset, ...cause ? { cause } : {} };
    return this.#failure = new FormatError(`${cannotRead(this.#entry)}: ${reason}`, options);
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
