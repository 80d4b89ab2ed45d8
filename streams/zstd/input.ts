import { EOFError, FormatError, type Source } from "@millrace/bytes";
import {
  checkLimit,
  checkOptions,
  CHUNK_SIZE,
  runAsync,
  runSync,
  type Steps,
} from "@millrace/bytes/internal";
import { inputBuffer } from "../core/_keys.ts";
import { InputStream } from "../core/input.ts";
import { type BufferOptions, PeekableInputStream } from "../core/peekable_input.ts";
import { idleError, MAX_FILLER, MAX_IDLE } from "../gzip/_idle.ts";
import type { ByteCounts } from "../gzip/_native_handle.ts";
import { MAX_SPAN } from "../gzip/_native_zlib.ts";
import { FLUSH, FOREIGN_OPTIONS, PARAMETER, ZstdCodec } from "./_codec.ts";
import { Frame } from "./_frames.ts";

/** Options of a {@linkcode ZstdInputStream}. */
export interface ZstdInputOptions extends BufferOptions {
  /**
   * The largest window that a frame may ask for, which is the memory that reading it takes. It is
   * 128 MiB by default, as in the `zstd` program.
   */
  maxWindowSize?: number;
}

/**
 * A buffered stream that decompresses Zstandard data, as far as it is read. Frames read as one, and
 * skippable ones are passed over. A wrong checksum is a `FormatError`, and data that stops short is
 * an `EOFError`.
 *
 * @example
 * ```ts
 * import { ZstdInputStream } from "@millrace/streams/zstd";
 * import assert from "node:assert/strict";
 * import { zstdCompressSync } from "node:zlib";
 *
 * await using input = new ZstdInputStream([zstdCompressSync("mill"), zstdCompressSync("race")]);
 * assert.equal(new TextDecoder().decode(await input.readAllBytes()), "millrace");
 * ```
 */
export class ZstdInputStream extends PeekableInputStream {
  #maxWindowSize: number;
  #codec: ZstdCodec;
  /** The source, as a stream. Closing it only returns the bytes that it has read ahead. */
  #compressed: InputStream;
  #frame: Frame | undefined = undefined;
  /** Whether the codec filled its last target, so that more may come with no more input. */
  #wasFull = false;
  #failure: FormatError | undefined = undefined;
  /** The bytes that the codec has taken, and those of skippable frames, since the last output. */
  #idle = 0;
  #skipped = 0;

  /** Wraps `source`. Throws `ENOTSUP` if the runtime has no zstd. */
  constructor(source: Source, options: ZstdInputOptions = {}) {
    checkOptions(options, "{ maxWindowSize: 2 ** 23 }", FOREIGN_OPTIONS);
    const maxWindowSize = checkLimit("maxWindowSize", options.maxWindowSize ?? 2 ** 27);
    // The codec's own limit is as high as it goes, so that ours decides.
    const codec = new ZstdCodec("Decompress", { [PARAMETER.maxWindowLog]: 31 });
    super(source, options);
    // A block holds up to 128 KiB, so a smaller buffer would take several calls for each.
    if (options.bufferSize === undefined) this[inputBuffer].readAhead(4 * CHUNK_SIZE);
    this.#maxWindowSize = Math.min(maxWindowSize, 2 ** 31);
    this.#codec = codec;
    this.#compressed = InputStream.from(this.source, { keepOpen: true });
  }

  /** Whether {@linkcode reset} can work, as it does unless `bufferSize` is 0. */
  override get markSupported(): boolean {
    return this[inputBuffer].size > 0;
  }

  /** Hook: decompresses into `target`. */
  protected override readSome(target: Uint8Array): Promise<number | null> {
    return runAsync(this.#read(target));
  }

  /** Sync twin of {@linkcode readSome}. */
  protected override readSomeSync(target: Uint8Array): number | null {
    return runSync(this.#read(target));
  }

  /** Hook: frees the codec, and returns the bytes that it has not used. */
  protected override onCloseSync(): void {
    this.#end();
  }

  *#read(target: Uint8Array): Steps<number | null> {
    if (this.#failure) throw this.#failure;
    const input = this.#compressed[inputBuffer];
    while (this.#compressed.isOpen) {
      const count = this.#decodeHeld(target.subarray(0, MAX_SPAN));
      if (count > 0) return count;
      if (yield* input.fill(CHUNK_SIZE)) continue;
      const offset = input.position + input.held;
      if (this.#frame || input.held > 0 || offset === 0) {
        const message = `Cannot decompress: the zstd data is cut short at offset ${offset}`;
        throw new EOFError(message, { offset });
      }
      this.#end();
    }
    return null;
  }

  /** Goes on until there is some content, and gives its size. 0 asks for more input. */
  #decodeHeld(target: Uint8Array): number {
    const input = this.#compressed[inputBuffer];
    for (;;) {
      if (this.#idle > MAX_IDLE) throw idleError("decompress", MAX_IDLE, input.position);
      if (this.#skipped > MAX_FILLER) throw idleError("decompress", MAX_FILLER, input.position);
      const held = input.heldBytes();
      const frame = this.#frame ??= Frame.start(held, input.position, this.#maxWindowSize);
      if (!frame) return 0;
      const part = frame.partOf(held.subarray(0, MAX_SPAN));
      if (part.length === 0 && !this.#wasFull) return 0;
      const { read, written } = frame.isSkippable
        ? { read: part.length, written: 0 }
        : this.#decode(part, target);
      input.consume(read);
      frame.consume(read);
      // The codec leaves a frame's last byte unread for as long as it has content to give.
      if (frame.isOver) this.#frame = undefined;
      this.#wasFull = written === target.length && !frame.isOver;
      if (written > 0) {
        this.#idle = this.#skipped = 0;
        return written;
      }
      if (frame.isSkippable) this.#skipped += read;
      else this.#idle += read;
    }
  }

  #decode(part: Uint8Array, target: Uint8Array): ByteCounts {
    const { handle } = this.#codec;
    let reason: string;
    try {
      const result = handle.write(FLUSH.none, part, target);
      if (typeof result !== "string") return result;
      reason = result;
    } catch (error) {
      // Deno throws, where the other runtimes call `onerror`.
      reason = (error as Error).message;
    }
    throw this.#failure = new FormatError(`Cannot decompress the zstd data: ${reason}`);
  }

  #end(): void {
    this.#compressed.closeSync();
    this.#codec.close();
  }
}
