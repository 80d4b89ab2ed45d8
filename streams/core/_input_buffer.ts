import { LimitError, WouldBlockError } from "@millrace/bytes";
import {
  busyError,
  CHUNK_SIZE,
  EMPTY,
  EMPTY_VIEW,
  eofError,
  runAsync,
  runSync,
  type Steps,
  type Task,
} from "@millrace/bytes/internal";
import { inputBuffer } from "./_keys.ts";
import { type InputHooks, Supply } from "./_supply.ts";

/** An input stream, as far as its buffer goes. */
export interface HasInputBuffer {
  /** The buffer that it works in. */
  [inputBuffer]: InputBuffer;
}

/** What is known while some Sync calls may have to be undone. All offsets are the stream's. */
export interface Pin {
  /** Where the calls began. The buffer keeps every byte from here on. */
  start: number;
  /** The most bytes that it may keep. */
  readonly limit: number;
  /**
   * Set for a record that `parse` or `records` reads. In the async twin a Sync call may not read from
   * below, where a terminal or a FIFO would block it beyond the reach of a signal.
   */
  readonly record?: "sync" | "async";
  /** True while bytes are fetched between two attempts. */
  isFetching?: boolean;
  /** Where a call would have had to wait, and up to where it needed bytes. */
  shortfall?: { start: number; end: number };
  /** Where the input was seen to end, which a source that must be awaited cannot tell a Sync call. */
  inputEnd?: number;
}

/** The error for a read that passes its limit. `action` follows "Cannot". */
export function limitError(action: string, offset: number, limit: number): LimitError {
  const message = `Cannot ${action} at offset ${offset}: over ${limit} bytes; raise \`limit\``;
  return new LimitError(message, { offset });
}

/** Secures `count` bytes, or throws `EOFError`. `action` follows "Cannot", or is a method's name. */
export function* need(buffer: InputBuffer, count: number, action: string): Steps<void> {
  if (yield* buffer.request(count)) return;
  // "readUnsignedIntN" becomes "read unsigned int".
  const words = action.replace(/N$/, "").replace(
    /(?<=[a-z])[A-Z]/g,
    (letter) => ` ${letter.toLowerCase()}`,
  );
  throw eofError(words, buffer.position, count, buffer.held);
}

/** Runs `steps` as one async call on `stream`. `name` is the method's, for errors. */
export function runRead<T>(
  stream: HasInputBuffer,
  name: string,
  steps: Steps<T>,
  signal?: AbortSignal,
): Promise<T> {
  return stream[inputBuffer].start(stream, stream[inputBuffer].guard(name, steps), signal);
}

/** Sync twin of `runRead`. */
export function runReadSync<T>(
  stream: HasInputBuffer,
  name: string,
  steps: Steps<T>,
  signal?: AbortSignal,
): T {
  signal?.throwIfAborted();
  return runSync(stream[inputBuffer].guard(name, steps), name);
}

/**
 * The bytes that an input stream has taken from below and not yet given out. Every stream has one,
 * even if it never reads ahead, because a read that fails must leave its bytes somewhere. A data
 * stream borrows the one of the stream that it wraps.
 *
 * Only the hot paths of the data streams may set a field, and only `pos`. Do not subclass it: they
 * rely on its having one shape.
 *
 * @internal
 */
export class InputBuffer {
  /** The storage. It is replaced when it grows. */
  bytes: Uint8Array = EMPTY;
  /** A view of `bytes`. */
  view: DataView = EMPTY_VIEW;
  /** The index of the next byte. */
  pos = 0;
  /** The index after the last byte. */
  end = 0;
  /** `end`, or -1 while busy or shut, so that one comparison guards a hot path against all three. */
  limit = 0;
  /** The stream offset of `bytes[0]`. */
  base = 0;
  /** How much to read ahead: 0 for nothing, `Infinity` if `bytes` are the whole input. */
  size = 0;
  /** Set while some Sync calls may have to be undone. */
  pin: Pin | undefined;
  /** Goes up when what was read ahead from here may no longer come back. */
  era = 0;
  /** The index of the earliest byte that `moveTo` can go back to. */
  #first = 0;
  #mark: { start: number; limit: number } | undefined;
  #stream: InputHooks;
  #supply: Supply | undefined;
  #task: Task | undefined;
  #isBusy = false;
  #refusal: ((call: string) => unknown) | undefined;

  /** Makes an empty buffer, which fills through the hooks of `stream`. */
  constructor(stream: InputHooks) {
    this.#stream = stream;
  }

  /** Where the bytes come from. */
  get supply(): Supply {
    return this.#supply ??= new Supply(this.#stream);
  }

  /** The number of bytes here. */
  get held(): number {
    return this.end - this.pos;
  }

  /** The stream offset of the next byte. */
  get position(): number {
    return this.base + this.pos;
  }

  /** Whether it is open, and no call is under way. */
  get isIdle(): boolean {
    return this.limit >= 0;
  }

  /** Whether a call is under way. */
  get isBusy(): boolean {
    return this.#isBusy;
  }

  /** Sets how many bytes a fill asks for at least. */
  readAhead(size: number): void {
    this.size = size;
  }

  /** Makes `bytes`, which it never changes, the whole input. */
  load(bytes: Uint8Array): void {
    this.#store(bytes);
    this.end = bytes.length;
    this.size = Infinity;
    this.#setLimit();
  }

  /** Throws if the buffer is shut, or another call is under way. */
  check(call: string): void {
    if (this.#refusal) throw this.#refusal(call);
    if (this.#isBusy) throw busyError(call);
  }

  /**
   * Runs `steps` as the one call under way. Any use of the generators below goes through here.
   * `finish` may make Sync calls on the bytes that the steps have secured, and gives the result.
   */
  *guard<T>(call: string, steps: Steps<T>, finish?: () => T): Steps<T> {
    this.check(call);
    this.#setBusy(true);
    try {
      const result = yield* steps;
      this.#setBusy(false);
      return finish ? finish() : result;
    } finally {
      this.#isBusy = false;
      this.#settle();
    }
  }

  /** Starts an async call of `caller`, which `interrupt` can reach. */
  start<T>(caller: object, steps: Steps<T>, signal?: AbortSignal): Promise<T> {
    const add = (task: Task) => {
      // A call that is about to be refused must not take the place of the one under way.
      if (!this.#isBusy) this.#task = task;
      task.prependListener(() => this.#task === task && (this.#task = undefined));
      task.advance();
    };
    return runAsync(steps, { queue: { add }, caller, signal });
  }

  /** Throws what `reason` gives into the async call under way: any, or only one of `caller`. */
  interrupt(reason: () => unknown, caller?: object): void {
    if (!caller || this.#task?.options.caller === caller) this.#task?.interrupt(reason());
  }

  /** Makes every later call throw what `refusal` gives. */
  shut(refusal: (call: string) => unknown): void {
    this.#refusal = refusal;
    this.limit = -1;
  }

  /** The bytes here, and those known to be left below. */
  available(): number {
    if (this.#refusal) throw this.#refusal("count the available bytes");
    return this.held + (this.size === Infinity ? 0 : this.#stream.onAvailable());
  }

  /** Reads once from below, up to `wanted` bytes unless reading ahead. False at the end of input. */
  *fill(wanted: number): Steps<boolean> {
    const { pin } = this;
    if (this.size === Infinity || this.base + this.end >= (pin?.inputEnd ?? Infinity)) return false;
    if (pin && this.#holds(pin.start) && this.base + this.end - pin.start > pin.limit) {
      throw limitError("read the record", pin.start, pin.limit);
    }
    const room = this.#room(wanted);
    try {
      // What has a shared position is a file, which may be asked to seek, and answers promptly.
      if (pin?.record === "async" && !pin.isFetching && !this.supply.below.shared) {
        throw new WouldBlockError("Cannot wait within `decode`: make only Sync calls in it");
      }
      const count = yield* this.supply.read(room);
      this.end += count ?? 0;
      if (pin && count === null) pin.inputEnd = this.base + this.end;
      return count !== null;
    } catch (error) {
      if (error instanceof WouldBlockError) {
        if (pin) pin.shortfall = { start: this.position, end: this.base + this.end + 1 };
      } else if (!this.#refusal) {
        // An interrupted read may yet write to the storage.
        this.#move(new Uint8Array(this.bytes.length), this.#first, this.#first);
      }
      throw error;
    }
  }

  /** Gets `count` bytes here for the Sync twin of `name`, and gives the index of the first. */
  secure(name: string, count: number): number {
    if (!this.fillNow(count)) runSync(this.guard(name, need(this, count, name)), name);
    return this.pos;
  }

  /**
   * A short cut past the generators, which cost more than a file's read from the page cache does.
   * True if it has got `count` bytes here.
   */
  fillNow(count: number): boolean {
    const supply = this.#supply;
    const shared = supply?.below.shared;
    if (!shared?.readNow || !this.isIdle || this.pin || supply!.reader.isBehind) return false;
    // Apart from the sum, because making room moves `end`.
    const added = shared.readNow(this.#room(count - this.held));
    this.end += added;
    this.#setLimit();
    return this.held >= count;
  }

  /** Fills until `count` bytes are here. False if the input ends first. */
  *request(count: number): Steps<boolean> {
    try {
      while (this.held < count) if (!(yield* this.fill(count - this.held))) return false;
      return true;
    } catch (error) {
      const shortfall = this.pin?.shortfall;
      if (shortfall && error instanceof WouldBlockError) shortfall.end = this.position + count;
      throw error;
    }
  }

  /** Gives some bytes into a target that is not empty, or `null` at the end of input. */
  *read(target: Uint8Array): Steps<number | null> {
    if (this.held === 0) {
      if (target.length >= this.size && this.#keptFrom() === undefined) {
        const count = yield* this.supply.read(target);
        this.#bypass(count ?? 0);
        return count;
      }
      if (!(yield* this.fill(target.length))) return null;
    }
    const count = Math.min(target.length, this.held);
    target.set(this.bytes.subarray(this.pos, this.pos += count));
    return count;
  }

  /**
   * Keeps an error that cut a call short for the next read from below, so that the call can give
   * what it has. False if the call was interrupted, so that nobody is left to give that to.
   */
  defer(error: unknown): boolean {
    if (this.#refusal || this.#task?.wasInterrupted) return false;
    if (!(error instanceof WouldBlockError)) this.supply.reader.failNext(error);
    return true;
  }

  /** The bytes here, borrowed until the next fill. */
  heldBytes(): Uint8Array {
    return this.bytes.subarray(this.pos, this.end);
  }

  /** Passes `count` of the bytes here. */
  consume(count: number): void {
    this.pos += count;
  }

  /** Consumes one of the bytes here, and gives it. */
  takeByte(): number {
    return this.bytes[this.pos++]!;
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
    const far = near < count && this.#keptFrom() === undefined ? this.supply.skip(count - near) : 0;
    this.pos += near;
    if (far > 0) this.#bypass(far);
    return near + far;
  }

  /**
   * The one way back. It goes to a stream offset whose bytes are still here, as a mark or a pin makes
   * sure of. For any other offset it seeks, if the stream can.
   */
  moveTo(position: number): void {
    if (this.#holds(position)) this.pos = position - this.base;
    else this.supply.below.shared?.seek(position);
  }

  /**
   * Goes back over `bytes`, which may no longer be here. `isReturned` says that a stream above has
   * read them from here, and has no more use for the array.
   */
  putBack(bytes: Uint8Array, isReturned = false): void {
    const { length } = bytes;
    const start = this.position - length;
    if (this.size === Infinity || (isReturned && this.#holds(start))) {
      // They are still here.
    } else if (isReturned && this.held === 0) {
      this.#store(bytes);
      this.base = start;
      this.pos = this.end = length;
      this.#first = 0;
    } else {
      // As much spare room as there are bytes to move, so that a run of these takes linear time.
      const room = Math.max(length, this.held);
      if (length > this.pos) this.#move(new Uint8Array(room + this.held), this.pos, room);
      this.bytes.set(bytes, this.pos - length);
      this.#first = Math.min(this.#first, this.pos - length);
    }
    this.moveTo(start);
    this.#settle();
  }

  /** Drops the bytes here, because the supply will go on from `position`. A pin keeps earlier ones. */
  restart(position: number): void {
    if (!this.pin || !this.#holds(position)) {
      this.base = position;
      this.#first = 0;
      this.#mark = undefined;
    }
    this.pos = this.end = position - this.base;
    this.#supply?.forget();
    this.#setLimit();
  }

  /** Takes back nothing that has been read so far, because other content begins here. */
  endLoans(): void {
    this.era++;
  }

  /** Notes that the supply will go on from `position`. It is safe during a fill. */
  rebase(position: number): void {
    if (position !== this.base + this.end) this.#first = this.pos;
    this.base = position - this.end;
  }

  /** Keeps bytes from `start` on, until more than `readLimit` and more than `size` have been read. */
  mark(readLimit: number, start: number = this.position): void {
    this.#mark = { start, limit: Math.max(readLimit, this.size) };
  }

  /** The stream offset of the mark, unless there is none or it has lapsed. */
  get marked(): number | undefined {
    const mark = this.#mark;
    // Calls that may yet be undone do not count.
    const position = this.pin?.start ?? this.position;
    if (mark && position - mark.start > mark.limit) this.#mark = undefined;
    return this.#mark?.start ?? (this.size === Infinity ? 0 : undefined);
  }

  /** Starts or ends a stretch of calls that may have to be undone. */
  setPin(pin: Pin | undefined): void {
    this.pin = pin;
    if (!pin && this.#supply?.below.shared) this.#settle();
  }

  #holds(position: number): boolean {
    return position >= this.base + this.#first && position <= this.base + this.end;
  }

  /** The earliest stream offset that must stay here after it is read, if any must. */
  #keptFrom(): number | undefined {
    const { marked, pin } = this;
    if (!pin) return marked;
    const start = this.#holds(pin.start) ? pin.start : this.position;
    return marked !== undefined && marked < start ? marked : start;
  }

  /** Counts bytes that never were here. Those before them are of no more use. */
  #bypass(count: number): void {
    this.base += count;
    this.#first = this.pos;
  }

  #setBusy(isBusy: boolean): void {
    this.#isBusy = isBusy;
    this.#setLimit();
  }

  #settle(): void {
    this.#setLimit();
    if (this.isIdle && !this.pin) this.#supply?.below.shared?.settle();
  }

  #setLimit(): void {
    this.limit = this.#isBusy || this.#refusal ? -1 : this.end;
  }

  /** Where a read of `wanted` bytes, or of more if reading ahead, puts them. */
  #room(wanted: number): Uint8Array {
    this.#makeRoom(wanted);
    return this.bytes.subarray(this.end, this.end + Math.max(wanted, this.size));
  }

  /** The storage grows with the bytes that are here, never with `wanted`, which input may declare. */
  #makeRoom(wanted: number): void {
    // An index that has passed through `Math.min` with Infinity is a double on Bun, and slows each read.
    const keptFrom = this.#keptFrom();
    let from = this.pos;
    if (keptFrom !== undefined && keptFrom < this.position) {
      from = Math.max(keptFrom - this.base, this.#first);
    }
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
      if (from < this.end) bytes.copyWithin(to, from, this.end);
    } else {
      bytes.set(this.bytes.subarray(from, this.end), to);
      this.#store(bytes);
    }
    this.#first = to;
    this.base += from - to;
    this.pos += to - from;
    this.end += to - from;
    this.#setLimit();
  }

  #store(bytes: Uint8Array): void {
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }
}
