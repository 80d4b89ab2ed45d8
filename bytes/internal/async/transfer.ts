import { EMPTY, kindOf } from "../checks/values.ts";
import { type Twins, twinsOf } from "./hooks.ts";
import { mustWait, type Steps, twin, wait, wouldBlock } from "./steps.ts";
import type { Reader, ReaderSync, Writer, WriterSync } from "../../contracts.ts";
import { IOError } from "../../errors.ts";

const MAX_STALLS = 100;

/** One read, of a reader that has both twins. */
export function readSteps(reader: Reader & ReaderSync, target: Uint8Array): Steps<number | null> {
  return twin(() => reader.readSync(target), () => reader.read(target));
}

/** One write, to a writer that has both twins. */
export function writeSteps(writer: Writer & WriterSync, bytes: Uint8Array): Steps<number> {
  return twin(() => writer.writeSync(bytes), () => writer.write(bytes));
}

/** Repeats a read or write of up to `length` bytes until it moves some, and checks its answer. */
export function* progress<T extends number | null>(
  action: "read" | "write",
  length: number,
  attempt: () => Steps<T>,
): Steps<T> {
  const other = action === "read" ? "source" : "sink";
  for (let stalls = 0; stalls < MAX_STALLS; stalls++) {
    const count = yield* attempt();
    if (count === null && action === "read") return count;
    if (count === null || !Number.isInteger(count) || count < 0 || count > length) {
      const got = typeof count === "number" ? count : kindOf(count);
      throw new IOError(`Cannot ${action}: the ${other} gave ${got} as a count of ${length} bytes`);
    }
    if (count > 0) return count;
  }
  throw new IOError(`Cannot ${action}: the ${other} made no progress ${MAX_STALLS} times running`);
}

/** Writes all of `bytes` through `write`, which may take part and is told how many went before. */
export function* writeAll(
  bytes: Uint8Array,
  write: (rest: Uint8Array, done: number) => Steps<number>,
): Steps<number> {
  let done = 0;
  try {
    while (done < bytes.length) {
      const rest = done === 0 ? bytes : bytes.subarray(done);
      done += yield* progress("write", rest.length, () => write(rest, done));
    }
    return done;
  } catch (cause) {
    if (done === 0 || !mustWait(cause)) throw cause;
    throw blockedError(done, bytes.length, cause);
  }
}

/** The error for a write that blocked part way: `WouldBlockError` would say that none was written. */
export function blockedError(done: number, total: number, cause: unknown): IOError {
  return new IOError(`Cannot write: the sink blocked after ${done} of ${total} bytes`, { cause });
}

/** The two hooks of a reader, which are not trusted to keep the contract. */
export interface ReadHooks {
  /** Reads, waiting if it must. */
  readSome(target: Uint8Array): Promise<number | null> | number | null;
  /** Sync twin of `readSome`. */
  readSomeSync(target: Uint8Array): number | null;
}

/**
 * Reads from something that cannot give bytes twice. An interrupted read cannot be called back, so
 * whatever it brings later, bytes or an error, is kept for the next one.
 *
 * @internal
 */
export class ResumableReader {
  #hooks: ReadHooks;
  #twins: Twins;
  #late: Promise<void> | undefined;
  #kept: Uint8Array = EMPTY;
  #failure: { error: unknown } | undefined;

  /** Reads through `hooks`, of which a user may have overridden just one. */
  constructor(hooks: ReadHooks) {
    this.#hooks = hooks;
    this.#twins = twinsOf(hooks, "readSome");
  }

  /** Whether an earlier read is still in flight, or has left bytes or an error here. */
  get isBehind(): boolean {
    return this.#late !== undefined || this.#kept.length > 0 || this.#failure !== undefined;
  }

  /** Settles when the read that an interruption left in flight has ended, if there is one. */
  get late(): Promise<void> | undefined {
    return this.#late;
  }

  /** Makes the next read throw `error`. */
  failNext(error: unknown): void {
    this.#failure = { error };
  }

  /** Gives the error that the next read would have thrown, and forgets it. */
  takeFailure(): { error: unknown } | undefined {
    const failure = this.#failure;
    this.#failure = undefined;
    return failure;
  }

  /** Reads at least one byte into a target that is not empty, or gives `null` at the end. */
  *read(target: Uint8Array): Steps<number | null> {
    const late = this.#late;
    if (late) yield* wait(() => late);
    const failure = this.takeFailure();
    if (failure) throw failure.error;
    if (this.#kept.length === 0) {
      return yield* progress("read", target.length, () => this.#readOnce(target));
    }
    const part = this.#kept.subarray(0, target.length);
    target.set(part);
    this.#kept = part.length < this.#kept.length ? this.#kept.subarray(part.length) : EMPTY;
    return part.length;
  }

  #readOnce(target: Uint8Array): Steps<number | null> {
    const hooks = this.#hooks;
    return twin(
      () => this.#twins === "async" ? wouldBlock() : hooks.readSomeSync(target),
      () => this.#twins === "sync" ? hooks.readSomeSync(target) : hooks.readSome(target),
      (flight, reason) => this.#late = this.#keep(flight, target, reason),
    );
  }

  #keep(flight: Promise<unknown>, target: Uint8Array, reason: unknown): Promise<void> {
    return flight.then((count) => {
      if (typeof count === "number") this.#kept = new Uint8Array(target.subarray(0, count));
      this.#late = undefined;
    }, (error) => {
      // A layer below that the interruption reached has only given its reason back.
      if (error !== reason) this.failNext(error);
      this.#late = undefined;
    });
  }
}
