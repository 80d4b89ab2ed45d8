import type { SignalOptions } from "@millrace/bytes";
import { type Steps, twin } from "@millrace/bytes/internal";
import { channelState } from "../_keys.ts";
import type { Channel } from "../base.ts";
import type { LockedRange, LockTable } from "./_lock_table.ts";

/** How to lock a range. */
export interface LockOptions extends SignalOptions {
  /** Keep out every other lock, and not only the exclusive ones. False by default. */
  exclusive?: boolean;
}

/**
 * An advisory lock on a range of a file. It lasts until it is released or its channel is closed.
 *
 * @example
 * ```ts
 * import { NativeFileChannel } from "@millrace/channel/native";
 * import assert from "node:assert/strict";
 *
 * const path = await Deno.makeTempFile();
 * await using file = await NativeFileChannel.open(path, { write: true });
 * const lock = await file.lockRange(0, 8, { exclusive: true });
 * await lock.release();
 * assert.equal(lock.isValid, false);
 * await Deno.remove(path);
 * ```
 */
export class FileLock {
  /** The offset of the first byte that it covers. */
  readonly position: number;
  /** How many bytes it covers, which may be `Infinity`. */
  readonly size: number;
  /** Whether it keeps out shared locks too. */
  readonly isExclusive: boolean;
  #channel: Channel;
  #table: LockTable;
  #range: LockedRange;

  /** @internal */
  constructor(channel: Channel, table: LockTable, range: LockedRange) {
    this.position = range.position;
    this.size = range.size;
    this.isExclusive = range.exclusive;
    this.#channel = channel;
    this.#table = table;
    this.#range = range;
  }

  /** Whether it has not been released, and its channel is open. */
  get isValid(): boolean {
    return this.#channel.isOpen && this.#table.holds(this.#range);
  }

  /** Releases the lock, after the channel's pending writes. If it is not valid, does nothing. */
  release(): Promise<void> {
    if (!this.isValid) return Promise.resolve();
    const state = this.#channel[channelState];
    // The channel may close while a stream over it finishes its writes.
    return state.afterStreams(() =>
      this.isValid ? state.run("release", "change", this.#release()) : Promise.resolve()
    );
  }

  /** Sync twin of {@linkcode release}. */
  releaseSync(): void {
    if (this.isValid) this.#channel[channelState].runSync("release", "change", this.#release());
  }

  /** Releases the lock, for `await using`. */
  // @ts-ignore: the declarations must compile in a project whose `lib` lacks this symbol.
  [Symbol.asyncDispose](): Promise<void> {
    return this.release();
  }

  /** Releases the lock, for `using`. */
  // @ts-ignore: the declarations must compile in a project whose `lib` lacks this symbol.
  [Symbol.dispose](): void {
    this.releaseSync();
  }

  #release(): Steps<void> {
    const release = () => this.#table.release(this.#range);
    return twin(release, release);
  }
}
