import type { Scan, Steps } from "@millrace/bytes/internal";

/**
 * One kind of read, as two plain functions. If the bytes are there, a public method calls both and
 * returns. If not, `waitFor` gets them, and calls the same two. `A` and `B` are the types
 * of the call's arguments.
 */
export interface ReadOf<Buffer, T, A, B> {
  /** The name of the async twin, for errors. */
  readonly name: string;
  /** Whether an input that ends too soon is an `EOFError`. If not, `take` makes do with the rest. */
  readonly isExact: boolean;
  /** Whether a stream above awaits it, and must get its result even if that one is interrupted. */
  readonly isStacked?: boolean;
  /**
   * Checks the arguments, and gives the number of bytes that the read needs. If that depends on bytes
   * yet to come, it gives more than are here, and is asked again with the same `scan`.
   */
  need(buffer: Buffer, a: A, b: B, scan?: Scan): number;
  /** Decodes and consumes the `size` bytes that `need` asked for. If it throws, it consumes none. */
  take(buffer: Buffer, size: number, a: A, b: B): T;
  /** For a read that can do without having all its bytes here at once: gives the steps for that. */
  inParts?(buffer: Buffer, a: A, b: B): Steps<T> | undefined;
}

/** An input buffer, as far as its count of bytes goes. */
type Held = { readonly held: number };

const countOf = (_: Held, count: number) => count;
const isHere = (buffer: Held, size: number) => size <= buffer.held;

/** A read that only gets a number of bytes into the buffer. It gives whether they came. */
export function requestRead(
  name: string,
  isExact: boolean,
): ReadOf<Held, boolean, number, undefined> {
  return { name, isExact, need: countOf, take: isHere };
}
