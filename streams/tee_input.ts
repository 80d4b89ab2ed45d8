import { InterruptedIOError, type Sink, type Source, type WrapOptions } from "@millrace/bytes";
import {
  closeSteps,
  mustWait,
  readSteps,
  runAsync,
  runSync,
  type Steps,
  twin,
  wait,
} from "@millrace/bytes/internal";
import { below, inputBuffer } from "./core/_keys.ts";
import { type InputBelow, NOT_NEEDED } from "./core/reading/_supply.ts";
import { FilterInputStream } from "./core/filter_input.ts";
import { OutputStream } from "./core/output.ts";

/**
 * An input stream that writes each byte to a sink before it gives it, skipped bytes too. A slow sink
 * slows the reads, and one that fails makes them fail. It keeps no marks. If it is closed
 * when its last read has failed or been cancelled, it aborts the sink, since the copy is cut short.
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
  #ownsSink: boolean;
  /** How many of the source's next bytes the sink has had already, from a read that was interrupted. */
  #ahead = 0;
  /** What the last read of the source failed with. */
  #failure: { error: unknown } | undefined;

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
    this.#ownsSink = !options.keepOpen;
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

  /** @internal */
  override "~below"(): InputBelow {
    const description = super[below](TeeInputStream.prototype);
    const arrival = () => {
      const coming = this.source[inputBuffer].arrival();
      return coming && runAsync(this.#watch(wait(() => coming)));
    };
    return description.sourceBuffer ? { ...description, arrival } : description;
  }

  *#readSome(target: Uint8Array): Steps<number | null> {
    const count = yield* this.#watch(readSteps(this.source, target));
    if (count === null) return null;
    const fresh = target.subarray(this.#ahead, count);
    try {
      yield* twin(() => this.#sink.writeSync(fresh), () => {
        this.#ahead += fresh.length;
        // A copy and a promise of its own, so that the write goes on if the read is interrupted.
        return this.#sink.write(new Uint8Array(fresh)).catch((error) => {
          this.#ahead -= fresh.length;
          throw error;
        });
      });
    } catch (error) {
      this.source[inputBuffer].putBack(target.subarray(0, count));
      throw error;
    }
    this.#ahead = Math.max(this.#ahead - count, 0);
    return count;
  }

  /** Runs a call on the source, and notes whether it failed. */
  *#watch<T>(call: Steps<T>): Steps<T> {
    try {
      const result = yield* call;
      this.#failure = undefined;
      return result;
    } catch (error) {
      // Closing a stream above ends a pending read just as closing this one does.
      const isClosing = !this.isOpen ||
        (error instanceof InterruptedIOError && this[inputBuffer].supply.task?.wasInterrupted);
      if (!mustWait(error) && error !== NOT_NEEDED && !isClosing) this.#failure = { error };
      throw error;
    }
  }

  *#closeSink(): Steps<void> {
    const sink = this.#sink;
    const failure = this.#failure;
    if (failure && this.#ownsSink) {
      return yield* twin(() => sink.abortSync(failure.error), () => sink.abort(failure.error));
    }
    try {
      yield* closeSteps(sink);
    } catch (error) {
      // A cancelled input stream closes quietly.
      if (!this.#signal?.aborted || error !== this.#signal.reason) throw error;
    }
  }
}
