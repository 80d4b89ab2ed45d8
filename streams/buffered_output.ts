import type { ByteList, Sink } from "@millrace/bytes";
import { checkInteger } from "@millrace/bytes/internal";
import { outputBuffer, written } from "./core/_keys.ts";
import { runWrite, runWriteSync } from "./core/_output_buffer.ts";
import { type BufferOptions, bufferSizeOf } from "./core/peekable_input.ts";
import { FilterOutputStream } from "./core/filter_output.ts";

/**
 * An output stream that gathers small writes, and so can serve Sync calls on a sink that must be
 * awaited. A write larger than the buffer bypasses it.
 *
 * @example
 * ```ts
 * import { BufferedOutputStream } from "@millrace/streams";
 * import assert from "node:assert/strict";
 *
 * const chunks: Uint8Array[] = [];
 * const sink = new WritableStream<Uint8Array>({ write: (chunk) => void chunks.push(chunk) });
 * const output = new BufferedOutputStream(sink);
 * for (const byte of [1, 2, 3]) {
 *   if (output.free < 1) await output.reserve(1);
 *   output.writeSync(byte);
 * }
 * await output.close();
 * assert.deepEqual(chunks, [Uint8Array.of(1, 2, 3)]);
 * ```
 */
export class BufferedOutputStream extends FilterOutputStream {
  /** Wraps `sink`. */
  constructor(sink: Sink, options: BufferOptions = {}) {
    const size = bufferSizeOf(options);
    super(sink, options);
    this[outputBuffer].gatherUpTo(size);
  }

  /** The number of bytes that Sync calls can write now, whatever the sink. */
  get free(): number {
    return this[outputBuffer].free;
  }

  /** Makes {@linkcode free} at least `count`, by emptying the buffer and growing it if it must. */
  reserve(count: number): Promise<void> {
    return runWrite(this, "reserve", (buffer) => buffer.reserve(checkInteger("the count", count)));
  }

  /** Sync twin of {@linkcode reserve}. */
  reserveSync(count: number): void {
    runWriteSync(this, "reserve", (buffer) => buffer.reserve(checkInteger("the count", count)));
  }

  /** Writes some bytes, a part of them, or the low 8 bits of a number, and gives the count. */
  override write(
    bytes: Uint8Array | ByteList | number,
    offset?: number,
    length?: number,
  ): Promise<number> {
    // The base class has the answer to Node's `position`.
    if (arguments.length > 3) return Reflect.apply(super.write, this, arguments);
    const count = offset === undefined && length === undefined ? this.#gather(bytes) : 0;
    return count > 0 ? Promise.resolve(count) : super.write(bytes, offset, length);
  }

  /** Sync twin of {@linkcode write}. */
  override writeSync(
    bytes: Uint8Array | ByteList | number,
    offset?: number,
    length?: number,
  ): number {
    if (arguments.length > 3) return Reflect.apply(super.writeSync, this, arguments);
    const count = offset === undefined && length === undefined ? this.#gather(bytes) : 0;
    return count > 0 ? count : super.writeSync(bytes, offset, length);
  }

  #gather(value: unknown): number {
    const count = this[outputBuffer].gather(value);
    this[written] += count;
    return count;
  }
}
