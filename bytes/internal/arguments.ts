/** Refuses arguments that mean something in Java, Node or `DataView`, and would be ignored here. */
import { kindOf } from "./checks.ts";

/** Throws if `value` is a boolean, which is how `DataView` is told the byte order of one call. */
export function refuseByteOrder(value: unknown): void {
  if (typeof value !== "boolean") return;
  throw new TypeError(
    `Cannot use ${value} as an argument: set the \`littleEndian\` property to choose the byte order`,
  );
}

/**
 * Whether a call's third argument is the collection that `forEach` or `map` passes to a callback.
 * If so, the second is an index or a key, and only the first was meant for the call.
 */
export function isFromCallback(third: unknown): boolean {
  return typeof third === "object" && third !== null && Symbol.iterator in third;
}

/**
 * Throws if a call was given an argument after those that it takes, unless as a callback. `extra` is
 * the first such argument, `third` the call's third, and `advice` gives the right spelling.
 */
export function refuseExtras(call: string, extra: unknown, third: unknown, advice: string): void {
  if ((extra === undefined && third === undefined) || isFromCallback(third)) return;
  throw new TypeError(`Cannot use an extra argument with ${call}: ${advice}`);
}

/**
 * Gives `options` back if they are an object with no key of `foreign`, which maps another library's
 * spellings to ours. `example` shows what a call that passed a bare value should have passed.
 */
export function checkOptions<T>(options: T, example: string, foreign?: Record<string, string>): T {
  if (typeof options !== "object" || options === null) {
    throw new TypeError(`Cannot use ${kindOf(options)} as options: expected ${example}`);
  }
  for (const key in foreign) {
    if (Reflect.get(options, key) === undefined) continue;
    throw new TypeError(`Cannot use the option \`${key}\`: ${foreign[key]}`);
  }
  return options;
}
