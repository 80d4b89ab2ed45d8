import {
  EMPTY,
  EMPTY_VIEW,
  isBytes,
  putAscii,
  runAsync,
  type Steps,
} from "@millrace/bytes/internal";
import { Drain, type OutputHooks } from "./_drain.ts";
import { outputBuffer, written } from "./_keys.ts";

/** The storage starts this small, since many streams carry one short message. */
const FIRST_CAPACITY = 1024;

/** Up to this many characters, copying them is faster than a call of `TextEncoder`. */
let shortText: number | undefined;

/** That call costs several times as much on Deno and Bun as on Node. */
function shortTextHere(): number {
  const { process } = globalThis as { process?: { versions?: Record<string, string> } };
  const { node, deno, bun } = process?.versions ?? {};
  return node && !deno && !bun ? 24 : 128;
}

const utf8 = /* @__PURE__ */ new TextEncoder();

/** An output stream, as far as its buffer goes. */
export interface HasOutputBuffer {
  /** The buffer that it works in. */
  [outputBuffer]: OutputBuffer;
  /** The number of bytes that it has accepted. */
  [written]: number;
}

/**
 * Runs one async call on `stream`, after those before it. `name` is the method's, for errors.
 * `prepare` is called at once, to check and keep the arguments, and gives the steps for later.
 */
export function runWrite<T>(
  stream: HasOutputBuffer,
  name: string,
  prepare: (buffer: OutputBuffer) => Steps<T>,
): Promise<T> {
  const buffer = stream[outputBuffer];
  try {
    buffer.check(name);
    return runAsync(prepare(buffer), { queue: buffer.drain.queue, caller: stream });
  } catch (error) {
    return Promise.reject(error);
  }
}

/** Sync twin of `runWrite`. */
export function runWriteSync<T>(
  stream: HasOutputBuffer,
  name: string,
  prepare: (buffer: OutputBuffer) => Steps<T>,
): T {
  const buffer = stream[outputBuffer];
  buffer.check(name);
  return buffer.drain.queue.runSync(prepare(buffer), name);
}

/** Writes `bytes` to the buffer that a call of `stream` was given, and counts them. */
export function* accept(
  stream: HasOutputBuffer,
  buffer: OutputBuffer,
  bytes: Uint8Array,
): Steps<number> {
  yield* buffer.write(bytes);
  stream[written] += bytes.length;
  return bytes.length;
}

/**
 * The bytes that an output stream has accepted and not yet passed on. Every stream has one, even if
 * it passes everything straight on. A data stream borrows the one of the stream that it wraps.
 *
 * Only the hot paths of the data streams may set a field, and only `pos`. Do not subclass it: they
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
  /** How far a hot path may fill: -1 while busy, failed or shut, so that one comparison does. */
  limit = 0;
  /** How much to gather before passing it on: 0 for nothing, `Infinity` to keep everything. */
  size = 0;
  /** Room that `reserve` promised beyond `size`. */
  #reserved = 0;
  #stream: OutputHooks;
  #drain: Drain | undefined;
  #refusal: ((call: string) => unknown) | undefined;

  /** Makes an empty buffer, which empties through the hooks of `stream`. */
  constructor(stream: OutputHooks) {
    this.#stream = stream;
  }

  /** Where the bytes go. */
  get drain(): Drain {
    return this.#drain ??= new Drain(this.#stream, () => this.#setLimit());
  }

  /** The number of bytes that Sync calls can write now, whatever the sink. */
  get free(): number {
    const stop = this.limit < 0 || this.size === Infinity ? this.limit : this.#room;
    return Math.max(stop - this.pos, 0);
  }

  /** Sets how much to gather, and makes room for `capacity` bytes now. */
  gatherUpTo(size: number, capacity = 0): void {
    this.size = size;
    if (capacity > 0) this.#resize(capacity);
  }

  /** Makes every later call throw what `refusal` gives. Those in the queue go on. */
  shut(refusal: (call: string) => unknown): void {
    this.#refusal = refusal;
    this.limit = -1;
  }

  /** Throws if the buffer is shut. */
  check(call: string): void {
    if (this.#refusal) throw this.#refusal(call);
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

  /** A hot path: takes a valid byte or array that fits, and gives its size, or 0 for anything else. */
  gather(value: unknown): number {
    const { pos } = this;
    if (typeof value === "number") {
      if ((value | 0) !== value || pos >= this.limit) return 0;
      this.bytes[this.pos++] = value;
      return 1;
    }
    if (!isBytes(value) || pos + value.length > this.limit) return 0;
    this.bytes.set(value, pos);
    this.pos = pos + value.length;
    return value.length;
  }

  /** A hot path: takes whole characters, then ASCII, if they are sure to fit as UTF-8, or gives 0. */
  gatherText(text: string, ascii: string): number {
    const { view, pos } = this;
    const { length } = text;
    if (pos + length * 3 + ascii.length > this.limit) return 0;
    let end = pos + length;
    if (length > (shortText ??= shortTextHere()) || putAscii(text, length, view, pos) < length) {
      if (!text.isWellFormed()) return 0;
      // Deno gives the count as a double, which would make `pos` one in every buffer, for good.
      end = pos + (utf8.encodeInto(text, this.bytes.subarray(pos)).written | 0);
    }
    this.pos = end + putAscii(ascii, ascii.length, view, end);
    return this.pos - pos;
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
    if (this.size === Infinity) return;
    if (this.pos > 0) yield* this.drain.write(this.heldBytes());
    this.clear();
  }

  /** Passes on what is here, and flushes everything below. */
  flush(): Steps<void> {
    return this.afterHeld(this.drain.flush());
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
    const bytes = new Uint8Array(capacity);
    bytes.set(this.heldBytes());
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer);
    this.#setLimit();
  }

  #setLimit(): void {
    const isBlocked = this.#refusal || this.#drain?.queue.isBusy || this.#drain?.failure;
    const { length } = this.bytes;
    // Not `Math.min`: with Infinity it gives a double on Bun, which slows each write.
    this.limit = isBlocked ? -1 : length < this.#room ? length : this.#room;
  }
}
