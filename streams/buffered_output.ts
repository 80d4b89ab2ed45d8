import type { Sink } from "@millrace/bytes";
import { checkInteger, NO_OPTIONS } from "@millrace/bytes/internal";
import { IN_MEMORY, outputBuffer } from "./core/_keys.ts";
import { runWrite, runWriteSync } from "./core/writing/_run_write.ts";
import { type BufferOptions, bufferSizeOf } from "./core/peekable_input.ts";
import { FilterOutputStream } from "./core/filter_output.ts";

/**
 * An output stream that collects small writes, and so can serve Sync calls on a sink that must be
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
  constructor(sink: Sink, options: BufferOptions = NO_OPTIONS) {
    const size = bufferSizeOf(options);
    super(sink, options);
    if (options !== IN_MEMORY) this[outputBuffer].holdUpTo(size);
  }

  /** The number of bytes that Sync calls can write now, whatever the sink. */
  get free(): number {
    return this[outputBuffer].free;
  }

  /** Makes {@linkcode free} at least `count`, by emptying the buffer and growing it if it must. */
  reserve(count: number): Promise<void> {
    if (hasRoom(this, count)) return Promise.resolve();
    return runWrite(this, "reserve", (buffer) => buffer.reserve(checkInteger("the count", count)));
  }

  /** Sync twin of {@linkcode reserve}. */
  reserveSync(count: number): void {
    if (hasRoom(this, count)) return;
    runWriteSync(this, "reserve", (buffer) => buffer.reserve(checkInteger("the count", count)));
  }
}

function hasRoom(stream: BufferedOutputStream, count: number): boolean {
  return Number.isInteger(count) && count >= 0 && stream[outputBuffer].hasRoom(count);
}
