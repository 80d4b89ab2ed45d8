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
  callHook,
  checkOptions,
  checkReadLimit,
  type ExtraCalls,
  ignore,
  inherits,
  LIBRARY,
  NO_OPTIONS,
  type Steps,
  usingMemory,
  wouldBlock,
} from "@millrace/bytes/internal";
import { closeInput, closeInputSync, listen, ownBufferOf } from "./reading/_closing.ts";
import { InputBuffer, type Read } from "./reading/_input_buffer.ts";
import { IN_MEMORY, inputBuffer, ownBuffer, someBytes } from "./_keys.ts";
import * as reads from "./reading/_reads.ts";
import type { ReadOptions } from "./reading/_reads.ts";
import { perform, performSync, runRead, runReadSync } from "./reading/_run_read.ts";
import { bufferOver } from "./reading/_source.ts";
import type { InputBelow, InputHooks } from "./reading/_supply.ts";
import { waitSync } from "./reading/_wait.ts";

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
  declare [ownBuffer]: InputBuffer | undefined;

  /** Prepares a stream that `signal` can cancel. */
  constructor(options: SignalOptions = NO_OPTIONS) {
    // Setting a field is slow in code that many classes share, so this case has lines of its own. They
    // set the same fields, because streams of two shapes make every typed read three times slower.
    if (options === IN_MEMORY) {
      this[ownBuffer] = undefined;
      return;
    }
    const { signal } = checkOptions(options, "an object");
    listen(this, this[ownBuffer] = new InputBuffer(this as unknown as InputHooks), signal);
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
    return !ownBufferOf(this).isClosed;
  }

  /** Whether {@linkcode reset} can work. */
  get markSupported(): boolean {
    return this[inputBuffer].size > 0;
  }

  /** Reads at least one byte into `target`, or a part of it. Gives the count, or `null` at the end. */
  read(
    target: Uint8Array,
    offset?: number | SignalOptions,
    length?: number,
  ): Promise<number | null> {
    try {
      const part = reads.targetOf(target, offset, length, arguments[3]);
      const options = arguments[3] ?? offset;
      return usingMemory(part, perform(this, this[someBytes], part, undefined, options));
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** Sync twin of {@linkcode read}. */
  readSync(target: Uint8Array, offset?: number, length?: number): number | null {
    const position = arguments.length > 3 ? arguments[3] : undefined;
    const part = reads.targetOf(target, offset, length, position);
    return performSync(this[inputBuffer], this[someBytes], part, undefined);
  }

  /** Reads one byte, from 0 to 255, or gives `null` at the end. */
  nextByte(options?: SignalOptions): Promise<number | null> {
    return perform(this, reads.NEXT_BYTE, undefined, undefined, options);
  }

  /** Sync twin of {@linkcode nextByte}. */
  nextByteSync(): number | null {
    return performSync(this[inputBuffer], reads.NEXT_BYTE, undefined, undefined);
  }

  /** Reads `count` bytes, or fewer if the input ends first. */
  readNBytes(count: number, options?: SignalOptions): Promise<Uint8Array<ArrayBuffer>> {
    return perform(this, reads.READ_N_BYTES, count, undefined, options);
  }

  /** Sync twin of {@linkcode readNBytes}. */
  readNBytesSync(count: number, options?: SignalOptions): Uint8Array<ArrayBuffer> {
    return performSync(this[inputBuffer], reads.READ_N_BYTES, count, undefined, options);
  }

  /** Reads to the end. The limit is 1 GiB by default. */
  readAllBytes(options?: ReadOptions): Promise<Uint8Array<ArrayBuffer>> {
    return perform(this, reads.READ_ALL_BYTES, options, undefined, options);
  }

  /** Sync twin of {@linkcode readAllBytes}. */
  readAllBytesSync(options?: ReadOptions): Uint8Array<ArrayBuffer> {
    return performSync(this[inputBuffer], reads.READ_ALL_BYTES, options, undefined, options);
  }

  /**
   * Passes over up to `count` bytes, seeking where it can, and gives how many. It stops short only
   * at the end of input, or where going on would fail or block: the next call then says why.
   */
  skip(count: number, options?: SignalOptions): Promise<number> {
    return perform(this, reads.SKIP, count, undefined, options);
  }

  /** Sync twin of {@linkcode skip}. */
  skipSync(count: number): number {
    const buffer = this[inputBuffer];
    const size = reads.SKIP.need(buffer, count, undefined);
    if (buffer.has(size)) return reads.SKIP.take(buffer, size, count, undefined);
    return waitSync(buffer, reads.SKIP, size, count, undefined);
  }

  /**
   * Passes over exactly `count` bytes, or throws `EOFError`. A skip that fails consumes nothing,
   * unless it had already gone 256 KiB.
   */
  skipNBytes(count: number, options?: SignalOptions): Promise<void> {
    return perform(this, reads.SKIP_N_BYTES, count, undefined, options);
  }

  /** Sync twin of {@linkcode skipNBytes}. */
  skipNBytesSync(count: number): void {
    const buffer = this[inputBuffer];
    const size = reads.SKIP_N_BYTES.need(buffer, count, undefined);
    if (buffer.has(size)) return reads.SKIP_N_BYTES.take(buffer, size, count, undefined);
    return waitSync(buffer, reads.SKIP_N_BYTES, size, count, undefined);
  }

  /**
   * Writes the rest of the input to `sink`, and gives the count. It closes and flushes nothing. After
   * an abort, the chunk that was being written is still here to read, and may yet reach the sink.
   */
  transferTo(sink: Sink, options?: TransferOptions): Promise<number> {
    const steps = reads.transferTo(this[inputBuffer], sink, options);
    return runRead(this, "transferTo", steps, options);
  }

  /** Sync twin of {@linkcode transferTo}. */
  transferToSync(sink: Sink, options?: TransferOptions): number {
    const steps = reads.transferTo(this[inputBuffer], sink, options);
    return runReadSync(this, "transferTo", steps, options);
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
    if (buffer.marked) return buffer.moveTo(buffer.marked.start);
    throw this.markSupported
      ? new InvalidValueError("Cannot reset: there is no mark, or its read limit was passed")
      : new IOError("Cannot reset: the stream keeps no marks; buffer it", { code: "ENOTSUP" });
  }

  /**
   * Gives the rest of the input as a web stream, which reads only when its reader does. This stream
   * closes when that one ends, fails or is cancelled.
   */
  toReadableStream(): ReadableStream<Uint8Array<ArrayBuffer>> {
    const read = reads.growingChunks();
    return new ReadableStream({
      pull: async (controller) => {
        const chunk = await perform(this, read, undefined, undefined).catch(async (error) => {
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
    return closeInput(this, closeHookOf(this));
  }

  /** Sync twin of {@linkcode close}. */
  closeSync(): void {
    closeInputSync(this, closeHookOf(this));
  }

  /** Iterates over chunks, which are yours to keep. Leaving early closes and loses nothing. */
  async *[Symbol.asyncIterator](): AsyncGenerator<Uint8Array<ArrayBuffer>, void> {
    const next = () => perform(this, reads.NEXT_CHUNK, undefined, undefined);
    for (let chunk; (chunk = await next());) yield chunk;
  }

  /** Sync twin of iterating with `for await`. */
  *[Symbol.iterator](): Generator<Uint8Array<ArrayBuffer>, void> {
    const next = () => performSync(this[inputBuffer], reads.NEXT_CHUNK, undefined, undefined);
    for (let chunk; (chunk = next());) yield chunk;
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
  get "~inputBuffer"(): InputBuffer {
    return this[ownBuffer]!;
  }

  /** @internal */
  get "~hasSignal"(): boolean {
    return ownBufferOf(this).hasSupply && ownBufferOf(this).supply.unlisten !== undefined;
  }

  /** @internal */
  get "~someBytes"(): Read<number | null, Uint8Array> {
    return reads.READ;
  }

  /** @internal */
  "~below"(): InputBelow {
    return {};
  }

  /** @internal */
  get "~library"(): symbol {
    return LIBRARY;
  }

  /** @internal */
  "~extraCalls"(): ExtraCalls {
    return {
      available: () => this.available(),
      skip: (count) => {
        this[inputBuffer].check("skip");
        return this[inputBuffer].skipUnread(count);
      },
    };
  }
}

/** Gives the steps of a stream's `onClose`, if it overrides that. */
function closeHookOf(stream: InputStream): (() => Steps<void>) | undefined {
  // A section or a message has no buffer from this class, and is of no subclass that has hooks.
  if (!stream[ownBuffer] || inherits(stream, InputStream.prototype, "onClose")) return undefined;
  return () =>
    callHook(stream, "onClose", () => stream["onCloseSync"](), () => stream["onClose"]());
}

/** The stream that `InputStream.from` makes. */
class SourceStream extends InputStream {
  constructor(source: Source, options: WrapOptions = NO_OPTIONS) {
    super(IN_MEMORY);
    const { keepOpen, signal } = checkOptions(options, "an object");
    listen(this, this[ownBuffer] = bufferOver(source, keepOpen), signal);
  }
}
