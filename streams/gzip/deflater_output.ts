import {
  ByteList,
  InvalidValueError,
  type Sink,
  WouldBlockError,
  type WrapOptions,
} from "@millrace/bytes";
import {
  CHUNK_SIZE,
  EMPTY,
  runAsync,
  runSync,
  type Steps,
  writeSteps,
} from "@millrace/bytes/internal";
import { encode, encodeEnd, engine, inTurn, makeRoom, outputOffset, ready } from "./_keys.ts";
import { call, callSync, core } from "../core/_keys.ts";
import { type DeflateLevelOptions, Deflater, type FlushMode } from "./deflater.ts";
import { FilterOutputStream } from "../core/filter_output.ts";
import type { DeflateFormatOptions } from "./inflater.ts";

/** Options of a stream that compresses. */
export interface DeflateOptions extends WrapOptions, DeflateLevelOptions {
  /**
   * Whether `flush` makes everything written so far readable, at the cost of a few bytes. True by
   * default. If false, as in Java, it passes on only what is compressed already.
   */
  syncFlush?: boolean;
}

/** Where pako writes. Streams can share it, because it is emptied before anything else runs. */
let scratch: Uint8Array | undefined;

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
 * output.writeSync(new Uint8Array(1000));
 * output.closeSync();
 * assert.equal(list.length, 11);
 * ```
 */
export class DeflaterOutputStream extends FilterOutputStream {
  /** @internal */
  readonly [ready]: ByteList = new ByteList();
  /** @internal */
  [engine]: Deflater;
  #syncFlush: boolean;
  #isFinished = false;
  #sent = 0;

  /** Wraps `sink`, and writes zlib format unless another is given. */
  constructor(sink: Sink, options: DeflateOptions & DeflateFormatOptions = {}) {
    const deflater = new Deflater(options);
    super(sink, options);
    this[engine] = deflater;
    this.#syncFlush = options.syncFlush ?? true;
  }

  /** Writes the end of the data, and leaves the sink open for whatever follows it. */
  finish(): Promise<void> {
    return this[call]("finish", () => this[inTurn](this.#finish()));
  }

  /** Sync twin of {@linkcode finish}. If it throws `WouldBlockError`, await `finish` to finish. */
  finishSync(): void {
    this[callSync]("finish", () => this[inTurn](this.#finish()));
  }

  /** Hook: compresses `bytes`. */
  protected override writeSome(bytes: Uint8Array): Promise<number> {
    return runAsync(this.#write(bytes));
  }

  /** Sync twin of {@linkcode writeSome}. */
  protected override writeSomeSync(bytes: Uint8Array): number {
    return runSync(this.#write(bytes));
  }

  /** Hook: passes on what has been written. */
  protected override onFlush(): Promise<void> {
    return runAsync(this.#flush());
  }

  /** Sync twin of {@linkcode onFlush}. */
  protected override onFlushSync(): void {
    runSync(this.#flush());
  }

  /** Hook: writes the end of the data. */
  protected override onClose(hasFailed: boolean): Promise<void> {
    return hasFailed ? Promise.resolve() : runAsync(this.#finish());
  }

  /** Sync twin of {@linkcode onClose}. */
  protected override onCloseSync(hasFailed: boolean): void {
    if (!hasFailed) runSync(this.#finish());
  }

  /** @internal */
  get [outputOffset](): number {
    return this.#sent + this[ready].length;
  }

  /** @internal */
  [encode](bytes: Uint8Array, flush: FlushMode): void {
    scratch ??= new Uint8Array(CHUNK_SIZE);
    for (let done = 0;;) {
      const { read, written } = this[engine].deflate(bytes.subarray(done), scratch, flush);
      done += read;
      if (written > 0) this[ready].append(scratch.subarray(0, written));
      if (written < scratch.length) return;
    }
  }

  /** @internal */
  [encodeEnd](): void {
    this[encode](EMPTY, "finish");
  }

  /** @internal */
  *[inTurn](steps: Steps<void>): Steps<void> {
    yield* this[core].drain();
    yield* steps;
  }

  /** @internal */
  *[makeRoom](action: string): Steps<void> {
    if (this.#isFinished) throw new InvalidValueError(`Cannot ${action}: the data is finished`);
    yield* this.#send(CHUNK_SIZE);
  }

  *#write(bytes: Uint8Array): Steps<number> {
    yield* this[makeRoom]("write");
    for (let done = 0; done < bytes.length; done += CHUNK_SIZE) {
      try {
        yield* this.#send(CHUNK_SIZE);
      } catch (error) {
        // Too late to refuse. The rest waits here, and the next call blocks instead.
        if (!(error instanceof WouldBlockError)) throw error;
      }
      this[encode](bytes.subarray(done, done + CHUNK_SIZE), "none");
    }
    return bytes.length;
  }

  #flush(): Steps<void> {
    if (this.#syncFlush && this.isOpen && !this.#isFinished) this[encode](EMPTY, "sync");
    return this.#send(1);
  }

  *#finish(): Steps<void> {
    if (!this.#isFinished) this[encodeEnd]();
    this.#isFinished = true;
    yield* this.#send(1);
  }

  /** Writes `ready` to the sink, if it holds at least `minimum` bytes. */
  *#send(minimum: number): Steps<void> {
    if (this[ready].length < minimum) return;
    try {
      yield* writeSteps(this.sink, this[ready].view());
    } catch (error) {
      if (!(error instanceof WouldBlockError)) this[core].fail(error);
      throw error;
    }
    this.#sent += this[ready].length;
    this[ready].clear();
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
 * const output = new GzipOutputStream(list);
 * await output.write(Uint8Array.of(1, 2, 3));
 * await output.close();
 * assert.deepEqual(new GzipInputStream(list).readAllBytesSync(), Uint8Array.of(1, 2, 3));
 * ```
 */
export class GzipOutputStream extends DeflaterOutputStream {
  /** Wraps `sink`. */
  constructor(sink: Sink, options: DeflateOptions = {}) {
    super(sink, { ...options, format: "gzip" });
  }
}
