import type { Steps } from "@millrace/bytes/internal";
import { type TextBuffer, tooLongError } from "./_buffer.ts";

// The roles of a character, as bits. It may have several, and the lowest decides what it starts.
export const SPACE = 1;
export const DIGIT = 2;
export const WORD = 4;
export const QUOTE = 8;
export const COMMENT = 16;

/** What a tokenizer's syntax methods set. */
export interface Syntax {
  /** The roles of the first 256 characters. All the others are word characters. */
  roles: Uint8Array;
  eol: boolean;
  slashSlash: boolean;
  slashStar: boolean;
  lowerCase: boolean;
}

/** A token, or something to pass over, at the front of the text. */
export interface Piece {
  /** Its length in UTF-16 units. */
  length: number;
  kind: "word" | "number" | "string" | "char" | "eol" | "space" | "comment" | "block";
}

const END = -1;
const LF = 0x0a;
const CR = 0x0d;
const STAR = 0x2a;
const MINUS = 0x2d;
const DOT = 0x2e;
const SLASH = 0x2f;
const BACKSLASH = 0x5c;

const isLineEnd = (code: number) => code === LF || code === CR;
const isDigit = (code: number) => code >= 0x30 && code <= 0x39;

/**
 * Measures the next piece of a text and consumes nothing, so a scan that fails can be made again. It
 * never looks back, and looks past a piece only if that could belong to it.
 */
export class Scanner {
  #text: TextBuffer;
  #syntax: Syntax;
  #fill: () => Steps<boolean>;
  #limit: number;
  /** The offset that the scan has reached, and the unit there. */
  #at = 0;
  #code = END;

  constructor(text: TextBuffer, syntax: Syntax, fill: () => Steps<boolean>, limit: number) {
    this.#text = text;
    this.#syntax = syntax;
    this.#fill = fill;
    this.#limit = limit;
  }

  /** Gives the next piece, or `null` at the end of input. */
  *next(): Steps<Piece | null> {
    try {
      this.#text.join();
      this.#at = -1;
      yield* this.#step();
      if (this.#code === END) return null;
      const kind = yield* this.#scan(this.#code);
      this.#checkLength();
      return { kind, length: this.#at };
    } finally {
      this.#text.join();
    }
  }

  *#scan(first: number): Steps<Piece["kind"]> {
    const { eol, slashSlash, slashStar } = this.#syntax;
    const roles = this.#rolesOf(first);
    if (roles & SPACE) {
      this.#at++;
      return isLineEnd(first) && eol ? "eol" : "space";
    }
    if (roles & DIGIT) return yield* this.#number(first);
    if (roles & WORD) {
      yield* this.#skipWhile((code) => (this.#rolesOf(code) & (WORD | DIGIT)) !== 0);
      return "word";
    }
    if (roles & QUOTE) return yield* this.#string(first);
    if (first === SLASH && (slashSlash || slashStar)) {
      yield* this.#step();
      if (slashStar && this.#code === STAR) return yield* this.#block();
      if (!(slashSlash && this.#code === SLASH) && !(roles & COMMENT)) return "char";
    } else if (!(roles & COMMENT)) {
      this.#at++;
      return "char";
    }
    if (this.#code !== END) yield* this.#skipWhile((code) => !isLineEnd(code));
    return "comment";
  }

  *#number(first: number): Steps<"number" | "char"> {
    if (first === MINUS) yield* this.#step();
    if (this.#code !== DOT && !isDigit(this.#code)) return "char";
    let hasDot = this.#code === DOT;
    yield* this.#skipWhile((code) => isDigit(code) || (code === DOT && !hasDot && (hasDot = true)));
    return "number";
  }

  *#string(quote: number): Steps<"string"> {
    let isEscaped = false;
    // The digits that an octal escape may still take, even if one of them is the quote.
    let octals = 0;
    yield* this.#skipWhile((code) => {
      const isOctal = code >> 3 === 6;
      if (isOctal && octals-- > 0) return true;
      octals = isEscaped && isOctal ? (code < 0x34 ? 2 : 1) : 0;
      if (!isEscaped && (code === quote || isLineEnd(code))) return false;
      isEscaped = !isEscaped && code === BACKSLASH;
      return true;
    });
    if (this.#code === quote) this.#at++;
    return "string";
  }

  *#block(): Steps<"block"> {
    let last = END;
    yield* this.#skipWhile((code) => {
      const isClosed = last === STAR && code === SLASH;
      last = code;
      return !isClosed;
    });
    if (this.#code !== END) this.#at++;
    return "block";
  }

  #rolesOf(code: number): number {
    return code < 256 ? this.#syntax.roles[code]! : WORD;
  }

  #step(): Steps<void> {
    return this.#skipWhile(() => false);
  }

  /** Moves on one unit, and then past all that `accepts` takes. */
  *#skipWhile(accepts: (code: number) => boolean): Steps<void> {
    const text = this.#text;
    this.#at++;
    do {
      for (const { held } = text; this.#at < held; this.#at++) {
        if (!accepts(this.#code = text.codeAt(this.#at))) return;
      }
      this.#checkLength();
    } while (yield* this.#fill());
    this.#code = END;
  }

  #checkLength(): void {
    if (this.#at <= this.#limit) return;
    throw tooLongError("read a token or comment", this.#limit, "maxTokenLength");
  }
}
