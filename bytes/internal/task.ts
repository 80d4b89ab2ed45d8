import type { Step, Steps } from "./steps.ts";

/** How a task may be stopped, and what it waits for before it starts. */
export interface TaskOptions {
  /** Interrupts the task when it aborts. */
  signal?: AbortSignal;
  /** Holds the task until it settles, for `interruptAll`. */
  group?: Set<Task>;
  /** Starts the task when its turn comes. It starts at once without this. */
  queue?: { add(task: Task): void };
}

const tasks = new WeakMap<Promise<unknown>, Task>();

/**
 * The async driver. It resumes the generator from callbacks rather than with `await`, so that an
 * interruption can be thrown into it at once, and a late result can never be.
 *
 * @internal
 */
export class Task {
  /** Called as the task settles. */
  onSettled: (() => void) | undefined;
  /** Whether the task has its result. */
  isSettled = false;
  #steps: Steps<unknown>;
  #settle: (failed: boolean, value: unknown) => void;
  #waiting: { step: Step; flight: Promise<unknown> } | undefined;
  #isRunning = false;
  #interruption: { reason: unknown } | undefined;

  /** Prepares to run `steps`. */
  constructor(steps: Steps<unknown>, settle: (failed: boolean, value: unknown) => void) {
    this.#steps = steps;
    this.#settle = settle;
  }

  /** Starts the task, or resumes it with a step's result. */
  advance(failed = false, value?: unknown): void {
    this.#waiting = undefined;
    this.#isRunning = true;
    for (;;) {
      let next: IteratorResult<Step, unknown>;
      try {
        next = failed ? this.#steps.throw(value) : this.#steps.next(value);
      } catch (error) {
        return this.#finish(true, error);
      }
      if (next.done) return this.#finish(false, next.value);
      try {
        const interruption = this.#interruption;
        this.#interruption = undefined;
        if (interruption) throw interruption.reason;
        value = next.value.async();
        failed = false;
      } catch (error) {
        value = error;
        failed = true;
        continue;
      }
      if (typeof (value as Promise<unknown> | undefined)?.then === "function") {
        return this.#await(next.value, value as Promise<unknown>);
      }
    }
  }

  /** Throws `reason` into the task, and into the task that it is waiting for. */
  interrupt(reason: unknown): void {
    if (this.isSettled) return;
    if (this.#isRunning) {
      this.#interruption = { reason };
      return;
    }
    const waiting = this.#waiting;
    if (waiting) {
      tasks.get(waiting.flight)?.interrupt(reason);
      waiting.step.abandon?.(waiting.flight);
    }
    this.advance(true, reason);
  }

  #await(step: Step, flight: Promise<unknown>): void {
    const waiting = this.#waiting = { step, flight };
    const resume = (failed: boolean) => (value: unknown) => {
      if (this.#waiting === waiting) this.advance(failed, value);
    };
    flight.then(resume(false), resume(true));
    this.#isRunning = false;
    const interruption = this.#interruption;
    this.#interruption = undefined;
    if (interruption) this.interrupt(interruption.reason);
  }

  #finish(failed: boolean, value: unknown): void {
    this.isSettled = true;
    this.#settle(failed, value);
    this.onSettled?.();
  }
}

/**
 * Drives `steps`, waiting where they wait. Return the promise as it is, not from an async function:
 * an interruption then passes down through every layer.
 */
export function runAsync<T>(steps: Steps<T>, options: TaskOptions = {}): Promise<T> {
  const { signal, group, queue } = options;
  if (signal?.aborted) return Promise.reject(signal.reason);
  let task!: Task;
  const abort = signal && (() => task.interrupt(signal.reason));
  const promise: Promise<T> = new Promise<T>((resolve, reject) => {
    task = new Task(steps, (failed, value) => {
      // A WeakMap holds its values through minor collections, and a task holds its result.
      tasks.delete(promise);
      group?.delete(task);
      if (abort) signal.removeEventListener("abort", abort);
      if (failed) reject(value);
      else resolve(value as T);
    });
  });
  if (abort) signal.addEventListener("abort", abort);
  group?.add(task);
  if (queue) queue.add(task);
  else task.advance();
  if (!task.isSettled) tasks.set(promise, task);
  return promise;
}

/** Interrupts a group, newest first, so that none starts because an earlier one has ended. */
export function interruptAll(group: Set<Task>, reason: unknown): void {
  for (const task of [...group].reverse()) task.interrupt(reason);
}

/** Calls `listener` when `signal` aborts, or now if it has. Gives a function that stops listening. */
export function onAbort(
  signal: AbortSignal | undefined,
  listener: (reason: unknown) => void,
): () => void {
  const abort = () => listener(signal?.reason);
  if (signal?.aborted) abort();
  else signal?.addEventListener("abort", abort);
  return () => signal?.removeEventListener("abort", abort);
}
