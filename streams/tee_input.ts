import type { Sink, Source, WrapOptions } from "@millrace/bytes";
import {
  closeSteps,
  readSteps,
  runAsync,
  runSync,
  type Steps,
  writeSteps,
} from "@millrace/bytes/internal";
import { core } from "./core/_keys.ts";
import { FilterInputStream } from "./core/filter_input.ts";
import { OutputStream } from "./core/output.ts";

/**
 * An input stream that writes each byte to a sink before it gives it, skipped bytes too. A slow sink
 * slows the reads, and one that fails makes them fail. It keeps no marks.
 *
 * @example
 * ```ts
 * import { ByteArrayOutputStream, TeeInputStream } from "@millrace/streams";
 * import assert from "node:assert/strict";
 *
 * const copy = new ByteArrayOutputStream();
 * await using input = new TeeInputStream(new Blob(["millrace"]), copy);
 * await input.readNBytes(4);
 * assert.equal(copy.toString(), "mill");
 * ```
 */
export class TeeInputStream extends FilterInputStream {
  #sink: OutputStream;
  #signal: AbortSignal | undefined;

  /** Wraps `source` and `sink`. Closing flushes the sink, and closes both unless `keepOpen`. */
  constructor(source: Source, sink: Sink, options: WrapOptions = {}) {
    super(source, options);
    try {
      this.#sink = OutputStream.from(sink, options);
    } catch (error) {
      // Nobody else can unlock a web stream that was wrapped here.
      if (this.source !== source) this.source.closeSync();
      throw error;
    }
    this.#signal = options.signal;
  }

  /** False: the sink would get bytes twice. */
  override get markSupported(): boolean {
    return false;
  }

  /** Hook: reads from the source, and writes that to the sink. */
  protected override readSome(target: Uint8Array): Promise<number | null> {
    return runAsync(this.#readSome(target));
  }

  /** Sync twin of {@linkcode readSome}. */
  protected override readSomeSync(target: Uint8Array): number | null {
    return runSync(this.#readSome(target));
  }

  /** Hook: how many bytes the source is known to have left. */
  protected override onAvailable(): number {
    return this.source.available();
  }

  /** Hook: closes the sink. */
  protected override onClose(): Promise<void> {
    return runAsync(this.#closeSink());
  }

  /** Sync twin of {@linkcode onClose}. */
  protected override onCloseSync(): void {
    runSync(this.#closeSink());
  }

  *#readSome(target: Uint8Array): Steps<number | null> {
    const count = yield* readSteps(this.source, target);
    if (count === null) return null;
    const bytes = target.subarray(0, count);
    try {
      return yield* writeSteps(this.#sink, bytes);
    } catch (error) {
      this.source[core].restore(bytes);
      throw error;
    }
  }

  *#closeSink(): Steps<void> {
    try {
      yield* closeSteps(this.#sink);
    } catch (error) {
      // A cancelled input stream closes quietly.
      if (!this.#signal?.aborted || error !== this.#signal.reason) throw error;
    }
  }
}
