import type { SignalOptions, Source } from "@millrace/bytes";
import {
  checkChar,
  checkInt,
  checkLimit,
  checkOptions,
  checkType,
  type Steps,
  TOKEN_LIMIT,
  twin,
} from "@millrace/bytes/internal";
import { closeInput, closeInputSync, listen } from "../core/reading/_closing.ts";
import { InputBuffer } from "../core/reading/_input_buffer.ts";
import { type HasInputBuffer, runRead, runReadSync } from "../core/reading/_run_read.ts";
import { inputBuffer } from "../core/_keys.ts";
import { NO_SOURCE } from "../core/reading/_supply.ts";
import { textBuffer } from "./_buffer.ts";
import {
  COMMENT,
  DIGIT,
  type Piece,
  QUOTE,
  Scanner,
  SPACE,
  type Syntax,
  WORD,
} from "./_token_scanner.ts";
import { linesInBlock, numberValue, stringValue } from "./_token_values.ts";
import { type DecodeOptions, TextReader } from "./reader.ts";

/**
 * One token. `line` is the tokenizer's line number after it, from 1, so for an `eol` it is that of
 * the next line. The value of an `eol` is always `"\n"`.
 */
export type Token =
  | { type: "word" | "string" | "char" | "eol"; value: string; line: number }
  | { type: "number"; value: number; line: number };

/** Options of a {@linkcode StreamTokenizer}. A `TextReader` keeps its own `encoding` and `fatal`. */
export interface StreamTokenizerOptions extends DecodeOptions {
  /** The most UTF-16 units in a token or comment: 2^26 by default. More throws `LimitError`. */
  maxTokenLength?: number;
}

/**
 * Splits text into words, numbers, quoted strings and single characters, exactly as Java's
 * `StreamTokenizer` does. At first, letters make words, `"` and `'` quote, `/` starts a comment,
 * numbers are parsed, and spaces and control characters separate. The syntax may change between
 * tokens. A character is given as a string or a code, and those past U+00FF are always letters.
 *
 * @example
 * ```ts
 * import { StreamTokenizer } from "@millrace/streams";
 * import assert from "node:assert/strict";
 *
 * await using tokenizer = new StreamTokenizer(new Blob(["# size\nwidth = 2.5"]));
 * tokenizer.commentChar("#");
 * assert.deepEqual(await tokenizer.nextToken(), { type: "word", value: "width", line: 2 });
 * assert.deepEqual(await tokenizer.nextToken(), { type: "char", value: "=", line: 2 });
 * assert.deepEqual(await tokenizer.nextToken(), { type: "number", value: 2.5, line: 2 });
 * assert.equal(await tokenizer.nextToken(), null);
 * ```
 */
export class StreamTokenizer implements AsyncIterable<Token>, Iterable<Token> {
  #reader: TextReader;
  /** Its buffer holds no bytes. It orders, cancels and closes the calls, since the reader may go on. */
  #gate: HasInputBuffer;
  #scanner: Scanner;
  #syntax: Syntax = {
    roles: new Uint8Array(256),
    eol: false,
    slashSlash: false,
    slashStar: false,
    lowerCase: false,
  };
  #line = 1;
  #quote: string | undefined = undefined;
  #last: Token | null | undefined = undefined;
  #isPushedBack = false;

  /** Reads `source` as a {@linkcode TextReader} would, or takes turns with a given one. */
  constructor(source: Source | TextReader, options: StreamTokenizerOptions = {}) {
    const { signal, keepOpen, maxTokenLength = TOKEN_LIMIT } = options;
    checkLimit("maxTokenLength", maxTokenLength);
    const reader = source instanceof TextReader ? source : new TextReader(source, options);
    this.#reader = reader;
    const owned = !keepOpen || reader !== source ? reader : undefined;
    this.#gate = { [inputBuffer]: new InputBuffer({ ...NO_SOURCE, "~below": () => ({ owned }) }) };
    listen(this.#gate, this.#gate[inputBuffer], checkOptions({ signal }, "an object").signal);
    const text = reader[textBuffer];
    const fill = () =>
      twin(
        () => runReadSync(text.input, "nextToken", text.fill()),
        () => runRead(text.input, "nextToken", text.fill()),
      );
    this.#scanner = new Scanner(text, this.#syntax, fill, maxTokenLength);
    for (const [low, high] of ["az", "AZ", "\xa0\xff"]) this.wordChars(low!, high!);
    this.whitespaceChars(0, " ");
    this.commentChar("/");
    for (const quote of `"'`) this.quoteChar(quote);
    this.parseNumbers();
  }

  /** Whether `close` has yet to be called. */
  get isOpen(): boolean {
    return !this.#gate[inputBuffer].isClosed;
  }

  /** The number of the current line, from 1. A line end counts only while it is whitespace. */
  get lineNumber(): number {
    return this.#line;
  }

  /** The quote character of the last token, if that was a string. */
  get quote(): string | undefined {
    return this.#last?.type === "string" ? this.#quote : undefined;
  }

  /** Makes every character ordinary. */
  resetSyntax(): void {
    this.ordinaryChars(0, 255);
  }

  /** Lets the characters from `low` to `high` be in words, besides any other role that they have. */
  wordChars(low: string | number, high: string | number): void {
    const roles = this.#range(low, high);
    roles.set(roles.map((role) => role | WORD));
  }

  /** Makes the characters from `low` to `high` only separate tokens. */
  whitespaceChars(low: string | number, high: string | number): void {
    this.#range(low, high).fill(SPACE);
  }

  /** Makes each character from `low` to `high` a `char` token. */
  ordinaryChars(low: string | number, high: string | number): void {
    this.#range(low, high).fill(0);
  }

  /** Makes `character` a `char` token. */
  ordinaryChar(character: string | number): void {
    this.ordinaryChars(character, character);
  }

  /** Makes `character` start a comment that runs to the end of the line. */
  commentChar(character: string | number): void {
    this.#range(character, character).fill(COMMENT);
  }

  /** Makes `character` quote a string, which has C's escapes and ends with its line at the latest. */
  quoteChar(character: string | number): void {
    this.#range(character, character).fill(QUOTE);
  }

  /** Makes digits, `.` and `-` start numbers and continue words. A number has no exponent. */
  parseNumbers(): void {
    for (const character of "0123456789.-") this.#syntax.roles[character.charCodeAt(0)]! |= DIGIT;
  }

  /** Sets whether a line end is an `eol` token. */
  eolIsSignificant(flag: boolean): void {
    this.#syntax.eol = checkType("boolean", "the flag", flag);
  }

  /** Sets whether C's block comments are passed over. */
  slashStarComments(flag: boolean): void {
    this.#syntax.slashStar = checkType("boolean", "the flag", flag);
  }

  /** Sets whether comments that start with `//` are passed over. */
  slashSlashComments(flag: boolean): void {
    this.#syntax.slashSlash = checkType("boolean", "the flag", flag);
  }

  /** Sets whether words are given in lower case. */
  lowerCaseMode(flag: boolean): void {
    this.#syntax.lowerCase = checkType("boolean", "the flag", flag);
  }

  /** Reads a token, or gives `null` at the end of input. A read that fails loses no token. */
  nextToken(options?: SignalOptions): Promise<Token | null> {
    return runRead(this.#gate, "nextToken", this.#next(), options);
  }

  /** Sync twin of {@linkcode nextToken}. */
  nextTokenSync(): Token | null {
    return runReadSync(this.#gate, "nextToken", this.#next());
  }

  /** Makes the next read give the last token again. Before the first token, it does nothing. */
  pushBack(): void {
    this.#gate[inputBuffer].check("pushBack");
    this.#isPushedBack = this.#last !== undefined;
  }

  /** Closes the tokenizer and what it wraps. A pending read fails with `InterruptedIOError`. */
  close(): Promise<void> {
    return closeInput(this.#gate);
  }

  /** Sync twin of {@linkcode close}. */
  closeSync(): void {
    closeInputSync(this.#gate);
  }

  /** Iterates over the tokens that are left. Leaving early closes and loses nothing. */
  async *[Symbol.asyncIterator](): AsyncGenerator<Token, void> {
    for (let token; (token = await this.nextToken());) yield token;
  }

  /** Sync twin of iterating with `for await`. */
  *[Symbol.iterator](): Generator<Token, void> {
    for (let token; (token = this.nextTokenSync());) yield token;
  }

  /** Closes the tokenizer, for `await using`. */
  // @ts-ignore: the declarations must compile in a project whose `lib` lacks this symbol.
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** Closes the tokenizer, for `using`. */
  // @ts-ignore: the declarations must compile in a project whose `lib` lacks this symbol.
  [Symbol.dispose](): void {
    this.closeSync();
  }

  /** A view of the roles from `low` to `high`. As in Java, codes outside the table are ignored. */
  #range(low: string | number, high: string | number): Uint8Array {
    return this.#syntax.roles.subarray(Math.max(codeOf(low), 0), Math.max(codeOf(high) + 1, 0));
  }

  *#next(): Steps<Token | null> {
    const text = this.#reader[textBuffer];
    text.input[inputBuffer].check("nextToken");
    let token = this.#isPushedBack ? this.#last : undefined;
    this.#isPushedBack = false;
    while (token === undefined) {
      const { revision } = text;
      const piece = yield* this.#scanner.next();
      if (text.revision === revision) token = piece && this.#consume(piece);
    }
    return this.#last = token;
  }

  /** Consumes a piece, and gives its token if it is one. */
  #consume({ kind, length }: Piece): Token | undefined {
    const text = this.#reader[textBuffer];
    const source = text.take(length);
    if (kind === "block") this.#line += linesInBlock(source);
    if (kind === "space" || kind === "eol") {
      if (source === "\r") text.dropLf();
      if (source === "\r" || source === "\n") this.#line++;
    }
    const line = this.#line;
    switch (kind) {
      case "word":
        return { type: kind, value: this.#syntax.lowerCase ? source.toLowerCase() : source, line };
      case "number":
        return { type: kind, value: numberValue(source), line };
      case "string":
        this.#quote = source[0];
        return { type: kind, value: stringValue(source), line };
      case "char":
        return { type: kind, value: source, line };
      case "eol":
        return { type: kind, value: "\n", line };
    }
  }
}

function codeOf(character: string | number): number {
  return typeof character === "string" ? checkChar(character) : checkInt("a char", character);
}
