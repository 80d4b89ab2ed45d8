import { isA, isBytes } from "./realms.ts";

/** No bytes. */
export const EMPTY: Uint8Array<ArrayBuffer> = /* @__PURE__ */ new Uint8Array(0);

/** A view of no bytes. */
export const EMPTY_VIEW: DataView = /* @__PURE__ */ new DataView(
  /* @__PURE__ */ new ArrayBuffer(0),
);

/** The default size of a buffer, and of one step of a transfer. */
export const CHUNK_SIZE = 65536;

/** The default limit on one line or token: 64 MiB. */
export const TOKEN_LIMIT = 0x400_0000;

/** Names a wrong argument's kind, for an error message. */
export function kindOf(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  return typeof value === "object" ? value.constructor?.name ?? "an object" : `a ${typeof value}`;
}

/** Gives `value` back if it is an integer from `min` to `max`, and throws `RangeError` if not. */
export function checkInteger(
  name: string,
  value: number,
  min = 0,
  max: number = Number.MAX_SAFE_INTEGER,
): number {
  if (Number.isInteger(value) && value >= min && value <= max) return value;
  const got = typeof value === "number" ? value : kindOf(value);
  const range = max < Number.MAX_SAFE_INTEGER ? `from ${min} to ${max}` : `of at least ${min}`;
  const expected = min === Number.MIN_SAFE_INTEGER ? "a safe integer" : `an integer ${range}`;
  throw new RangeError(`Cannot use ${got} as ${name}: expected ${expected}`);
}

/** Checks a limit, which unlike a count may be `Infinity`. */
export function checkLimit(name: string, value: number): number {
  return value === Infinity ? value : checkInteger(name, value);
}

/** Checks the read limit of a mark. As in Java, a negative one counts as 0. */
export function checkReadLimit(value: number): number {
  if (value === Infinity) return value;
  return Math.max(checkInteger("the read limit", value, Number.MIN_SAFE_INTEGER), 0);
}

/** Checks a Java `int`. Unsigned spellings pass, because `0xCAFEBABE` compiles in Java. */
export function checkInt(name: string, value: number): number {
  return checkInteger(name, value, -0x8000_0000, 0xffff_ffff);
}

/** Checks one byte, signed or unsigned. */
export function checkByte(value: number): number {
  return checkInteger("a byte", value, -128, 255);
}

/** Checks a Java `long`, signed or unsigned. A safe integer passes, as an `int` does in Java. */
export function checkLong(name: string, value: bigint | number): bigint {
  if (typeof value !== "bigint") return BigInt(checkInteger(name, value, Number.MIN_SAFE_INTEGER));
  if (BigInt.asIntN(64, value) === value || BigInt.asUintN(64, value) === value) return value;
  throw new RangeError(`Cannot use ${value} as ${name}: it does not fit in 64 bits`);
}

/** Gives the code of a Java `char`, which is spelled as one UTF-16 unit or as its code. */
export function checkChar(value: string | number): number {
  if (typeof value !== "string") return checkInt("a char", value) & 0xffff;
  if (value.length === 1) return value.charCodeAt(0);
  throw new RangeError(`Cannot use ${value.length} UTF-16 units as a char: expected 1`);
}

/** Gives `value` back if it has that type, and throws `TypeError` if not. */
export function checkType<T>(
  type: "string" | "number" | "boolean" | "object" | "function",
  name: string,
  value: T,
): T {
  // deno-lint-ignore valid-typeof
  if (typeof value === type) return value;
  throw new TypeError(
    `Cannot use ${kindOf(value)} as ${name}: expected ${type === "object" ? "an" : "a"} ${type}`,
  );
}

/** Views any binary value as plain bytes, without a copy. Gives `undefined` for other values. */
export function asBytes(value: unknown): Uint8Array | undefined {
  if (ArrayBuffer.isView(value)) {
    // A subclass needs a new view: the `slice` of a Node Buffer does not copy.
    if (value.constructor === Uint8Array) return value as Uint8Array;
    return new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
  }
  return isA(value, ArrayBuffer) ? new Uint8Array(value) : undefined;
}

/** Whether `position` is one of Node's ways to say "at the cursor". */
export function isNoPosition(position: unknown): boolean {
  return position === undefined || position === null || position === -1;
}

/**
 * Checks Java's `(bytes, offset, length)` arguments, and gives that part of `bytes`. `position` is
 * the argument after those, where Node takes a place in the file.
 */
export function partOf(
  bytes: Uint8Array,
  offset?: number,
  length?: number,
  position?: unknown,
): Uint8Array {
  if (!isNoPosition(position)) {
    throw new TypeError(
      "Cannot use a position after the length: seek first, or call a channel's readAt or writeAt",
    );
  }
  if (!isBytes(bytes)) {
    throw new TypeError(`Cannot use ${kindOf(bytes)} as bytes: expected a Uint8Array`);
  }
  if (offset === undefined && length === undefined) return bytes;
  const start = checkInteger("the offset", offset ?? 0, 0, bytes.length);
  const rest = bytes.length - start;
  return bytes.subarray(start, start + checkInteger("the length", length ?? rest, 0, rest));
}
