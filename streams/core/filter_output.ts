import { IOError, type Sink, WouldBlockError, type WrapOptions } from "@millrace/bytes";
import { isSync, type Steps, toOutput, wait } from "@millrace/bytes/internal";
import { below, call, core, isTransparent, loneHook, written } from "./_keys.ts";
import { OutputStream } from "./output.ts";

/**
 * An output stream that passes its bytes on to another. Override `writeSomeSync` to change or watch
 * them, and every way of writing goes through it, even to a sink that must be awaited.
 *
 * @example
 * ```ts
 * import { ByteArrayOutputStream, FilterOutputStream } from "@millrace/streams";
 * import assert from "node:assert/strict";
 *
 * class Inverted extends FilterOutputStream {
 *   protected override writeSomeSync(bytes: Uint8Array): number {
 *     return this.sink.writeSync(bytes.map((byte) => ~byte));
 *   }
 * }
 * const result = new ByteArrayOutputStream();
 * await new Inverted(result).write(1);
 * assert.deepEqual(result.toByteArray(), Uint8Array.of(254));
 * ```
 */
export class FilterOutputStream extends OutputStream {
  /** The stream that is wrapped. */
  protected readonly sink: OutputStream;

  /** Wraps `sink`. */
  constructor(sink: Sink, options: WrapOptions = {}) {
    const { keepOpen, signal } = options;
    const stream = sink instanceof OutputStream ? sink : OutputStream.from(sink, { keepOpen });
    super(options);
    this.sink = stream;
    // A stream made here is closed in any case, which unlocks a web stream.
    this[below] = toOutput(stream, keepOpen && stream === sink);
    if (signal?.aborted) this[below].abort?.(signal.reason);
  }

  /** Hook: writes to {@linkcode sink}. */
  protected override writeSome(bytes: Uint8Array): Promise<number> {
    return this.sink.write(bytes);
  }

  /** Sync twin of {@linkcode writeSome}. Overridden alone, it serves async calls too. */
  protected override writeSomeSync(bytes: Uint8Array): number {
    return this.sink.writeSync(bytes);
  }

  /** @internal */
  [isTransparent](): boolean {
    const hooks = FilterOutputStream.prototype;
    return this.writeSome === hooks.writeSome && this.writeSomeSync === hooks.writeSomeSync &&
      this.onFlush === hooks.onFlush && this.onFlushSync === hooks.onFlushSync;
  }

  /** @internal */
  override *[loneHook]<T>(hook: () => T): Steps<T> {
    if (!(yield* isSync())) return yield* this.#gatherThenSend(hook);
    const before = this.sink[written];
    try {
      return hook();
    } catch (cause) {
      if (!(cause instanceof WouldBlockError) || this.sink[written] === before) throw cause;
      // `WouldBlockError` would invite a retry, which would repeat what the sink has taken.
      throw new IOError("Cannot write: the sink blocked part way through a filter's output", {
        cause,
      });
    }
  }

  /** Lets a sync hook write into the sink's own buffer, and waits for that to go out afterwards. */
  *#gatherThenSend<T>(hook: () => T): Steps<T> {
    const { sink } = this;
    const buffer = sink[core];
    const settle = () => wait(() => sink[call]("write", () => buffer.reserve(0)));
    if (buffer.queue.isBusy) yield* settle();
    let result: T;
    buffer.isHolding = true;
    try {
      result = hook();
    } finally {
      buffer.isHolding = false;
    }
    if (buffer.pos > buffer.size) yield* settle();
    return result;
  }
}
