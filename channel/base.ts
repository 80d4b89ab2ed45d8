import type { SignalOptions } from "@millrace/bytes";
import {
  BOOLEAN,
  busyError,
  callHook,
  checkOptions,
  Cleanup,
  closeSteps,
  EMPTY,
  type ExtraCalls,
  isSync,
  LIBRARY,
  onAbort,
  type ReadHooks,
  ResumableReader,
  runAsync,
  runSync,
  type Steps,
  twin,
  usingMemory,
  wouldBlock,
  writeAll,
} from "@millrace/bytes/internal";
import { channelState, readNext, writeNext } from "./_keys.ts";
import { ChannelState } from "./_state.ts";
import { type Buffers, checkBuffersOnly, gather, scatter } from "./_vectors.ts";

/** The most that one async read of a channel that cannot seek gives. */
const LANDING_LIMIT = 2 ** 20;

/** What a channel of your own tells its base class. */
export interface ChannelOptions extends SignalOptions {
  /** Whether it can be read. True by default. */
  readable?: boolean;
  /** Whether it can be written. True by default. */
  writable?: boolean;
}

/**
 * An unbuffered connection to a file, a pipe or anything else that holds bytes. Calls take effect in
 * call order, awaited or not. For a channel of your own, override the `readSome` and `writeSome`
 * hooks, in either form or both.
 *
 * @example
 * ```ts
 * import { Channel } from "@millrace/channel";
 * import assert from "node:assert/strict";
 *
 * class Ones extends Channel {
 *   protected override readSomeSync(target: Uint8Array): number {
 *     return target.fill(1).length;
 *   }
 * }
 * await using channel = new Ones({ writable: false });
 * assert.equal(await channel.read([new Uint8Array(2), new Uint8Array(3)]), 5);
 * ```
 */
export abstract class Channel {
  /** Whether it was opened for reading. */
  readonly isReadable: boolean;
  /** Whether it was opened for writing. */
  readonly isWritable: boolean;
  /** @internal */
  declare readonly [channelState]: ChannelState;
  #state = new ChannelState(this);
  #isOpen = true;
  #cleanup = new Cleanup();
  #unlisten: () => void;
  #landing = EMPTY;
  #reader: ResumableReader | undefined;

  /** Prepares a channel that goes both ways, unless told otherwise. */
  constructor(options: ChannelOptions = {}) {
    this[channelState] = this.#state;
    const { readable = true, writable = true, signal } = checkOptions(
      options,
      "{ writable: false } or so",
      { readable: BOOLEAN, writable: BOOLEAN },
    );
    this.isReadable = readable;
    this.isWritable = writable;
    this.#unlisten = onAbort(signal, (reason) => this.#state.abort(reason));
  }

  /** Whether `close` has yet to be called. */
  get isOpen(): boolean {
    return this.#isOpen;
  }

  /** Whether it has a position. */
  get isSeekable(): boolean {
    return false;
  }

  /** Reads at least one byte, filling the targets in order. Gives the count, or `null` at the end. */
  read(target: Buffers): Promise<number | null> {
    const steps = this.#read(target, arguments);
    return usingMemory(target, this.#state.run("read", "read", steps));
  }

  /** Sync twin of {@linkcode read}. */
  readSync(target: Buffers): number | null {
    return this.#state.runSync("read", "read", this.#read(target, arguments));
  }

  /** Writes everything, and gives the count. The bytes are borrowed until the promise settles. */
  write(source: Buffers): Promise<number> {
    const steps = this.#write(source, arguments);
    return usingMemory(source, this.#state.run("write", "write", steps));
  }

  /** Sync twin of {@linkcode write}. */
  writeSync(source: Buffers): number {
    return this.#state.runSync("write", "write", this.#write(source, arguments));
  }

  /** Closes the channel after any pending writes. Pending reads fail with `InterruptedIOError`. */
  close(): Promise<void> {
    this.#beginClose();
    return runAsync(this.#cleanup.run(), { queue: this.#state.queue("write") });
  }

  /** Sync twin of {@linkcode close}. If it throws `WouldBlockError`, await `close` to finish. */
  closeSync(): void {
    // A file has all its bytes once its writes have ended. Another sink may not until it has closed.
    const isEnding = this.#cleanup.isPending && this.isWritable && !this.isSeekable;
    if (this.#state.isWriting || isEnding) throw busyError("closeSync");
    this.#beginClose();
    runSync(this.#cleanup.run(), "close");
  }

  /** Closes the channel, for `await using`. */
  // @ts-ignore: the declarations must compile in a project whose `lib` lacks this symbol.
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** Closes the channel, for `using`. */
  // @ts-ignore: the declarations must compile in a project whose `lib` lacks this symbol.
  [Symbol.dispose](): void {
    this.closeSync();
  }

  /** Hook: reads into a target that is not empty. Gives the count, or `null` at the end. */
  protected readSome(target: Uint8Array): Promise<number | null> {
    return new Promise((resolve) => resolve(this.readSomeSync(target)));
  }

  /** Sync twin of {@linkcode readSome}. Overridden alone, it serves async calls too. */
  protected readSomeSync(_target: Uint8Array): number | null {
    return wouldBlock();
  }

  /** Hook: writes some or all of `bytes`, which are borrowed and not empty. Gives the count. */
  protected writeSome(bytes: Uint8Array): Promise<number> {
    return new Promise((resolve) => resolve(this.writeSomeSync(bytes)));
  }

  /** Sync twin of {@linkcode writeSome}. Overridden alone, it serves async calls too. */
  protected writeSomeSync(_bytes: Uint8Array): number {
    return wouldBlock();
  }

  /** Hook: releases what the channel holds, once. An interrupted read may still be in flight. */
  protected onClose(): Promise<void> {
    return new Promise((resolve) => resolve(this.onCloseSync()));
  }

  /** Sync twin of {@linkcode onClose}. Overridden alone, it serves async calls too. */
  protected onCloseSync(): void {}

  /** @internal */
  *"~readNext"(target: Uint8Array): Steps<number | null> {
    // Not in the constructor: hooks that are class fields do not exist while the base is built.
    this.#reader ??= new ResumableReader(this as unknown as ReadHooks);
    if (yield* isSync()) return yield* this.#reader.read(target);
    // Not into `target`: an interrupted read goes on after the caller has its bytes back.
    const length = Math.min(target.length, LANDING_LIMIT);
    if (this.#landing.length < length) this.#landing = new Uint8Array(length);
    const count = yield* this.#reader.read(this.#landing.subarray(0, length));
    target.set(this.#landing.subarray(0, count ?? 0));
    return count;
  }

  /** @internal */
  "~writeNext"(bytes: Uint8Array): Steps<unknown> {
    const write = (rest: Uint8Array) =>
      callHook(this, "writeSome", () => this.writeSomeSync(rest), () => this.writeSome(rest));
    return writeAll(bytes, write);
  }

  /** @internal */
  get "~library"(): symbol {
    return LIBRARY;
  }

  /** @internal */
  "~extraCalls"(): ExtraCalls {
    const abort = (reason: unknown) => {
      this.#state.abort(reason);
      this.#state.below?.abort?.(reason);
    };
    // Only a wrapper can be aborted. A file's bytes are written, and its owner may yet truncate it.
    return {
      hasClosed: () => this.#hasClosed(),
      abort: this.#state.below && abort,
      aborting: this.#state.below?.aborting,
      shutdown: this.#state.below?.shutdown && (() => this.#shutdown()),
    };
  }

  /** Half-closes a socket after the pending writes. A channel that also reads it stays open. */
  *#shutdown(): Steps<void> {
    if (this.#isOpen && !this.#state.failure) {
      const steps = this.#state.unlessFailed(this.#state.below!.shutdown!());
      try {
        yield* twin(
          () => this.#state.runSync("shutdown", "write", steps),
          () => this.#state.run("shutdown", "write", steps),
        );
      } catch (error) {
        if (this.#state.failure) yield* closeSteps(this);
        throw error;
      }
      if (this.isReadable) return;
      this.#state.below = undefined;
    }
    yield* closeSteps(this);
  }

  *#hasClosed(): Steps<boolean> {
    if (this.#isOpen) return false;
    yield* closeSteps(this);
    const { failure } = this.#state;
    // A file has every byte whose write succeeded, whatever failed later.
    if (failure && !this.isSeekable) throw failure.error;
    return true;
  }

  *#read(target: Buffers, args: IArguments): Steps<number | null> {
    checkBuffersOnly("read", args);
    return yield* scatter(target, (bytes) => this[readNext](bytes));
  }

  *#write(source: Buffers, args: IArguments): Steps<number> {
    checkBuffersOnly("write", args);
    return yield* gather(source, (bytes) => this.#state.unlessFailed(this[writeNext](bytes)));
  }

  #beginClose(): void {
    if (!this.#isOpen) return;
    this.#isOpen = false;
    this.#state.close();
    const tell = () => this.#state.onClosed?.forEach((listener) => listener());
    this.#cleanup.add(() => this.#closeOwn());
    if (this.#state.below) this.#cleanup.add(() => this.#closeBelow());
    this.#cleanup.add(() => twin(tell, tell));
  }

  #closeOwn(): Steps<void> {
    this.#unlisten();
    return this.#release(callHook(this, "onClose", () => this.onCloseSync(), () => this.onClose()));
  }

  #closeBelow(): Steps<void> {
    const { failure } = this.#state;
    // Output that was cut short must not be ended as if it were whole.
    if (failure) this.#state.below?.abort?.(failure.error);
    return this.#release(closeSteps(this.#state.below));
  }

  /** Notes a failure of a part of the close, for a stream above that closes later. */
  *#release(steps: Steps<void>): Steps<void> {
    try {
      yield* steps;
    } catch (error) {
      throw this.#state.failed(error);
    }
  }
}
