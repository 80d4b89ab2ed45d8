/** Decides how much of a record to wait for before `decode` runs again. */
import { ignore, interrupt, runAsync, type Steps, wait } from "@millrace/bytes/internal";
import {
  type Calls,
  type InputBuffer,
  NOT_NEEDED,
  type Retried,
  type Shortfall,
} from "@millrace/streams/internal";

/** A record is decoded again as soon as its read can go on: while it is this small, and this often. */
const EAGER_SIZE = 4096;
const EAGER_TRIES = 8;

/** After that, decoding may take one part of the time, to this many of waiting. */
const WAITS_PER_TRY = 4;

/** Once a record has grown by this factor, another try keeps the work linear, however soon it comes. */
const GROWTH = 4;

/**
 * Fetches the bytes of one record between the tries of `decode`. Usually it gets just what the last
 * try lacked, with the very reads that awaiting would have made. But a long run of small fields would
 * then be decoded again for each chunk, in quadratic time. For such a record it reads on, without
 * knowing whether the record is whole already, for as long as the last try has earned.
 */
export class Fetcher<T> implements Retried<T> {
  #buffer: InputBuffer;
  #calls: Calls<T>;
  /** The call's own signal. */
  #signal: AbortSignal | undefined;
  /** The stretch of the stream that the tries have read with no seek. */
  #start = 0;
  #end = -1;
  /** The tries in that stretch that it has not paid for by doubling. */
  #tries = 0;
  #began = 0;
  /** A fill that was started on a guess. It goes on during a try, and the next wait takes it over. */
  #guess: Promise<boolean> | undefined;
  #wake: () => void = ignore;

  constructor(buffer: InputBuffer, calls: Calls<T>, signal: AbortSignal | undefined) {
    this.#buffer = buffer;
    this.#calls = calls;
    this.#signal = signal;
  }

  /** Makes a try, and notes when it starts, if it may be the last that is free. */
  run(buffer: InputBuffer): T {
    if (this.#tries >= EAGER_TRIES) this.#began = performance.now();
    return this.#calls.run(buffer);
  }

  undo(): void {
    this.#calls.undo?.();
  }

  /** Waits until another try is worth making. */
  *fetch(shortfall: Shortfall): Steps<void> {
    const buffer = this.#buffer;
    const pin = buffer.pin!;
    this.#signal?.throwIfAborted();
    if (shortfall.start > this.#end || shortfall.start < this.#start) {
      this.#start = this.#end < 0 && buffer.holds(pin.start) ? pin.start : shortfall.start;
      this.#tries = 0;
    }
    const before = buffer.fetched - this.#start;
    const due = this.#tries < EAGER_TRIES ? 0 : this.#dueAfter(before);
    for (let count; (count = shortfall.lacking()) > 0;) {
      if (!(yield* this.#guess ? this.#join() : buffer.fill(count))) return;
    }
    const isPaidFor = before < EAGER_SIZE || buffer.fetched - this.#start >= 2 * before;
    if (!isPaidFor && ++this.#tries > EAGER_TRIES) {
      yield* this.#readOn(Math.min(this.#start + GROWTH * before, pin.stop), due);
    }
    this.#end = buffer.fetched;
  }

  /** Calls off a guess that is still under way, now that the record has been read or given up. */
  end(): void {
    if (!this.#guess) return;
    const buffer = this.#buffer;
    // With the record unread, the guess is a read that awaiting would have had cancelled too.
    const isCancelled = this.#signal?.aborted && buffer.position === buffer.pin!.start;
    interrupt(this.#guess, isCancelled ? this.#signal!.reason : NOT_NEEDED);
  }

  /** When the next try is due, now that one over `size` bytes has ended. */
  #dueAfter(size: number): number {
    const now = performance.now();
    // A Worker's clock stands still while its code runs, so there a byte is taken to cost 1 ns.
    return now + WAITS_PER_TRY * (now - this.#began || size / 1e6);
  }

  /** Fills up to the offset `goal`. If the source may pause, it stops at the time `due`. */
  *#readOn(goal: number, due: number): Steps<void> {
    const buffer = this.#buffer;
    const { isPrompt } = buffer.supply.below;
    if (!isPrompt && performance.now() >= due) return;
    // No timer is finer than a millisecond.
    due = isPrompt ? Infinity : Math.max(due, performance.now() + 1);
    const timer = isPrompt
      ? undefined
      : setTimeout(() => (due = 0, this.#wake()), due - performance.now());
    try {
      // Only the timer ends it, so that chunks which have come already do not earn a try each.
      while (buffer.fetched < goal && due > 0) {
        const guess = this.#guess ??= this.#startGuess(goal - buffer.fetched);
        yield* wait(() => new Promise<void>((resolve) => this.#wake = resolve));
        if (this.#guess !== guess && !(yield* wait(() => guess))) return;
      }
    } catch (error) {
      // The record may be whole, and then no layer must hear of a timeout. One more try tells.
      if (this.#signal?.aborted && error === this.#signal.reason) return;
      interrupt(this.#guess, error);
      throw error;
    } finally {
      clearTimeout(timer);
    }
  }

  #startGuess(wanted: number): Promise<boolean> {
    const guess = runAsync(this.#fillOnGuess(wanted));
    const end = () => (this.#guess = undefined, this.#wake());
    guess.then(end, end);
    return guess;
  }

  *#fillOnGuess(wanted: number): Steps<boolean> {
    try {
      return yield* this.#buffer.fill(wanted);
    } catch (error) {
      // The record may be whole, and then the error belongs to the next read.
      if (error === NOT_NEEDED || !this.#buffer.defer(error)) throw error;
      return false;
    }
  }

  #join(): Steps<boolean> {
    return wait(() => this.#guess!);
  }
}
