import type { SignalOptions, Source, WrapOptions } from "@millrace/bytes";
import {
  checkInteger,
  checkLimit,
  checkOptions,
  checkType,
  CHUNK_SIZE,
  isA,
  isLabelOf,
  signalOf,
  type Steps,
  TOKEN_LIMIT,
  unless,
} from "@millrace/bytes/internal";
import { ChunkDecoder } from "./_chunk_decoder.ts";
import type { InputBuffer } from "../core/reading/_input_buffer.ts";
import { closeInput, closeInputSync, listen } from "../core/reading/_closing.ts";
import { type HasInputBuffer, runRead, runReadSync } from "../core/reading/_run_read.ts";
import { bufferOver, isInputStream } from "../core/reading/_source.ts";
import { inputBuffer } from "../core/_keys.ts";
import { READ_ALL_LIMIT, type ReadOptions } from "../core/reading/_reads.ts";
import { TextBuffer, textBuffer, tooLongError } from "./_buffer.ts";

/** How bytes become text. */
export interface DecodeOptions extends WrapOptions {
  /** Any label that `TextDecoder` knows. Without one, UTF-8 and UTF-16 are told apart. */
  encoding?: string;
  /** Pass `false` to get U+FFFD for invalid bytes, in place of `UTFDataFormatError`. */
  fatal?: boolean;
}

/** Options of a {@linkcode TextReader}. */
export interface TextReaderOptions extends DecodeOptions {
  /** The most UTF-16 units in a line: 2^26 by default. A longer one throws `LimitError`. */
  maxLineLength?: number;
}

const FOREIGN_OPTIONS = {
  charset: /* @__PURE__ */ unless(/^utf-?8$/i, "call it `encoding`"),
  ignoreBOM: /* @__PURE__ */ unless(/^false$/, "a byte-order mark is always dropped"),
};

/**
 * Reads lines and characters. With no options it takes UTF-8 or UTF-16, with or without a byte-order
 * mark, and lines that end in LF, CRLF or CR. The text before an invalid byte is given out; the read
 * that reaches the byte throws `UTFDataFormatError` with its offset. A failed read consumes nothing.
 *
 * @example
 * ```ts
 * import { TextReader } from "@millrace/streams";
 * import assert from "node:assert/strict";
 *
 * await using reader = new TextReader(new Blob(["name\r\nmill\nrace"]));
 * assert.equal(await reader.readLine(), "name");
 * const rest = [];
 * for await (const line of reader.lines()) rest.push(line);
 * assert.deepEqual(rest, ["mill", "race"]);
 * ```
 */
export class TextReader {
  /** @internal */
  declare readonly [textBuffer]: TextBuffer;
  #input: HasInputBuffer;
  #bytes: InputBuffer;
  #maxLineLength: number;

  /** Wraps `source`, and reads ahead in it. */
  constructor(source: Source, options: TextReaderOptions = {}) {
    // A subclass may give these names a meaning of its own.
    const rules = new.target === TextReader ? FOREIGN_OPTIONS : {};
    checkOptions(options, '{ encoding: "utf-16" } or so', rules);
    const { encoding, fatal = true, maxLineLength = TOKEN_LIMIT } = options;
    this.#maxLineLength = checkLimit("maxLineLength", maxLineLength);
    checkType("boolean", "fatal", fatal);
    const decoder = encoding === undefined ? undefined : new ChunkDecoder(encoding, fatal);
    this.#bytes = bufferOver(source, options.keepOpen);
    this.#input = { [inputBuffer]: this.#bytes };
    listen(this.#input, this.#bytes, options.signal);
    this.#bytes.readAhead(this.#bytes.size || CHUNK_SIZE);
    this[textBuffer] = new TextBuffer(this.#input, fatal, decoder);
    this[textBuffer].isComplete = Array.isArray(source) || isA(source, Blob);
    this[textBuffer].canGiveBack = isInputStream(source);
  }

  /** Whether `close` has yet to be called. */
  get isOpen(): boolean {
    return !this.#bytes.isClosed;
  }

  /** The standard name of the encoding. If none was given, `undefined` until text has been read. */
  get encoding(): string | undefined {
    return this[textBuffer].encoding;
  }

  /** How many lines have been read as lines, and so the number of the last one. */
  get lineNumber(): number {
    return this[textBuffer].lineCount;
  }

  /** Reads a line, without its end, or gives `null` at the end of input. The last needs no end. */
  readLine(options?: SignalOptions): Promise<string | null> {
    const line = signalOf(options)?.aborted ? undefined : this.#takeLine();
    if (line !== undefined) return Promise.resolve(line);
    return runRead(this.#input, "readLine", this.#line(), options);
  }

  /** Sync twin of {@linkcode readLine}. */
  readLineSync(options?: SignalOptions): string | null {
    signalOf(options)?.throwIfAborted();
    return this.#takeLine() ?? runReadSync(this.#input, "readLine", this.#line());
  }

  /** Iterates over the lines that are left. Leaving early or cancelling closes and loses nothing. */
  lines(options?: SignalOptions): AsyncIterableIterator<string> {
    const signal = signalOf(options);
    // By hand, because an async generator takes several promises for each line.
    const lines: AsyncIterableIterator<string> = {
      next: () => {
        const value = signal?.aborted ? undefined : this.#takeLine();
        if (value === undefined) return this.readLine(options).then(resultOf);
        return Promise.resolve({ done: false, value });
      },
      [Symbol.asyncIterator]: () => lines,
    };
    return lines;
  }

  /** Sync twin of {@linkcode lines}. */
  linesSync(options?: SignalOptions): IterableIterator<string> {
    const lines: IterableIterator<string> = {
      next: () => resultOf(this.readLineSync(options)),
      [Symbol.iterator]: () => lines,
    };
    return lines;
  }

  /** Reads `count` UTF-16 units, or fewer if the input ends first. Gives `null` at its end. */
  read(count = 1, options?: SignalOptions): Promise<string | null> {
    return runRead(this.#input, "read", this.#units(count, "take"), options);
  }

  /** Sync twin of {@linkcode read}. */
  readSync(count = 1, options?: SignalOptions): string | null {
    signalOf(options)?.throwIfAborted();
    if (this.#holds(count)) return this[textBuffer].take(count);
    return runReadSync(this.#input, "read", this.#units(count, "take"));
  }

  /** Gives what {@linkcode read} would, and consumes nothing. */
  peek(count = 1, options?: SignalOptions): Promise<string | null> {
    return runRead(this.#input, "peek", this.#units(count, "peek"), options);
  }

  /** Sync twin of {@linkcode peek}. */
  peekSync(count = 1, options?: SignalOptions): string | null {
    signalOf(options)?.throwIfAborted();
    if (this.#holds(count)) return this[textBuffer].peek(count);
    return runReadSync(this.#input, "peek", this.#units(count, "peek"));
  }

  /**
   * Reads to the end, keeping line ends as they are. `limit` counts UTF-16 units, and by default is
   * as many as the heap can hold.
   */
  readAll(options?: ReadOptions): Promise<string> {
    return runRead(this.#input, "readAll", this.#all(options), options);
  }

  /** Sync twin of {@linkcode readAll}. */
  readAllSync(options?: ReadOptions): string {
    return runReadSync(this.#input, "readAll", this.#all(options), options);
  }

  /**
   * Closes the reader and what it wraps. A pending read fails with `InterruptedIOError`. In UTF-8,
   * UTF-16 and single-byte encodings, what was read ahead from a millrace stream goes back to it.
   */
  close(): Promise<void> {
    this[textBuffer].giveBack();
    return closeInput(this.#input);
  }

  /** Sync twin of {@linkcode close}. */
  closeSync(): void {
    this[textBuffer].giveBack();
    closeInputSync(this.#input);
  }

  /** Closes the reader, for `await using`. */
  // @ts-ignore: the declarations must compile in a project whose `lib` lacks this symbol.
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** Closes the reader, for `using`. */
  // @ts-ignore: the declarations must compile in a project whose `lib` lacks this symbol.
  [Symbol.dispose](): void {
    this.closeSync();
  }

  #takeLine(): string | undefined {
    return this.#bytes.limit < 0 ? undefined : this[textBuffer].takeLine(this.#maxLineLength);
  }

  #holds(count: number): boolean {
    return this.#bytes.limit >= 0 && count >>> 0 === count && count <= this[textBuffer].held;
  }

  *#line(): Steps<string | null> {
    const text = this[textBuffer];
    const limit = this.#maxLineLength;
    do {
      const line = text.takeLine(limit);
      if (line !== undefined) return line;
      if (text.held > limit) {
        text.join();
        throw tooLongError(`read line ${text.lineCount + 1}`, limit, "maxLineLength");
      }
    } while (yield* text.fill());
    if (text.held === 0) return null;
    text.lineCount++;
    return text.take(text.held);
  }

  *#units(count: number, method: "take" | "peek"): Steps<string | null> {
    const text = this[textBuffer];
    yield* text.request(checkInteger("the count", count));
    return count > 0 && text.held === 0 ? null : text[method](count);
  }

  *#all(options: ReadOptions = {}): Steps<string> {
    const { limit = READ_ALL_LIMIT } = checkOptions(options, "{ limit: 1024 } or so", {
      encoding: (label) =>
        isLabelOf(this.encoding ?? "utf-8", label) ? undefined : "pass it to the constructor",
    });
    const text = this[textBuffer];
    yield* text.request(checkLimit("the limit", limit) + 1, options.limit === undefined);
    if (text.held > limit) throw tooLongError("read all the text", limit, "limit");
    return text.take(text.held);
  }
}

function resultOf(value: string | null): IteratorResult<string, undefined> {
  return value === null ? { done: true, value: undefined } : { done: false, value };
}
