import type { Sink } from "@millrace/bytes";
import {
  checkOptions,
  checkType,
  encodeText,
  ignore,
  isFromCallback,
  isLabelOf,
  mustWait,
  namesWhole,
  putAscii,
  putText,
  putUtf8,
  runAsync,
  runSync,
  type Steps,
  unless,
  writableEncoding,
} from "@millrace/bytes/internal";
import { outputBuffer } from "../core/_keys.ts";
import type { OutputBuffer } from "../core/writing/_output_buffer.ts";
import { runWrite, runWriteSync } from "../core/writing/_run_write.ts";
import { closeOrAbort } from "../core/writing/_use.ts";
import { checkNewline, PairJoiner } from "./_output.ts";
import type { BufferOptions } from "../core/peekable_input.ts";
import { BufferedOutputStream } from "../buffered_output.ts";

/** Options of a {@linkcode TextWriter}. */
export interface TextWriterOptions extends BufferOptions {
  /** `utf-8` (the default), `utf-16le`, `utf-16be`, `windows-1252`, or another label of one. */
  encoding?: string;
  /** What ends a line: LF by default, on every system. */
  newline?: "\n" | "\r\n" | "\r";
  /** Start with a byte-order mark. */
  bom?: boolean;
}

const BY_ENCODING = /* @__PURE__ */ unless(/^utf-?8$/i, "call it `encoding`");
const FOREIGN_OPTIONS = { charset: BY_ENCODING, defaultEncoding: BY_ENCODING };

/**
 * Writes text through a buffer, so flush or close it. Each write gives its byte count. One with a
 * character that the encoding lacks throws `UTFDataFormatError` and writes nothing. A surrogate pair
 * may be split between two writes.
 *
 * @example
 * ```ts
 * import { ByteList } from "@millrace/bytes";
 * import { TextWriter } from "@millrace/streams";
 * import assert from "node:assert/strict";
 *
 * const list = new ByteList();
 * const writer = new TextWriter(list, { encoding: "windows-1252", newline: "\r\n" });
 * await writer.writeLine("5 €");
 * await writer.close();
 * assert.deepEqual(list.toBytes(), Uint8Array.of(0x35, 0x20, 0x80, 0x0d, 0x0a));
 * ```
 */
export class TextWriter {
  /** The standard name of the encoding. */
  readonly encoding: string;
  #newline: string;
  #output: BufferedOutputStream;
  #pairs = new PairJoiner();
  #encode = (text: string): Uint8Array => encodeText(text, this.encoding, putText);

  /** Wraps `sink`. */
  constructor(sink: Sink, options: TextWriterOptions = {}) {
    // A subclass may give these names a meaning of its own.
    const rules = new.target === TextWriter ? FOREIGN_OPTIONS : {};
    checkOptions(options, '{ encoding: "utf-16le" } or so', rules);
    const { encoding = "utf-8", bom = false } = options;
    this.encoding = writableEncoding(encoding);
    this.#newline = checkNewline(options.newline);
    if (checkType("boolean", "bom", bom) && !this.encoding.startsWith("utf-")) {
      throw new RangeError(`Cannot write a byte-order mark: ${this.encoding} has none`);
    }
    const mark = this.#encode(bom ? "\ufeff" : "");
    this.#output = new BufferedOutputStream(sink, options);
    // Straight into the buffer, whatever its size: a constructor cannot wait for the sink.
    this.#output[outputBuffer].append(mark);
  }

  /** Whether `close` or `abort` has yet to be called. */
  get isOpen(): boolean {
    return this.#output.isOpen;
  }

  /** Writes `text` as it is. */
  write(text: string): Promise<number> {
    if (arguments.length > 1 && !this.#isHarmless(arguments)) return Promise.reject(extraError());
    return this.#put("write", text, "");
  }

  /** Sync twin of {@linkcode write}. */
  writeSync(text: string): number {
    if (arguments.length > 1 && !this.#isHarmless(arguments)) throw extraError();
    return this.#putSync("write", text, "");
  }

  /** Writes `text`, if there is any, and ends the line. */
  writeLine(text = ""): Promise<number> {
    return this.#put("writeLine", text, this.#newline);
  }

  /** Sync twin of {@linkcode writeLine}. */
  writeLineSync(text = ""): number {
    return this.#putSync("writeLine", text, this.#newline);
  }

  /** Passes on whatever is buffered, here and below. */
  flush(): Promise<void> {
    return this.#output.flush();
  }

  /** Sync twin of {@linkcode flush}. */
  flushSync(): void {
    this.#output.flushSync();
  }

  /** Flushes, then closes the writer and what it wraps, as an `OutputStream` does. */
  close(): Promise<void> {
    // If this check fails, the close below throws its error.
    if (this.isOpen) {
      runWrite(this.#output, "close", (buffer) => this.#checkEnd(buffer)).catch(ignore);
    }
    return this.#output.close();
  }

  /** Sync twin of {@linkcode close}. If it throws `WouldBlockError`, await `close` to finish. */
  closeSync(): void {
    try {
      if (this.isOpen) runWriteSync(this.#output, "close", (buffer) => this.#checkEnd(buffer));
    } catch (error) {
      if (mustWait(error)) throw error;
    }
    this.#output.closeSync();
  }

  /** Drops what is buffered, and aborts and releases what it wraps, as an `OutputStream` does. */
  abort(reason?: unknown): Promise<void> {
    return this.#output.abort(reason);
  }

  /** Sync twin of {@linkcode abort}. */
  abortSync(reason?: unknown): void {
    this.#output.abortSync(reason);
  }

  /** Calls `body`, and gives its result. Closes the writer if it returns, and aborts if it throws. */
  use<T>(body: (writer: this) => T | PromiseLike<T>): Promise<T> {
    return runAsync(closeOrAbort(this, body, () => this.#output[outputBuffer].drain.check()));
  }

  /** Sync twin of {@linkcode use}. */
  useSync<T>(body: (writer: this) => T): T {
    return runSync(closeOrAbort(this, body, () => this.#output[outputBuffer].drain.check()));
  }

  /** Closes the writer, for `await using`. */
  // @ts-ignore: the declarations must compile in a project whose `lib` lacks this symbol.
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** Closes the writer, for `using`. */
  // @ts-ignore: the declarations must compile in a project whose `lib` lacks this symbol.
  [Symbol.dispose](): void {
    this.closeSync();
  }

  /** Java takes an offset and a length after the text, and Node an encoding or a callback. */
  #isHarmless(args: IArguments): boolean {
    const [, second, third] = args;
    if (isFromCallback(third) || namesWhole(args)) return true;
    // A lone number is the index from `Array.from`.
    return third === undefined &&
      (typeof (second ?? 0) === "number" || isLabelOf(this.encoding, second));
  }

  #put(name: string, text: string, end: string): Promise<number> {
    const count = this.#putNow(text, end);
    if (count > 0) return Promise.resolve(count);
    return runWrite(this.#output, name, (buffer) => this.#write(buffer, text, end));
  }

  #putSync(name: string, text: string, end: string): number {
    return this.#putNow(text, end) ||
      runWriteSync(this.#output, name, (buffer) => this.#write(buffer, text, end));
  }

  /** The hot path, which gives 0 for text that it cannot take. */
  #putNow(text: string, end: string): number {
    if (typeof text !== "string" || this.encoding !== "utf-8" || this.#pairs.half) return 0;
    const buffer = this.#output[outputBuffer];
    const { pos } = buffer;
    if (pos + text.length * 3 + end.length > buffer.limit) return 0;
    const at = putUtf8(text, buffer, pos);
    if (at < 0) return 0;
    buffer.moveTo(at + putAscii(end, end.length, buffer.view, at));
    return buffer.pos - pos;
  }

  #write(buffer: OutputBuffer, text: string, end: string): Steps<number> {
    const whole = checkType("string", "text", text) + end;
    return this.#pairs.write(this.#output, buffer, whole, this.#encode);
  }

  /** Text that ends within a surrogate pair fails the output, before a close can make it look whole. */
  *#checkEnd(buffer: OutputBuffer): Steps<void> {
    if (!this.#pairs.half) return;
    yield* buffer.flush();
    try {
      this.#encode(this.#pairs.half);
    } catch (error) {
      buffer.drain.fail(error);
    }
  }
}

function extraError(): TypeError {
  return new TypeError(
    "Cannot use an extra argument with write: pass `text.slice(start, end)`, " +
      "and give the constructor an `encoding`",
  );
}
