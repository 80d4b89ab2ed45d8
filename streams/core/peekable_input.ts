import type { BytesLike, SignalOptions, Source, WrapOptions } from "@millrace/bytes";
import {
  checkInteger,
  checkOptions,
  CHUNK_SIZE,
  NO_OPTIONS,
  signalOf,
} from "@millrace/bytes/internal";
import { IN_MEMORY, inputBuffer, ownBuffer } from "./_keys.ts";
import { PEEK, READ_UNTIL, REQUEST } from "./reading/_peeks.ts";
import type { ReadOptions } from "./reading/_reads.ts";
import { perform, performSync } from "./reading/_run_read.ts";
import { FilterInputStream } from "./filter_input.ts";
import { waitSync } from "./reading/_wait.ts";

/** Options of a stream that has a buffer. */
export interface BufferOptions extends WrapOptions {
  /** The size of the buffer: 64 KiB by default, and 0 for none. */
  bufferSize?: number;
}

/** Gives the checked size that `options` ask for. */
export function bufferSizeOf(options: BufferOptions): number {
  if (options === NO_OPTIONS || options === IN_MEMORY) return CHUNK_SIZE;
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
  constructor(source: Source, options: BufferOptions = NO_OPTIONS) {
    const size = bufferSizeOf(options);
    super(source, options);
    if (options !== IN_MEMORY) this[ownBuffer]!.readAhead(size);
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
    return perform(this, REQUEST, count, undefined, options);
  }

  /** Sync twin of {@linkcode request}. */
  requestSync(count: number, options?: SignalOptions): boolean {
    if (options !== undefined) signalOf(options)?.throwIfAborted();
    const buffer = this[inputBuffer];
    const size = REQUEST.need(buffer, count, undefined);
    if (buffer.has(size)) return REQUEST.take(buffer, size, count, undefined);
    return waitSync(buffer, REQUEST, size, count, undefined);
  }

  /** Gives a copy of the next `count` bytes, or of fewer at the end, and consumes none. */
  peek(count: number, options?: SignalOptions): Promise<Uint8Array<ArrayBuffer>> {
    return perform(this, PEEK, count, undefined, options);
  }

  /** Sync twin of {@linkcode peek}. */
  peekSync(count: number, options?: SignalOptions): Uint8Array<ArrayBuffer> {
    return performSync(this[inputBuffer], PEEK, count, undefined, options);
  }

  /**
   * Gives the bytes before the next `delimiter`, and consumes both. With no delimiter left it gives
   * the rest, and then `null`. The limit is 64 MiB by default.
   */
  readUntil(delimiter: BytesLike, options?: ReadOptions): Promise<Uint8Array<ArrayBuffer> | null> {
    return perform(this, READ_UNTIL, delimiter, options, options);
  }

  /** Sync twin of {@linkcode readUntil}. */
  readUntilSync(delimiter: BytesLike, options?: ReadOptions): Uint8Array<ArrayBuffer> | null {
    return performSync(this[inputBuffer], READ_UNTIL, delimiter, options, options);
  }

  /** Sync twin of {@linkcode nextByte}. */
  override nextByteSync(): number | null {
    // Here rather than in the base class, where every kind of stream would share its inline caches.
    const buffer = this[ownBuffer]!;
    return buffer.pos < buffer.limit ? buffer.takeByte() : super.nextByteSync();
  }
}
