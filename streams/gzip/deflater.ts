import { InvalidValueError } from "@millrace/bytes";
import { checkOptions, partOf } from "@millrace/bytes/internal";
import * as pako from "pako";
import type { FlushMode } from "./_compressor.ts";
import { checkFormat, DEFLATE_METHOD, UNKNOWN_SYSTEM } from "./_formats.ts";
import { runPako } from "./_inflate_engine.ts";
import type { ByteCounts } from "./_native_handle.ts";
import { checkDeflateOptions, checkLevel } from "./_options.ts";
import type { DeflateFormatOptions } from "./inflater.ts";

/** Options of whatever compresses. */
export interface DeflateLevelOptions {
  /** From 0, which only stores, through 1, the fastest, to 9, the smallest. 6 by default, or -1. */
  level?: number;
}

const FLUSHES = { none: pako.Z_NO_FLUSH, sync: pako.Z_SYNC_FLUSH, finish: pako.Z_FINISH } as const;
const WINDOW_BITS = { zlib: 15, raw: -15, gzip: 31 };
const MEMORY_LEVEL = 8;
const EXAMPLE = '{ level: 9, format: "raw" }';
const FOR_STREAMS = { native: "pass it to a DeflaterOutputStream" };

/**
 * Deflates one stream, or one gzip member, from array to array with no I/O of its own. The bytes are
 * the same on every runtime.
 *
 * @example
 * ```ts
 * import { Deflater } from "@millrace/streams/gzip";
 * import assert from "node:assert/strict";
 *
 * const deflater = new Deflater({ format: "raw" });
 * const output = new Uint8Array(64);
 * const { written } = deflater.deflate(new TextEncoder().encode("a"), output, "finish");
 * assert.ok(deflater.isFinished);
 * assert.deepEqual(output.subarray(0, written), Uint8Array.of(0x4b, 0x04, 0x00));
 * ```
 */
export class Deflater {
  #stream = new pako.ZStream();
  #isFinishing = false;
  #isFinished = false;

  /** Prepares for the start of a stream. */
  constructor(options: DeflateFormatOptions & DeflateLevelOptions = {}) {
    const { format } = checkDeflateOptions(checkOptions(options, EXAMPLE, FOR_STREAMS), EXAMPLE);
    const bits = WINDOW_BITS[checkFormat(format)];
    const level = checkLevel(options.level);
    const stream = this.#stream;
    const strategy = pako.Z_DEFAULT_STRATEGY;
    // Classic zlib's hash function, so that the bytes are the ones that Java writes.
    pako.zlibDeflateInit2(stream, level, DEFLATE_METHOD, bits, MEMORY_LEVEL, strategy, true);
    if (format !== "gzip") return;
    pako.zlibDeflateSetHeader(stream, Object.assign(new pako.GZheader(), { os: UNKNOWN_SYSTEM }));
  }

  /** Whether the end of the stream has been written. */
  get isFinished(): boolean {
    return this.#isFinished;
  }

  /**
   * Goes on until `input` is used up and `flush` is done, or `output` is full. After a call that
   * fills `output`, call again with the rest of the input and the same `flush`. For `"sync"`, give
   * more than 6 bytes of room.
   */
  deflate(input: Uint8Array, output: Uint8Array, flush: FlushMode = "none"): ByteCounts {
    if (!Object.hasOwn(FLUSHES, flush)) {
      throw new RangeError(`Cannot use ${flush} as the flush: expected "none", "sync" or "finish"`);
    }
    if (this.#isFinishing && partOf(input).length > 0) {
      throw new InvalidValueError("Cannot deflate: the stream has been finished");
    }
    const result = runPako(this.#stream, partOf(input), partOf(output), () => {
      const status = pako.zlibDeflate(this.#stream, FLUSHES[this.#isFinishing ? "finish" : flush]);
      this.#isFinished ||= status === pako.Z_STREAM_END;
    });
    this.#isFinishing ||= flush === "finish" && result.read === input.length;
    return result;
  }

  /** Drops the stream so far, and prepares for another. */
  reset(): void {
    pako.zlibDeflateReset(this.#stream);
    this.#isFinishing = this.#isFinished = false;
  }
}
