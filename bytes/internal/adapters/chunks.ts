import { asBytes, EMPTY, kindOf } from "../checks/values.ts";
import { ignore, type Input } from "./shapes.ts";
import { NodeChunks, type NodeReadable } from "./node_chunks.ts";
import { wouldBlock } from "../async/steps.ts";
import { translate } from "./translate.ts";

type Next = { done?: boolean; value?: unknown };

/**
 * A read passes over this many empty chunks before it counts as one that made no progress. A stream
 * that filters its input may well give hundreds in a row.
 */
const EMPTY_CHUNKS = 1000;

/** A source that picks the size of what it gives. */
interface Chunks {
  isSync: boolean;
  next(): Next | Promise<Next>;
  /** Lets go of the source. `unread` is what is left of the last chunk. */
  release(unread: Uint8Array): unknown;
}

/** The chunks of a web stream, which stays locked until they are released. */
export function webChunks(stream: ReadableStream<unknown>, keepOpen: boolean): Chunks {
  const reader = stream.getReader();
  return {
    isSync: false,
    next: () => reader.read(),
    release() {
      // Not awaited: on a cloned response it settles only when the other clone is cancelled too.
      if (!keepOpen) reader.cancel().catch(ignore);
      reader.releaseLock();
    },
  };
}

/** The chunks of an iterable, or of a Node stream. */
export function iteratorChunks(
  source: AsyncIterable<unknown> | Iterable<unknown>,
  keepOpen: boolean,
): Chunks {
  const node = "pipe" in source ? source as unknown as NodeReadable : undefined;
  if (node?.iterator) return new NodeChunks(node, keepOpen);
  // With no listener, an error before the first read would end the process. That read reports it.
  node?.on("error", ignore);
  const isSync = !(Symbol.asyncIterator in source);
  const iterator = isSync ? source[Symbol.iterator]() : source[Symbol.asyncIterator]();
  return {
    isSync,
    next: () => iterator.next(),
    release() {
      if (keepOpen) return;
      node?.destroy();
      return iterator.return?.();
    },
  };
}

/** Joins an array of chunks, which is what the streams of `node:stream/iter` give. */
export function joinBatch(batch: unknown[]): Uint8Array | undefined {
  const parts = batch.map(asBytes);
  if (!parts.every((part) => part !== undefined)) return undefined;
  if (parts.length === 1) return parts[0];
  const joined = new Uint8Array(parts.reduce((sum, part) => sum + part.length, 0));
  parts.reduce((at, part) => (joined.set(part, at), at + part.length), 0);
  return joined;
}

/** Reads a source of chunks into targets of any size. */
export class ChunkInput implements Input {
  #chunks: Chunks;
  #chunk: Uint8Array;
  #hasEnded = false;
  /** The wait for a chunk, which outlives a read that is interrupted. */
  #coming: Promise<void> | undefined;
  // Kept because an iterator that has thrown says "done" next, which would pass for a clean end.
  #failure: Error | undefined;

  constructor(chunks: Chunks, first: Uint8Array = EMPTY) {
    this.#chunks = chunks;
    this.#chunk = first;
  }

  available = (): number => this.#chunk.length;

  skip = (count: number): number => this.#take(count).length;

  arrival = (): Promise<void> | undefined =>
    this.#needsChunk() && !this.#chunks.isSync ? this.#coming ??= this.#awaitChunk() : undefined;

  async read(target: Uint8Array): Promise<number | null> {
    const coming = this.arrival();
    if (!coming) return this.readSync(target);
    await coming;
    // The caller may have been interrupted meanwhile, so `target` is left for its next attempt.
    return this.#copy(EMPTY);
  }

  readSync(target: Uint8Array): number | null {
    for (let i = 0; i < EMPTY_CHUNKS && this.#needsChunk(); i++) {
      if (!this.#chunks.isSync) wouldBlock();
      try {
        this.#accept(this.#chunks.next() as Next);
      } catch (error) {
        this.#failure = translate(error, "read");
      }
    }
    return this.#copy(target);
  }

  async close(): Promise<void> {
    // A generator does not return until its pending `next` has, which may be never.
    if (this.#coming) return this.closeSync();
    try {
      await this.#chunks.release(this.#chunk);
    } catch (error) {
      throw translate(error, "close");
    }
  }

  closeSync(): void {
    try {
      Promise.resolve(this.#chunks.release(this.#chunk)).catch(ignore);
    } catch (error) {
      throw translate(error, "close");
    }
  }

  async #awaitChunk(): Promise<void> {
    for (let i = 0; i < EMPTY_CHUNKS && this.#needsChunk(); i++) {
      try {
        this.#accept(await this.#chunks.next());
      } catch (error) {
        // Awaited, so that this ends only after `#coming` has been set.
        this.#failure = await translate(error, "read");
      }
    }
    this.#coming = undefined;
  }

  #needsChunk(): boolean {
    return this.#chunk.length === 0 && !this.#hasEnded && !this.#failure;
  }

  #accept({ done, value }: Next): void {
    const chunk = value instanceof Uint8Array
      ? value
      : Array.isArray(value)
      ? joinBatch(value)
      : asBytes(value);
    if (done) this.#hasEnded = true;
    else if (chunk) this.#chunk = chunk;
    else this.#failure = new TypeError(`Cannot read: the source gave ${kindOf(value)}, not bytes`);
  }

  #take(count: number): Uint8Array {
    const chunk = this.#chunk;
    // An empty view would keep the chunk alive.
    this.#chunk = count < chunk.length ? chunk.subarray(count) : EMPTY;
    return count < chunk.length ? chunk.subarray(0, count) : chunk;
  }

  #copy(target: Uint8Array): number | null {
    if (this.#failure) throw this.#failure;
    if (this.#hasEnded) return null;
    const part = this.#take(target.length);
    target.set(part);
    return part.length;
  }
}
