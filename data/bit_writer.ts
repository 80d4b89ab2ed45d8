import { adviseAwaiting, checkInteger, kindOf, type Memory } from "@millrace/bytes/internal";
import { advance, encodeAside, outputBuffer, type Write } from "@millrace/streams/internal";
import {
  type BitOptions,
  isLsbFirst,
  MAX_BITS,
  NUMBER_BITS,
  POWERS,
  shiftOf,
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
    this.#bits = { lsbFirst: isLsbFirst(options), byte: 0, filled: 0 };
  }

  /**
   * Writes `value` in `count` bits, up to a million, and gives `count`. A value that is negative or
   * does not fit throws `RangeError`: `BigInt.asUintN(count, value)` gives the two's complement.
   */
  async writeBits(value: number | bigint, count: number): Promise<number> {
    if (this.#failure) throw this.#failure.error;
    const bytes = encodeAside(BITS, needBits(value, count), value, count, this.#bits);
    try {
      // The stream gets the bytes before this call returns, and its own queue keeps them in order.
      await this.#output.write(bytes);
    } catch (error) {
      this.#failure ??= { error };
      throw error;
    }
    return count;
  }

  /** Sync twin of {@linkcode writeBits}. */
  writeBitsSync(value: number | bigint, count: number): number {
    return this.#writeSync("writeBits", value, count);
  }

  /** Fills a byte that is partly written with zeros, and gives how many. It does not flush. */
  align(): Promise<number> {
    return this.writeBits(0, -this.#bits.filled & 7);
  }

  /** Sync twin of {@linkcode align}. */
  alignSync(): number {
    return this.#writeSync("align", 0, -this.#bits.filled & 7);
  }

  #writeSync(call: string, value: number | bigint, count: number): number {
    if (this.#failure) throw this.#failure.error;
    const output = this.#output;
    const bits = this.#bits;
    const most = needBits(value, count);
    // A `RandomAccessFile` has none.
    const buffer = output[outputBuffer];
    if (buffer?.hasRoom(most)) {
      advance(output, buffer, putBits(buffer, buffer.pos, value, count, bits));
    } else writeAside(output, call, value, count, bits);
    return count;
  }
}

interface Bits {
  readonly lsbFirst: boolean;
  /** The byte that is being filled. */
  byte: number;
  /** How many of its bits are filled. */
  filled: number;
}

function needBits(value: number | bigint, count: number): number {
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
  if (count > NUMBER_BITS) return putByHalves(memory, at, BigInt(value), count, bits);
  const number = Number(value);
  const { lsbFirst } = bits;
  let { byte, filled } = bits;
  for (let done = 0; done < count;) {
    const run = Math.min(8 - filled, count - done);
    const shift = shiftOf(lsbFirst, count, done, run);
    const part = (count <= 32 ? number >>> shift : number / POWERS[shift]!) & ((1 << run) - 1);
    byte |= part << shiftOf(lsbFirst, 8, filled, run);
    filled += run;
    done += run;
    if (filled === 8) {
      memory.bytes[at++] = byte;
      byte = filled = 0;
    }
  }
  bits.byte = byte;
  bits.filled = filled;
  return at;
}

/** Cutting one piece at a time from a long bigint would take quadratic time. */
function putByHalves(memory: Memory, at: number, value: bigint, count: number, bits: Bits): number {
  const first = count >> 1;
  const second = count - first;
  const high = value >> BigInt(bits.lsbFirst ? first : second);
  const low = BigInt.asUintN(bits.lsbFirst ? first : second, value);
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
