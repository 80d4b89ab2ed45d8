import { InvalidValueError } from "@millrace/bytes";
import { EMPTY, EMPTY_VIEW, type Steps } from "@millrace/bytes/internal";
import { Drain, type OutputHooks } from "./_drain.ts";
import { IDLE_SIZE, Spare } from "../_spare.ts";

/** The storage starts this small, since many streams carry one short message. */
const FIRST_CAPACITY = 1024;

/**
 * The bytes that an output stream has accepted and not yet passed on. Every stream has one, even if
 * it passes everything straight on. A data stream works in that of the stream that it wraps.
 *
 * Only the fixed-size writes of the data streams may set a field, and only `pos`. Do not subclass it: they
 * rely on its having one shape.
 *
 * @internal
 */
export class OutputBuffer {
  /** The storage. It is replaced when it grows. */
  bytes: Uint8Array = EMPTY;
  /** A view of `bytes`. */
  view: DataView = EMPTY_VIEW;
  /** The number of bytes here. */
  pos = 0;
  /** How far a write may fill: -1 while busy, failed or shut, so that one comparison does. */
  limit = 0;
  /** How much to hold before passing it on: 0 for nothing, `Infinity` to keep everything. */
  size = 0;
  /** Room that `reserve` promised beyond `size`. */
  #reserved = 0;
  #stream: OutputHooks | undefined;
  #spare: Spare | undefined;
  #drain: Drain | undefined;
  #refusal: ((call: string) => unknown) | undefined;

  /** Makes an empty buffer, which empties through the hooks of `stream`. With none, it never does. */
  constructor(stream?: OutputHooks) {
    this.#stream = stream;
  }

  /** Where the bytes go. */
  get drain(): Drain {
    return this.#drain ??= new Drain(this.#stream!, () => this.#setLimit());
  }

  /** Whether it has ever needed its drain. */
  get hasDrain(): boolean {
    return this.#drain !== undefined;
  }

  /** The number of bytes that Sync calls can write now, whatever the sink. */
  get free(): number {
    const stop = this.limit < 0 || this.keepsAll ? this.limit : this.#room;
    return Math.max(stop - this.pos, 0);
  }

  /** Whether it passes nothing on, so that every byte written stays here. */
  get keepsAll(): boolean {
    return this.size === Infinity;
  }

  /** Sets how much to hold, and makes room for `capacity` bytes now. */
  holdUpTo(size: number, capacity = 0): void {
    this.size = size;
    if (capacity > 0) this.#resize(capacity);
  }

  /** Makes every later call throw what `refusal` gives. Those in the queue go on. */
  shut(refusal: (call: string) => unknown): void {
    this.#refusal = refusal;
    this.limit = -1;
  }

  /** Undoes `shut`, unless the buffer has since been shut for another reason. */
  reopen(refusal: (call: string) => unknown): void {
    if (this.#refusal === refusal) this.#refusal = undefined;
    this.#setLimit();
  }

  /** Throws if the buffer is shut, or has nowhere to pass its bytes on to. */
  check(call: string): void {
    if (this.#refusal) throw this.#refusal(call);
    if (this.#stream) return;
    throw new InvalidValueError(`Cannot ${call} within writePrefixed: its body must only write`);
  }

  /** Whether `count` more bytes can be put here now. The storage grows if that is all it takes. */
  hasRoom(count: number): boolean {
    return this.pos + count <= this.limit || this.tryGrow(count);
  }

  /** The rare half of `hasRoom`. */
  private tryGrow(count: number): boolean {
    if (this.limit < 0 || this.pos + count > this.#room) return false;
    this.#grow(this.pos + count);
    return true;
  }

  /** Makes the bytes up to the index `end` those that are here. */
  moveTo(end: number): void {
    this.pos = end;
  }

  /** The bytes here, borrowed until the next call. */
  heldBytes(): Uint8Array {
    return this.bytes.subarray(0, this.pos);
  }

  /** Drops the bytes here. */
  clear(): void {
    this.pos = this.#reserved = 0;
  }

  /** Adds `bytes`, however many are here. */
  append(bytes: Uint8Array): void {
    this.#grow(this.pos + bytes.length);
    this.bytes.set(bytes, this.pos);
    this.pos += bytes.length;
  }

  /** Accepts all of `bytes`. Room is made first, so a call that would block has accepted none. */
  *write(bytes: Uint8Array): Steps<void> {
    this.drain.check();
    if (bytes.length === 0) return;
    if (this.pos + bytes.length > this.#room) {
      yield* this.empty();
      if (bytes.length >= this.size) return yield* this.drain.write(bytes);
    }
    this.append(bytes);
  }

  /** Makes room for `count` more bytes. */
  *reserve(count: number): Steps<void> {
    this.drain.check();
    if (this.pos + count > this.#room) yield* this.empty();
    this.#reserved = Math.max(this.#reserved, this.pos + count);
    this.#grow(this.pos + count);
  }

  /** Passes on what is here, unless everything is to be kept. */
  *empty(): Steps<void> {
    this.drain.check();
    if (this.keepsAll) return;
    if (this.pos > 0) yield* this.drain.write(this.heldBytes());
    this.clear();
  }

  /** Passes on what is here, and flushes everything below. */
  *flush(): Steps<void> {
    yield* this.afterHeld(this.drain.flush());
    // The stream may now lie idle for long.
    if (this.bytes.length <= IDLE_SIZE || this.keepsAll || this.pos > 0) return;
    (this.#spare ??= new Spare()).put(this.view);
    this.#store(EMPTY_VIEW);
  }

  /** Runs `steps` once what is here has been passed on, and never after a failure. */
  *afterHeld<T>(steps: Steps<T>): Steps<T> {
    yield* this.empty();
    return yield* steps;
  }

  get #room(): number {
    return Math.max(this.size, this.#reserved);
  }

  #grow(capacity: number): void {
    if (capacity <= this.bytes.length) return;
    const next = Math.max(this.bytes.length * 2, FIRST_CAPACITY);
    this.#resize(Math.max(capacity, Math.min(next, this.#room, 2 ** 32)));
  }

  #resize(capacity: number): void {
    const held = this.pos > 0 ? this.heldBytes() : undefined;
    const parked = this.#spare?.take();
    this.#store(
      parked && parked.byteLength >= capacity ? parked : new DataView(new ArrayBuffer(capacity)),
    );
    if (held) this.bytes.set(held);
  }

  #store(storage: DataView): void {
    this.view = storage;
    this.bytes = storage === EMPTY_VIEW ? EMPTY : new Uint8Array(storage.buffer);
    this.#setLimit();
  }

  #setLimit(): void {
    const isBlocked = this.#refusal || this.#drain?.queue.isBusy || this.#drain?.failure;
    const { length } = this.bytes;
    const limit = isBlocked ? -1 : Math.min(length, this.#room);
    // What has been compared with Infinity is a double on Bun, which slows each write.
    if (limit < 2 ** 31) this.limit = limit | 0;
    else this.limit = limit;
  }
}
