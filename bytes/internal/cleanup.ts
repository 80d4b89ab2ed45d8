import { isSync, type Steps, twin } from "./steps.ts";
import { WouldBlockError } from "../errors.ts";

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
  #errors: unknown[] = [];
  #isRunning = false;

  /** Adds parts to the end. */
  add(...parts: (() => Steps<unknown>)[]): void {
    this.#parts.push(...parts);
  }

  /** Runs the parts that are left. Does nothing while an earlier run is under way. */
  *run(): Steps<void> {
    if (this.#isRunning) return;
    this.#isRunning = true;
    try {
      for (let part; (part = this.#parts[0]); this.#parts.shift()) {
        try {
          yield* part();
        } catch (error) {
          if (error instanceof WouldBlockError && (yield* isSync())) throw this.#errors[0] ?? error;
          this.#errors.push(error);
        }
      }
    } finally {
      this.#isRunning = false;
    }
    if (this.#errors.length > 0) throw this.#errors.splice(0)[0];
  }
}
