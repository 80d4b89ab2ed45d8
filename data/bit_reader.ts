import {
  busyError,
  checkInteger,
  eofError,
  kindOf,
  runAsync,
  runSync,
  type Steps,
  twin,
} from "@millrace/bytes/internal";
import {
  type BitOptions,
  isLsbFirst,
  MAX_BITS,
  NUMBER_BITS,
  POWERS,
  shiftOf,
} from "./bit_order.ts";
import type { DataInputStream } from "./input_stream.ts";

/**
 * Reads unsigned fields of any number of bits. A read that fails consumes nothing, and one that the
 * input ends within throws `EOFError`.
 *
 * It takes a byte from the stream when it needs that byte's first bit, so after {@linkcode align} you
 * can go on with the stream itself. It owns nothing, and needs no closing.
 *
 * With `parse` or `records`, make the reader inside `decode`. When bytes run out, the stream goes back
 * and `decode` is called again, and a reader made outside would keep bits from the first try.
 *
 * @example
 * ```ts
 * import { BitReader, DataInputStream } from "@millrace/data";
 * import assert from "node:assert/strict";
 *
 * const bits = new BitReader(new DataInputStream(Uint8Array.of(0b101_00000, 0b1_0000000)));
 * assert.equal(bits.readBitsSync(3), 5);
 * assert.equal(bits.readBitsSync(6), 1);
 * ```
 */
export class BitReader {
  #input: DataInputStream;
  #lsbFirst: boolean;
  /** The last byte taken from the stream. */
  #byte = 0;
  /** How many of its bits have yet to be read. */
  #unread = 0;
  #isWaiting = false;

  /** Reads from `input`. */
  constructor(input: DataInputStream, options: BitOptions = {}) {
    if (typeof input?.readUnsignedByteSync !== "function") {
      throw new TypeError(`Cannot read bits from ${kindOf(input)}: wrap it in a DataInputStream`);
    }
    this.#input = input;
    this.#lsbFirst = isLsbFirst(options);
  }

  /** Reads 0 to 53 bits. */
  readBits(count: number): Promise<number> {
    return runAsync(this.#read("readBits", count, NUMBER_BITS, this.#take));
  }

  /** Sync twin of {@linkcode readBits}. */
  readBitsSync(count: number): number {
    if (this.#isReady(checkInteger("the bit count", count, 0, NUMBER_BITS))) {
      return this.#take(count);
    }
    return runSync(this.#read("readBits", count, NUMBER_BITS, this.#take), "readBits");
  }

  /** Reads up to a million bits, as a bigint. */
  readBigBits(count: number): Promise<bigint> {
    return runAsync(this.#read("readBigBits", count, MAX_BITS, this.#takeBig));
  }

  /** Sync twin of {@linkcode readBigBits}. */
  readBigBitsSync(count: number): bigint {
    return runSync(this.#read("readBigBits", count, MAX_BITS, this.#takeBig), "readBigBits");
  }

  /** Passes over the rest of a byte that is partly read, and gives how many bits that was. */
  align(): number {
    if (this.#isWaiting) throw busyError("align");
    const count = this.#unread;
    this.#unread = 0;
    return count;
  }

  #bytesFor(count: number): number {
    return (count - this.#unread + 7) >> 3;
  }

  #isReady(count: number): boolean {
    return !this.#isWaiting && this.#input.isOpen && this.#input.buffered >= this.#bytesFor(count);
  }

  /** Gets all the bytes into the stream's buffer first, so that `take` cannot fail halfway. */
  *#read<T>(call: string, count: number, max: number, take: (count: number) => T): Steps<T> {
    const input = this.#input;
    const size = this.#bytesFor(checkInteger("the bit count", count, 0, max));
    if (this.#isWaiting) throw busyError(call);
    if (this.#isReady(count)) return take.call(this, count);
    this.#isWaiting = true;
    try {
      // A read on the stream itself may take the bytes before this call resumes.
      do {
        if (!(yield* twin(() => input.requestSync(size), () => input.request(size)))) {
          throw eofError(`read ${count} bits`, input.position, size, input.buffered);
        }
      } while (input.buffered < size);
    } finally {
      this.#isWaiting = false;
    }
    return take.call(this, count);
  }

  #take(count: number): number {
    // In locals, so that nothing has changed if the stream refuses the first byte.
    let byte = this.#byte;
    let unread = this.#unread;
    let value = 0;
    for (let done = 0; done < count;) {
      if (unread === 0) {
        byte = this.#input.readUnsignedByteSync();
        unread = 8;
      }
      const run = Math.min(unread, count - done);
      const bits = (byte >> shiftOf(this.#lsbFirst, 8, 8 - unread, run)) & ((1 << run) - 1);
      value += bits * POWERS[shiftOf(this.#lsbFirst, count, done, run)]!;
      unread -= run;
      done += run;
    }
    this.#byte = byte;
    this.#unread = unread;
    return value;
  }

  /** By halves, as adding one piece at a time to a long bigint would take quadratic time. */
  #takeBig(count: number): bigint {
    if (count <= NUMBER_BITS) return BigInt(this.#take(count));
    const half = count >> 1;
    const first = this.#takeBig(half);
    const second = this.#takeBig(count - half);
    return this.#lsbFirst ? second << BigInt(half) | first : first << BigInt(count - half) | second;
  }
}
