/** Runs a function that makes Sync calls as one read, which takes a whole record or none of it. */
import { InvalidValueError } from "@millrace/bytes";
import {
  adviseAwaiting,
  checkOptions,
  checkType,
  ignore,
  type Steps,
  wait,
  wouldBlock,
} from "@millrace/bytes/internal";
import type { ReadOptions } from "@millrace/streams";
import {
  FAILED,
  type HasInputBuffer,
  hasSignal,
  type InputBuffer,
  inputBuffer,
  Pin,
  request,
  requestRead,
  retry,
  runOnce,
  tokenLimitOf,
  tryOnce,
  waitSync,
} from "@millrace/streams/internal";
import { Fetcher } from "./_fetcher.ts";

// With `value` first, a result has the shape of V8's own, and a promise takes it faster.
const DONE = { value: undefined, done: true } as const;

/** How long reading records may keep timers from running, in ms, if one of them may be a signal's. */
const TIME_SLICE = 10;

/** A time, by `Date.now`. */
type Pause = { at: number };

/** Each stream has one, so that a loop of `parse` calls shares it. */
let pauses: WeakMap<object, Pause> | undefined;

function pauseOf(stream: object): Pause {
  pauses ??= new WeakMap();
  if (!pauses.has(stream)) pauses.set(stream, { at: Date.now() + TIME_SLICE });
  return pauses.get(stream)!;
}

/** Reads records from `Stream` with one `decode`, in one twin. */
export class RecordReader<
  Stream extends HasInputBuffer & { littleEndian: boolean; [hasSignal]: boolean },
  T,
> {
  private stream: Stream;
  private decode: (input: Stream) => T;
  private name: "parse" | "records";
  private signal: AbortSignal | undefined;
  private pin: Pin;
  /** When to let timers run next, if a signal depends on them. */
  private pause: Pause | undefined;
  /** The stream's byte order when the last try began. */
  private littleEndian = false;

  /** `name` is the method's, and `form` says which of its twins was called. */
  constructor(
    stream: Stream,
    decode: (input: Stream) => T,
    options: ReadOptions | undefined,
    name: "parse" | "records",
    form: "sync" | "async",
  ) {
    if (options !== undefined) checkOptions(options, "{ limit, signal }");
    // An async function would go on reading after it had been refused.
    if (Symbol.toStringTag in checkType("function", "decode", decode)) throw notSyncError(name);
    this.stream = stream;
    this.decode = decode;
    this.name = name;
    this.signal = options?.signal;
    this.pin = new Pin(tokenLimitOf(options), form);
    if (form === "sync" || !(this.signal || stream[hasSignal])) return;
    const buffer = stream[inputBuffer];
    // A live source lets timers run whenever it pauses, and its records must not wait for one.
    const mayNeverWait = name === "parse" ? buffer.canJump : buffer.supply.below.isPrompt;
    if (mayNeverWait) this.pause = pauseOf(stream);
  }

  /** Reads one record. */
  parse(): Promise<T> {
    const buffer = this.stream[inputBuffer];
    if (this.isReady(buffer) && !this.isPauseDue()) {
      const value = tryOnce(buffer, this.pin, this);
      if (value !== FAILED) return Promise.resolve(value);
      if (!this.pin.shortfall) return Promise.reject(this.pin.error);
    }
    return buffer.start(this.stream, this.awaitRecord(buffer), this.signal);
  }

  /** Sync twin of `parse`. */
  parseSync(): T {
    const buffer = this.stream[inputBuffer];
    this.signal?.throwIfAborted();
    buffer.check(this.name);
    const value = tryOnce(buffer, this.pin, this);
    if (value !== FAILED) return value;
    // Within another record, the error only says that it will be tried again.
    throw buffer.pin?.shortfall ? this.pin.error : adviseAwaiting(this.pin.error, this.name);
  }

  /** Reads the next record, unless the input has ended. */
  next(): Promise<IteratorResult<T, undefined>> {
    const buffer = this.stream[inputBuffer];
    if (this.isReady(buffer) && !this.isPauseDue()) {
      const value = tryOnce(buffer, this.pin, this);
      if (value !== FAILED) return Promise.resolve({ value, done: false });
      if (!this.pin.shortfall) return Promise.reject(this.pin.error);
    }
    return buffer.start(this.stream, this.awaitNext(buffer), this.signal);
  }

  /** Sync twin of `next`. */
  nextSync(): IteratorResult<T, undefined> {
    const buffer = this.stream[inputBuffer];
    if (!this.isReady(buffer)) {
      this.signal?.throwIfAborted();
      buffer.check(this.name);
      if (!waitSync(buffer, requestRead(this.name, false), 1, 1, undefined)) return DONE;
    }
    const value = runOnce(buffer, this.pin, this);
    return { value, done: false };
  }

  /** Runs `decode` once. */
  run(buffer: InputBuffer): T {
    const { stream, pin } = this;
    this.littleEndian = stream.littleEndian;
    const value = this.decode(stream);
    const size = buffer.position - pin.start;
    if (size <= 0 || size > pin.limit || buffer.pin!.shortfall || isThenable(value)) {
      this.check(buffer, value);
    }
    return value;
  }

  /** The next try must begin as the last did. */
  undo(): void {
    this.stream.littleEndian = this.littleEndian;
  }

  /** Forgets what the last record found out, and says whether the next can be tried at once. */
  private isReady(buffer: InputBuffer): boolean {
    if (!buffer.pin) this.pin.shortfall = this.pin.inputEnd = undefined;
    return buffer.pos < buffer.limit && !this.signal?.aborted;
  }

  /** Records from a file or from memory never wait, so a timeout would never get its turn. */
  private isPauseDue(): boolean {
    return this.pause !== undefined && Date.now() >= this.pause.at;
  }

  private *letTimersRun(buffer: InputBuffer): Steps<void> {
    yield* buffer.guard(this.name, wait(() => new Promise((resolve) => setTimeout(resolve))));
    this.pause!.at = Date.now() + TIME_SLICE;
  }

  private *awaitRecord(buffer: InputBuffer): Steps<T> {
    if (this.isPauseDue()) yield* this.letTimersRun(buffer);
    return yield* this.retry(buffer);
  }

  private *awaitNext(buffer: InputBuffer): Steps<IteratorResult<T, undefined>> {
    if (this.isPauseDue()) yield* this.letTimersRun(buffer);
    if (buffer.pos >= buffer.limit && !(yield* buffer.guard(this.name, request(buffer, 1)))) {
      return DONE;
    }
    return { value: yield* this.retry(buffer), done: false };
  }

  private retry(buffer: InputBuffer): Steps<T> {
    return retry(buffer, this.name, this.pin, new Fetcher(buffer, this, this.signal));
  }

  private check(buffer: InputBuffer, value: unknown): void {
    if (isThenable(value)) {
      const error = notSyncError(this.name);
      value.then(ignore, ignore);
      if (buffer.isBusy) buffer.interrupt(() => error);
      throw error;
    }
    // `decode` has caught the error that said so, and its result is not of the whole record.
    if (buffer.pin!.shortfall) wouldBlock();
    buffer.pin!.checkReach(buffer.position);
    const { start } = this.pin;
    if (this.name === "parse" || buffer.position > start) return;
    const message = `Cannot read records at offset ${start}: \`decode\` consumed nothing`;
    throw new InvalidValueError(`${message}, so they would never end`, { offset: start });
  }
}

function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof value === "object" &&
    typeof (value as PromiseLike<unknown> | null)?.then === "function";
}

function notSyncError(name: string): TypeError {
  return new TypeError(
    `Cannot use an async function as \`decode\`: make Sync calls in it, and await ${name}`,
  );
}
