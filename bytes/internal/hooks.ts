/** Calls the hooks of a class of which a user may have overridden just one twin. */
import { type Steps, twin, wouldBlock } from "./steps.ts";

/** Which twins of a hook the most derived class that defines either one defines. */
export function twinsOf(object: object, hook: string): "sync" | "async" | "both" {
  const hasSync = Object.hasOwn(object, `${hook}Sync`);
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
  const twins = twinsOf(object, hook);
  return twin(twins === "async" ? wouldBlock : sync, twins === "sync" ? sync : async);
}

/** Whether `object` has both twins of a hook as `prototype` has them. */
export function inherits(object: object, prototype: object, hook: string): boolean {
  const same = (key: string) => Reflect.get(object, key) === Reflect.get(prototype, key);
  return same(hook) && same(`${hook}Sync`);
}
