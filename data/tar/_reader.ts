import { EOFError, FormatError, InvalidValueError, IOError } from "@millrace/bytes";
import { CHUNK_SIZE, eofError, type Steps } from "@millrace/bytes/internal";
import type { InputBuffer } from "@millrace/streams/internal";
import { BLOCK, paddingOf } from "./_format.ts";
import { isZeros, Parser } from "./_parser.ts";
import type { TarEntry } from "./entry.ts";

/** What to ask for after a seek: a header, with a short pax header before it. */
const AFTER_SEEK = 3 * BLOCK;

/** Stands for where the next header starts, once the end marker has been read. */
const TO_THE_END = Number.MAX_SAFE_INTEGER;

/** How other formats start, and what to do about each. */
const NOT_TAR: [start: string, advice: string][] = [
  ["\x1f\x8b\x08", "gzip data; wrap the source in a GzipInputStream"],
  ["\x28\xb5\x2f\xfd", "zstd data; wrap the source in a ZstdInputStream"],
  ["\x50\x2a\x4d\x18", "zstd data; wrap the source in a ZstdInputStream"],
  ["\xfd7zXZ", "xz data; decompress it first"],
  ["BZh", "bzip2 data; decompress it first"],
  ["PK\x03\x04", "a zip archive; read it with ZipFile or ZipInputStream"],
];

/** Moves through the bytes of an archive. Whatever fails while it waits can be tried again. */
export class Reader {
  /** Whether the current entry is a sparse file, which cannot be read. */
  isSparse = false;
  #input: InputBuffer;
  #parser: Parser;
  #readsToEnd: boolean;
  #name = "";
  /** Where the current entry's content ends, and where the next header starts. */
  #contentEnd = 0;
  #entryEnd = 0;
  #hasEnded = false;
  /** Why the last move to an entry failed, until a later one succeeds. */
  #failure: { cause: unknown } | undefined = undefined;
  /** How much to ask the source for. It doubles with each read, and starts again after a seek. */
  #readAhead = AFTER_SEEK;

  /** With `readsToEnd`, whatever follows the end marker is passed over too. */
  constructor(input: InputBuffer, encoding: string, readsToEnd: boolean) {
    this.#input = input;
    this.#parser = new Parser(encoding);
    this.#readsToEnd = readsToEnd;
  }

  /** The number of bytes of content that have yet to be read. */
  get left(): number {
    return this.#failure ? 0 : Math.max(this.#contentEnd - this.#input.position, 0);
  }

  /**
   * Passes over the rest of the current entry and reads the headers of the next, as far as it can
   * without a read. Gives the entry, `null` at the end, or else how many bytes it lacks.
   */
  nextHeld(): TarEntry | null | number {
    this.isSparse = false;
    this.#failure = undefined;
    try {
      return this.#advance();
    } catch (error) {
      throw this.#fail(this.#otherFormat() ?? error);
    }
  }

  #advance(): TarEntry | null | number {
    const input = this.#input;
    if (this.#hasEnded) return null;
    const gap = this.#entryEnd - input.position;
    if (gap > 0 && this.#pass(gap) < gap) return this.#entryEnd - input.position;
    const found = this.#parser.next(input);
    if (typeof found === "number") return found - input.held;
    if (found === null) {
      // A layer below, such as gzip, verifies its checksum only at its own end.
      this.#entryEnd = TO_THE_END;
      this.#hasEnded = !this.#readsToEnd;
      return this.#advance();
    }
    const { entry, dataSize, isSparse } = found;
    this.#name = entry.name;
    this.isSparse = isSparse;
    this.#contentEnd = entry.offset + (isSparse || entry.type === "directory" ? 0 : dataSize);
    this.#entryEnd = entry.offset + dataSize + paddingOf(dataSize);
    return entry;
  }

  /** Fetches some of the `lacking` bytes that `nextHeld` has asked for. */
  *fetchNext(lacking: number): Steps<void> {
    try {
      if (yield* this.#fill(lacking)) return;
      if (this.#entryEnd !== TO_THE_END) this.#checkEarlyEnd(lacking);
      this.#hasEnded = true;
    } catch (error) {
      throw this.#fail(error);
    }
  }

  /** Gives content that is at hand, or `null` at the entry's end, or 0 if it must be fetched. */
  readHeld(target: Uint8Array): number | null {
    if (this.#failure) {
      const message = "Cannot read: nextEntry failed, so there is no current entry";
      throw new InvalidValueError(message, this.#failure);
    }
    if (this.isSparse) {
      const message = `${this.#action}: it is a sparse file, which is not supported`;
      throw new IOError(message, { code: "ENOTSUP" });
    }
    const { left } = this;
    if (left === 0) return null;
    const part = this.#input.heldBytes().subarray(0, Math.min(left, target.length));
    target.set(part);
    this.#input.consume(part.length);
    return part.length;
  }

  /** Fetches content, when `readHeld` has given 0. */
  *fetch(target: Uint8Array): Steps<number> {
    const wanted = Math.min(this.left, target.length);
    const count = wanted >= CHUNK_SIZE
      ? yield* this.#input.read(target.subarray(0, wanted))
      : (yield* this.#fill(wanted)) && this.readHeld(target);
    if (!count) throw this.#cutShort();
    return count;
  }

  /** Moves past up to `count` bytes of content without reading them, and says how many. */
  skip(count: number): number {
    return this.#pass(Math.min(count, this.left));
  }

  get #action(): string {
    return `Cannot read the tar entry ${JSON.stringify(this.#name)}`;
  }

  #pass(count: number): number {
    const { held } = this.#input;
    // A gap that the next read would cover is not worth a seek.
    const passed = this.#input.skipUnread(
      count < held + this.#readAhead ? Math.min(count, held) : count,
    );
    if (passed > held) this.#readAhead = AFTER_SEEK;
    return passed;
  }

  #fill(wanted: number): Steps<boolean> {
    const size = Math.min(Math.max(wanted, this.#readAhead), CHUNK_SIZE);
    this.#readAhead = Math.min(2 * this.#readAhead, CHUNK_SIZE);
    return this.#input.fill(size);
  }

  #fail(cause: unknown): unknown {
    this.#failure = { cause };
    return cause;
  }

  /** Throws unless all that the source lacks is the end marker, or its second block. */
  #checkEarlyEnd(lacking: number): void {
    const { position, held } = this.#input;
    if (position < this.#entryEnd) throw this.#cutShort();
    const isMarker = held % BLOCK === 0 && isZeros(this.#input.heldBytes().subarray(0, BLOCK));
    if (isMarker && position + held > 0 && !this.#parser.isWithinEntry) {
      return this.#input.consume(held);
    }
    throw this.#otherFormat() ?? eofError("read a tar header", position, held + lacking, held);
  }

  #otherFormat(): FormatError | undefined {
    if (this.#input.position > 0) return undefined;
    const start = String.fromCharCode(...this.#input.heldBytes().subarray(0, 8));
    const [, advice] = NOT_TAR.find(([magic]) => start.startsWith(magic)) ?? [];
    if (!advice) return undefined;
    return new FormatError(`Cannot read a tar archive: this is ${advice}`, { offset: 0 });
  }

  #cutShort(): EOFError {
    const offset = this.#input.position;
    return new EOFError(`${this.#action}: it is cut short at offset ${offset}`, { offset });
  }
}
