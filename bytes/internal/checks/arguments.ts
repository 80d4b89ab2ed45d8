/** Refuses arguments that mean something in Java, Node or `DataView`, and would be ignored here. */
import { isNoPosition, kindOf } from "./values.ts";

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

/** As `refuseExtras`, given all the arguments of a call that takes only the first `count`. */
export function refuseAfter(count: number, call: string, args: IArguments, advice: string): void {
  for (let i = count; i < args.length; i++) {
    if (args[i] !== undefined && args[i] !== null) refuseExtras(call, args[i], args[2], advice);
  }
}

/** Whether the arguments are `(all, 0, all.length)`, which means the same as `(all)` anywhere. */
export function namesWhole(args: IArguments): boolean {
  return args[1] === 0 && args[2] === args[0]?.length && isNoPosition(args[3]);
}

/** The advice for an option that is refused, or a function that has some only for some values. */
export type OptionRule = string | ((value: unknown) => string | undefined);

/** Refuses any value but those that ask for what happens anyway. */
export function unless(harmless: RegExp, advice: string): OptionRule {
  return (value) => harmless.test(String(value)) ? undefined : advice;
}

/** The rule for a boolean option. `"false"` would count as true, while 0 and 1 mislead nobody. */
export const BOOLEAN: OptionRule = (value) =>
  typeof value === "boolean" || value === 0 || value === 1
    ? undefined
    : `expected a boolean, not ${kindOf(value)}`;

/** The default for a parameter of options, which takes no time to make or to check. */
export const NO_OPTIONS: Readonly<Record<never, never>> = /* @__PURE__ */ Object.freeze({});

/** The signal in a call's options. A signal that stands in their place counts too. */
export function signalOf(options: unknown): AbortSignal | undefined {
  if (typeof options !== "object" || options === null) return undefined;
  if ("throwIfAborted" in options) return options as AbortSignal;
  return (options as { signal?: AbortSignal }).signal;
}

const COMMON_RULES: Record<string, OptionRule> = {
  keepOpen: BOOLEAN,
  signal: (signal) =>
    signal && typeof (signal as AbortSignal).addEventListener !== "function"
      ? `expected an AbortSignal, not ${kindOf(signal)}`
      : undefined,
};

/**
 * Gives `options` back if they are an object that passes `rules`, which name its booleans and other
 * libraries' spellings. `example` shows what a call that passed a bare value should have passed.
 * Any other key is let through: a subclass may have options of its own.
 */
export function checkOptions<T>(
  options: T,
  example: string,
  rules: Record<string, OptionRule> = COMMON_RULES,
): T {
  if (options === NO_OPTIONS) return options;
  // A bare signal would be passed over, and the call that it should end would hang.
  if (typeof options !== "object" || options === null || "throwIfAborted" in options) {
    throw new TypeError(`Cannot use ${kindOf(options)} as options: expected ${example}`);
  }
  for (const key in options) {
    const value = options[key];
    if (value === undefined || value === null) continue;
    const rule = rules[key] ?? COMMON_RULES[key];
    // A key such as `toString` finds what every object has.
    if (!rule || key in Object.prototype) continue;
    const advice = typeof rule === "string" ? rule : rule(value);
    if (advice) throw new TypeError(`Cannot use the option \`${key}\`: ${advice}`);
  }
  return options;
}

/** As `checkOptions`, for a function that `map` may call with an index in place of the options. */
export function checkCallbackOptions<T>(
  options: T,
  example: string,
  rules?: Record<string, OptionRule>,
): T {
  return typeof options === "number" ? options : checkOptions(options, example, rules);
}

/** The rules for Node's `start` and `end`, where there is another way to name a part. */
export function partRules(advice: string): Record<string, OptionRule> {
  return { start: unless(/^0$/, advice), end: unless(/^Infinity$/, advice) };
}
