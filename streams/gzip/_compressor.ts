import { ByteList, InvalidValueError, type Writer, type WriterSync } from "@millrace/bytes";
import { CHUNK_SIZE, EMPTY, mustWait, type Steps, writeSteps } from "@millrace/bytes/internal";
import { outputBuffer } from "../core/_keys.ts";
import type { HasOutputBuffer } from "../core/writing/_run_write.ts";

/** The key of a `DeflaterOutputStream`'s compressor, which `ZipOutputStream` shares. */
export const compressor: unique symbol = Symbol();

/**
 * What a `Deflater` does once it has taken its input: `"none"` keeps back what it likes, `"sync"`
 * writes enough for a reader to inflate everything so far, and `"finish"` ends the stream.
 */
export type FlushMode = "none" | "sync" | "finish";

/**
 * What deflates, or otherwise encodes. It may wait for a thread in an async call, and never refuses a
 * Sync one.
 */
export interface Codec {
  /** Takes `bytes`, and adds what is compressed to `output`. After `"finish"` it starts anew. */
  deflate(bytes: Uint8Array, flush: FlushMode, output: ByteList): Steps<void>;
}

/** What goes around the compressed data. Both methods add to `ready`, and wait only for the codec. */
export interface Container {
  /** Adds whatever some bytes become. */
  add(bytes: Uint8Array, flush: FlushMode): Steps<void>;
  /** Adds the end of the data. */
  end(): Steps<void>;
}

/** What a compressor needs of its stream. */
export interface CompressorOwner {
  /** Writes to the sink. */
  write(bytes: Uint8Array): Steps<unknown>;
  /** Runs `steps` unless the stream has failed or been aborted, and fails it if they fail. */
  guard<T>(steps: Steps<T>): Steps<T>;
  /** Makes a codec of the stream's kind. Zip cannot import one without `/internal` loading pako. */
  makeCodec(level: number | undefined): Codec;
}

/** Makes the owner of the compressor of `stream`, which writes to `sink`. */
export function compressorOwner(
  stream: HasOutputBuffer,
  sink: Writer & WriterSync,
  makeCodec: CompressorOwner["makeCodec"],
): CompressorOwner {
  return {
    makeCodec,
    write: (bytes) => writeSteps(sink, bytes),
    guard(steps) {
      const { drain } = stream[outputBuffer];
      // An abort may have come while a hook waited, and a sink that is kept open is not told of it.
      drain.check();
      return drain.orFail(steps);
    },
  };
}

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
  /** The stream that it works for. */
  readonly owner: CompressorOwner;
  #isFinished = false;
  #sent = 0;

  /** Compresses with `codec`, and sends the result to the sink of `owner`. */
  constructor(codec: Codec, owner: CompressorOwner) {
    this.codec = codec;
    this.owner = owner;
  }

  /** Where in the output the next byte that is added to `ready` will be. */
  get offset(): number {
    return this.#sent + this.ready.length;
  }

  /** Deflates `bytes` into `ready`. */
  deflate(bytes: Uint8Array, flush: FlushMode): Steps<void> {
    return this.owner.guard(this.codec.deflate(bytes, flush, this.ready));
  }

  /** Sends a full `ready` on. Call it before adding, so that a call that blocks has added nothing. */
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
      yield* this.container.add(bytes.subarray(done, done + CHUNK_SIZE), "none");
    }
    return bytes.length;
  }

  /** Sends what is ready: with `makeReadable`, enough for a reader to inflate everything so far. */
  *flush(makeReadable: boolean): Steps<void> {
    if (makeReadable && !this.#isFinished) yield* this.container.add(EMPTY, "sync");
    yield* this.#send(1);
  }

  /** Sends the end of the data. */
  *finish(): Steps<void> {
    if (!this.#isFinished) yield* this.container.end();
    this.#isFinished = true;
    yield* this.#send(1);
  }

  /** Writes `ready` to the sink, if it holds at least `minimum` bytes. */
  *#send(minimum: number): Steps<void> {
    if (this.ready.length < minimum) return;
    yield* this.owner.guard(this.owner.write(this.ready.view()));
    this.#sent += this.ready.length;
    this.ready.clear();
  }
}
