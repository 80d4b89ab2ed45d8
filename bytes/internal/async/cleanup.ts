import { isSync, mustWait, runSync, type Steps, twin } from "./steps.ts";
import { runAsync } from "./task.ts";

/** Something with both twins of `close`. */
export interface Closeable {
  /** Closes it. */
  close(): Promise<void>;
  /** Sync twin of `close`. */
  closeSync(): void;
}

/** Closes `closeable`, if there is one. */
export function closeSteps(closeable: Closeable | undefined): Steps<void> {
  return twin(() => closeable?.closeSync(), () => closeable?.close());
}

/**
 * The parts of a close. Each runs once, even if an earlier one fails, and the first error is thrown.
 * A part that a Sync call cannot do stays, with those after it, for the async twin.
 *
 * @internal
 */
export class Cleanup {
  #parts: (() => Steps<unknown>)[] = [];
  #next = 0;
  #errors: unknown[] = [];
  /** The runs that wait for the one under way. */
  #waiting: (() => void)[] | undefined;
  #isStartingPart = false;

  /** Whether a run is waiting for one of its parts, so that a Sync run cannot see the end. */
  get isPending(): boolean {
    return this.#waiting !== undefined && !this.#isStartingPart;
  }

  /** Adds parts to the end. */
  add(...parts: (() => Steps<unknown>)[]): this {
    this.#parts.push(...parts);
    return this;
  }

  /** Runs the parts that are left. A second run waits for the first if it can, and does nothing. */
  *run(): Steps<void> {
    // A part that closes its own object again would wait for itself.
    if (this.isPending) yield* twin(() => {}, () => new Promise((end) => this.#waiting!.push(end)));
    if (this.#waiting) return;
    const waiting = this.#waiting = [] as (() => void)[];
    try {
      while (this.#next < this.#parts.length) {
        try {
          yield* twin<unknown>(() => this.#start(runSync), () => this.#start(runAsync));
        } catch (error) {
          if (mustWait(error) && (yield* isSync())) {
            this.#next--;
            throw this.#errors[0] ?? error;
          }
          this.#errors.push(error);
        }
      }
      this.#parts.length = this.#next = 0;
    } finally {
      this.#waiting = undefined;
      for (const end of waiting) end();
    }
    if (this.#errors.length > 0) throw this.#errors.splice(0)[0];
  }

  /** A part counts as done once it has started, so an interruption between two parts skips none. */
  #start(drive: (steps: Steps<unknown>) => unknown): unknown {
    this.#isStartingPart = true;
    try {
      return drive(this.#parts[this.#next++]!());
    } finally {
      this.#isStartingPart = false;
    }
  }
}
