import type { Sink, WrapOptions } from "@millrace/bytes";
import { checkInteger, checkOptions, runAsync, runSync } from "@millrace/bytes/internal";
import { runWrite, runWriteSync } from "../core/writing/_run_write.ts";
import { FilterOutputStream } from "../core/filter_output.ts";
import { Compressor, compressorOwner } from "../gzip/_compressor.ts";
import { Encoder, FOREIGN_OPTIONS } from "./_codec.ts";

/** Options of a {@linkcode ZstdOutputStream}. */
export interface ZstdOutputOptions extends WrapOptions {
  /** From 1 to 22, and 3 by default, which 0 stands for too. A negative level is faster still. */
  level?: number;
}

/**
 * A stream that compresses what is written to it into one Zstandard frame, with a checksum. Closing
 * ends the frame, unless a write has failed. The bytes may differ between runtimes.
 *
 * @example
 * ```ts
 * import { ByteList } from "@millrace/bytes";
 * import { ZstdInputStream, ZstdOutputStream } from "@millrace/streams/zstd";
 * import assert from "node:assert/strict";
 *
 * const list = new ByteList();
 * await new ZstdOutputStream(list, { level: 9 }).use((output) => output.write(7));
 * assert.deepEqual(new ZstdInputStream(list).readAllBytesSync(), Uint8Array.of(7));
 * ```
 */
export class ZstdOutputStream extends FilterOutputStream {
  #encoder: Encoder;
  #compressor: Compressor;

  /** Wraps `sink`. Throws `ENOTSUP` if the runtime has no zstd. */
  constructor(sink: Sink, options: ZstdOutputOptions = {}) {
    const { level = 3 } = checkOptions(options, "{ level: 9 }", FOREIGN_OPTIONS);
    const encoder = new Encoder(checkInteger("the level", level, -(2 ** 17), 22));
    super(sink, options);
    this.#encoder = encoder;
    this.#compressor = new Compressor(encoder, compressorOwner(this, this.sink, () => encoder));
  }

  /** Ends the frame, and leaves the sink open for whatever follows it. */
  finish(): Promise<void> {
    return runWrite(this, "finish", (buffer) => buffer.afterHeld(this.#compressor.finish()));
  }

  /** Sync twin of {@linkcode finish}. If it throws `WouldBlockError`, await `finish` to finish. */
  finishSync(): void {
    runWriteSync(this, "finish", (buffer) => buffer.afterHeld(this.#compressor.finish()));
  }

  /** Hook: compresses `bytes`. */
  protected override writeSome(bytes: Uint8Array): Promise<number> {
    return runAsync(this.#compressor.write(bytes));
  }

  /** Sync twin of {@linkcode writeSome}. */
  protected override writeSomeSync(bytes: Uint8Array): number {
    return runSync(this.#compressor.write(bytes));
  }

  /** Hook: makes everything so far readable, at the cost of a few bytes. */
  protected override onFlush(): Promise<void> {
    return runAsync(this.#compressor.flush(this.isOpen));
  }

  /** Sync twin of {@linkcode onFlush}. */
  protected override onFlushSync(): void {
    runSync(this.#compressor.flush(this.isOpen));
  }

  /** Hook: ends the frame, and frees the codec. */
  protected override onClose(hasFailed: boolean): Promise<void> {
    return hasFailed ? Promise.resolve(this.#encoder.close()) : runAsync(this.#compressor.finish());
  }

  /** Sync twin of {@linkcode onClose}. */
  protected override onCloseSync(hasFailed: boolean): void {
    if (hasFailed) this.#encoder.close();
    else runSync(this.#compressor.finish());
  }
}
