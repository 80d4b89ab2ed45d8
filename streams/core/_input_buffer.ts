import { WouldBlockError } from "@millrace/bytes";
import {
  busyError,
  CHUNK_SIZE,
  EMPTY,
  type RawReader,
  ResumableReader,
  type Steps,
  type Task,
} from "@millrace/bytes/internal";

/** What lies below an input buffer. */
export interface Supply extends RawReader {
  /** How many bytes are known to be left. */
  available(): number;
  /** Moves past up to `count` bytes without reading them or waiting, and says how many. */
  skip(count: number): number;
}

/** A supply that has nothing. */
export const NOTHING: Supply = {
  read: () => null,
  readSync: () => null,
  available: () => 0,
  skip: () => 0,
};

/**
 * The bytes that an input stream has taken from below and not yet given out. Every stream has one,
 * even if it never reads ahead, because a read that fails must leave its bytes somewhere. A data
 * stream borrows the one of the stream that it wraps.
 *
 * Do not subclass it: the hot paths read its fields, and rely on its having one shape.
 *
 * @internal
 */
export class InputBuffer {
  /** The storage. It is replaced when it grows. */
  bytes: Uint8Array;
  /** A view of `bytes`. */
  view: DataView;
  /** The index of the next byte. */
  pos = 0;
  /** The index after the last byte. */
  end: number;
  /** `end`, or -1 while busy or shut, so that one comparison guards a hot path against all three. */
  limit: number;
  /** The stream offset of `bytes[0]`. */
  base = 0;
  /** How much to read ahead: 0 for nothing, `Infinity` if `bytes` are the whole input. */
  size: number;
  /** Offered the bytes left over after a call. If it says true, they went back below. */
  giveBack: ((count: number) => boolean) | undefined = undefined;
  /** The tasks of the stream whose async call is under way: the owner, or a borrower. */
  caller: Set<Task> | undefined = undefined;
  #supply: Supply;
  #reader: ResumableReader;
  #isBusy = false;
  #refusal: ((call: string) => unknown) | undefined = undefined;
  #deferred: { error: unknown } | undefined = undefined;
  /** The stream offset of the mark, or -1. */
  #mark = -1;
  #markLimit = 0;
  /** The stream offset that `atomically` may go back to, or -1. */
  #pin = -1;
  #isAtEnd = false;

  /** Makes a buffer over `supply`, or over just `bytes`, which it never changes. */
  constructor(supply: Supply, bytes?: Uint8Array) {
    this.bytes = bytes ?? EMPTY;
    this.view = new DataView(this.bytes.buffer, this.bytes.byteOffset, this.bytes.length);
    this.limit = this.end = this.bytes.length;
    this.size = bytes ? Infinity : 0;
    this.#supply = supply;
    this.#reader = new ResumableReader(supply);
    if (bytes) this.mark(Infinity);
  }

  /** The number of bytes here. */
  get held(): number {
    return this.end - this.pos;
  }

  /** The stream offset of the next byte. */
  get position(): number {
    return this.base + this.pos;
  }

  /** Whether `atomically` is under way, and can still undo its calls. */
  get isPinned(): boolean {
    return this.#pin >= 0;
  }

  /** The bytes here, borrowed until the next fill. */
  unread(): Uint8Array {
    return this.bytes.subarray(this.pos, this.end);
  }

  /** Makes every later call throw what `refusal` gives. */
  shut(refusal: (call: string) => unknown): void {
    this.#refusal = refusal;
    this.limit = -1;
  }

  /** Throws if the buffer is shut, or another call is under way. */
  check(call: string): void {
    if (this.#refusal) throw this.#refusal(call);
    if (this.#isBusy) throw busyError(call);
  }

  /** Runs `steps` as the one call under way. Any use of the generators below goes through here. */
  *guard<T>(call: string, steps: Steps<T>, caller?: Set<Task>): Steps<T> {
    this.check(call);
    this.caller = caller;
    this.#isBusy = true;
    this.limit = -1;
    try {
      return yield* steps;
    } finally {
      this.#isBusy = false;
      this.caller = undefined;
      if (!this.#refusal && this.held > 0 && this.giveBack?.(this.held)) this.end = this.pos;
      this.#setLimit();
    }
  }

  /** The bytes here, and those known to be left below. */
  available(): number {
    if (this.#refusal) throw this.#refusal("count the available bytes");
    return this.held + this.#supply.available();
  }

  /** Reads once from below, up to `wanted` bytes unless reading ahead. False at the end of input. */
  *fill(wanted: number): Steps<boolean> {
    if (this.size === Infinity) return false;
    this.#makeRoom(wanted);
    const stop = this.end + Math.max(wanted, this.size);
    const count = yield* this.#pull(this.bytes.subarray(this.end, stop));
    this.end += count ?? 0;
    return count !== null;
  }

  /** Fills until `count` bytes are here. False if the input ends first. */
  *request(count: number): Steps<boolean> {
    while (this.held < count) if (!(yield* this.fill(count - this.held))) return false;
    return true;
  }

  /** Gives some bytes into a target that is not empty, or `null` at the end of input. */
  *read(target: Uint8Array): Steps<number | null> {
    if (this.held === 0) {
      if (target.length >= this.size && !this.#isKeeping()) {
        const count = yield* this.#pull(target);
        this.base += count ?? 0;
        return count;
      }
      if (!(yield* this.fill(target.length))) return null;
    }
    const count = Math.min(target.length, this.held);
    target.set(this.bytes.subarray(this.pos, this.pos += count));
    return count;
  }

  /** Consumes `count` of the bytes here, and gives a copy. */
  take(count: number): Uint8Array<ArrayBuffer> {
    const bytes = this.bytes.slice(this.pos, this.pos += count);
    if (count > CHUNK_SIZE && this.held < count && this.size !== Infinity) this.#makeRoom(0);
    return bytes;
  }

  /** Moves past up to `count` bytes without reading or waiting, and says how many. */
  skipUnread(count: number): number {
    const near = Math.min(count, this.held);
    const maySeek = near < count && !this.#isKeeping() && !this.#reader.isBehind && !this.#deferred;
    const far = maySeek ? this.#supply.skip(count - near) : 0;
    this.pos += near;
    this.base += far;
    return near + far;
  }

  /** Puts bytes in front of those here, so that they are read next. */
  prepend(bytes: Uint8Array): void {
    if (bytes.length > this.pos) {
      const room = Math.max(bytes.length, this.held);
      this.#move(new Uint8Array(room + this.held), this.pos, room);
    }
    this.bytes.set(bytes, this.pos -= bytes.length);
  }

  /** Undoes the reads that gave `bytes`. */
  restore(bytes: Uint8Array): void {
    // Bytes that a mark keeps are still in place, and may be the caller's own array.
    if (this.#isKeeping()) this.pos -= bytes.length;
    else this.prepend(bytes);
  }

  /** Drops what is here, and goes on from `position` in the stream. */
  restart(position: number): void {
    this.base = position;
    this.pos = this.end = 0;
    this.#mark = -1;
    this.#pin = -1;
    this.#deferred = undefined;
    this.#setLimit();
  }

  /** Restarts from an earlier `position`, and keeps the bytes before it that a pin needs. */
  rewind(position: number): void {
    if (this.#pin < 0 || position < this.#pin) return this.restart(position);
    this.pos = this.end = position - this.base;
    this.#deferred = undefined;
    this.#setLimit();
  }

  /**
   * Keeps an error that cut a call short for the next read from below, so that the call can give
   * what it has. False if nobody is left to give that to.
   */
  defer(error: unknown): boolean {
    if (this.#refusal || this.#reader.isBehind) return false;
    if (!(error instanceof WouldBlockError)) this.#deferred = { error };
    return true;
  }

  /** Keeps bytes from here on, until more than `readLimit` and more than `size` have been read. */
  mark(readLimit: number): void {
    this.#mark = this.position;
    this.#markLimit = Math.max(readLimit, this.size);
  }

  /** Goes back to the mark. False if there is none. */
  reset(): boolean {
    if (!this.#isMarked()) return false;
    this.pos = this.#mark - this.base;
    return true;
  }

  /**
   * Runs some Sync calls, and undoes them all if one throws. `isAtEnd` says that the input has just
   * been seen to end, which a supply that must be awaited could not tell them.
   */
  atomically<T>(calls: () => T, isAtEnd: boolean): T {
    this.#pin = this.position;
    this.#isAtEnd = isAtEnd;
    try {
      return calls();
    } catch (error) {
      if (this.#pin >= 0) this.pos = this.#pin - this.base;
      throw error;
    } finally {
      this.#pin = -1;
      this.#isAtEnd = false;
    }
  }

  /** Whether bytes must stay here after they are read. */
  #isKeeping(): boolean {
    return this.#pin >= 0 || this.#isMarked();
  }

  #isMarked(): boolean {
    if (this.#mark >= 0 && this.position - this.#mark > this.#markLimit) this.#mark = -1;
    return this.#mark >= 0;
  }

  #setLimit(): void {
    this.limit = this.#isBusy || this.#refusal ? -1 : this.end;
  }

  #pull(target: Uint8Array): Steps<number | null> {
    const deferred = this.#deferred;
    this.#deferred = undefined;
    if (deferred) throw deferred.error;
    return (this.#isAtEnd ? new ResumableReader(NOTHING) : this.#reader).read(target);
  }

  /** The storage grows with the bytes that are here, never with `wanted`, which input may declare. */
  #makeRoom(wanted: number): void {
    let from = this.#isMarked() ? this.#mark - this.base : this.pos;
    if (this.#pin >= 0) from = Math.min(from, this.#pin - this.base);
    const kept = this.end - from;
    const capacity = this.bytes.length;
    const ideal = Math.max(this.size || Math.min(wanted, CHUNK_SIZE), kept * 2);
    if (capacity > 4 * Math.max(ideal, CHUNK_SIZE)) {
      this.#move(new Uint8Array(ideal), from, 0);
    } else if (kept === 0 || this.end === capacity || from >= kept) {
      // Sliding down pays only if it frees as many bytes as it moves.
      this.#move(ideal > capacity ? new Uint8Array(ideal) : this.bytes, from, 0);
    }
  }

  /** Moves the bytes from index `from` on to index `to` of `bytes`, which becomes the storage. */
  #move(bytes: Uint8Array, from: number, to: number): void {
    if (bytes === this.bytes) {
      bytes.copyWithin(to, from, this.end);
    } else {
      bytes.set(this.bytes.subarray(from, this.end), to);
      this.bytes = bytes;
      this.view = new DataView(bytes.buffer);
    }
    this.base += from - to;
    this.pos += to - from;
    this.end += to - from;
    this.#setLimit();
  }
}
