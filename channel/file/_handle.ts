import { IOError, WouldBlockError } from "@millrace/bytes";
import {
  beginUse,
  busyError,
  interruptedError,
  isSync,
  runAsync,
  runSync,
  type Steps,
  translate,
  twin,
} from "@millrace/bytes/internal";
import { backOff } from "../_sleep.ts";
import type { Call, Direction, SystemStream } from "./_system.ts";

/** The most that one system call is given. `node:fs` throws at 2 GiB, or reads nothing. */
const CALL_LIMIT = 0x4000_0000;

/** How a handle treats its file. */
export interface HandleOptions {
  /** For error messages. */
  path?: string;
  /** Whether its calls are sure to end, and share a cursor that a Sync call must not disturb. */
  isSeekable?: boolean;
  /** Whether a Sync call was asked to fail rather than wait. */
  isNonBlocking?: boolean;
}

/**
 * Makes the system calls of one open file. It translates their errors, waits out `EAGAIN`, and keeps
 * the file open while a call is in flight, because the system would give its number to another file.
 */
export class Handle {
  #stream: SystemStream;
  #options: HandleOptions;
  #flights = 0;
  #isClosing = false;
  #onIdle: (() => void) | undefined = undefined;

  constructor(stream: SystemStream, options: HandleOptions) {
    this.#stream = stream;
    this.#options = options;
  }

  /** Makes a call now. `action` follows "Cannot". */
  callSync<T>(action: string, call: Call<T>): T {
    this.#checkIdle(action);
    try {
      return call.sync();
    } catch (error) {
      throw translate(error, action, this.#options.path);
    }
  }

  /** Makes a call that may wait. */
  async call<T>(action: string, call: Pick<Call<T>, "async">): Promise<T> {
    this.#flights++;
    try {
      return await call.async();
    } catch (error) {
      throw translate(error, action, this.#options.path);
    } finally {
      if (--this.#flights === 0) this.#onIdle?.();
    }
  }

  /** Reads as a `Reader` does. With no `position`, that is at the system's own. */
  async read(target: Uint8Array, position: number | null = null): Promise<number | null> {
    return await this.#move("read", target, position) || null;
  }

  readSync(target: Uint8Array, position: number | null = null): number | null {
    return this.#moveSync("read", target, position) || null;
  }

  /** Writes some of `bytes`, and gives the count. */
  write(bytes: Uint8Array, position: number | null = null): Promise<number> {
    return this.#move("write", bytes, position);
  }

  writeSync(bytes: Uint8Array, position: number | null = null): number {
    return this.#moveSync("write", bytes, position);
  }

  /** Closes the file, after the calls in flight. It waits for them only if they are sure to end. */
  async close(): Promise<void> {
    if (this.#flights > 0 && !this.#options.isSeekable) return this.closeSync();
    this.#isClosing = true;
    if (this.#flights > 0) await new Promise<void>((resolve) => this.#onIdle = resolve);
    await this.call("close", this.#stream.close());
  }

  closeSync(): void {
    this.#isClosing = true;
    const close = this.#stream.close();
    if (this.#flights === 0 || (this.#stream.closeEndsReads && !this.#options.isSeekable)) {
      return this.callSync("close", close);
    }
    // Only interrupted calls are left, so an error has no caller to go to.
    const closeLate = () => void close.async().catch(() => {});
    this.#onIdle = closeLate;
  }

  /** Gives the count of the bytes that moved, which is 0 at the end of input. */
  #move(direction: Direction, bytes: Uint8Array, position: number | null): Promise<number> {
    return position !== null && bytes.length <= CALL_LIMIT
      ? this.#moveOnce(direction, bytes, position)
      : runAsync(this.#inParts(direction, bytes, position));
  }

  #moveSync(direction: Direction, bytes: Uint8Array, position: number | null): number {
    return position !== null && bytes.length <= CALL_LIMIT
      ? this.#moveOnceSync(direction, bytes, position)
      : runSync(this.#inParts(direction, bytes, position));
  }

  #moveOnce(direction: Direction, bytes: Uint8Array, position: number | null): Promise<number> {
    // An interrupted call has settled, but the system still uses its bytes until this one does.
    const endUse = beginUse(bytes);
    const flight = this.call(direction, {
      async: () => this.#stream.move(direction, bytes, position),
    });
    if (endUse) flight.then(endUse, endUse);
    return flight;
  }

  // Not through `callSync`: this is the hot path, and a closure shows beside a cached read.
  #moveOnceSync(direction: Direction, bytes: Uint8Array, position: number | null): number {
    this.#checkIdle(direction);
    try {
      return this.#stream.moveSync(direction, bytes, position);
    } catch (error) {
      throw translate(error, direction, this.#options.path);
    }
  }

  #checkIdle(action: string): void {
    if (this.#flights > 0 && this.#options.isSeekable) throw busyError(action);
  }

  *#inParts(direction: Direction, bytes: Uint8Array, position: number | null): Steps<number> {
    let done = 0;
    try {
      for (let count = CALL_LIMIT; count === CALL_LIMIT && done < bytes.length; done += count) {
        const part = bytes.subarray(done, done + CALL_LIMIT);
        count = yield* this.#patiently(direction, part, position === null ? null : position + done);
      }
    } catch (error) {
      // The bytes that did move must be counted. A lasting fault shows in the next call.
      if (done === 0 || !(error instanceof IOError)) throw error;
    }
    return done;
  }

  /** A pipe may have been made non-blocking by another of its users, such as `process.stdout`. */
  *#patiently(direction: Direction, bytes: Uint8Array, position: number | null): Steps<number> {
    for (let tries = 0;; tries++) {
      if (this.#isClosing) throw interruptedError("channel");
      try {
        return yield* twin(
          () => this.#moveOnceSync(direction, bytes, position),
          () => this.#moveOnce(direction, bytes, position),
        );
      } catch (error) {
        if (!(error instanceof WouldBlockError)) throw error;
        if (this.#options.isNonBlocking && (yield* isSync())) throw error;
      }
      yield* backOff(tries);
    }
  }
}
