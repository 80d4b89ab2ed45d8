import { adviseAwaiting, checkInteger, kindOf, type Memory } from "@millrace/bytes/internal";
import { advance, encodeAside, outputBuffer, type Write } from "@millrace/streams/internal";
import {
  type BitOptions,
  isLsbFirst,
  MAX_BITS,
  NUMBER_BITS,
  POWERS,
  SHIFT_BITS,
} from "./bit_order.ts";
import type { DataOutputStream } from "./output_stream.ts";

/**
 * Writes unsigned fields of any number of bits. Writes take effect in call order, awaited or not, and
 * one that is refused or would block writes nothing.
 *
 * Each byte goes to the stream once its eighth bit is known. So call {@linkcode align} before you
 * write to the stream itself or close it: the stream knows nothing of a byte that is partly filled.
 *
 * @example
 * ```ts
 * import { BitWriter, DataOutputStream } from "@millrace/data";
 * import { ByteArrayOutputStream } from "@millrace/streams";
 * import assert from "node:assert/strict";
 *
 * const bytes = new ByteArrayOutputStream();
 * const bits = new BitWriter(new DataOutputStream(bytes));
 * bits.writeBitsSync(5, 3);
 * bits.writeBitsSync(1, 6);
 * bits.alignSync();
 * assert.deepEqual(bytes.toByteArray(), Uint8Array.of(0b101_00000, 0b1_0000000));
 * ```
 */
export class BitWriter {
  #output: DataOutputStream;
  #bits: Bits;
  /** Why an async write failed. Later bits would follow a gap, so they get the same error. */
  #failure: { error: unknown } | undefined = undefined;

  /** Writes to `output`. */
  constructor(output: DataOutputStream, options: BitOptions = {}) {
    if (typeof output?.writeByteSync !== "function") {
      throw new TypeError(`Cannot write bits to ${kindOf(output)}: wrap it in a DataOutputStream`);
    }
    this.#output = output;
    this.#bits = { lsbFirst: isLsbFirst(options), rest: 0, filled: 0 };
  }

  /**
   * Writes `value` in `count` bits, up to a million, and gives `count`. A value that is negative or
   * does not fit throws `RangeError`: `BigInt.asUintN(count, value)` gives the two's complement.
   */
  writeBits(value: number | bigint, count: number): Promise<number> {
    try {
      if (this.#putIfRoom(value, count)) return Promise.resolve(count);
      const bytes = encodeAside(BITS, needBits(value, count), value, count, this.#bits);
      // The stream gets the bytes before this call returns, and its own queue keeps them in order.
      return this.#output.write(bytes).then(() => count, (error) => {
        this.#failure ??= { error };
        throw error;
      });
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** Sync twin of {@linkcode writeBits}. */
  writeBitsSync(value: number | bigint, count: number): number {
    if (!this.#putIfRoom(value, count)) {
      writeAside(this.#output, "writeBits", value, count, this.#bits);
    }
    return count;
  }

  /** Fills a byte that is partly written with zeros, and gives how many. It does not flush. */
  align(): Promise<number> {
    return this.writeBits(0, -this.#bits.filled & 7);
  }

  /** Sync twin of {@linkcode align}. */
  alignSync(): number {
    const count = -this.#bits.filled & 7;
    if (!this.#putIfRoom(0, count)) writeAside(this.#output, "align", 0, count, this.#bits);
    return count;
  }

  #putIfRoom(value: number | bigint, count: number): boolean {
    if (this.#failure) throw this.#failure.error;
    const output = this.#output;
    // A `RandomAccessFile` has none.
    const buffer = output[outputBuffer];
    if (!buffer?.hasRoom(needBits(value, count))) return false;
    advance(output, buffer, putBits(buffer, buffer.pos, value, count, this.#bits));
    return true;
  }
}

interface Bits {
  readonly lsbFirst: boolean;
  /** The bits of the byte that is being filled. */
  rest: number;
  /** How many they are. */
  filled: number;
}

function needBits(value: number | bigint, count: number): number {
  const isSmall = typeof value === "number" && typeof count === "number" &&
    (count & 31) === count && value >>> 0 === value;
  return isSmall && value >>> count === 0 ? (count >> 3) + 1 : needManyBits(value, count);
}

function needManyBits(value: number | bigint, count: number): number {
  checkInteger("the bit count", count, 0, MAX_BITS);
  if (typeof value !== "bigint") checkInteger("the value", value);
  const fits = count <= NUMBER_BITS
    ? value >= 0 && value < POWERS[count]!
    : BigInt(value) >> BigInt(count) === 0n;
  if (fits) return (count >> 3) + 1;
  throw new RangeError(`Cannot write ${value}: it does not fit in ${count} unsigned bits`);
}

/** Adds a field, and puts the bytes that it completes. */
function putBits(
  memory: Memory,
  at: number,
  value: number | bigint,
  count: number,
  bits: Bits,
): number {
  if (count > SHIFT_BITS) return putByHalves(memory, at, value, count, bits);
  const { lsbFirst } = bits;
  const number = typeof value === "number" ? value : Number(value);
  let rest = lsbFirst ? bits.rest | number << bits.filled : bits.rest << count | number;
  let filled = bits.filled + count;
  for (; filled >= 8; filled -= 8) {
    memory.bytes[at++] = lsbFirst ? rest : rest >> filled - 8;
    if (lsbFirst) rest >>= 8;
  }
  bits.rest = rest & (1 << filled) - 1;
  bits.filled = filled;
  return at;
}

/** Cutting one piece at a time from a long bigint would take quadratic time. */
function putByHalves(
  memory: Memory,
  at: number,
  value: number | bigint,
  count: number,
  bits: Bits,
): number {
  const first = count >> 1;
  const second = count - first;
  const below = bits.lsbFirst ? first : second;
  let high, low;
  if (count > NUMBER_BITS) {
    high = BigInt(value) >> BigInt(below);
    low = BigInt.asUintN(below, BigInt(value));
  } else {
    const number = typeof value === "number" ? value : Number(value);
    high = Math.floor(number / POWERS[below]!) | 0;
    low = number & (1 << below) - 1;
  }
  at = putBits(memory, at, bits.lsbFirst ? low : high, first, bits);
  return putBits(memory, at, bits.lsbFirst ? high : low, second, bits);
}

const BITS: Write<number | bigint, number, Bits> = {
  name: "writeBits",
  need: needBits,
  put: putBits,
};

/** A write that is refused leaves the bits as they were. */
function writeAside(
  output: DataOutputStream,
  call: string,
  value: number | bigint,
  count: number,
  bits: Bits,
): void {
  const before = { ...bits };
  try {
    output.writeSync(encodeAside(BITS, needBits(value, count), value, count, bits));
  } catch (error) {
    Object.assign(bits, before);
    throw adviseAwaiting(error, call);
  }
}
