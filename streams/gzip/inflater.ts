import { partOf } from "@millrace/bytes/internal";
import {
  checkFormat,
  type DeflateFormat,
  type Parser,
  type Wrapper,
  WRAPPERS,
} from "./_formats.ts";
import { type Engine, returnEngine, takeEngine } from "./_inflate_engine.ts";
import type { ByteCounts } from "./_native_handle.ts";
import { MAX_SPAN } from "./_native_zlib.ts";
import { checkInflateOptions } from "./_options.ts";

/** Options of whatever inflates or deflates. */
export interface DeflateFormatOptions {
  /** The wrapper around the data. `"zlib"` by default. */
  format?: DeflateFormat;
}

/**
 * Inflates one stream, or one gzip member, from array to array with no I/O of its own.
 *
 * @example
 * ```ts
 * import { Inflater } from "@millrace/streams/gzip";
 * import assert from "node:assert/strict";
 *
 * const inflater = new Inflater({ format: "raw" });
 * const result = inflater.inflate(Uint8Array.of(0x4b, 0x04, 0x00, 0xff), new Uint8Array(8));
 * assert.deepEqual(result, { read: 3, written: 1 });
 * assert.ok(inflater.isFinished);
 * ```
 */
export class Inflater {
  #wrapper: Wrapper | undefined;
  #engine: Engine | undefined = undefined;
  /** The parser of the header or the trailer, while the input is in one. */
  #parser: Parser | undefined = undefined;
  #isPastData = false;
  #checksum = 0;
  #size = 0;
  #failure: { error: unknown } | undefined = undefined;

  /** Prepares for the start of a stream. */
  constructor(options: DeflateFormatOptions = {}) {
    const { format } = checkInflateOptions(options, '{ format: "raw" }');
    this.#wrapper = WRAPPERS[checkFormat(format)];
    this.reset();
  }

  /** Whether the end has been read and checked. If the input runs out first, it was truncated. */
  get isFinished(): boolean {
    return this.#isPastData && !this.#parser;
  }

  /**
   * Goes on until `input` is used up, `output` is full or the stream ends. After a call that fills
   * `output`, call again even with no input. The rest of `output` may be used as scratch space. Bad
   * data gets a `FormatError`, from this call and from every later one.
   */
  inflate(input: Uint8Array, output: Uint8Array): ByteCounts {
    partOf(input);
    partOf(output);
    if (this.#failure) throw this.#failure.error;
    const total = { read: 0, written: 0 };
    try {
      while (!this.isFinished) {
        if (this.#parser) {
          if (total.read === input.length) break;
          if (this.#parser.next(input[total.read++]!).done) this.#parser = undefined;
        } else if (total.written === output.length || !this.#run(input, output, total)) break;
      }
      return total;
    } catch (error) {
      this.#failure = { error };
      this.#engine?.close();
      this.#engine = undefined;
      throw error;
    }
  }

  /** Drops the stream so far, frees its memory and prepares for another. */
  reset(): void {
    this.#release();
    this.#isPastData = false;
    this.#failure = undefined;
    this.#size = 0;
    this.#checksum = this.#wrapper?.start ?? 0;
    this.#parse(this.#wrapper?.header());
  }

  /** Runs the engine from where `total` has got to. False if it needs more input. */
  #run(input: Uint8Array, output: Uint8Array, total: ByteCounts): boolean {
    const wrapper = this.#wrapper;
    const engine = this.#engine ??= takeEngine();
    const from = span(input, total.read);
    const to = span(output, total.written);
    const { read, written } = engine.run(from, to);
    total.read += read;
    total.written += written;
    this.#size += written;
    if (wrapper) this.#checksum = wrapper.update(to.subarray(0, written), this.#checksum);
    if (written === to.length) return true;
    // With a wrapper there is no need to ask: the end shows when the trailer is left unread.
    if (read === from.length && (wrapper || !engine.hasEnded())) return total.read < input.length;
    this.#release();
    this.#isPastData = true;
    this.#parse(wrapper?.trailer(this.#checksum, this.#size));
    return true;
  }

  #parse(parser: Parser | undefined): void {
    this.#parser = parser;
    parser?.next();
  }

  #release(): void {
    if (this.#engine) returnEngine(this.#engine);
    this.#engine = undefined;
  }
}

function span(bytes: Uint8Array, start: number): Uint8Array {
  return start === 0 && bytes.length <= MAX_SPAN ? bytes : bytes.subarray(start, start + MAX_SPAN);
}
