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
  borrowing,
  bytesInMemory,
  callHook,
  checkOptions,
  checkReadLimit,
  Cleanup,
  closedError,
  closeSteps,
  ignore,
  type Input,
  interruptedError,
  onAbort,
  runAsync,
  runSync,
  type Steps,
  toInput,
  wouldBlock,
} from "@millrace/bytes/internal";
import { InputBuffer, runRead, runReadSync } from "./_input_buffer.ts";
import { below, inputBuffer } from "./_keys.ts";
import * as reads from "./_reads.ts";
import type { ReadOptions } from "./_reads.ts";
import type { InputBelow, InputHooks } from "./_supply.ts";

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
  declare [inputBuffer]: InputBuffer;
  // One field, because defining each is slow in a constructor that many classes share.
  #own: {
    /** It lies unused while the stream borrows another. */
    buffer: InputBuffer;
    cleanup: Cleanup | undefined;
    unlisten: (() => void) | undefined;
  } = {
    buffer: new InputBuffer(this as unknown as InputHooks),
    cleanup: undefined,
    unlisten: undefined,
  };

  /** Prepares a stream that `signal` can cancel. */
  constructor(options: SignalOptions = {}) {
    const { signal } = checkOptions(options, "an object");
    this[inputBuffer] = this.#own.buffer;
    if (signal) this.#listen(signal);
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
    return !this.#own.cleanup;
  }

  /** Whether {@linkcode reset} can work. */
  get markSupported(): boolean {
    return this[inputBuffer].size > 0;
  }

  /** Reads at least one byte into `target`, or a part of it. Gives the count, or `null` at the end. */
  read(target: Uint8Array, offset?: number, length?: number): Promise<number | null> {
    return borrowing(
      target,
      runRead(this, "read", reads.read(this[inputBuffer], target, offset, length, arguments[3])),
    );
  }

  /** Sync twin of {@linkcode read}. */
  readSync(target: Uint8Array, offset?: number, length?: number): number | null {
    return runReadSync(
      this,
      "read",
      reads.read(this[inputBuffer], target, offset, length, arguments[3]),
    );
  }

  /** Reads one byte, from 0 to 255, or gives `null` at the end. */
  nextByte(): Promise<number | null> {
    const buffer = this[inputBuffer];
    if (buffer.pos < buffer.limit) return Promise.resolve(buffer.takeByte());
    return runRead(this, "nextByte", reads.nextByte(buffer));
  }

  /** Sync twin of {@linkcode nextByte}. */
  nextByteSync(): number | null {
    return runReadSync(this, "nextByte", reads.nextByte(this[inputBuffer]));
  }

  /** Reads `count` bytes, or fewer if the input ends first. */
  readNBytes(count: number, options?: SignalOptions): Promise<Uint8Array<ArrayBuffer>> {
    return runRead(this, "readNBytes", reads.readNBytes(this[inputBuffer], count), options?.signal);
  }

  /** Sync twin of {@linkcode readNBytes}. */
  readNBytesSync(count: number, options?: SignalOptions): Uint8Array<ArrayBuffer> {
    return runReadSync(
      this,
      "readNBytes",
      reads.readNBytes(this[inputBuffer], count),
      options?.signal,
    );
  }

  /** Reads to the end. The limit is 1 GiB by default. */
  readAllBytes(options?: ReadOptions): Promise<Uint8Array<ArrayBuffer>> {
    return runRead(
      this,
      "readAllBytes",
      reads.readAllBytes(this[inputBuffer], options),
      options?.signal,
    );
  }

  /** Sync twin of {@linkcode readAllBytes}. */
  readAllBytesSync(options?: ReadOptions): Uint8Array<ArrayBuffer> {
    return runReadSync(
      this,
      "readAllBytes",
      reads.readAllBytes(this[inputBuffer], options),
      options?.signal,
    );
  }

  /**
   * Passes over up to `count` bytes, seeking where it can, and gives how many. It stops short only
   * at the end of input, or where going on would fail or block: the next call then says why.
   */
  skip(count: number): Promise<number> {
    return runRead(this, "skip", reads.skip(this[inputBuffer], count));
  }

  /** Sync twin of {@linkcode skip}. */
  skipSync(count: number): number {
    return runReadSync(this, "skip", reads.skip(this[inputBuffer], count));
  }

  /**
   * Passes over exactly `count` bytes, or throws `EOFError`. A skip that fails consumes nothing,
   * unless it had already gone 256 KiB.
   */
  skipNBytes(count: number): Promise<void> {
    return runRead(this, "skipNBytes", reads.skipNBytes(this[inputBuffer], count));
  }

  /** Sync twin of {@linkcode skipNBytes}. */
  skipNBytesSync(count: number): void {
    runReadSync(this, "skipNBytes", reads.skipNBytes(this[inputBuffer], count));
  }

  /**
   * Writes the rest of the input to `sink`, and gives the count. It closes and flushes nothing. After
   * an abort, the chunk that was being written is still here to read, and may yet reach the sink.
   */
  transferTo(sink: Sink, options?: TransferOptions): Promise<number> {
    return runRead(
      this,
      "transferTo",
      reads.transferTo(this[inputBuffer], sink, options),
      options?.signal,
    );
  }

  /** Sync twin of {@linkcode transferTo}. */
  transferToSync(sink: Sink, options?: TransferOptions): number {
    return runReadSync(
      this,
      "transferTo",
      reads.transferTo(this[inputBuffer], sink, options),
      options?.signal,
    );
  }

  /** How many bytes are known to be left. There may be more, even if this is 0. */
  available(): number {
    return this[inputBuffer].available();
  }

  /** Remembers this place, for at least the next `readLimit` bytes, if marks are supported. */
  mark(readLimit = 0): void {
    const limit = checkReadLimit(readLimit);
    this[inputBuffer].check("mark");
    if (this[inputBuffer].size > 0) this[inputBuffer].mark(limit);
  }

  /** Goes back to the mark. Throws `InvalidValueError` if there is none, or it has lapsed. */
  reset(): void {
    const buffer = this[inputBuffer];
    buffer.check("reset");
    if (buffer.marked !== undefined) return buffer.moveTo(buffer.marked);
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
          await this.close().catch(ignore);
          throw error;
        });
        if (chunk) return controller.enqueue(chunk);
        await this.close();
        controller.close();
      },
      cancel: () => this.close(),
    }, { highWaterMark: 0 });
  }

  /**
   * Closes the stream and what it wraps. A pending read fails with `InterruptedIOError`. Bytes that
   * were read ahead from a millrace stream go back to it.
   */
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
    for (let chunk; (chunk = runReadSync(this, "read", reads.nextChunk(this[inputBuffer])));) {
      yield chunk;
    }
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
  [below](): InputBelow {
    return {};
  }

  /** @internal */
  [abilities](): Abilities {
    return {
      available: () => this.available(),
      skip: (count) => {
        this[inputBuffer].check("skip");
        return this[inputBuffer].skipUnread(count);
      },
    };
  }

  #nextChunk(): Promise<Uint8Array<ArrayBuffer> | null> {
    return runRead(this, "read", reads.nextChunk(this[inputBuffer]));
  }

  #listen(signal: AbortSignal): void {
    this.#own.unlisten = onAbort(signal, (reason) => this.#shut(() => reason, () => reason));
  }

  #shut(refusal: (call: string) => unknown, reason: () => unknown): void {
    const buffer = this[inputBuffer];
    const isBorrowed = buffer !== this.#own.buffer;
    // The lender may go on, and so may a call of its own.
    if (isBorrowed) (this[inputBuffer] = this.#own.buffer).restart(buffer.position);
    this.#own.buffer.shut(refusal);
    buffer.interrupt(reason, isBorrowed ? this : undefined);
  }

  #close(): Steps<void> {
    if (!this.#own.cleanup) {
      const { supply } = this.#own.buffer;
      this.#own.cleanup = new Cleanup().add(
        () => callHook(this, "onClose", () => this.onCloseSync(), () => this.onClose()),
        () => closeSteps(supply.below.owned),
      );
      this.#own.unlisten?.();
      this.#shut(closedError, interruptedError);
      supply.giveBack(this.#own.buffer.heldBytes());
    }
    return this.#own.cleanup.run();
  }
}

/** The stream that `InputStream.from` makes. */
class SourceStream extends InputStream {
  /** Bytes in memory need none. */
  #input: Input | undefined;
  #source: Source;

  constructor(source: Source, options?: WrapOptions) {
    const bytes = bytesInMemory(source);
    const input = bytes ? undefined : toInput(source, options?.keepOpen);
    super(options);
    this.#input = input;
    this.#source = source;
    if (bytes) this[inputBuffer].load(bytes);
  }

  override [below](): InputBelow {
    const source = this.#source;
    return {
      owned: this.#input,
      lender: () => source instanceof InputStream ? source[inputBuffer] : undefined,
    };
  }

  protected override readSome(target: Uint8Array): Promise<number | null> {
    return this.#input!.read(target);
  }

  protected override readSomeSync(target: Uint8Array): number | null {
    return this.#input!.readSync(target);
  }

  protected override onAvailable(): number {
    return this.#input?.available?.() ?? 0;
  }

  protected override onSkip(count: number): number {
    return this.#input?.skip?.(count) ?? 0;
  }
}
