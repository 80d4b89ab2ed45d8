import type { Sink, WrapOptions } from "@millrace/bytes";
import { checkType, runAsync, runSync } from "@millrace/bytes/internal";
import { runWrite, runWriteSync } from "../core/writing/_run_write.ts";
import { FilterOutputStream } from "../core/filter_output.ts";
import { codecFor } from "./_block_codec.ts";
import { Compressor, compressor, compressorOwner } from "./_compressor.ts";
import { checkFormat } from "./_formats.ts";
import { checkDeflateOptions, checkLevel } from "./_options.ts";
import type { DeflateLevelOptions } from "./deflater.ts";
import type { DeflateFormatOptions } from "./inflater.ts";

/** Options of a stream that compresses. */
export interface DeflateOptions extends WrapOptions, DeflateLevelOptions {
  /**
   * Whether `flush` makes everything written so far readable, at the cost of a few bytes. True by
   * default. If false, as in Java, it passes on only what is compressed already.
   */
  syncFlush?: boolean;
  /**
   * Whether to compress with the runtime's `node:zlib`, where there is one. That is faster, and async
   * calls use the runtime's threads, but the bytes differ between runtimes. False by default.
   */
  native?: boolean;
}

/**
 * A stream that deflates what is written to it. Closing writes the end of the data, unless a write
 * has failed.
 *
 * @example
 * ```ts
 * import { ByteList } from "@millrace/bytes";
 * import { DeflaterOutputStream } from "@millrace/streams/gzip";
 * import assert from "node:assert/strict";
 *
 * const list = new ByteList();
 * const output = new DeflaterOutputStream(list, { format: "raw", level: 9 });
 * output.useSync(() => output.writeSync(new Uint8Array(1000)));
 * assert.equal(list.length, 11);
 * ```
 */
export class DeflaterOutputStream extends FilterOutputStream {
  /** @internal */
  declare readonly [compressor]: Compressor;
  #syncFlush: boolean;

  /** Wraps `sink`, and writes zlib format unless another is given. */
  constructor(sink: Sink, options: DeflateOptions & DeflateFormatOptions = {}) {
    const { native = false } = checkDeflateOptions(options, '{ level: 9, format: "raw" }');
    checkType("boolean", "native", native);
    const format = checkFormat(options.format);
    const makeCodec = (level?: number) => codecFor(format, checkLevel(level), native);
    const codec = makeCodec(options.level);
    super(sink, options);
    this[compressor] = new Compressor(codec, compressorOwner(this, this.sink, makeCodec));
    this.#syncFlush = options.syncFlush ?? true;
  }

  /** Writes the end of the data, and leaves the sink open for whatever follows it. */
  finish(): Promise<void> {
    return runWrite(this, "finish", (buffer) => buffer.afterHeld(this[compressor].finish()));
  }

  /** Sync twin of {@linkcode finish}. If it throws `WouldBlockError`, await `finish` to finish. */
  finishSync(): void {
    runWriteSync(this, "finish", (buffer) => buffer.afterHeld(this[compressor].finish()));
  }

  /** Hook: compresses `bytes`. */
  protected override writeSome(bytes: Uint8Array): Promise<number> {
    return runAsync(this[compressor].write(bytes));
  }

  /** Sync twin of {@linkcode writeSome}. */
  protected override writeSomeSync(bytes: Uint8Array): number {
    return runSync(this[compressor].write(bytes));
  }

  /** Hook: passes on what has been written. */
  protected override onFlush(): Promise<void> {
    return runAsync(this[compressor].flush(this.#syncFlush && this.isOpen));
  }

  /** Sync twin of {@linkcode onFlush}. */
  protected override onFlushSync(): void {
    runSync(this[compressor].flush(this.#syncFlush && this.isOpen));
  }

  /** Hook: writes the end of the data. */
  protected override onClose(hasFailed: boolean): Promise<void> {
    return hasFailed ? Promise.resolve() : runAsync(this[compressor].finish());
  }

  /** Sync twin of {@linkcode onClose}. */
  protected override onCloseSync(hasFailed: boolean): void {
    if (!hasFailed) runSync(this[compressor].finish());
  }
}

/**
 * A stream that gzips what is written to it, as one member with no name or time. Closing writes the
 * trailer, unless a write has failed.
 *
 * @example
 * ```ts
 * import { ByteList } from "@millrace/bytes";
 * import { GzipInputStream, GzipOutputStream } from "@millrace/streams/gzip";
 * import assert from "node:assert/strict";
 *
 * const list = new ByteList();
 * const output = new GzipOutputStream(list, { native: true });
 * await output.use(() => output.write(Uint8Array.of(1, 2, 3)));
 * assert.deepEqual(new GzipInputStream(list).readAllBytesSync(), Uint8Array.of(1, 2, 3));
 * ```
 */
export class GzipOutputStream extends DeflaterOutputStream {
  /** Wraps `sink`. */
  constructor(sink: Sink, options: DeflateOptions = {}) {
    checkDeflateOptions(options, "{ level: 9, syncFlush: true }");
    super(sink, { ...options, format: "gzip" });
  }
}
