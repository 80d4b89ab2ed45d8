import { type ByteList, IOError, type SignalOptions } from "@millrace/bytes";
import {
  checkInteger,
  CHUNK_SIZE,
  closedError,
  Conduit,
  kindOf,
  onAbort,
  runAsync,
  runSync,
  type Steps,
  toOutput,
} from "@millrace/bytes/internal";
import type { OutputBelow } from "./core/writing/_drain.ts";
import { outputBuffer } from "./core/_keys.ts";
import { InputStream } from "./core/input.ts";
import { OutputStream } from "./core/output.ts";

/** Options of a {@linkcode PipedInputStream}. */
export interface PipedInputOptions extends SignalOptions {
  /** The most bytes that can be written and not yet read: 64 KiB by default. */
  bufferSize?: number;
}

/** What each end reads or writes. A writer has none until it is connected. */
const conduits = new WeakMap<PipedInputStream | PipedOutputStream, Conduit>();
const connected = new WeakSet<Conduit>();

function notConnected(call: string): IOError {
  return new IOError(`Cannot ${call}: the pipe is not connected`, { code: "ENOTCONN" });
}

function checkEnd(end: unknown, Class: abstract new () => unknown): void {
  if (end instanceof Class) return;
  throw new TypeError(`Cannot connect to ${kindOf(end)}: expected a ${Class.name}`);
}

function connect(output: PipedOutputStream, input: PipedInputStream): void {
  checkEnd(output, PipedOutputStream);
  checkEnd(input, PipedInputStream);
  const conduit = conduits.get(input)!;
  if (connected.has(conduit) || conduits.has(output)) {
    throw new IOError("Cannot connect: the pipe is connected already", { code: "EISCONN" });
  }
  if (!output.isOpen || !input.isOpen) throw closedError("connect");
  connected.add(conduit);
  conduits.set(output, conduit);
  if (output[outputBuffer].drain.failure) conduit.closeWriter(true);
}

/**
 * The reading end of a pipe. Its input ends when the writer closes, or fails with `BrokenPipeError`
 * if the writer was aborted first.
 *
 * @example
 * ```ts
 * import { PipedInputStream, PipedOutputStream } from "@millrace/streams";
 * import assert from "node:assert/strict";
 *
 * const output = new PipedOutputStream();
 * await using input = new PipedInputStream(output, { bufferSize: 2 });
 * const writing = output.write(Uint8Array.of(1, 2, 3)).then(() => output.close());
 * assert.deepEqual(await input.readAllBytes(), Uint8Array.of(1, 2, 3));
 * await writing;
 * ```
 */
export class PipedInputStream extends InputStream {
  #conduit: Conduit;
  #unlisten: () => void;

  /** Makes a reading end, connected to `output` if there is one. */
  constructor(output?: PipedOutputStream, options: PipedInputOptions = {}) {
    const conduit = new Conduit(checkInteger("bufferSize", options.bufferSize ?? CHUNK_SIZE, 1));
    super(options);
    conduits.set(this, this.#conduit = conduit);
    if (output !== undefined) connect(output, this);
    this.#unlisten = onAbort(options.signal, () => conduit.closeReader());
  }

  /** Connects the two ends. Throws `EISCONN` if either is connected already. */
  connect(output: PipedOutputStream): void {
    connect(output, this);
  }

  /** Hook: takes what has been written, or waits for some. */
  protected override readSome(target: Uint8Array): Promise<number | null> {
    return runAsync(this.#readSome(target));
  }

  /** Sync twin of {@linkcode readSome}. */
  protected override readSomeSync(target: Uint8Array): number | null {
    return runSync(this.#readSome(target));
  }

  /** Hook: how many bytes have been written and not read. */
  protected override onAvailable(): number {
    return this.#conduit.length;
  }

  /** Hook: tells the writer. */
  protected override onCloseSync(): void {
    this.#unlisten();
    this.#conduit.closeReader();
  }

  *#readSome(target: Uint8Array): Steps<number | null> {
    if (!connected.has(this.#conduit)) throw notConnected("read");
    return yield* this.#conduit.read(target);
  }
}

/**
 * The writing end of a pipe. A write waits while the pipe is full, and a Sync write that does not
 * fit throws `WouldBlockError`. Once the reader closes, writes fail with `BrokenPipeError`.
 *
 * @example
 * ```ts
 * import { PipedInputStream, PipedOutputStream } from "@millrace/streams";
 * import assert from "node:assert/strict";
 *
 * const input = new PipedInputStream();
 * const output = new PipedOutputStream(input);
 * input.closeSync();
 * await assert.rejects(output.write(1), { name: "BrokenPipeError" });
 * ```
 */
export class PipedOutputStream extends OutputStream {
  /** Makes a writing end, connected to `input` if there is one. */
  constructor(input?: PipedInputStream, options?: SignalOptions) {
    super(options);
    if (input !== undefined) connect(this, input);
  }

  /** Connects the two ends. Throws `EISCONN` if either is connected already. */
  connect(input: PipedInputStream): void {
    connect(this, input);
  }

  /** Writes some bytes, a part of them, or the low 8 bits of a number, and gives the count. */
  override write(
    ...args: [bytes: Uint8Array | ByteList | number, offset?: number, length?: number]
  ): Promise<number> {
    // Refused here, because a failure in the hook would outlast the connecting.
    if (this.isOpen && !conduits.has(this)) return Promise.reject(notConnected("write"));
    return super.write(...args);
  }

  /** Sync twin of {@linkcode write}. */
  override writeSync(
    ...args: [bytes: Uint8Array | ByteList | number, offset?: number, length?: number]
  ): number {
    if (this.isOpen && !conduits.has(this)) throw notConnected("write");
    return super.writeSync(...args);
  }

  /** Hook: puts what fits into the pipe, or waits for room. */
  protected override writeSome(bytes: Uint8Array): Promise<number> {
    return runAsync(this.#writeSome(bytes));
  }

  /** Sync twin of {@linkcode writeSome}. */
  protected override writeSomeSync(bytes: Uint8Array): number {
    return runSync(this.#writeSome(bytes));
  }

  /** Hook: tells the reader. */
  protected override onCloseSync(hasFailed: boolean): void {
    conduits.get(this)?.closeWriter(hasFailed);
  }

  /** @internal */
  override "~below"(): OutputBelow {
    // An abort, of this stream or of one around it, passes to what is below.
    const abort = () => conduits.get(this)?.closeWriter(true);
    return { output: { ...toOutput(OutputStream.discard()), abort }, isPrompt: true };
  }

  *#writeSome(bytes: Uint8Array): Steps<number> {
    const conduit = conduits.get(this);
    if (!conduit) throw notConnected("write");
    return yield* conduit.write(bytes);
  }
}
