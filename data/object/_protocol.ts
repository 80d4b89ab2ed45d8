/** The constants of the serialization protocol, and the limits that this module puts on it. */
import { LimitError } from "@millrace/bytes";
import { checkLimit } from "@millrace/bytes/internal";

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
   * The most values between two resets, new, repeated or null: 5,000,000 by default. A new object
   * counts as 2, and one that takes more memory as more.
   */
  maxReferences?: number;
  /** The most bytes of objects between two resets: 256 MiB by default. */
  maxBytes?: number;
}

/** Checks limits, and fills in the defaults. */
export function limitsOf(
  { maxDepth = 10_000, maxReferences = 5_000_000, maxBytes = 0x1000_0000 }: ObjectLimits,
): Required<ObjectLimits> {
  return {
    maxDepth: checkLimit("maxDepth", maxDepth),
    maxReferences: checkLimit("maxReferences", maxReferences),
    maxBytes: checkLimit("maxBytes", maxBytes),
  };
}

/** The error for a graph that nests too deeply. `action` follows "Cannot". */
export function depthError(action: string, maxDepth: number, offset?: number): LimitError {
  const message = `Cannot ${action}: it nests over ${maxDepth} deep; raise \`maxDepth\``;
  return new LimitError(message, { offset });
}
