/** Reads and verifies the content of one entry, for both readers. */
import { FormatError } from "@millrace/bytes";
import type { Steps } from "@millrace/bytes/internal";
import { Crc32 } from "@millrace/streams/gzip";
import { type Decoder, type Decoding, type EntryData, makeDecoder } from "./_decoders.ts";
import { entryError, mismatch } from "./_errors.ts";
import { type Content, READ_SIZE } from "./_format.ts";
import type { ZipStreamEntry } from "./entry.ts";

/** The target of a read past the stated size, which should give nothing. */
const SURPLUS = /* @__PURE__ */ new Uint8Array(1);

/** The content of one entry. A read that fails for want of bytes can be made again. */
export class EntryReader {
  #entry: ZipStreamEntry;
  #data: EntryData;
  #decoder: Decoder | undefined;
  #size = 0;
  #crc = new Crc32();
  #failure: FormatError | undefined = undefined;

  /** Throws `ENOTSUP` if there is no `decoding`. */
  constructor(entry: ZipStreamEntry, data: EntryData, decoding: Decoding) {
    this.#entry = entry;
    this.#data = data;
    this.#decoder = makeDecoder(entry, data, decoding);
  }

  /** How many bytes of content have yet to be given, or `Infinity` if that is not stated. */
  get left(): number {
    return (this.#entry.size ?? Infinity) - this.#size;
  }

  /** Reads into a target that is not empty. The read that reaches a stated size checks the CRC. */
  *read(target: Uint8Array): Steps<number | null> {
    if (this.#failure) throw this.#failure;
    const entry = this.#entry;
    try {
      // At the stated size, go on to the end of the data in case there is more.
      const into = this.left === 0 ? SURPLUS : target;
      const count = this.#decoder ? yield* this.#decoder.read(into) : null;
      if (count === null) {
        this.close();
        this.#verify(yield* this.#data.finish(this.#found()));
        return null;
      }
      if (count > this.left) throw entryError(entry, `it has more than ${entry.size} bytes`);
      this.#crc.update(into, 0, count);
      this.#size += count;
      if (this.left === 0) this.#verify(entry);
      return count;
    } catch (error) {
      if (error instanceof FormatError) {
        this.#failure = error;
        this.close();
      }
      throw error;
    }
  }

  /** Reads everything. The array grows as the content arrives, since the size is only stated. */
  *readAll(): Steps<Uint8Array<ArrayBuffer>> {
    const size = this.left;
    let bytes = new Uint8Array(Math.min(size, READ_SIZE));
    try {
      for (let done = 0;; done = this.#size) {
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
    this.#decoder?.close?.();
    this.#decoder = undefined;
  }

  #found(): Content {
    return { size: this.#size, crc32: this.#crc.value };
  }

  #verify(stated: Partial<Content>): void {
    const reason = mismatch(this.#found(), stated);
    if (reason) throw entryError(this.#entry, reason);
  }
}
