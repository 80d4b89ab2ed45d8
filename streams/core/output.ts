import {
  type ByteList,
  IOError,
  type SignalOptions,
  type Sink,
  type WrapOptions,
} from "@millrace/bytes";
import {
  asBytes,
  busyError,
  checkOptions,
  checkType,
  Cleanup,
  closedError,
  closeSteps,
  type ExtraCalls,
  ignore,
  inherits,
  interrupt,
  isBytes,
  LIBRARY,
  mustWait,
  NO_OPTIONS,
  onAbort,
  type Output,
  partOf,
  payloadOf,
  runAsync,
  runSync,
  type Steps,
  toOutput,
  twin,
  usingMemory,
  wait,
  wouldBlock,
} from "@millrace/bytes/internal";
import type { OutputBelow, OutputHooks } from "./writing/_drain.ts";
import { IN_MEMORY, outputBuffer, written } from "./_keys.ts";
import { OutputBuffer } from "./writing/_output_buffer.ts";
import {
  advance,
  BYTE,
  BYTES,
  performWrite,
  performWriteSync,
  runWrite,
  runWriteSync,
  spillSync,
} from "./writing/_run_write.ts";
import { produce } from "./writing/_produce.ts";
import { closeOrAbort } from "./writing/_use.ts";

interface State {
  /** The stream's own buffer, which lies unused while it works in another. */
  readonly own: OutputBuffer;
  isOpen: boolean;
  cleanup: Cleanup | undefined;
  closing: Promise<void> | undefined;
  isShuttingDown: boolean;
  hasEnded: boolean;
  unlisten: (() => void) | undefined;
}

/**
 * A stream to write bytes to. Writes take effect in call order, awaited or not, and each writes
 * everything or throws; after one fails, the later ones do too. For a stream of your own, override
 * `writeSomeSync`, `writeSome` or both.
 *
 * @example
 * ```ts
 * import { ByteList } from "@millrace/bytes";
 * import { OutputStream } from "@millrace/streams";
 * import assert from "node:assert/strict";
 *
 * const list = new ByteList();
 * using output = OutputStream.from(list);
 * output.writeSync(Uint8Array.of(1, 2, 3), 1, 2);
 * assert.deepEqual(list.toBytes(), Uint8Array.of(2, 3));
 * ```
 */
export abstract class OutputStream {
  /** @internal */
  declare [outputBuffer]: OutputBuffer;
  /** @internal */
  declare [written]: number;
  // One field, because setting each is slow in a constructor that many classes share.
  #madeState: State | undefined;

  /** Prepares a stream that `signal` can cancel. */
  constructor(options: SignalOptions = NO_OPTIONS) {
    // The stream of one message works in the buffer below, and may never need a state.
    if (options === IN_MEMORY) {
      this[outputBuffer] = undefined!;
      this[written] = 0;
      return;
    }
    const { signal } = checkOptions(options, "an object");
    this[outputBuffer] = this.#state.own;
    this[written] = 0;
    // A subclass has yet to say what it wraps, so that hears of this abort when it is closed.
    if (signal?.aborted) this.#state.own.drain.refuse(signal.reason);
    else if (signal) this.#listen(signal);
  }

  /** Makes a stream of any sink. One that is a stream already, with no options, comes back. */
  static from(sink: Sink, options?: WrapOptions): OutputStream {
    return sink instanceof OutputStream && !options ? sink : new SinkStream(sink, options);
  }

  /** Makes a stream that keeps nothing. */
  static discard(): OutputStream {
    return OutputStream.from({ writeSync: (bytes) => bytes.length });
  }

  /**
   * Gives a web stream, such as the body of a `Response`, of what `body` writes. Writes wait for the
   * reader, and fail with `BrokenPipeError` once it has left. The web stream ends when `body` has
   * returned, and fails if that throws.
   */
  static produce(body: (output: OutputStream) => unknown): ReadableStream<Uint8Array<ArrayBuffer>> {
    checkType("function", "the body", body);
    return produce((sink) => OutputStream.from(sink).use(body));
  }

  /** Whether `close` or `abort` has yet to be called. */
  get isOpen(): boolean {
    return this.#state.isOpen;
  }

  /**
   * Writes some bytes, a part of them, or the low 8 bits of a number, and gives the count. The bytes
   * are borrowed until the promise settles.
   */
  write(bytes: Uint8Array | ByteList | number, offset?: number, length?: number): Promise<number> {
    if (typeof bytes === "number") return performWrite(this, BYTE, bytes, undefined, undefined);
    try {
      const part = payloadOf(bytes, offset, length, arguments[3]);
      return usingMemory(part, performWrite(this, BYTES, part, undefined, undefined));
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** Sync twin of {@linkcode write}. */
  writeSync(bytes: Uint8Array | ByteList | number, offset?: number, length?: number): number {
    if (typeof bytes === "number") return performWriteSync(this, BYTE, bytes, undefined, undefined);
    const part = arguments.length === 1 && isBytes(bytes)
      ? bytes
      : payloadOf(bytes, offset, length, arguments[3]);
    const buffer = this[outputBuffer];
    const most = part.length;
    if (!buffer.hasRoom(most)) return spillSync(this, BYTES, most, part, undefined, undefined);
    return advance(this, buffer, BYTES.put(buffer, buffer.pos, part, undefined, undefined));
  }

  /** Passes on whatever is buffered, here and below. It does not force a file to disk. */
  flush(): Promise<void> {
    return runWrite(this, "flush", (buffer) => buffer.flush());
  }

  /** Sync twin of {@linkcode flush}. */
  flushSync(): void {
    runWriteSync(this, "flush", (buffer) => buffer.flush());
  }

  /**
   * Gives a web stream that writes to this one. This stream closes when that one closes, fails or is
   * aborted, and an abort drops what is still buffered.
   */
  toWritableStream(): WritableStream<Uint8Array> {
    return new WritableStream({
      write: async (chunk) => {
        try {
          await this.write(asBytes(chunk) ?? partOf(chunk));
        } catch (error) {
          await this.abort(error);
          throw error;
        }
      },
      close: () => this.close(),
      abort: (reason) => this.abort(reason),
    });
  }

  /**
   * Flushes, then closes the stream and what it wraps. If it succeeds, every byte has reached the
   * bottom. If not, it aborts what it wraps, and throws the first error. A second close waits for
   * the first, and does nothing.
   */
  close(): Promise<void> {
    if (this.#closesAtOnce()) return Promise.resolve();
    const own = this.#state.own;
    if (this.#state.isOpen) {
      this.#beginClose(() => wait(() => runAsync(own.flush(), { queue: own.drain.queue })));
    }
    const closing = runAsync(this.#state.cleanup!.run());
    this.#state.closing ??= closing;
    return closing;
  }

  /** Sync twin of {@linkcode close}. If it throws `WouldBlockError`, await `close` to finish. */
  closeSync(): void {
    if (this.#closesAtOnce()) return;
    this.#state.own.drain.nowOrLater(() => this.#closeNow(), () => this.close());
  }

  /**
   * Closes the stream, but only half-closes a Deno or Node socket below it, even with `keepOpen`: the
   * peer sees the end of input, and its reply can still be read. Closing the input ends the socket.
   */
  shutdown(): Promise<void> {
    this.#state.isShuttingDown ||= this.#state.isOpen;
    return this.close();
  }

  /** Sync twin of {@linkcode shutdown}. If it throws `WouldBlockError`, await `shutdown` to finish. */
  shutdownSync(): void {
    this.#state.isShuttingDown ||= this.#state.isOpen;
    try {
      runSync(closeSteps(this), "shutdown");
    } catch (error) {
      // A call that was refused leaves the stream as it was.
      this.#state.isShuttingDown &&= !this.#state.isOpen;
      throw error;
    }
  }

  /**
   * Gives up: drops what is buffered, writes no trailer, and aborts and releases what it wraps, so
   * that the output does not look complete. Pending calls fail with `reason`. It never fails itself.
   */
  abort(reason?: unknown): Promise<void> {
    this["~abort"](reason);
    return this.close().catch(ignore);
  }

  /** Sync twin of {@linkcode abort}. What must be awaited to be released is released later. */
  abortSync(reason?: unknown): void {
    this["~abort"](reason);
    try {
      this.closeSync();
    } catch {
      this.close().catch(ignore);
    }
  }

  /**
   * Calls `body`, and gives its result. Closes the stream if it returns, and aborts the stream if it
   * throws. Prefer it to `await using`, which closes either way, and so completes half an output.
   */
  use<T>(body: (output: this) => T | PromiseLike<T>): Promise<T> {
    return runAsync(closeOrAbort(this, body, () => this.#state.own.drain.check()));
  }

  /** Sync twin of {@linkcode use}. */
  useSync<T>(body: (output: this) => T): T {
    return runSync(closeOrAbort(this, body, () => this.#state.own.drain.check()));
  }

  /** Closes the stream, for `await using`. */
  // @ts-ignore: the declarations must compile in a project whose `lib` lacks this symbol.
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** Closes the stream, for `using`. */
  // @ts-ignore: the declarations must compile in a project whose `lib` lacks this symbol.
  [Symbol.dispose](): void {
    this.closeSync();
  }

  /** Hook: writes some or all of `bytes`, which are borrowed and not empty. Gives the count. */
  protected writeSome(bytes: Uint8Array): Promise<number> {
    return new Promise((resolve) => resolve(this.writeSomeSync(bytes)));
  }

  /** Sync twin of {@linkcode writeSome}. Overridden alone, it serves async calls too. */
  protected writeSomeSync(_bytes: Uint8Array): number {
    return wouldBlock();
  }

  /** Hook: writes out what the stream keeps. In the flush that closing makes, `isOpen` is false. */
  protected onFlush(): Promise<void> {
    return new Promise((resolve) => resolve(this.onFlushSync()));
  }

  /** Sync twin of {@linkcode onFlush}. Overridden alone, it serves async calls too. */
  protected onFlushSync(): void {}

  /**
   * Hook: writes any trailer and releases what the stream holds, once, after the last flush. If
   * `hasFailed`, a write failed or was aborted, and the output must not be made to look complete.
   */
  protected onClose(hasFailed: boolean): Promise<void> {
    return new Promise((resolve) => resolve(this.onCloseSync(hasFailed)));
  }

  /** Sync twin of {@linkcode onClose}. Overridden alone, it serves async calls too. */
  protected onCloseSync(_hasFailed: boolean): void {}

  /** @internal */
  "~below"(): OutputBelow {
    return {};
  }

  /**
   * Whether it is sure to have nothing to flush, to write at its close or to release.
   *
   * @internal
   */
  get "~endsInMemory"(): boolean {
    return false;
  }

  /** @internal */
  "~abort"(
    reason: unknown = new IOError("Cannot write: the stream was aborted", { code: "ECANCELED" }),
  ): void {
    if (this.#state.hasEnded) return;
    const shared = this[outputBuffer];
    const { drain } = this[outputBuffer] = this.#state.own;
    drain.fail(reason);
    drain.queue.interrupt(reason);
    shared.drain.queue.interrupt(reason, this);
    // Last, or the close would go on to end a sink that has yet to hear of the abort.
    interrupt(this.#state.closing, reason);
  }

  /** @internal */
  get "~library"(): symbol {
    return LIBRARY;
  }

  /** @internal */
  "~extraCalls"(): ExtraCalls {
    return {
      abort: (reason) => this["~abort"](reason),
      aborting: () => this.#aborting(),
      shutdown: () => twin(() => this.shutdownSync(), () => this.shutdown()),
      hasClosed: () => this.#hasClosed(),
    };
  }

  get #state(): State {
    return this.#madeState ??= {
      own: new OutputBuffer(this as unknown as OutputHooks),
      isOpen: true,
      cleanup: undefined,
      closing: undefined,
      isShuttingDown: false,
      hasEnded: false,
      unlisten: undefined,
    };
  }

  #listen(signal: AbortSignal): void {
    this.#state.unlisten = onAbort(signal, (reason) => this["~abort"](reason));
  }

  *#hasClosed(): Steps<boolean> {
    if (this.#state.isOpen) return false;
    yield* closeSteps(this);
    this.#state.own.drain.check();
    return true;
  }

  /** Closes a stream whose bytes are all in memory already. False for any other. */
  #closesAtOnce(): boolean {
    const state = this.#state;
    if (!state.isOpen) return !state.cleanup && state.hasEnded;
    const isIdle = this[outputBuffer].limit >= 0 && !state.own.hasDrain && !state.unlisten;
    if (!isIdle || !this["~endsInMemory"]) return false;
    state.isOpen = false;
    state.hasEnded = true;
    (this[outputBuffer] = state.own).shut(closedError);
    return true;
  }

  #closeNow(): void {
    const own = this.#state.own;
    if (this.#state.isOpen) {
      this.#state.isOpen = false;
      try {
        own.drain.queue.runSync(own.flush(), "close");
      } catch (error) {
        // A flush that would block or overtake must leave the stream as it was.
        if ((this.#state.isOpen = mustWait(error) && !own.drain.failure)) throw error;
      }
      // This throws what the flush failed with.
      this.#beginClose(() => own.empty());
    }
    if (this.#state.cleanup?.isPending) throw busyError("closeSync");
    runSync(this.#state.cleanup!.run(), "close");
  }

  #beginClose(flush: () => Steps<void>): void {
    const { drain } = this[outputBuffer] = this.#state.own;
    const hasHook = !inherits(this, OutputStream.prototype, "onClose");
    const parts = [
      flush,
      ...hasHook ? [() => this.#callCloseHook(), () => this.#flushTrailer()] : [],
    ];
    this.#state.isOpen = false;
    this.#state.own.shut(closedError);
    this.#state.cleanup = new Cleanup().add(
      ...[...parts, () => this.#closeBelow()].map((part) => () => drain.orFail(part())),
      // An abort cuts the part before this short, but must not leave its own work half done.
      () => twin<unknown>(ignore, () => this.#aborting()),
    );
  }

  #aborting(): Promise<unknown> | undefined {
    const { drain } = this.#state.own;
    return drain.failure && drain.below.output?.aborting?.();
  }

  #callCloseHook(): Steps<void> {
    const { drain } = this.#state.own;
    const hasFailed = drain.failure !== undefined;
    return drain.hook("onClose", () => this.onCloseSync(hasFailed), () => this.onClose(hasFailed));
  }

  /** The hook may have written a trailer to a sink that is kept open. */
  *#flushTrailer(): Steps<void> {
    const { drain } = this.#state.own;
    if (!drain.failure) yield* drain.flushBelow();
  }

  *#closeBelow(): Steps<void> {
    const { drain } = this.#state.own;
    try {
      if (drain.failure) drain.fail(drain.failure.error);
      const { output } = drain.below;
      const isHalf = this.#state.isShuttingDown && !drain.failure;
      yield* (isHalf && output?.shutdown?.()) || closeSteps(output);
      drain.checkSink();
      this.#state.hasEnded = true;
    } finally {
      this.#state.unlisten?.();
    }
  }
}

/** The stream that `OutputStream.from` makes. */
class SinkStream extends OutputStream {
  #sink: Sink;
  #output: Output;

  constructor(sink: Sink, options?: WrapOptions) {
    const output = toOutput(sink, options?.keepOpen);
    super(options);
    this.#sink = sink;
    this.#output = output;
  }

  override "~below"(): OutputBelow {
    const sink = this.#sink;
    const output = this.#output;
    if (sink instanceof OutputStream) return { output, sink, isPrompt: true };
    return { output, isPrompt: !("write" in sink) || ("isSeekable" in sink && !!sink.isSeekable) };
  }

  protected override writeSome(bytes: Uint8Array): Promise<number> {
    return this.#output.write(bytes);
  }

  protected override writeSomeSync(bytes: Uint8Array): number {
    return this.#output.writeSync(bytes);
  }
}
