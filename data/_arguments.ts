/** Refuses what `DataView`, Node's `Buffer` and other binary readers take, and we would pass over. */
import {
  BOOLEAN,
  checkInteger,
  checkOptions,
  isFromCallback,
  namesWhole,
  NO_OPTIONS,
  type OptionRule,
  unless,
} from "@millrace/bytes/internal";

const BY_ORDER = "pass { littleEndian: true }";
const BIG_ENDIAN = /* @__PURE__ */ unless(/^(be$|big)/i, BY_ORDER);
const OWN_OPTIONS = { littleEndian: BOOLEAN };
const TEXT_OPTIONS = /* @__PURE__ */ Object.assign({}, OWN_OPTIONS, {
  encoding: /* @__PURE__ */ unless(/^utf-?8$/i, "pass it to each call that reads or writes text"),
});
const ALL_OPTIONS: Record<string, OptionRule> = /* @__PURE__ */ Object.assign({}, TEXT_OPTIONS, {
  endian: BIG_ENDIAN,
  endianness: BIG_ENDIAN,
  byteOrder: BIG_ENDIAN,
  order: BIG_ENDIAN,
  bigEndian: /* @__PURE__ */ unless(/^true$/, BY_ORDER),
  isLittleEndian: /* @__PURE__ */ unless(/^false$/, BY_ORDER),
  le: /* @__PURE__ */ unless(/^false$/, BY_ORDER),
});

/** Checks a data stream's options. A subclass may give the foreign names a meaning of its own. */
export function checkDataOptions<T extends { littleEndian?: boolean }>(
  options: T,
  isSubclass = false,
): T {
  if (options === NO_OPTIONS) return options;
  const rules = isSubclass ? OWN_OPTIONS : options?.littleEndian ? TEXT_OPTIONS : ALL_OPTIONS;
  return checkOptions(options, "{ littleEndian: true } or { bufferSize: 8192 }", rules);
}

/** Gives `count` back if that many bytes make an integer that a number holds exactly. */
export function checkByteCount(count: number): number {
  return checkInteger("the byte count", count, 1, 6);
}

/**
 * Whether a typed read or write, which takes `count` arguments, was also given a byte order or an
 * offset that is not the stream's own. A hot path first compares `arguments.length`, which is free.
 */
export function isForeign(
  args: IArguments,
  count: number,
  stream: { littleEndian: boolean; position?: number },
): boolean {
  const [first, second, third] = args;
  if (isFromCallback(third) || namesWhole(args)) return false;
  if (asksForOtherOrder(args[count], stream)) return true;
  if (third !== undefined) {
    return count < 2 || (typeof third !== "object" && third !== Boolean(stream.littleEndian));
  }
  // `Array.from` passes an element and its index.
  if (typeof second === "number") return false;
  if (count === 0 && typeof first === "number" && first !== stream.position) return true;
  return [first, second].includes(!stream.littleEndian, count);
}

/** Whether the options of one call name a byte order that is not the stream's. */
export function asksForOtherOrder(options: unknown, stream: { littleEndian: boolean }): boolean {
  return (options as typeof stream | undefined)?.littleEndian === !stream.littleEndian;
}

/** Throws if `isForeign` says so. */
export function refuseForeign(...call: Parameters<typeof isForeign>): void {
  if (isForeign(...call)) throw foreignError();
}

/** The error for an argument that `isForeign` finds. */
export function foreignError(): TypeError {
  return new TypeError(
    "Cannot use a byte order or an offset as an argument: " +
      "set the `littleEndian` property, or seek first",
  );
}

/** What an async call gives if `isForeign` says so. */
export function refusal(): Promise<never> {
  return Promise.reject(foreignError());
}
