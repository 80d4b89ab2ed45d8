import {
  BadDescriptorError,
  type ByteList,
  type SignalOptions,
  type Sink,
  WouldBlockError,
  type WrapOptions,
} from "@millrace/bytes";
import {
  type Abilities,
  abilities,
  asBytes,
  callHook,
  checkType,
  Cleanup,
  closedError,
  closeSteps,
  interruptAll,
  onAbort,
  type Output,
  partOf,
  payloadOf,
  runAsync,
  runSync,
  type Steps,
  type Task,
  toOutput,
  twin,
  wouldBlock,
  writeSteps,
} from "@millrace/bytes/internal";
import { adopt, below, call, callSync, core, loneHook, written } from "./_keys.ts";
import { NOWHERE, OutputBuffer } from "./_output_buffer.ts";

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
  [core]: OutputBuffer;
  /** @internal */
  [below]: Output | undefined = undefined;
  /** @internal */
  [written] = 0;
  #isBorrowing = false;
  #isOpen = true;
  #pending = new Set<Task>();
  #closing = new Set<Task>();
  #cleanup = new Cleanup();
  #unlisten: () => void;
  #aborted: { reason: unknown } | undefined = undefined;

  /** Prepares a stream that `signal` can cancel. */
  constructor(options: SignalOptions = {}) {
    const { signal } = checkType("object", "options", options);
    this[core] = new OutputBuffer({
      write: (bytes) =>
        this.#hook("writeSome", () => this.writeSomeSync(bytes), () => this.writeSome(bytes)),
      flush: () => this.#flushOnward(),
    });
    this.#unlisten = onAbort(signal, (reason) => this.#abort(reason));
  }

  /** Makes a stream of any sink. One that is a stream already, with no options, comes back. */
  static from(sink: Sink, options?: WrapOptions): OutputStream {
    return sink instanceof OutputStream && !options ? sink : new SinkStream(sink, options);
  }

  /** Makes a stream that keeps nothing. */
  static discard(): OutputStream {
    return OutputStream.from({ writeSync: (bytes) => bytes.length });
  }

  /** Whether `close` has yet to be called. */
  get isOpen(): boolean {
    return this.#isOpen;
  }

  /**
   * Writes some bytes, a part of them, or the low 8 bits of a number, and gives the count. The bytes
   * are borrowed until the promise settles.
   */
  write(bytes: Uint8Array | ByteList | number, offset?: number, length?: number): Promise<number> {
    return this[call]("write", (buffer) => this.#write(buffer, bytes, offset, length));
  }

  /** Sync twin of {@linkcode write}. */
  writeSync(bytes: Uint8Array | ByteList | number, offset?: number, length?: number): number {
    return this[callSync]("write", (buffer) => this.#write(buffer, bytes, offset, length));
  }

  /** Passes on whatever is buffered, here and below. It does not force a file to disk. */
  flush(): Promise<void> {
    return this[call]("flush", (buffer) => buffer.flush());
  }

  /** Sync twin of {@linkcode flush}. */
  flushSync(): void {
    this[callSync]("flush", (buffer) => buffer.flush());
  }

  /**
   * Gives a web stream that writes to this one. This stream closes when that one closes, fails or is
   * aborted, and an abort drops what is still buffered.
   */
  toWritableStream(): WritableStream<Uint8Array> {
    const abort = (reason: unknown) => {
      this.#abort(reason);
      return this.close().catch(() => {});
    };
    return new WritableStream({
      write: async (chunk) => {
        try {
          await this.write(asBytes(chunk) ?? partOf(chunk));
        } catch (error) {
          await abort(error);
          throw error;
        }
      },
      close: () => this.close(),
      abort,
    });
  }

  /** Flushes, then closes the stream and what it wraps even if that fails. Throws the first error. */
  close(): Promise<void> {
    const buffer = this[core];
    if (this.#isOpen) {
      const options = { queue: buffer.queue, group: this.#pending };
      this.#beginClose(() => twin(wouldBlock, () => runAsync(buffer.flush(), options)));
    }
    return runAsync(this.#cleanup.run(), { group: this.#closing });
  }

  /** Sync twin of {@linkcode close}. If it throws `WouldBlockError`, await `close` to finish. */
  closeSync(): void {
    if (this.#isOpen) {
      const buffer = this[core];
      // A flush that would block or overtake must leave the stream as it was.
      if (buffer.queue.isBusy) buffer.queue.runSync(buffer.flush(), "close");
      this.#isOpen = false;
      try {
        buffer.queue.runSync(buffer.flush(), "close");
      } catch (error) {
        if (error instanceof WouldBlockError) throw error;
      } finally {
        this.#isOpen = true;
      }
      this.#beginClose(() => buffer.drain());
    }
    runSync(this.#cleanup.run(), "close");
  }

  /** Closes the stream, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** Closes the stream, for `using`. */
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
  [call]<T>(name: string, steps: (buffer: OutputBuffer) => Steps<T>): Promise<T> {
    const buffer = this[core];
    try {
      buffer.check(name);
      return runAsync(steps(buffer), { queue: buffer.queue, group: this.#pending });
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** @internal */
  [callSync]<T>(name: string, steps: (buffer: OutputBuffer) => Steps<T>): T {
    const buffer = this[core];
    buffer.check(name);
    return buffer.queue.runSync(steps(buffer), name);
  }

  /** @internal */
  [loneHook]<T>(hook: () => T): Steps<T> {
    return twin(hook, hook);
  }

  /** @internal */
  [adopt](buffer: OutputBuffer, isBorrowed: boolean): void {
    if (this.#aborted) return;
    this[core] = buffer;
    this.#isBorrowing = isBorrowed;
    if (isBorrowed) buffer.borrowers.add(this.#pending);
  }

  /** @internal */
  [abilities](): Abilities {
    return { abort: (reason) => this.#abort(reason) };
  }

  #hook<T>(name: string, sync: () => T, async: () => Promise<T>): Steps<T> {
    return callHook(this, name, sync, async, () => this[loneHook](sync));
  }

  *#write(
    buffer: OutputBuffer,
    value: Uint8Array | ByteList | number,
    offset?: number,
    length?: number,
  ): Steps<number> {
    const bytes = payloadOf(value, offset, length);
    yield* buffer.write(bytes);
    this[written] += bytes.length;
    return bytes.length;
  }

  *#flushOnward(): Steps<void> {
    yield* this.#hook("onFlush", () => this.onFlushSync(), () => this.onFlush());
    try {
      yield* flushSteps(this[below]);
    } catch (error) {
      // Closing after the sink was closed loses nothing: a write to it would have failed already.
      if (this.#isOpen || !(error instanceof BadDescriptorError)) throw error;
    }
  }

  /** Gives up a borrowed buffer, because its lender may go on. */
  #ownBuffer(): OutputBuffer {
    if (this.#isBorrowing) this[core] = new OutputBuffer(NOWHERE);
    this.#isBorrowing = false;
    return this[core];
  }

  #abort(reason: unknown): void {
    if (this.#aborted) return;
    this.#aborted = { reason };
    const buffer = this.#ownBuffer();
    buffer.fail(reason);
    for (const group of [this.#pending, ...buffer.borrowers]) interruptAll(group, reason);
    this[below]?.abort?.(reason);
    // Last, or the close would go on to end a sink that has yet to hear of the abort.
    interruptAll(this.#closing, reason);
  }

  #beginClose(flush: () => Steps<void>): void {
    const buffer = this[core];
    const { onClose, onCloseSync } = OutputStream.prototype;
    const hasHook = this.onClose !== onClose || this.onCloseSync !== onCloseSync;
    const release = () => {
      this.#unlisten();
      buffer.borrowers.delete(this.#pending);
    };
    this.#isOpen = false;
    this.#ownBuffer().shut(closedError);
    this.#cleanup.add(flush);
    if (hasHook) {
      this.#cleanup.add(
        () => {
          const { hasFailed } = buffer;
          const close = () => this.onClose(hasFailed);
          return this.#hook("onClose", () => this.onCloseSync(hasFailed), close);
        },
        // The hook may have written a trailer to a sink that is kept open.
        () => flushSteps(this[below]),
      );
    }
    this.#cleanup.add(
      () => closeSteps(this[below]),
      () => twin(release, release),
    );
  }
}

function flushSteps(output: Output | undefined): Steps<void> {
  return twin(() => output?.flushSync(), () => output?.flush());
}

/** The stream that `OutputStream.from` makes. */
class SinkStream extends OutputStream {
  constructor(sink: Sink, options: WrapOptions = {}) {
    const output = toOutput(sink, options.keepOpen);
    super(options);
    this[below] = output;
    const write = (bytes: Uint8Array) => writeSteps(output, bytes);
    this[adopt](new OutputBuffer({ write, flush: () => flushSteps(output) }), false);
    if (options.signal?.aborted) output.abort?.(options.signal.reason);
  }
}
