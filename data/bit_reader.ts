import type { SignalOptions } from "@millrace/bytes";
import { busyError, checkInteger, kindOf } from "@millrace/bytes/internal";
import {
  type InputBuffer,
  inputBuffer,
  perform,
  performSync,
  type Read,
  waitSync,
} from "@millrace/streams/internal";
import {
  type BitOptions,
  isLsbFirst,
  MAX_BITS,
  NUMBER_BITS,
  POWERS,
  SHIFT_BITS,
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
  #bits: Bits;

  /** Reads from `input`. */
  constructor(input: DataInputStream, options: BitOptions = {}) {
    if (typeof input?.readUnsignedByteSync !== "function") {
      throw new TypeError(`Cannot read bits from ${kindOf(input)}: wrap it in a DataInputStream`);
    }
    this.#input = input;
    this.#bits = { lsbFirst: isLsbFirst(options), rest: 0, unread: 0 };
  }

  /** Reads 0 to 53 bits. */
  readBits(count: number, options?: SignalOptions): Promise<number> {
    return perform(this.#input, BITS, count, this.#bits, options);
  }

  /** Sync twin of {@linkcode readBits}. */
  readBitsSync(count: number): number {
    const buffer = this.#input[inputBuffer];
    const size = bytesFor(count, this.#bits, NUMBER_BITS);
    if (buffer.has(size)) return takeBits(buffer, size, count, this.#bits);
    return waitSync(buffer, BITS, size, count, this.#bits);
  }

  /** Reads up to a million bits, as a bigint. */
  readBigBits(count: number, options?: SignalOptions): Promise<bigint> {
    return perform(this.#input, BIG_BITS, count, this.#bits, options);
  }

  /** Sync twin of {@linkcode readBigBits}. */
  readBigBitsSync(count: number): bigint {
    return performSync(this.#input[inputBuffer], BIG_BITS, count, this.#bits);
  }

  /** Passes over the rest of a byte that is partly read, and gives how many bits that was. */
  align(): number {
    if (this.#input[inputBuffer].isBusy) throw busyError("align");
    const count = this.#bits.unread;
    this.#bits.rest = this.#bits.unread = 0;
    return count;
  }
}

interface Bits {
  readonly lsbFirst: boolean;
  /** The bits of the last byte taken from the stream that have yet to be read. */
  rest: number;
  /** How many they are. */
  unread: number;
}

function bytesFor(count: number, bits: Bits, max: number): number {
  return (checkInteger("the bit count", count, 0, max) - bits.unread + 7) >> 3;
}

function takeBits(buffer: InputBuffer, size: number, count: number, bits: Bits): number {
  if (count > SHIFT_BITS) {
    const first = takeBits(buffer, size, SHIFT_BITS, bits);
    const second = takeBits(buffer, size, count - SHIFT_BITS, bits);
    return bits.lsbFirst
      ? second * POWERS[SHIFT_BITS]! + first
      : first * POWERS[count - SHIFT_BITS]! + second;
  }
  const { lsbFirst } = bits;
  let { rest, unread } = bits;
  for (; unread < count; unread += 8) {
    rest = lsbFirst ? rest | buffer.takeByte() << unread : rest << 8 | buffer.takeByte();
  }
  bits.unread = unread -= count;
  bits.rest = lsbFirst ? rest >> count : rest & (1 << unread) - 1;
  return lsbFirst ? rest & (1 << count) - 1 : rest >> unread;
}

/** By halves, as adding one piece at a time to a long bigint would take quadratic time. */
function takeBigBits(buffer: InputBuffer, size: number, count: number, bits: Bits): bigint {
  if (count <= NUMBER_BITS) return BigInt(takeBits(buffer, size, count, bits));
  const half = count >> 1;
  const first = takeBigBits(buffer, size, half, bits);
  const second = takeBigBits(buffer, size, count - half, bits);
  return bits.lsbFirst ? second << BigInt(half) | first : first << BigInt(count - half) | second;
}

const BITS: Read<number, number, Bits> = {
  name: "readBits",
  isExact: true,
  need: (_, count, bits) => bytesFor(count, bits, NUMBER_BITS),
  take: takeBits,
};

const BIG_BITS: Read<bigint, number, Bits> = {
  name: "readBigBits",
  isExact: true,
  need: (_, count, bits) => bytesFor(count, bits, MAX_BITS),
  take: takeBigBits,
};
