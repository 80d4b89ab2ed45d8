import {
  checkInteger,
  checkReadLimit,
  readSteps,
  runAsync,
  runSync,
  type Steps,
} from "@millrace/bytes/internal";
import type { Read } from "./core/reading/_input_buffer.ts";
import { inputBuffer } from "./core/_keys.ts";
import { readingOn } from "./core/reading/_read_on.ts";
import { FilterInputStream } from "./core/filter_input.ts";

const LF = 10;
const CR = 13;

/**
 * An input stream that gives each LF, CR or CRLF as one LF, and counts them. It works on bytes:
 * `TextReader` is the way to read encoded text.
 *
 * @example
 * ```ts
 * import { LineNumberInputStream } from "@millrace/streams";
 * import assert from "node:assert/strict";
 *
 * await using input = new LineNumberInputStream(new Blob(["a\r\nb\rc"]));
 * assert.equal(new TextDecoder().decode(await input.readAllBytes()), "a\nb\nc");
 * assert.equal(input.lineNumber, 2);
 * ```
 */
export class LineNumberInputStream extends FilterInputStream {
  /** The line ends taken from the source, consumed or not, and whether the last byte was a CR. */
  #state = { lines: 0, isAfterCr: false };
  #marked = { ...this.#state };
  #read = readingOn(() => this.source.available() > 0);

  /** The number of line ends consumed, from 0 or from where it was set. */
  get lineNumber(): number {
    return this.#state.lines - this.#linesHeld();
  }

  set lineNumber(line: number) {
    checkInteger("the line number", line, Number.MIN_SAFE_INTEGER);
    this.#state.lines = line + this.#linesHeld();
  }

  /** @internal */
  override get "~someBytes"(): Read<number | null, Uint8Array> {
    return this.#read;
  }

  /** Remembers this place and the line number, if the source supports marks. */
  override mark(readLimit = 0): void {
    // Each byte given may be two in the source, and the LF of the last CRLF may be still to come.
    const below = 2 * checkReadLimit(readLimit) + 1;
    super.mark(Number.isSafeInteger(below) ? below : Infinity);
    this.#marked = { ...this.#state };
  }

  /** Goes back to the mark and its line number. */
  override reset(): void {
    super.reset();
    this.#state = { ...this.#marked };
  }

  /** Hook: reads from the source, and rewrites the line ends. */
  protected override readSome(target: Uint8Array): Promise<number | null> {
    return runAsync(this.#readSome(target));
  }

  /** Sync twin of {@linkcode readSome}. */
  protected override readSomeSync(target: Uint8Array): number | null {
    return runSync(this.#readSome(target));
  }

  /** Hook: half of what the source has, which may be all CRLF. */
  protected override onAvailable(): number {
    return Math.floor(Math.max(this.source.available() - Number(this.#state.isAfterCr), 0) / 2);
  }

  #linesHeld(): number {
    return this[inputBuffer].heldBytes().reduce((count, byte) => count + Number(byte === LF), 0);
  }

  /** A CR is given at once, so that a line typed at a terminal never waits for the next. */
  *#readSome(target: Uint8Array): Steps<number | null> {
    let length = 0;
    while (length === 0) {
      const count = yield* readSteps(this.source, target);
      if (count === null) return null;
      const state = this.#state;
      for (let i = 0; i < count; i++) {
        const byte = target[i]!;
        if (byte !== LF && byte !== CR) target[length++] = byte;
        else if (byte === CR || !state.isAfterCr) {
          target[length++] = LF;
          state.lines++;
        }
        state.isAfterCr = byte === CR;
      }
    }
    return length;
  }
}
