import { EOFError, type Source } from "@millrace/bytes";
import { CHUNK_SIZE, runAsync, runSync, type Steps } from "@millrace/bytes/internal";
import { BufferedInputStream } from "../buffered_input.ts";
import type { InputBuffer } from "../core/reading/_input_buffer.ts";
import { inputBuffer } from "../core/_keys.ts";
import { InputStream } from "../core/input.ts";
import type { BufferOptions } from "../core/peekable_input.ts";
import { checkFormat, type DeflateFormat, GZIP_MAGIC } from "./_formats.ts";
import { idleError, MAX_FILLER, MAX_IDLE } from "./_idle.ts";
import { inflateError } from "./_inflate_engine.ts";
import { checkInflateOptions } from "./_options.ts";
import { type DeflateFormatOptions, Inflater } from "./inflater.ts";

/** Options of a `GzipInputStream`. */
export interface InflateOptions extends BufferOptions {
  /**
   * End, as Java does, where a member is followed by anything but another. By default only zeros are
   * passed over, since other bytes may be a damaged member.
   */
  allowTrailing?: boolean;
}

/**
 * A buffered stream that inflates another, as far as it is read. A wrong checksum is a `FormatError`,
 * and data that stops short is an `EOFError`. If the source is an `InputStream`, the bytes after the
 * compressed data can be read from it once this stream has ended.
 *
 * @example
 * ```ts
 * import { InflaterInputStream } from "@millrace/streams/gzip";
 * import assert from "node:assert/strict";
 *
 * const zlib = new Blob(["millrace"]).stream().pipeThrough(new CompressionStream("deflate"));
 * await using input = new InflaterInputStream(zlib);
 * assert.equal(new TextDecoder().decode(await input.readAllBytes()), "millrace");
 * ```
 */
export class InflaterInputStream extends BufferedInputStream {
  #format: DeflateFormat;
  #allowTrailing: boolean;
  #inflater: Inflater;
  #compressed: InputBuffer;
  #hasEnded = false;
  /** The bytes of input, and of padding, since the last output. */
  #idle = 0;
  #padding = 0;

  /** Wraps `source`, which is in zlib format unless another is given. */
  constructor(source: Source, options: InflateOptions & DeflateFormatOptions = {}) {
    const format = checkFormat(checkInflateOptions(options, '{ format: "raw" }').format);
    super(source, options);
    // Each call of zlib ends by copying its 32 KiB window, so fewer and larger ones are a sixth faster.
    if (options.bufferSize === undefined) this[inputBuffer].readAhead(4 * CHUNK_SIZE);
    this.#format = format;
    this.#allowTrailing = options.allowTrailing ?? false;
    this.#inflater = new Inflater({ format });
    this.#compressed = InputStream.from(this.source, { keepOpen: true })[inputBuffer];
  }

  /** Whether {@linkcode reset} can work, as it does unless `bufferSize` is 0. */
  override get markSupported(): boolean {
    return this[inputBuffer].size > 0;
  }

  /** Hook: inflates into `target`. */
  protected override readSome(target: Uint8Array): Promise<number | null> {
    return runAsync(this.#inflate(target));
  }

  /** Sync twin of {@linkcode readSome}. */
  protected override readSomeSync(target: Uint8Array): number | null {
    return runSync(this.#inflate(target));
  }

  /** Hook: gives 0, since only inflating tells. */
  protected override onAvailable(): number {
    return 0;
  }

  /** Hook: frees the inflater, and returns the bytes that it has not used. */
  protected override onCloseSync(): void {
    this.#end();
    this.#inflater.reset();
  }

  *#inflate(target: Uint8Array): Steps<number | null> {
    const inflater = this.#inflater;
    const compressed = this.#compressed;
    while (!this.#hasEnded) {
      if (inflater.isFinished) {
        if (this.#format === "gzip" && (yield* this.#findMember())) inflater.reset();
        else this.#end();
        continue;
      }
      if (this.#idle > MAX_IDLE) throw idleError("inflate", MAX_IDLE, compressed.position);
      const { read, written } = inflater.inflate(compressed.heldBytes(), target);
      compressed.consume(read);
      // At once, for a caller who knows the size and goes back to the source without reading on.
      if (inflater.isFinished && this.#format !== "gzip") this.#end();
      if (written > 0) {
        this.#idle = this.#padding = 0;
        return written;
      }
      this.#idle += read;
      if (!inflater.isFinished && !(yield* compressed.fill(CHUNK_SIZE))) throw this.#truncated();
    }
    return null;
  }

  /** Says whether another gzip member comes next. */
  *#findMember(): Steps<boolean> {
    const compressed = this.#compressed;
    for (;; compressed.consume(1)) {
      while (compressed.held < 2 && (yield* compressed.fill(CHUNK_SIZE)));
      const { bytes, pos, held, position } = compressed;
      if (held === 0) return false;
      if (bytes[pos] === GZIP_MAGIC[0] && held > 1 && bytes[pos + 1] === GZIP_MAGIC[1]) return true;
      if (this.#allowTrailing) return false;
      if (bytes[pos] === 0) {
        if (++this.#padding > MAX_FILLER) throw idleError("inflate", MAX_FILLER, position);
        continue;
      }
      if (bytes[pos] === GZIP_MAGIC[0] && held === 1) throw this.#truncated();
      const advice = "pass `allowTrailing` to stop there";
      throw inflateError(`the bytes at offset ${position} are not a gzip member; ${advice}`);
    }
  }

  #end(): void {
    this.#hasEnded = true;
    this.#compressed.supply.giveBack(this.#compressed.heldBytes());
  }

  #truncated(): EOFError {
    const offset = this.#compressed.position + this.#compressed.held;
    const reason = `the ${this.#format} data is cut short at offset ${offset}`;
    return new EOFError(`Cannot inflate: ${reason}`, { offset });
  }
}

/**
 * A buffered stream that gunzips another, as far as it is read. Concatenated members read as one. A
 * wrong CRC is a `FormatError`, and data that stops short is an `EOFError`.
 *
 * @example
 * ```ts
 * import { GzipInputStream } from "@millrace/streams/gzip";
 * import assert from "node:assert/strict";
 *
 * const gzip = new Blob(["millrace"]).stream().pipeThrough(new CompressionStream("gzip"));
 * await using input = new GzipInputStream(gzip);
 * assert.equal(new TextDecoder().decode(await input.readAllBytes()), "millrace");
 * ```
 */
export class GzipInputStream extends InflaterInputStream {
  /** Wraps `source`. Nothing is read until you read. */
  constructor(source: Source, options: InflateOptions = {}) {
    super(source, { ...checkInflateOptions(options, "{ bufferSize: 512 }"), format: "gzip" });
  }
}
