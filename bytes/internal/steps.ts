import { runAsync } from "./task.ts";
import type { RawReader } from "./transfer.ts";
import { WouldBlockError } from "../errors.ts";

/** One call that may wait, in both forms. The driver picks one. */
export interface Step {
  /** Makes the call without waiting. */
  sync(): unknown;
  /** Makes the call. It may give a promise or a plain value. */
  async(): unknown;
  /** Told of the promise that an interruption left in flight. */
  abandon?(flight: Promise<unknown>): void;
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
    if (call === undefined || !(error instanceof WouldBlockError)) throw error;
    throw new WouldBlockError(`Cannot ${call}Sync without waiting: await ${call}() instead`, {
      cause: error,
      path: error.path,
    });
  }
}

/** Which twins of a hook the most derived class that defines either one defines. */
function definedTwins(object: object, hook: string): { sync: boolean; async: boolean } {
  const sync = Object.hasOwn(object, `${hook}Sync`);
  const async = Object.hasOwn(object, hook);
  return sync || async ? { sync, async } : definedTwins(Object.getPrototypeOf(object), hook);
}

/**
 * Picks the calls for a hook of which a subclass may have overridden just one twin. The inherited
 * twin would bypass that override, so it is never used: a lone sync hook serves both forms, through
 * `lone` if that is given, and a lone async hook makes the Sync form refuse.
 */
function pickTwins<A extends unknown[], T>(
  object: object,
  hook: string,
  sync: (...args: A) => T,
  async: (...args: A) => T | Promise<T>,
  lone?: (...args: A) => Steps<T>,
): [sync: (...args: A) => T, async: (...args: A) => T | Promise<T>] {
  const defined = definedTwins(object, hook);
  if (defined.async) return [defined.sync ? sync : wouldBlock, async];
  if (!lone) return [sync, sync];
  return [(...args) => runSync(lone(...args)), (...args) => runAsync(lone(...args))];
}

/** Calls a hook, as `pickTwins` picks. */
export function callHook<T>(...hook: Parameters<typeof pickTwins<[], T>>): Steps<T> {
  return twin(...pickTwins(...hook));
}

/** A reader over the `readSome` hooks of `object`. */
export function hookReader(
  ...hook: Parameters<typeof pickTwins<[Uint8Array], number | null>>
): RawReader {
  // Picked at the first read: hooks that are class fields do not exist while the base is built.
  let twins: ReturnType<typeof pickTwins<[Uint8Array], number | null>> | undefined;
  return {
    readSync: (target) => (twins ??= pickTwins(...hook))[0](target),
    read: (target) => (twins ??= pickTwins(...hook))[1](target),
  };
}
