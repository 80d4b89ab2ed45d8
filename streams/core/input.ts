import {
  InvalidValueError,
  IOError,
  type SignalOptions,
  type Sink,
  type Source,
  type TransferOptions,
  type WrapOptions,
} from "@millrace/bytes";
import {
  type Abilities,
  abilities,
  bytesInMemory,
  callHook,
  checkLimit,
  checkType,
  Cleanup,
  type Closeable,
  closedError,
  closeSteps,
  EMPTY,
  hookReader,
  interruptAll,
  interruptedError,
  onAbort,
  runAsync,
  runSync,
  type Steps,
  type Task,
  toInput,
  twin,
  wouldBlock,
} from "@millrace/bytes/internal";
import { InputBuffer, NOTHING } from "./_input_buffer.ts";
import { adopt, below, call, callSync, callThen, core, loneHook } from "./_keys.ts";
import * as reads from "./_reads.ts";
import type { LimitOptions } from "./_reads.ts";

/**
 * A stream of bytes to read. One read may be pending at a time, and one that fails consumes
 * nothing. For a stream of your own, override `readSomeSync`, `readSome` or both.
 *
 * @example
 * ```ts
 * import { InputStream } from "@millrace/streams";
 * import assert from "node:assert/strict";
 *
 * await using input = InputStream.from(new Blob(["millrace"]));
 * await input.skipNBytes(4);
 * assert.equal(new TextDecoder().decode(await input.readAllBytes()), "race");
 * ```
 */
export abstract class InputStream implements AsyncIterable<Uint8Array>, Iterable<Uint8Array> {
  /** @internal */
  [core]: InputBuffer;
  /** @internal */
  [below]: Closeable | undefined = undefined;
  #isBorrowing = false;
  #isOpen = true;
  #refusal: ((call: string) => unknown) | undefined = undefined;
  #pending = new Set<Task>();
  #cleanup = new Cleanup();
  #unlisten: () => void;

  /** Prepares a stream that `signal` can cancel. */
  constructor(options: SignalOptions = {}) {
    const { signal } = checkType("object", "options", options);
    this[core] = new InputBuffer({
      ...hookReader(
        this,
        "readSome",
        (target) => this.readSomeSync(target),
        (target) => this.readSome(target),
        (target) => this[loneHook](target),
      ),
      available: () => this.onAvailable(),
      skip: (count) => this.onSkip(count),
    });
    this.#unlisten = onAbort(signal, (reason) => this.#shut(() => reason, reason));
  }

  /** Makes a stream of any source. One that is a stream already, with no options, comes back. */
  static from(source: Source, options?: WrapOptions): InputStream {
    return source instanceof InputStream && !options ? source : new SourceStream(source, options);
  }

  /** Makes a stream that is at its end. */
  static empty(): InputStream {
    return InputStream.from([]);
  }

  /** Whether `close` has yet to be called. */
  get isOpen(): boolean {
    return this.#isOpen;
  }

  /** Whether {@linkcode reset} can work. */
  get markSupported(): boolean {
    return this[core].size > 0;
  }

  /** Reads at least one byte into `target`, or a part of it. Gives the count, or `null` at the end. */
  read(target: Uint8Array, offset?: number, length?: number): Promise<number | null> {
    return this[call]("read", reads.read(this[core], target, offset, length));
  }

  /** Sync twin of {@linkcode read}. */
  readSync(target: Uint8Array, offset?: number, length?: number): number | null {
    return this[callSync]("read", reads.read(this[core], target, offset, length));
  }

  /** Reads one byte, from 0 to 255, or gives `null` at the end. */
  nextByte(): Promise<number | null> {
    const buffer = this[core];
    if (buffer.pos < buffer.limit) return Promise.resolve(buffer.bytes[buffer.pos++]!);
    return this[call]("nextByte", reads.nextByte(buffer));
  }

  /** Sync twin of {@linkcode nextByte}. */
  nextByteSync(): number | null {
    return this[callSync]("nextByte", reads.nextByte(this[core]));
  }

  /** Reads `count` bytes, or fewer if the input ends first. */
  readNBytes(count: number): Promise<Uint8Array<ArrayBuffer>> {
    return this[call]("readNBytes", reads.readNBytes(this[core], count));
  }

  /** Sync twin of {@linkcode readNBytes}. */
  readNBytesSync(count: number): Uint8Array<ArrayBuffer> {
    return this[callSync]("readNBytes", reads.readNBytes(this[core], count));
  }

  /** Reads to the end. The limit is 1 GiB by default. */
  readAllBytes(options?: LimitOptions): Promise<Uint8Array<ArrayBuffer>> {
    return this[call]("readAllBytes", reads.readAllBytes(this[core], options));
  }

  /** Sync twin of {@linkcode readAllBytes}. */
  readAllBytesSync(options?: LimitOptions): Uint8Array<ArrayBuffer> {
    return this[callSync]("readAllBytes", reads.readAllBytes(this[core], options));
  }

  /**
   * Passes over up to `count` bytes, seeking where it can, and gives how many. It stops short only
   * at the end of input, or where going on would fail or block: the next call then says why.
   */
  skip(count: number): Promise<number> {
    return this[call]("skip", reads.skip(this[core], count));
  }

  /** Sync twin of {@linkcode skip}. */
  skipSync(count: number): number {
    return this[callSync]("skip", reads.skip(this[core], count));
  }

  /**
   * Passes over exactly `count` bytes, or throws `EOFError`. A skip that fails consumes nothing,
   * unless it had already gone 256 KiB.
   */
  skipNBytes(count: number): Promise<void> {
    return this[call]("skipNBytes", reads.skipNBytes(this[core], count));
  }

  /** Sync twin of {@linkcode skipNBytes}. */
  skipNBytesSync(count: number): void {
    this[callSync]("skipNBytes", reads.skipNBytes(this[core], count));
  }

  /**
   * Writes the rest of the input to `sink`, and gives the count. It closes and flushes nothing. After
   * an abort, the chunk that was being written is still here to read, and may yet reach the sink.
   */
  transferTo(sink: Sink, options?: TransferOptions): Promise<number> {
    return this[call]("transferTo", reads.transferTo(this[core], sink, options), options?.signal);
  }

  /** Sync twin of {@linkcode transferTo}. */
  transferToSync(sink: Sink, options?: TransferOptions): number {
    options?.signal?.throwIfAborted();
    return this[callSync]("transferTo", reads.transferTo(this[core], sink, options));
  }

  /** How many bytes are known to be left. There may be more, even if this is 0. */
  available(): number {
    return this[core].available();
  }

  /** Remembers this place, for at least the next `readLimit` bytes, if marks are supported. */
  mark(readLimit = 0): void {
    checkLimit("the read limit", readLimit);
    this[core].check("mark");
    if (this[core].size > 0) this[core].mark(readLimit);
  }

  /** Goes back to the mark. Throws `InvalidValueError` if there is none, or it has lapsed. */
  reset(): void {
    this[core].check("reset");
    if (this[core].reset()) return;
    throw this.markSupported
      ? new InvalidValueError("Cannot reset: there is no mark, or its read limit was passed")
      : new IOError("Cannot reset: the stream keeps no marks; buffer it", { code: "ENOTSUP" });
  }

  /**
   * Gives the rest of the input as a web stream, which reads only when its reader does. This stream
   * closes when that one ends, fails or is cancelled.
   */
  toReadableStream(): ReadableStream<Uint8Array<ArrayBuffer>> {
    return new ReadableStream({
      pull: async (controller) => {
        const chunk = await this.#nextChunk().catch(async (error) => {
          await this.close().catch(() => {});
          throw error;
        });
        if (chunk) return controller.enqueue(chunk);
        await this.close();
        controller.close();
      },
      cancel: () => this.close(),
    }, { highWaterMark: 0 });
  }

  /** Closes the stream and what it wraps. A pending read fails with `InterruptedIOError`. */
  close(): Promise<void> {
    return runAsync(this.#close());
  }

  /** Sync twin of {@linkcode close}. */
  closeSync(): void {
    runSync(this.#close(), "close");
  }

  /** Iterates over chunks, which are yours to keep. Leaving early closes and loses nothing. */
  async *[Symbol.asyncIterator](): AsyncGenerator<Uint8Array<ArrayBuffer>, void> {
    for (let chunk; (chunk = await this.#nextChunk());) yield chunk;
  }

  /** Sync twin of iterating with `for await`. */
  *[Symbol.iterator](): Generator<Uint8Array<ArrayBuffer>, void> {
    for (let chunk; (chunk = this[callSync]("read", reads.nextChunk(this[core])));) yield chunk;
  }

  /** Closes the stream, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** Closes the stream, for `using`. */
  [Symbol.dispose](): void {
    this.closeSync();
  }

  /** Hook: reads into a target that is not empty. Gives the count, or `null` at the end. */
  protected readSome(target: Uint8Array): Promise<number | null> {
    return new Promise((resolve) => resolve(this.readSomeSync(target)));
  }

  /** Sync twin of {@linkcode readSome}. Overridden alone, it serves async calls too. */
  protected readSomeSync(_target: Uint8Array): number | null {
    return wouldBlock();
  }

  /** Hook: how many bytes `readSome` is known to have left. */
  protected onAvailable(): number {
    return 0;
  }

  /** Hook: moves past up to `count` bytes without reading them or waiting, and says how many. */
  protected onSkip(_count: number): number {
    return 0;
  }

  /** Hook: releases what the stream holds. It is called once. */
  protected onClose(): Promise<void> {
    return new Promise((resolve) => resolve(this.onCloseSync()));
  }

  /** Sync twin of {@linkcode onClose}. Overridden alone, it serves async calls too. */
  protected onCloseSync(): void {}

  /** @internal */
  [call]<T>(name: string, steps: Steps<T>, signal?: AbortSignal): Promise<T> {
    const group = this.#pending;
    return runAsync(this[core].guard(name, steps, group), { group, signal });
  }

  /** @internal */
  [callThen]<T>(name: string, steps: Steps<unknown>, finish: () => T): Promise<T> {
    const group = this.#pending;
    return runAsync(andThen(this[core].guard(name, steps, group), finish), { group });
  }

  /** @internal */
  [callSync]<T>(name: string, steps: Steps<T>): T {
    return runSync(this[core].guard(name, steps), name);
  }

  /** @internal */
  [loneHook](target: Uint8Array): Steps<number | null> {
    const read = () => this.readSomeSync(target);
    return twin(read, read);
  }

  /** @internal */
  [adopt](buffer: InputBuffer, isBorrowed: boolean): void {
    if (this.#refusal) return;
    this[core] = buffer;
    this.#isBorrowing = isBorrowed;
  }

  /** @internal */
  [abilities](): Abilities {
    return {
      available: () => this.available(),
      skip: (count) => {
        this[core].check("skip");
        return this[core].skipUnread(count);
      },
    };
  }

  #nextChunk(): Promise<Uint8Array<ArrayBuffer> | null> {
    return this[call]("read", reads.nextChunk(this[core]));
  }

  #shut(refusal: (call: string) => unknown, reason: unknown): void {
    if (this.#isBorrowing) {
      // The lender may go on, so this stream gets a dead buffer of its own.
      const { position } = this[core];
      this[adopt](new InputBuffer(NOTHING, EMPTY), false);
      this[core].base = position;
    }
    this[core].shut(this.#refusal = refusal);
    interruptAll(this[core].caller ?? this.#pending, reason);
  }

  #close(): Steps<void> {
    if (this.#isOpen) {
      this.#isOpen = false;
      this.#unlisten();
      const isReading = this.#pending.size > 0 || this[core].caller !== undefined;
      this.#shut(closedError, isReading ? interruptedError() : undefined);
      this.#cleanup.add(
        () => callHook(this, "onClose", () => this.onCloseSync(), () => this.onClose()),
        () => closeSteps(this[below]),
      );
    }
    return this.#cleanup.run();
  }
}

function* andThen<T>(steps: Steps<unknown>, finish: () => T): Steps<T> {
  yield* steps;
  return finish();
}

/** The stream that `InputStream.from` makes. */
class SourceStream extends InputStream {
  constructor(source: Source, options: WrapOptions = {}) {
    const bytes = bytesInMemory(source);
    const input = bytes ? undefined : toInput(source, options.keepOpen);
    super(options);
    this[below] = input;
    this[adopt](
      new InputBuffer(
        input
          ? {
            read: (target) => input.read(target),
            readSync: (target) => input.readSync(target),
            available: input.available ?? NOTHING.available,
            skip: input.skip ?? NOTHING.skip,
          }
          : NOTHING,
        bytes,
      ),
      false,
    );
  }
}
