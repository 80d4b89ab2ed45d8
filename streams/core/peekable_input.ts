import type { BytesLike, SignalOptions, Source, WrapOptions } from "@millrace/bytes";
import { checkInteger, checkOptions, CHUNK_SIZE, type Steps } from "@millrace/bytes/internal";
import { type InputBuffer, runRead, runReadSync } from "./_input_buffer.ts";
import { inputBuffer } from "./_keys.ts";
import { readUntil } from "./_read_until.ts";
import type { ReadOptions } from "./_reads.ts";
import { FilterInputStream } from "./filter_input.ts";

/** Options of a stream that has a buffer. */
export interface BufferOptions extends WrapOptions {
  /** The size of the buffer: 64 KiB by default, and 0 for none. */
  bufferSize?: number;
}

/** Gives the checked size that `options` ask for. */
export function bufferSizeOf(options: BufferOptions): number {
  // Java takes the size itself here, and a number has no `bufferSize` to object to.
  return checkInteger(
    "bufferSize",
    checkOptions(options, "{ bufferSize: 8192 } or so").bufferSize ?? CHUNK_SIZE,
  );
}

/**
 * What buffered and data input streams have in common: they read ahead, so they can peek, mark, and
 * serve Sync calls on a source that must be awaited. Use it as the type of a parser's input.
 *
 * @example
 * ```ts
 * import { BufferedInputStream, type PeekableInputStream } from "@millrace/streams";
 * import assert from "node:assert/strict";
 *
 * async function isGzip(input: PeekableInputStream): Promise<boolean> {
 *   const [first, second] = await input.peek(2);
 *   return first === 0x1f && second === 0x8b;
 * }
 * assert.equal(await isGzip(new BufferedInputStream(new Blob(["text"]))), false);
 * ```
 */
export abstract class PeekableInputStream extends FilterInputStream {
  /** Wraps `source`. */
  constructor(source: Source, options: BufferOptions = {}) {
    const size = bufferSizeOf(options);
    super(source, options);
    this[inputBuffer].readAhead(size);
  }

  /** The number of bytes in the buffer, which Sync calls can read whatever the source. */
  get buffered(): number {
    const buffer = this[inputBuffer];
    return buffer.end - buffer.pos;
  }

  /** The number of bytes consumed so far. */
  get position(): number {
    return this[inputBuffer].position;
  }

  /** Gets `count` bytes into the buffer, which grows if it must. False if the input ends first. */
  request(count: number, options?: SignalOptions): Promise<boolean> {
    return runRead(this, "request", request(this[inputBuffer], count), options?.signal);
  }

  /** Sync twin of {@linkcode request}. */
  requestSync(count: number, options?: SignalOptions): boolean {
    return runReadSync(this, "request", request(this[inputBuffer], count), options?.signal);
  }

  /** Gives a copy of the next `count` bytes, or of fewer at the end, and consumes none. */
  peek(count: number, options?: SignalOptions): Promise<Uint8Array<ArrayBuffer>> {
    return runRead(this, "peek", peek(this[inputBuffer], count), options?.signal);
  }

  /** Sync twin of {@linkcode peek}. */
  peekSync(count: number, options?: SignalOptions): Uint8Array<ArrayBuffer> {
    return runReadSync(this, "peek", peek(this[inputBuffer], count), options?.signal);
  }

  /**
   * Gives the bytes before the next `delimiter`, and consumes both. With no delimiter left it gives
   * the rest, and then `null`. The limit is 64 MiB by default.
   */
  readUntil(delimiter: BytesLike, options?: ReadOptions): Promise<Uint8Array<ArrayBuffer> | null> {
    return runRead(
      this,
      "readUntil",
      readUntil(this[inputBuffer], delimiter, options),
      options?.signal,
    );
  }

  /** Sync twin of {@linkcode readUntil}. */
  readUntilSync(delimiter: BytesLike, options?: ReadOptions): Uint8Array<ArrayBuffer> | null {
    return runReadSync(
      this,
      "readUntil",
      readUntil(this[inputBuffer], delimiter, options),
      options?.signal,
    );
  }

  /** Sync twin of {@linkcode nextByte}. */
  override nextByteSync(): number | null {
    // Here rather than in the base class, where every kind of stream would share its inline caches.
    const buffer = this[inputBuffer];
    return buffer.pos < buffer.limit ? buffer.takeByte() : super.nextByteSync();
  }
}

function* request(buffer: InputBuffer, count: number): Steps<boolean> {
  return yield* buffer.request(checkInteger("the count", count));
}

function* peek(buffer: InputBuffer, count: number): Steps<Uint8Array<ArrayBuffer>> {
  yield* request(buffer, count);
  return buffer.heldBytes().slice(0, count);
}
