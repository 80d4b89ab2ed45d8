import {
  type Cleanup,
  type Closeable,
  type ReadHooks,
  ResumableReader,
  type Steps,
  type Task,
} from "@millrace/bytes/internal";
import { below } from "../_keys.ts";
import { Spare } from "../_spare.ts";

/** Calls off a read that was made in case a record went on. No layer may take it for a failure. */
export const NOT_NEEDED: unique symbol = Symbol();

/** The buffer of a stream below, to which read-ahead can go back. */
export interface SourceBuffer {
  /** The stream offset of its next byte. */
  readonly position: number;
  /** Whether it is open, and no call is under way. */
  readonly isIdle: boolean;
  /** Where it gets its bytes. */
  readonly supply: Supply;
  /** Makes `bytes` the next to be read. */
  putBack(bytes: Uint8Array, mayKeep: boolean): void;
  /** Keeps an error for its next read from below. */
  defer(error: unknown): unknown;
}

/** A stretch of bytes that came from one buffer below with no gap, by that buffer's offsets. */
interface Stretch {
  sourceBuffer: SourceBuffer;
  era: number;
  start: number;
  stop: number;
  /** The one before it, if that came from another buffer, which is still open. */
  previous: Stretch | undefined;
}

/** A position that a stream shares with a channel. */
export interface SharedPosition {
  /** Whether the stream's user may seek too. */
  readonly isRandomAccess?: boolean;
  /** Whether calls are pending on the channel, which may yet move it. */
  readonly isBusy?: boolean;
  /** Moves the channel to a stream offset, and restarts the buffer there. */
  seek(position: number): void;
  /**
   * Called whenever a call ends. Gives the stream offset at which the channel stands, or `undefined`
   * if the buffer may keep what it has read ahead.
   */
  cursorAfterCall(): number | undefined;
}

/** What an input stream tells its buffer about what it wraps. */
export interface InputBelow {
  /** What closing the stream closes. */
  owned?: Closeable;
  /** Stands in for the stream's own `readSome` hooks. */
  hooks?: ReadHooks;
  /** Gives the buffer that the stream's bytes come from, if they come unchanged. */
  sourceBuffer?(): SourceBuffer | undefined;
  /** If a read would have to wait and this can be told, gives a promise that settles once it need not. */
  arrival?(): Promise<void> | undefined;
  /** Reads into `target` if that can neither wait nor need a hook, and gives the count, or else 0. */
  readNow?(target: Uint8Array): number;
  /** Whether each read ends soon, as on a file. One on a socket or a pipe may wait for ever. */
  isPrompt?: boolean;
  /** The position that the stream shares, if it does. */
  shared?: SharedPosition;
}

/** The hooks of an input stream. */
export interface InputHooks extends ReadHooks {
  /** How many bytes are known to be left. */
  onAvailable(): number;
  /** Moves past up to `count` bytes without reading them or waiting, and says how many. */
  onSkip(count: number): number;
  /** Describes what the stream wraps. */
  [below](): InputBelow;
}

/** The hooks of a buffer that holds its whole input, and so has nothing below it. */
export const NO_SOURCE: InputHooks = {
  readSome: () => null,
  readSomeSync: () => null,
  onAvailable: () => 0,
  onSkip: () => 0,
  "~below": () => ({ isPrompt: true }),
};

/**
 * Where an input buffer gets its bytes, and where those that were never given out go back to.
 *
 * @internal
 */
export class Supply {
  /** Goes up when what was read ahead from the stream may no longer come back to it. */
  era = 0;
  /** The async call under way. */
  task: Task | undefined;
  /** The parts of the stream's close, once that has begun. */
  cleanup: Cleanup | undefined;
  /** Stops listening to the stream's signal, if it has one. */
  unlisten: (() => void) | undefined;
  /** Where large storage waits while the stream is idle. */
  readonly spare: Spare = new Spare();
  #below: InputBelow | undefined;
  #stream: InputHooks;
  #reader: ResumableReader | undefined;
  #stretch: Stretch | undefined;
  #forgetTask: (() => void) | undefined;

  /** Reads through the hooks of `stream`. */
  constructor(stream: InputHooks) {
    this.#stream = stream;
  }

  /** Starts `task` as the call under way. */
  add(task: Task): void {
    this.task = task;
    task.onSettled = this.#forgetTask ??= () => this.task?.isSettled && (this.task = undefined);
    task.advance();
  }

  /** What the stream wraps. */
  get below(): InputBelow {
    return this.#below ??= this.#stream[below]();
  }

  /** Whether the stream is known to share its position with a channel. */
  get isShared(): boolean {
    return this.#below?.shared !== undefined;
  }

  /** If a read would have to wait and this can be told, gives a promise that settles once it need not. */
  arrival(): Promise<void> | undefined {
    return this.#reader?.isBehind ? this.#reader.late : this.below.arrival?.();
  }

  /** What calls the hooks, and keeps whatever an interrupted read brings. */
  get reader(): ResumableReader {
    return this.#reader ??= new ResumableReader(this.below.hooks ?? this.#stream);
  }

  /** Reads at least one byte into a target that is not empty, or gives `null` at the end. */
  *read(target: Uint8Array): Steps<number | null> {
    const count = yield* this.reader.read(target);
    if (count) this.#noteStretch(count);
    return count;
  }

  /** A short cut past the generators, which cost more than a read from the page cache. It may give 0. */
  readNow(target: Uint8Array): number {
    const count = this.#reader?.isBehind ? 0 : this.below.readNow?.(target) ?? 0;
    if (count) this.#noteStretch(count);
    return count;
  }

  /** Moves past up to `count` bytes without reading them or waiting, and says how many. */
  skip(count: number): number {
    return this.#reader?.isBehind ? 0 : this.#stream.onSkip(count);
  }

  /** Forgets what earlier reads have left, because the input now goes on from another place. */
  forget(): void {
    if (this.#reader?.isBehind) this.#reader = undefined;
  }

  /**
   * Returns the last bytes that were read to the buffer that they came from, which may keep the
   * array. If somebody else has moved that since, they no longer come before its position, and are
   * dropped.
   */
  giveBack(bytes: Uint8Array): void {
    // An error that nobody has heard yet must not turn into a clean end for the next reader.
    const failure = this.#reader?.takeFailure();
    if (failure) this.below.sourceBuffer?.()?.defer(failure.error);
    let rest = bytes;
    for (; this.#stretch && rest.length > 0; this.#stretch = this.#stretch.previous) {
      const { sourceBuffer, era, start, stop: end } = this.#stretch;
      const cut = Math.max(rest.length - (end - start), 0);
      const isUnmoved = sourceBuffer.supply.era === era && sourceBuffer.position === end;
      if (sourceBuffer.isIdle && isUnmoved) sourceBuffer.putBack(rest.subarray(cut), true);
      rest = rest.subarray(0, cut);
    }
  }

  #noteStretch(count: number): void {
    const sourceBuffer = this.below.sourceBuffer?.();
    if (!sourceBuffer) return;
    const { supply: { era }, position: end } = sourceBuffer;
    const last = this.#stretch;
    const goesOn = last?.sourceBuffer === sourceBuffer && last.era === era &&
      last.stop === end - count;
    if (goesOn) return void (last.stop = end);
    const previous = last?.sourceBuffer !== sourceBuffer && last?.sourceBuffer.isIdle
      ? last
      : undefined;
    this.#stretch = { sourceBuffer, era, start: end - count, stop: end, previous };
  }
}
