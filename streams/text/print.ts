import {
  type ByteList,
  IOError,
  type Sink,
  WouldBlockError,
  type WrapOptions,
} from "@millrace/bytes";
import {
  checkOptions,
  checkType,
  encodeText,
  mustWait,
  payloadOf,
  type Steps,
  unless,
  usingMemory,
} from "@millrace/bytes/internal";
import type { OutputBuffer } from "../core/writing/_output_buffer.ts";
import { accept, runWrite, runWriteSync } from "../core/writing/_run_write.ts";
import { checkNewline, PairJoiner } from "./_output.ts";
import { FilterOutputStream } from "../core/filter_output.ts";

const UTF8_ONLY = /* @__PURE__ */ unless(/^utf-?8$/i, "it prints UTF-8; use a TextWriter");
const FOREIGN_OPTIONS = { encoding: UTF8_ONLY, charset: UTF8_ONLY };

/** Options of a {@linkcode PrintStream}. */
export interface PrintStreamOptions extends WrapOptions {
  /** Flush after every print and write, except that of one byte which is not LF. */
  autoFlush?: boolean;
  /** What `println` ends a line with: LF by default, on every system. */
  newline?: "\n" | "\r\n" | "\r";
}

/**
 * Prints values as UTF-8, for logs and terminals. As in Java, a failure of the sink is not thrown:
 * the call gives 0, and the first error is kept in {@linkcode error}. A bad argument, an abort,
 * `WouldBlockError` and `EBUSY` do throw. It has no buffer of its own.
 *
 * @example
 * ```ts
 * import { ByteArrayOutputStream, PrintStream } from "@millrace/streams";
 * import assert from "node:assert/strict";
 *
 * const bytes = new ByteArrayOutputStream();
 * const out = new PrintStream(bytes);
 * out.printSync("total: ");
 * out.printlnSync(42);
 * assert.equal(out.checkErrorSync(), false);
 * assert.equal(bytes.toString(), "total: 42\n");
 * ```
 */
export class PrintStream extends FilterOutputStream {
  #autoFlush: boolean;
  #newline: string;
  #signal: AbortSignal | undefined;
  #pairs = new PairJoiner();
  #error: IOError | undefined = undefined;

  /** Wraps `sink`. */
  constructor(sink: Sink, options: PrintStreamOptions = {}) {
    const rules = new.target === PrintStream ? FOREIGN_OPTIONS : {};
    checkOptions(options, "{ autoFlush: true } or so", rules);
    const autoFlush = checkType("boolean", "autoFlush", options.autoFlush ?? false);
    const newline = checkNewline(options.newline);
    super(sink, options);
    this.#autoFlush = autoFlush;
    this.#newline = newline;
    this.#signal = options.signal;
  }

  /** The first error that a call met and did not throw. */
  get error(): IOError | undefined {
    return this.#error;
  }

  /** Prints `String(value)`, and gives the byte count. A lone surrogate is an error, printed as `?`. */
  print(value: unknown): Promise<number> {
    return this.#send("print", (buffer) => this.#print(buffer, String(value)));
  }

  /** Sync twin of {@linkcode print}. */
  printSync(value: unknown): number {
    return this.#sendSync("print", (buffer) => this.#print(buffer, String(value)));
  }

  /** Prints `value`, if there is one, and ends the line. */
  println(value: unknown = ""): Promise<number> {
    return this.#send("println", (buffer) => this.#print(buffer, String(value) + this.#newline));
  }

  /** Sync twin of {@linkcode println}. */
  printlnSync(value: unknown = ""): number {
    const print = (buffer: OutputBuffer) => this.#print(buffer, String(value) + this.#newline);
    return this.#sendSync("println", print);
  }

  /** Writes some bytes, a part of them, or the low 8 bits of a number, and gives the count. */
  override write(
    bytes: Uint8Array | ByteList | number,
    offset?: number,
    length?: number,
  ): Promise<number> {
    const call = runWrite(
      this,
      "write",
      (buffer) => this.#write(buffer, bytes, offset, length, arguments[3]),
    );
    return usingMemory(bytes, call).catch((error) => this.#keep(error));
  }

  /** Sync twin of {@linkcode write}. */
  override writeSync(
    bytes: Uint8Array | ByteList | number,
    offset?: number,
    length?: number,
  ): number {
    return this.#sendSync(
      "write",
      (buffer) => this.#write(buffer, bytes, offset, length, arguments[3]),
    );
  }

  /** Passes on whatever is buffered below. */
  override flush(): Promise<void> {
    return super.flush().catch((error) => void this.#keep(error));
  }

  /** Sync twin of {@linkcode flush}. */
  override flushSync(): void {
    this.#quietly(() => super.flushSync());
  }

  /** Flushes, unless the stream is closed, and says whether there is an {@linkcode error}. */
  async checkError(): Promise<boolean> {
    if (this.isOpen) await this.flush();
    return this.#error !== undefined;
  }

  /** Sync twin of {@linkcode checkError}. */
  checkErrorSync(): boolean {
    if (this.isOpen) this.flushSync();
    return this.#error !== undefined;
  }

  /** Flushes, then closes the stream and what it wraps even if that fails. */
  override close(): Promise<void> {
    if (this.isOpen) runWrite(this, "close", (buffer) => this.#endPair(buffer)).catch(() => {});
    return super.close().catch((error) => void this.#keep(error));
  }

  /** Sync twin of {@linkcode close}. If it throws `WouldBlockError`, await `close` to finish. */
  override closeSync(): void {
    if (this.isOpen && this.#pairs.half) this.#sendSync("close", (buffer) => this.#endPair(buffer));
    this.#quietly(() => super.closeSync());
  }

  #send(name: string, steps: (buffer: OutputBuffer) => Steps<number>): Promise<number> {
    return runWrite(this, name, steps).catch((error) => this.#keep(error));
  }

  #sendSync(name: string, steps: (buffer: OutputBuffer) => Steps<number>): number {
    return this.#quietly(() => runWriteSync(this, name, steps));
  }

  #quietly<T>(action: () => T): T | 0 {
    try {
      return action();
    } catch (error) {
      return this.#keep(error);
    }
  }

  /** Keeps a failure of the sink, and throws what is the caller's own doing. */
  #keep(error: unknown): 0 {
    const isFailure = error instanceof IOError && !mustWait(error) && error.code !== "ECANCELED";
    if (!isFailure || error === this.#signal?.reason) throw error;
    this.#error ??= error;
    return 0;
  }

  #encode = (text: string): Uint8Array => {
    return this.#quietly(() => encodeText(text)) ||
      encodeText(text.replace(/\p{Surrogate}/gu, "?"));
  };

  /** Prints `?` for a first half of a pair that is still kept back. */
  *#endPair(buffer: OutputBuffer): Steps<number> {
    if (!this.#pairs.half) return 0;
    yield* buffer.write(this.#encode(this.#pairs.half));
    this.#pairs.half = "";
    return 1;
  }

  *#print(buffer: OutputBuffer, text: string): Steps<number> {
    const count = yield* this.#pairs.write(this, buffer, text, this.#encode);
    if (this.#autoFlush && count > 0) yield* flushIfAble(buffer);
    return count;
  }

  *#write(
    buffer: OutputBuffer,
    ...[value, ...part]: Parameters<typeof payloadOf>
  ): Steps<number> {
    const bytes = payloadOf(value, ...part);
    yield* accept(this, buffer, bytes);
    const isDue = typeof value !== "number" || bytes[0] === 0x0a;
    if (this.#autoFlush && isDue) yield* flushIfAble(buffer);
    return bytes.length;
  }
}

/** Leaves out a flush that would block: `WouldBlockError` would say that nothing was written. */
function* flushIfAble(buffer: OutputBuffer): Steps<void> {
  try {
    yield* buffer.flush();
  } catch (error) {
    if (!(error instanceof WouldBlockError)) throw error;
  }
}
