/** The constants of the serialization protocol, and the limits that this module puts on it. */
import { LimitError } from "@millrace/bytes";
import { checkLimit, scaledToHeap } from "@millrace/bytes/internal";

/** The magic number and the version, as one unsigned int. */
export const HEADER = 0xaced_0005;

export const NULL = 0x70;
export const REFERENCE = 0x71;
export const CLASS_DESCRIPTOR = 0x72;
export const OBJECT = 0x73;
export const STRING = 0x74;
export const ARRAY = 0x75;
export const CLASS = 0x76;
export const BLOCK = 0x77;
export const END_OF_EXTRA = 0x78;
export const RESET = 0x79;
export const LONG_BLOCK = 0x7a;
export const EXCEPTION = 0x7b;
export const LONG_STRING = 0x7c;
export const PROXY_DESCRIPTOR = 0x7d;
export const ENUM = 0x7e;

/** What a reference calls the first handle. */
export const FIRST_HANDLE = 0x7e_0000;

/** The flags that a descriptor has for each kind of class. A proxy's has none. */
export const FLAGS = { none: 0, serializable: 2, custom: 3, externalizable: 0xc, enum: 0x12 };

/** The most data that a JDK puts in one block. */
export const BLOCK_SIZE = 1024;

/** The most classes in one hierarchy. */
export const MAX_HIERARCHY = 256;

/** Whether `tag` starts a block of primitive data. */
export function isBlock(tag: number): boolean {
  return tag === BLOCK || tag === LONG_BLOCK;
}

/** Whether `byte` is one of the tags above. */
export function isTag(byte: number): boolean {
  return byte >= NULL && byte <= ENUM;
}

/** The limit on whatever walks a graph. */
export interface ObjectDepthOptions {
  /** How deeply objects and arrays may nest: 10,000 by default. */
  maxDepth?: number;
}

/** The limits on reading. Past one, a read throws `LimitError`. Each may be `Infinity`. */
export interface ObjectLimits extends ObjectDepthOptions {
  /**
   * The most values between two resets: 5,000,000 by default. A string, a `null` or a repeated
   * value counts as 1, a new object as 2, and a collection or a class descriptor as more.
   */
  maxReferences?: number;
  /** The most bytes of objects between two resets: 256 MiB by default. */
  maxBytes?: number;
  /**
   * The most heap, in bytes, that the values between two resets are estimated to take, together
   * with what one call of `toJS` makes of them. By default it is 432 MiB for each 512 MiB of
   * the heap, or `Infinity` if `maxReferences` or `maxBytes` is above its default.
   */
  maxMemory?: number;
}

/** The limits, with their defaults filled in. */
export type Limits = Required<ObjectLimits>;

/** The limits that apply when none is given, in a heap of 512 MiB. */
export const DEFAULT_LIMITS: Readonly<Limits> = {
  maxDepth: 10_000,
  maxReferences: 5_000_000,
  maxBytes: 256 * 2 ** 20,
  maxMemory: 432 * 2 ** 20,
};

/** Checks limits, and fills in the defaults. */
export function limitsOf(limits: ObjectLimits): Limits {
  const limit = (name: keyof ObjectLimits, fallback = DEFAULT_LIMITS[name]) =>
    checkLimit(name, limits[name] === undefined ? fallback : limits[name]);
  const maxReferences = limit("maxReferences");
  const maxBytes = limit("maxBytes");
  // Whoever raises a limit expects a graph that is larger than the default heap allows.
  const isRaised = maxReferences > DEFAULT_LIMITS.maxReferences ||
    maxBytes > DEFAULT_LIMITS.maxBytes;
  const memory = isRaised ? Infinity : scaledToHeap(DEFAULT_LIMITS.maxMemory);
  const maxMemory = limit("maxMemory", memory);
  return { maxDepth: limit("maxDepth"), maxReferences, maxBytes, maxMemory };
}

/** The error for a graph that nests too deeply. `action` follows "Cannot". */
export function depthError(action: string, maxDepth: number, offset?: number): LimitError {
  const message = `Cannot ${action}: it nests over ${maxDepth} deep; raise \`maxDepth\``;
  return new LimitError(message, { offset });
}
