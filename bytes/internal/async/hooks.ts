/** Calls the hooks of a class of which a user may have overridden just one twin. */
import { type Steps, twin, wouldBlock } from "./steps.ts";

const syncNames: Record<string, string> = {};

/** Kept, because a name that has just been joined is slow to look a property up by. */
function syncNameOf(hook: string): string {
  return syncNames[hook] ??= `${hook}Sync`;
}

/** Which twins of a hook are defined. */
export type Twins = "sync" | "async" | "both";

/** Which twins of a hook the most derived class that defines either one defines. */
export function twinsOf(object: object, hook: string): Twins {
  const hasSync = Object.hasOwn(object, syncNameOf(hook));
  if (Object.hasOwn(object, hook)) return hasSync ? "both" : "async";
  return hasSync ? "sync" : twinsOf(Object.getPrototypeOf(object), hook);
}

/**
 * Calls a hook. An inherited twin would bypass an override of the other, so it is never used: a lone
 * Sync hook serves both forms, and a lone async hook makes the Sync form refuse.
 */
export function callHook<T>(
  object: object,
  hook: string,
  sync: () => T,
  async: () => T | Promise<T>,
): Steps<T> {
  return callTwins(twinsOf(object, hook), sync, async);
}

/** As `callHook`, given what `twinsOf` says. */
export function callTwins<T>(twins: Twins, sync: () => T, async: () => T | Promise<T>): Steps<T> {
  return twin(twins === "async" ? wouldBlock : sync, twins === "sync" ? sync : async);
}

/** Whether `object` has both twins of a hook as `prototype` has them. */
export function inherits(object: object, prototype: object, hook: string): boolean {
  const same = (key: string) => Reflect.get(object, key) === Reflect.get(prototype, key);
  return same(hook) && same(syncNameOf(hook));
}
