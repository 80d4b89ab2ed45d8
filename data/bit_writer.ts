import { checkInteger, kindOf, runSync, twin } from "@millrace/bytes/internal";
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
  #lsbFirst: boolean;
  /** The byte that is being filled. */
  #byte = 0;
  /** How many of its bits are filled. */
  #filled = 0;
  /** Why an async write failed. Later bits would follow a gap, so they get the same error. */
  #failure: { error: unknown } | undefined = undefined;

  /** Writes to `output`. */
  constructor(output: DataOutputStream, options: BitOptions = {}) {
    if (typeof output?.writeByteSync !== "function") {
      throw new TypeError(`Cannot write bits to ${kindOf(output)}: wrap it in a DataOutputStream`);
    }
    this.#output = output;
    this.#lsbFirst = isLsbFirst(options);
  }

  /**
   * Writes `value` in `count` bits, up to a million, and gives `count`. A value that is negative or
   * does not fit throws `RangeError`: `BigInt.asUintN(count, value)` gives the two's complement.
   */
  async writeBits(value: number | bigint, count: number): Promise<number> {
    // The stream gets the bytes before this call returns, and its own queue keeps them in order.
    const bytes = Uint8Array.from(this.#pack(value, count));
    try {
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
    return this.writeBits(0, -this.#filled & 7);
  }

  /** Sync twin of {@linkcode align}. */
  alignSync(): number {
    return this.#writeSync("align", 0, -this.#filled & 7);
  }

  #writeSync(call: string, value: number | bigint, count: number): number {
    const output = this.#output;
    const byte = this.#byte;
    const filled = this.#filled;
    const bytes = this.#pack(value, count);
    try {
      // A stream that is closed, failed or busy has no free room, and says so even for no bytes.
      if (output.free > bytes.length) { for (const next of bytes) output.writeByteSync(next); }
      else this.#writeWhole(Uint8Array.from(bytes), call);
    } catch (error) {
      this.#byte = byte;
      this.#filled = filled;
      throw error;
    }
    return count;
  }

  /** Through `runSync`, so that a `WouldBlockError` names `call` rather than the stream's `write`. */
  #writeWhole(bytes: Uint8Array, call: string): void {
    runSync(twin(() => this.#output.writeSync(bytes), () => this.#output.write(bytes)), call);
  }

  /** Checks a field and adds it. Gives the bytes that it completes. */
  #pack(value: number | bigint, count: number): number[] {
    if (this.#failure) throw this.#failure.error;
    checkInteger("the bit count", count, 0, MAX_BITS);
    if (typeof value !== "bigint") checkInteger("the value", value);
    const fits = count <= NUMBER_BITS
      ? value >= 0 && value < POWERS[count]!
      : BigInt(value) >> BigInt(count) === 0n;
    if (!fits) {
      throw new RangeError(`Cannot write ${value}: it does not fit in ${count} unsigned bits`);
    }
    const bytes: number[] = [];
    this.#add(value, count, bytes);
    return bytes;
  }

  #add(value: number | bigint, count: number, bytes: number[]): void {
    if (count > NUMBER_BITS) return this.#addByHalves(BigInt(value), count, bytes);
    const number = Number(value);
    for (let done = 0; done < count;) {
      const run = Math.min(8 - this.#filled, count - done);
      const bits = number / POWERS[shiftOf(this.#lsbFirst, count, done, run)]! & ((1 << run) - 1);
      this.#byte |= bits << shiftOf(this.#lsbFirst, 8, this.#filled, run);
      this.#filled += run;
      done += run;
      if (this.#filled === 8) {
        bytes.push(this.#byte);
        this.#byte = this.#filled = 0;
      }
    }
  }

  /** Cutting one piece at a time from a long bigint would take quadratic time. */
  #addByHalves(value: bigint, count: number, bytes: number[]): void {
    const half = count >> 1;
    for (const [done, run] of [[0, half], [half, count - half]] as const) {
      const shift = BigInt(shiftOf(this.#lsbFirst, count, done, run));
      this.#add(BigInt.asUintN(run, value >> shift), run, bytes);
    }
  }
}
