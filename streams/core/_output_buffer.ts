import { WouldBlockError } from "@millrace/bytes";
import { EMPTY, Queue, type Steps, type Task, writeAll } from "@millrace/bytes/internal";

/** What lies below an output buffer. */
export interface Drain {
  /** Writes some of `bytes`, and says how many. */
  write(bytes: Uint8Array): Steps<number>;
  /** Flushes everything below. */
  flush(): Steps<void>;
}

/** A drain that keeps nothing. */
export const NOWHERE: Drain = {
  // deno-lint-ignore require-yield
  *write(bytes) {
    return bytes.length;
  },
  *flush() {},
};

/**
 * The bytes that an output stream has accepted and not yet passed on, and the order of its calls.
 * Every stream has one, even if it passes everything straight on. A data stream borrows the one of
 * the stream that it wraps.
 *
 * Do not subclass it: the hot paths read its fields, and rely on its having one shape.
 *
 * @internal
 */
export class OutputBuffer {
  /** The storage. It is replaced when it grows. */
  bytes: Uint8Array = EMPTY;
  /** A view of `bytes`. */
  view: DataView = new DataView(EMPTY.buffer);
  /** The number of bytes here. */
  pos = 0;
  /** How far a hot path may fill: -1 while busy, failed or shut, so that one comparison does. */
  limit = 0;
  /** How much to gather before passing it on: 0 for nothing, `Infinity` to keep everything. */
  size = 0;
  /** While set, writes gather here whatever their size, and flushes are left to whoever set it. */
  isHolding = false;
  /** The calls, in order. Any use of the generators below goes through it. */
  readonly queue: Queue = new Queue(() => this.#setLimit());
  /** The pending calls of each stream that has borrowed this buffer, for its owner to abort. */
  readonly borrowers: Set<Set<Task>> = new Set();
  #drain: Drain;
  /** Room that `reserve` promised beyond `size`. */
  #reserved = 0;
  #refusal: ((call: string) => unknown) | undefined = undefined;
  #failure: { error: unknown } | undefined = undefined;

  /** Makes a buffer over `drain`. */
  constructor(drain: Drain) {
    this.#drain = drain;
  }

  /** Whether a write or flush has failed. */
  get hasFailed(): boolean {
    return this.#failure !== undefined;
  }

  /** Sets `size`, and makes room for `capacity` bytes. */
  allocate(size: number, capacity: number = size): void {
    this.size = size;
    this.#grow(capacity);
  }

  /** Makes every later call throw what `refusal` gives. Those in the queue go on. */
  shut(refusal: (call: string) => unknown): void {
    this.#refusal = refusal;
    this.#setLimit();
  }

  /** Makes every write and flush that has yet to start throw the first such error. */
  fail(error: unknown): void {
    this.#failure ??= { error };
    this.#setLimit();
  }

  /** Throws if the buffer is shut. */
  check(call: string): void {
    if (this.#refusal) throw this.#refusal(call);
  }

  /** Accepts all of `bytes`. Room is made first, so a call that would block has accepted none. */
  *write(bytes: Uint8Array): Steps<void> {
    if (this.#failure) throw this.#failure.error;
    const { length } = bytes;
    if (length === 0) return;
    if (!this.isHolding && this.pos + length > Math.max(this.size, this.#reserved)) {
      yield* this.drain();
      if (length >= this.size) {
        return yield* this.#sticking(writeAll(bytes, (rest) => this.#drain.write(rest)));
      }
    }
    this.#grow(this.pos + length);
    this.bytes.set(bytes, this.pos);
    this.pos += length;
  }

  /** Makes room for `count` more bytes. */
  *reserve(count: number): Steps<void> {
    if (this.#failure) throw this.#failure.error;
    if (this.pos + count > Math.max(this.size, this.#reserved)) yield* this.drain();
    this.#reserved = Math.max(this.#reserved, this.pos + count);
    this.#grow(this.pos + count);
  }

  /** Passes on what is here. */
  *drain(): Steps<void> {
    if (this.#failure) throw this.#failure.error;
    if (this.size === Infinity || this.isHolding) return;
    if (this.pos > 0) {
      const bytes = this.bytes.subarray(0, this.pos);
      yield* this.#sticking(writeAll(bytes, (rest) => this.#drain.write(rest)));
    }
    this.pos = this.#reserved = 0;
  }

  /** Passes on what is here, and flushes everything below. */
  *flush(): Steps<void> {
    yield* this.drain();
    if (!this.isHolding) yield* this.#sticking(this.#drain.flush());
  }

  /** After a failure nobody knows what arrived, so going on could leave a gap or a repeat. */
  *#sticking(steps: Steps<unknown>): Steps<void> {
    try {
      yield* steps;
    } catch (error) {
      if (!(error instanceof WouldBlockError)) this.fail(error);
      throw error;
    }
  }

  #grow(capacity: number): void {
    if (capacity > this.bytes.length) {
      const bytes = new Uint8Array(Math.max(capacity, Math.min(this.bytes.length * 2, 2 ** 32)));
      bytes.set(this.bytes.subarray(0, this.pos));
      this.bytes = bytes;
      this.view = new DataView(bytes.buffer);
    }
    this.#setLimit();
  }

  #setLimit(): void {
    this.limit = this.queue.isBusy || this.#refusal || this.#failure
      ? -1
      : Math.min(this.bytes.length, Math.max(this.size, this.#reserved));
  }
}
