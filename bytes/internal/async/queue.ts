import { isSync, runSync, type Steps } from "./steps.ts";
import { interruptAll, runAsync, type Task } from "./task.ts";
import { busyError } from "../adapters/translate.ts";

/**
 * Runs calls one at a time, in call order. Pass it to `runAsync` as `queue`.
 *
 * @internal
 */
export class Queue {
  #waiting: Task[] = [];
  #running: Task | undefined;
  #next = 0;
  #isBusy = false;
  #isStarting = false;
  #onChange: ((isBusy: boolean) => void) | undefined;

  /** `onChange` hears when the queue becomes busy or idle. */
  constructor(onChange?: (isBusy: boolean) => void) {
    this.#onChange = onChange;
  }

  /** Whether a call is running or waiting. */
  get isBusy(): boolean {
    return this.#isBusy;
  }

  /** Starts `task` after those before it: at once if there are none. */
  add(task: Task): void {
    this.#waiting.push(task);
    if (!this.#isBusy) this.#startNext();
  }

  /** Waits for the calls that have been made so far. */
  settled(): Promise<unknown> {
    return runAsync(isSync(), { queue: this });
  }

  /** Interrupts the calls that `caller` made, or all of them. */
  interrupt(reason: unknown, caller?: object): void {
    const tasks = [...this.#running ? [this.#running] : [], ...this.#waiting.slice(this.#next)];
    interruptAll(tasks.filter((task) => !caller || task.options.caller === caller), reason);
  }

  /** Runs `steps` now, or fails with `EBUSY` if that would overtake a pending call. */
  runSync<T>(steps: Steps<T>, call: string): T {
    if (this.#isBusy) throw busyError(`${call}Sync`);
    this.#setBusy(true);
    try {
      return runSync(steps, call);
    } finally {
      this.#startNext();
    }
  }

  #setBusy(isBusy: boolean): void {
    this.#isBusy = isBusy;
    this.#onChange?.(isBusy);
  }

  // A loop, not recursion: a million queued calls may each finish without waiting.
  #startNext = (): void => {
    if (this.#isStarting) return;
    while (this.#next < this.#waiting.length) {
      const task = this.#waiting[this.#next++]!;
      if (this.#next * 2 > this.#waiting.length) {
        this.#waiting = this.#waiting.slice(this.#next);
        this.#next = 0;
      }
      if (task.isSettled) continue;
      this.#setBusy(true);
      this.#isStarting = true;
      this.#running = task;
      const { overlap } = task.options;
      if (!overlap) task.onSettled = this.#startNext;
      task.advance();
      this.#isStarting = false;
      if (!task.isSettled && !overlap) return;
    }
    this.#running = undefined;
    this.#setBusy(false);
  };
}
