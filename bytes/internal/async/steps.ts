import { IOError, WouldBlockError } from "../../errors.ts";

/** One call that may wait, in both forms. The driver picks one. */
export interface Step {
  /** Makes the call without waiting. */
  sync(): unknown;
  /** Makes the call. It may give a promise or a plain value. */
  async(): unknown;
  /** Told of the promise that an interruption left in flight, and of the interruption's reason. */
  abandon?(flight: Promise<unknown>, reason: unknown): void;
}

/** An algorithm written once for both twins. `runSync` and `runAsync` drive it. */
export type Steps<T> = Generator<Step, T, unknown>;

/** Makes whichever call suits the driver. */
export function* twin<T>(
  sync: () => T,
  async: () => T | Promise<T>,
  abandon?: Step["abandon"],
): Steps<T> {
  return (yield { sync, async, abandon }) as T;
}

/** The Sync twin of something that can only wait. `runSync` adds the name of the call to await. */
export function wouldBlock(): never {
  throw new WouldBlockError("Cannot go on without waiting");
}

/** Whether `error` only refuses a Sync call, which moved nothing and can be awaited instead. */
export function mustWait(error: unknown): boolean {
  return error instanceof IOError && (error.code === "EAGAIN" || error.code === "EBUSY");
}

/** Waits for a promise, which a Sync call cannot do. */
export function wait<T>(start: () => Promise<T>): Steps<T> {
  return twin(wouldBlock, start);
}

/** Tells which twin is running. */
export function isSync(): Steps<boolean> {
  return twin(() => true, () => false);
}

/** Drives `steps` without waiting. `call` is the async twin's name, for `WouldBlockError`. */
export function runSync<T>(steps: Steps<T>, call?: string): T {
  try {
    let next = steps.next();
    while (!next.done) {
      let value: unknown;
      try {
        value = next.value.sync();
      } catch (error) {
        next = steps.throw(error);
        continue;
      }
      next = steps.next(value);
    }
    return next.value;
  } catch (error) {
    throw call === undefined ? error : adviseAwaiting(error, call);
  }
}

/** Gives `error` back, unless it is a `WouldBlockError`: then gives one that names the call to await. */
export function adviseAwaiting(error: unknown, call: string): unknown {
  if (!(error instanceof WouldBlockError)) return error;
  const message = `Cannot ${call}Sync without waiting: await ${call}() instead`;
  return new WouldBlockError(message, { cause: error, path: error.path });
}
