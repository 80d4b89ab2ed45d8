import type { Step, Steps } from "./steps.ts";

/** How a task may be stopped, and what it waits for before it starts. */
export interface TaskOptions {
  /** Interrupts the task when it aborts. */
  signal?: AbortSignal;
  /** Holds the task until it settles, for `interruptAll`. */
  group?: Set<Task>;
  /** Starts the task when its turn comes. It starts at once without this. */
  queue?: { add(task: Task): void };
  /** Lets the tasks behind it in the queue start as soon as it has. */
  overlap?: boolean;
  /** The stream whose call it is, where several share a queue. */
  caller?: object;
}

/** Leads from the promise of a call to its task, so that an interruption can pass down. */
const TASK = Symbol();
/** Leads from the promise of a call that had no need of a task to its result. */
const RESULT = Symbol();
type TaskPromise<T> = Promise<T> & { [TASK]?: Task; [RESULT]?: T };

/** A listener on a promise, and the task that it resumes. */
interface Subscription {
  task?: Task;
}

/**
 * A promise cannot forget a listener. So one that an interrupted task has left is given to the next
 * task that waits for that promise, or each timeout on a quiet source would add another.
 */
let vacated: WeakMap<Promise<unknown>, Subscription> | undefined;

function resume(flight: Promise<unknown>, { task }: Subscription, failed: boolean, value: unknown) {
  if (task) task.advance(failed, value);
  else vacated?.delete(flight);
}

function subscribe(flight: Promise<unknown>): Subscription {
  const left = vacated?.get(flight);
  if (left) return (vacated!.delete(flight), left);
  const subscription: Subscription = {};
  flight.then(
    (value) => resume(flight, subscription, false, value),
    (error) => resume(flight, subscription, true, error),
  );
  return subscription;
}

/**
 * The async driver. It resumes the generator from callbacks rather than with `await`, so that an
 * interruption can be thrown into it at once, and a late result can never be.
 *
 * @internal
 */
export class Task {
  /** How it was started. */
  readonly options: TaskOptions;
  /** Called as the task settles. */
  onSettled: (() => void) | undefined;
  /** Whether it has been told to stop. */
  wasInterrupted = false;
  #steps: Steps<unknown>;
  #settle: (failed: boolean, value: unknown) => void;
  #listeners: (() => void)[] | undefined;
  #waiting: { step: Step; flight: TaskPromise<unknown>; subscription: Subscription } | undefined;
  #isRunning = false;
  #interruption: { reason: unknown } | undefined;
  #outcome: { failed: boolean; value: unknown } | undefined;

  /** Prepares to run `steps`. */
  constructor(
    steps: Steps<unknown>,
    options: TaskOptions,
    settle: (failed: boolean, value: unknown) => void,
  ) {
    this.#steps = steps;
    this.options = options;
    this.#settle = settle;
  }

  /** Whether the task has its result. */
  get isSettled(): boolean {
    return this.#outcome !== undefined;
  }

  /** Calls `listener` as the task settles, before anyone else hears of that. */
  prependListener(listener: () => void): void {
    (this.#listeners ??= []).unshift(listener);
  }

  /** Starts the task, or resumes it with a step's result. */
  advance(failed = false, value?: unknown): void {
    if (this.#waiting) this.#waiting.subscription.task = undefined;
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
    this.wasInterrupted = true;
    this.#interruption = { reason };
    if (this.#isRunning) return;
    const waiting = this.#waiting;
    const inner = waiting?.flight[TASK];
    inner?.interrupt(reason);
    if (this.#waiting !== waiting) return;
    // A call below that has succeeded may have consumed bytes, so its result must not be dropped.
    // The reason is then thrown in at the next step, if there is one.
    const outcome = inner && inner.#outcome;
    if (outcome && !outcome.failed) return this.advance(false, outcome.value);
    if (waiting && RESULT in waiting.flight) return this.advance(false, waiting.flight[RESULT]);
    if (waiting && !inner) (vacated ??= new WeakMap()).set(waiting.flight, waiting.subscription);
    if (!outcome || outcome.value !== reason) waiting?.step.abandon?.(waiting.flight, reason);
    this.#interruption = undefined;
    this.advance(true, reason);
  }

  #await(step: Step, flight: Promise<unknown>): void {
    this.#waiting = { step, flight, subscription: subscribe(flight) };
    this.#waiting.subscription.task = this;
    this.#isRunning = false;
    if (this.#interruption) this.interrupt(this.#interruption.reason);
  }

  #finish(failed: boolean, value: unknown): void {
    this.#outcome = { failed, value };
    if (this.#listeners) { for (const listener of this.#listeners) listener(); }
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
  const unlisten = signal && onAbort(signal, (reason) => task.interrupt(reason));
  const promise: TaskPromise<T> = new Promise<T>((resolve, reject) => {
    task = new Task(steps, options, (failed, value) => {
      group?.delete(task);
      unlisten?.();
      if (failed) reject(value);
      else resolve(value as T);
    });
  });
  promise[TASK] = task;
  group?.add(task);
  if (queue) queue.add(task);
  else task.advance();
  return promise;
}

/** The promise of a call that has ended at once. A task that is interrupted still gets its result. */
export function resolved<T>(result: T): Promise<T> {
  const promise: TaskPromise<T> = Promise.resolve(result);
  promise[RESULT] = result;
  return promise;
}

/** Interrupts the call whose promise `runAsync` gave, if it is pending. */
export function interrupt(call: Promise<unknown> | undefined, reason: unknown): void {
  (call as TaskPromise<unknown> | undefined)?.[TASK]?.interrupt(reason);
}

/**
 * Calls `listener` when the call whose promise `runAsync` gave has settled. Unlike `then`, this lets
 * the failure of a call that nobody awaits be reported.
 */
export function whenSettled(call: Promise<unknown>, listener: () => void): void {
  const task = (call as TaskPromise<unknown>)[TASK];
  if (task && !task.isSettled) task.prependListener(listener);
  else listener();
}

/** Interrupts some tasks, newest first, so that none starts because an earlier one has ended. */
export function interruptAll(tasks: Iterable<Task>, reason: unknown): void {
  for (const task of [...tasks].reverse()) task.interrupt(reason);
}

/** A signal gets one real listener for all of these: Node slows down and warns at many. */
const listeners = new WeakMap<AbortSignal, Set<(reason: unknown) => void>>();

function tellListeners(this: AbortSignal): void {
  for (const listener of listeners.get(this)!) listener(this.reason);
}

/** Calls `listener` when `signal` aborts, or now if it has. Gives a function that stops listening. */
export function onAbort(
  signal: AbortSignal | undefined,
  listener: (reason: unknown) => void,
): () => void {
  if (signal?.aborted) listener(signal.reason);
  if (!signal || signal.aborted) return () => {};
  const all = listeners.get(signal) ?? new Set();
  if (all.size === 0) signal.addEventListener("abort", tellListeners);
  listeners.set(signal, all.add(listener));
  return () => {
    if (all.delete(listener) && all.size === 0) signal.removeEventListener("abort", tellListeners);
  };
}
