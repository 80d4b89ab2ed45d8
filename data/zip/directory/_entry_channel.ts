/** A stored entry as a channel, for reading its middle without all that comes before. */
import { NotSeekableError } from "@millrace/bytes";
import type { Steps } from "@millrace/bytes/internal";
import { SeekableChannel } from "@millrace/channel";
import type { Archive } from "./_archive.ts";
import { checkHeader, checkRoom } from "./_archive_entry.ts";
import type { Directory } from "./_central.ts";
import { cannotRead, entryError } from "../_errors.ts";
import { Fields } from "../_fields.ts";
import { LOCAL } from "../_format.ts";
import type { ZipEntry } from "../entry.ts";

class EntryChannel extends SeekableChannel {
  #archive: Archive;
  #start: number;
  #size: number;

  constructor(archive: Archive, start: number, size: number) {
    super({ writable: false });
    this.#archive = archive;
    this.#start = start;
    this.#size = size;
  }

  protected override readSomeAt(target: Uint8Array, position: number): Promise<number | null> {
    return this.#archive.run("read", this.#read(target, position));
  }

  protected override readSomeAtSync(target: Uint8Array, position: number): number | null {
    return this.#archive.runSync("read", this.#read(target, position));
  }

  protected override onSizeSync(): number {
    return this.#size;
  }

  *#read(target: Uint8Array, position: number): Steps<number | null> {
    if (position >= this.#size) return null;
    const part = target.subarray(0, this.#size - position);
    return yield* this.#archive.read(part, this.#start + position);
  }
}

/** Reads the local header of `entry`, to find where its bytes start. */
export function* openEntryChannel(
  archive: Archive,
  directory: Directory,
  entry: ZipEntry,
): Steps<SeekableChannel> {
  const { headerOffset, size, compressedSize, isEncrypted } = entry;
  if (isEncrypted || entry.method !== "stored") {
    const cause = isEncrypted ? "it is encrypted" : "it is compressed; use getInputStream";
    throw new NotSeekableError(`${cannotRead(entry)} at a position: ${cause}`);
  }
  if (size !== compressedSize) {
    throw entryError(entry, `it is stored in ${compressedSize} bytes, but is said to have ${size}`);
  }
  checkRoom(entry, directory);
  // Not through `view`, which may read far ahead.
  const header = new Fields(new Uint8Array(LOCAL.length));
  for (let done = 0; done < LOCAL.length;) {
    done += yield* archive.read(header.bytes.subarray(done), headerOffset + done);
  }
  return new EntryChannel(archive, headerOffset + checkHeader(header, entry, directory), size);
}
