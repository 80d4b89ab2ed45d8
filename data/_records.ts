/** Runs a function that makes Sync calls as one read, which takes a whole record or none of it. */
import { InvalidValueError } from "@millrace/bytes";
import {
  checkLimit,
  checkOptions,
  checkType,
  ignore,
  interrupt,
  runAsync,
  runSync,
  type Steps,
  TOKEN_LIMIT,
  twin,
  wait,
  wouldBlock,
} from "@millrace/bytes/internal";
import type { ReadOptions } from "@millrace/streams";
import {
  attempt,
  type HasInputBuffer,
  type InputBuffer,
  inputBuffer,
  limitError,
  type Pin,
  retry,
} from "@millrace/streams/internal";

/** A record is decoded again as soon as more of it comes: this many times, or while it is this small. */
const EAGER_TRIES = 6;
const EAGER_SIZE = 4096;

/** After that it waits to grow by this factor, which keeps the work linear, or for a pause. */
const GROWTH = 4;

/** What counts as a pause, in ms. It doubles with each try, so that a slow sender costs few of them. */
const FIRST_PAUSE = 2;
const LONGEST_PAUSE = 64;

/** Fewer bytes than this in all that time, such as a heartbeat after the record, are a pause too. */
const TRICKLE = 256;

const DONE = { done: true, value: undefined } as const;

/** Reads records from `Stream` with one `decode`, in one twin. */
export class RecordReader<Stream extends HasInputBuffer & { littleEndian: boolean }, T> {
  #stream: Stream;
  #decode: (input: Stream) => T;
  #name: "parse" | "records";
  #signal: AbortSignal | undefined;
  #pin: Pin;

  /** `name` is the method's, and `form` says which of its twins was called. */
  constructor(
    stream: Stream,
    decode: (input: Stream) => T,
    options: ReadOptions = {},
    name: "parse" | "records",
    form: "sync" | "async",
  ) {
    const { limit = TOKEN_LIMIT, signal } = checkOptions(options, "{ limit, signal }");
    // An async function would go on reading after it had been refused.
    if (Symbol.toStringTag in checkType("function", "decode", decode)) throw notSyncError(name);
    this.#stream = stream;
    this.#decode = decode;
    this.#name = name;
    this.#signal = signal;
    this.#pin = { start: 0, limit: checkLimit("the limit", limit), record: form };
  }

  /** Reads one record. */
  parse(): Promise<T> {
    const buffer = this.#stream[inputBuffer];
    return buffer.start(this.#stream, this.#retry(buffer), this.#signal);
  }

  /** Sync twin of `parse`. */
  parseSync(): T {
    const buffer = this.#stream[inputBuffer];
    const parse = () => attempt(buffer, this.#pin, this);
    this.#signal?.throwIfAborted();
    buffer.check(this.#name);
    return runSync(twin(parse, parse), this.#name);
  }

  /** Reads the next record, unless the input has ended. */
  next(): Promise<IteratorResult<T, undefined>> {
    const buffer = this.#stream[inputBuffer];
    if (this.#isReady(buffer)) {
      try {
        return Promise.resolve({ done: false, value: attempt(buffer, this.#pin, this) });
      } catch (error) {
        if (!this.#pin.shortfall) return Promise.reject(error);
      }
    }
    return buffer.start(this.#stream, this.#next(buffer), this.#signal);
  }

  /** Sync twin of `next`. */
  nextSync(): IteratorResult<T, undefined> {
    const buffer = this.#stream[inputBuffer];
    if (!this.#isReady(buffer)) {
      this.#signal?.throwIfAborted();
      if (!runSync(buffer.guard(this.#name, buffer.request(1)), this.#name)) return DONE;
    }
    return { done: false, value: attempt(buffer, this.#pin, this) };
  }

  /** Forgets what the last record found out, and says whether the next can be tried at once. */
  #isReady(buffer: InputBuffer): boolean {
    if (!buffer.pin) this.#pin.shortfall = this.#pin.inputEnd = undefined;
    return buffer.pos < buffer.limit && !this.#signal?.aborted;
  }

  *#next(buffer: InputBuffer): Steps<IteratorResult<T, undefined>> {
    if (!(yield* buffer.guard(this.#name, buffer.request(1)))) return DONE;
    return { done: false, value: yield* this.#retry(buffer) };
  }

  #retry(buffer: InputBuffer): Steps<T> {
    let tries = 0;
    const began = Date.now();
    return retry(
      buffer,
      this.#name,
      this.#pin,
      this,
      (count) => fetch(buffer, count, ++tries, began),
    );
  }

  /** Runs `decode` once. */
  run(): T {
    const stream = this.#stream;
    const buffer = stream[inputBuffer];
    const start = buffer.position;
    const { littleEndian } = stream;
    try {
      const value = this.#decode(stream);
      const size = buffer.position - start;
      if (size <= 0 || size > this.#pin.limit || buffer.pin!.shortfall || isThenable(value)) {
        this.#check(buffer, start, value);
      }
      return value;
    } catch (error) {
      // The next try must begin as this one did.
      stream.littleEndian = littleEndian;
      throw error;
    }
  }

  #check(buffer: InputBuffer, start: number, value: unknown): void {
    if (isThenable(value)) {
      const error = notSyncError(this.#name);
      value.then(ignore, ignore);
      if (buffer.isBusy) buffer.interrupt(() => error);
      throw error;
    }
    // `decode` has caught the error that said so, and its result is not of the whole record.
    if (buffer.pin!.shortfall) wouldBlock();
    const { limit } = this.#pin;
    if (buffer.position - start > limit) throw limitError("read the record", start, limit);
    if (this.#name === "parse" || buffer.position > start) return;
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

/** Gets `count` bytes. For a record that comes in many pieces, it goes on while they keep coming. */
function* fetch(buffer: InputBuffer, count: number, tries: number, began: number): Steps<void> {
  const { start, limit } = buffer.pin!;
  const size = () => buffer.position + buffer.held - start;
  const before = size();
  if (!(yield* buffer.request(count)) || tries <= EAGER_TRIES || size() < EAGER_SIZE) return;
  const goal = Math.min(before * GROWTH, limit) - (buffer.position - start);
  // Later records may follow with no pause, so the time may grow only as the size may.
  const deadline = began + (Date.now() - began) * GROWTH;
  if (buffer.held < goal) yield* gather(buffer, goal, pauseFor(size(), tries), deadline);
}

function pauseFor(size: number, tries: number): number {
  // Tries while the record was small say nothing of the sender, and each piece may have had one.
  return Math.min(
    FIRST_PAUSE * 2 ** Math.min(tries - EAGER_TRIES, size / EAGER_SIZE),
    LONGEST_PAUSE,
  );
}

/** Fills until `goal` bytes are here, or few have come for `pause` ms: the record may be whole. */
function* gather(buffer: InputBuffer, goal: number, pause: number, deadline: number): Steps<void> {
  const paused = Symbol();
  const gathering = runAsync(buffer.request(goal));
  let seen = buffer.held;
  const timer = setInterval(() => {
    if (buffer.held - seen < TRICKLE || Date.now() > deadline) interrupt(gathering, paused);
    seen = buffer.held;
  }, pause);
  try {
    yield* wait(() => gathering);
  } catch (error) {
    // An error after the end of the record belongs to the next read.
    if (error !== paused && !buffer.defer(error)) throw error;
  } finally {
    clearInterval(timer);
  }
}
