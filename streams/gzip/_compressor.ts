import { ByteList, InvalidValueError } from "@millrace/bytes";
import { CHUNK_SIZE, EMPTY, mustWait, type Steps } from "@millrace/bytes/internal";

/** The key of a `DeflaterOutputStream`'s compressor, which `ZipOutputStream` shares. */
export const compressor: unique symbol = Symbol();

/** What to do once the bytes have been taken, as a `Deflater` names it. */
type Flush = "none" | "sync" | "finish";

/** What is used of a `Deflater`. To name that class would load pako with `/internal`. */
export interface Codec {
  /** Compresses from array to array. */
  deflate(input: Uint8Array, output: Uint8Array, flush: Flush): { read: number; written: number };
  /** Prepares for another stream. */
  reset(): void;
}

/** What goes around the compressed data. Both methods add to `ready`, and neither waits. */
export interface Container {
  /** Adds whatever some bytes become. */
  add(bytes: Uint8Array, flush: Flush): void;
  /** Adds the end of the data. */
  end(): void;
}

/** Where pako writes. Streams can share it, because it is emptied before anything else runs. */
let scratch: Uint8Array | undefined;

/**
 * Compresses into a list of bytes that are ready, and sends those on in large writes.
 *
 * @internal
 */
export class Compressor {
  /** Bytes that are ready for the sink. */
  readonly ready: ByteList = new ByteList();
  /** What deflates. */
  codec: Codec;
  /** Holds one deflate stream, unless it is replaced. */
  container: Container = {
    add: (bytes, flush) => this.deflate(bytes, flush),
    end: () => this.deflate(EMPTY, "finish"),
  };
  #write: (bytes: Uint8Array) => Steps<unknown>;
  #isFinished = false;
  #sent = 0;

  /** Compresses with `codec`, and sends the result through `write`. */
  constructor(codec: Codec, write: (bytes: Uint8Array) => Steps<unknown>) {
    this.codec = codec;
    this.#write = write;
  }

  /** Where in the output the next byte that is added to `ready` will be. */
  get offset(): number {
    return this.#sent + this.ready.length;
  }

  /** Deflates `bytes` into `ready`. */
  deflate(bytes: Uint8Array, flush: Flush): void {
    scratch ??= new Uint8Array(CHUNK_SIZE);
    for (let done = 0;;) {
      const { read, written } = this.codec.deflate(bytes.subarray(done), scratch, flush);
      done += read;
      if (written > 0) this.ready.append(scratch.subarray(0, written));
      if (written < scratch.length) return;
    }
  }

  /** Comes first in a call that adds to `ready`, so that one that blocks has added none. */
  *makeRoom(action: string): Steps<void> {
    if (this.#isFinished) throw new InvalidValueError(`Cannot ${action}: the data is finished`);
    yield* this.#send(CHUNK_SIZE);
  }

  /** Takes all of `bytes`, or none. */
  *write(bytes: Uint8Array): Steps<number> {
    yield* this.makeRoom("write");
    for (let done = 0; done < bytes.length; done += CHUNK_SIZE) {
      try {
        yield* this.#send(CHUNK_SIZE);
      } catch (error) {
        // Too late to refuse. The rest waits here, and the next call blocks instead.
        if (!mustWait(error)) throw error;
      }
      this.container.add(bytes.subarray(done, done + CHUNK_SIZE), "none");
    }
    return bytes.length;
  }

  /** Sends what is ready: with `makeReadable`, enough for a reader to inflate everything so far. */
  *flush(makeReadable: boolean): Steps<void> {
    if (makeReadable && !this.#isFinished) this.container.add(EMPTY, "sync");
    yield* this.#send(1);
  }

  /** Sends the end of the data. */
  *finish(): Steps<void> {
    if (!this.#isFinished) this.container.end();
    this.#isFinished = true;
    yield* this.#send(1);
  }

  /** Writes `ready` to the sink, if it holds at least `minimum` bytes. */
  *#send(minimum: number): Steps<void> {
    if (this.ready.length < minimum) return;
    yield* this.#write(this.ready.view());
    this.#sent += this.ready.length;
    this.ready.clear();
  }
}
