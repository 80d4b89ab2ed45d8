import { LimitError, UTFDataFormatError } from "@millrace/bytes";
import { interruptedError, runSync, scaledToHeap, type Steps } from "@millrace/bytes/internal";
import type { InputBuffer } from "../core/reading/_input_buffer.ts";
import type { HasInputBuffer } from "../core/reading/_run_read.ts";
import { inputBuffer } from "../core/_keys.ts";
import { byteLengthOf } from "./_byte_length.ts";
import { ChunkDecoder, type Decoded } from "./_chunk_decoder.ts";
import { detectEncoding } from "./_detect_encoding.ts";

/** The key of a text reader's buffer, which a tokenizer shares. */
export const textBuffer: unique symbol = Symbol();

/** The bytes to decode at a time. Twice this makes strings that V8 allocates slowly, as large. */
const STEP = 0x8000;

/** V8's longest string, less room for one more chunk. */
const LONGEST_STRING = 2 ** 29 - 4 * STEP;

/** How much of a 512 MiB heap one text may take, with the copy that joining its chunks makes. */
const TEXT_HEAP = 432 * 2 ** 20;

const WIDE = /[\u0100-\uffff]/;

/** The error for text that passes a limit. `action` follows "Cannot". */
export function tooLongError(action: string, limit: number, option: string): LimitError {
  return new LimitError(`Cannot ${action}: over ${limit} characters; raise \`${option}\``);
}

function badTextError(offset: number, fault: string): UTFDataFormatError {
  const message = `Cannot decode the text at offset ${offset}: ${fault}`;
  return new UTFDataFormatError(message, { offset });
}

/**
 * The text that has been decoded and not yet given out: `#head`, then `#text` from `#pos`. A search
 * looks only at the newest chunk, because looking into a joined string copies all of it, and doing so
 * for every chunk of a long line would take quadratic time.
 *
 * @internal
 */
export class TextBuffer {
  /** The number of lines given out. */
  lineCount = 0;
  /** Goes up when the text here is replaced, because its encoding was guessed wrong. */
  revision = 0;
  #head = "";
  #text = "";
  #pos = 0;
  /** The next LF and CR in `#text`, or its length for none. Stale when below `#pos`. */
  #lf = -1;
  #cr = -1;
  /** Whether a line ended at a CR with nothing after it yet, so that an LF would belong to it. */
  #dropsLf = false;
  #isAtStart = true;
  #bytes: InputBuffer;
  #fatal: boolean;
  #decoder: ChunkDecoder | undefined;
  /** All the text so far, while its encoding is only a guess and its bytes are kept. */
  #guessed = "";
  #encoding: string | undefined;
  #failure: Error | undefined = undefined;
  /** Whether `#bytes` holds nothing that has not been tried. */
  #isStarved = false;
  /** Whether the source is known never to pause, so that waiting for more holds nobody up. */
  isComplete = false;
  /** Whether the source takes read-ahead back, so that the bytes of the text here must be kept. */
  canGiveBack = false;
  /** The stream of the bytes, whose guard every generator here runs under. */
  readonly input: HasInputBuffer;
  /** The stream offset after the last byte that has become text. */
  #decodedEnd = 0;

  /** Decodes `input` with `decoder`, or in the encoding that it turns out to have. */
  constructor(input: HasInputBuffer, fatal: boolean, decoder: ChunkDecoder | undefined) {
    this.input = input;
    this.#bytes = input[inputBuffer];
    this.#fatal = fatal;
    this.#decoder = decoder;
    this.#encoding = decoder?.encoding;
  }

  /** The encoding, or the best guess so far. */
  get encoding(): string | undefined {
    return this.#encoding;
  }

  /** The number of UTF-16 units here. */
  get held(): number {
    return this.#head.length + this.#text.length - this.#pos;
  }

  /** The unit at an offset within the newest chunk, or NaN past its end. */
  codeAt(offset: number): number {
    return this.#text.charCodeAt(this.#pos + offset - this.#head.length);
  }

  /** Gives up to `count` of the units here. */
  peek(count: number): string {
    this.join();
    return this.#text.slice(this.#pos, this.#pos + count);
  }

  /** Consumes up to `count` of the units here, and gives them. */
  take(count: number): string {
    const text = this.peek(count);
    this.#pos += text.length;
    return text;
  }

  /** Makes all the text here one chunk. Whoever fills past a line end must, before stopping. */
  join(): void {
    if (this.#head !== "") this.#setText("", this.#head + this.#rest());
  }

  /** Drops the next unit if it is an LF, now or when it comes. */
  dropLf(): void {
    if (this.#pos === this.#text.length) this.#dropsLf = true;
    else if (this.#text.charCodeAt(this.#pos) === 0x0a) this.#pos++;
  }

  /** The hot path: consumes a line, if its end is here and it is no longer than `limit`. */
  takeLine(limit: number): string | undefined {
    const text = this.#text;
    const pos = this.#pos;
    // Each search is kept until it is passed, so a chunk that lacks one kind is searched only once.
    if (this.#lf < pos) this.#lf = indexOrEnd(text, "\n", pos);
    if (this.#cr < pos) this.#cr = indexOrEnd(text, "\r", pos);
    const end = Math.min(this.#lf, this.#cr);
    const head = this.#head;
    if (end === text.length || head.length + end - pos > limit) return undefined;
    this.#pos = end + 1;
    if (end === this.#cr) this.dropLf();
    this.lineCount++;
    if (head === "") return text.slice(pos, end);
    this.#head = "";
    return head + text.slice(pos, end);
  }

  /** Fills until `count` units are here, or the input ends. `sparesHeap` throws before it is full. */
  *request(count: number, sparesHeap = true): Steps<void> {
    const heap = sparesHeap && count > 4 * STEP ? scaledToHeap(TEXT_HEAP) : Infinity;
    let isWide = false;
    try {
      while (this.held < count) {
        // Joining copies the text, and one unit past U+00FF makes every unit take two bytes.
        isWide ||= heap < Infinity && WIDE.test(this.#text);
        if (this.held * (isWide ? 4 : 2) > heap) {
          throw new LimitError(`Cannot hold over ${this.held} characters: the heap is too small`);
        }
        if (!(yield* this.fill())) break;
      }
    } finally {
      this.join();
    }
  }

  /** Decodes the next chunk, which may be empty. False at the end of input. */
  *fill(): Steps<boolean> {
    if (this.#failure) throw this.#failure;
    if (this.held > LONGEST_STRING) {
      throw new LimitError(`Cannot hold ${this.held} characters: a string can be no longer`);
    }
    const bytes = this.#bytes;
    // A unit takes at most 3 bytes, and an error may lie a few bytes into a character.
    if (this.canGiveBack) bytes.mark(Infinity, this.#decodedEnd - 3 * this.held - 4);
    const hasEnded = (this.#isStarved || bytes.held === 0) && !(yield* bytes.fill(1));
    const chunk = bytes.heldBytes().subarray(0, STEP);
    this.#isStarved = chunk.length === bytes.held;
    const { held, revision } = this;
    if (this.#decoder?.followsMark && this.#isAtStart && chunk[0] === 0xfe && chunk[1] === 0xff) {
      this.#decoder = new ChunkDecoder(this.#encoding = "utf-16be", this.#fatal);
    }
    if (this.#decoder) this.#append(this.#accept(this.#decoder.decode(chunk, hasEnded)));
    else if (chunk.length > 0) this.#detect(chunk, hasEnded);
    return !hasEnded || this.held > held || this.revision > revision || !!this.#failure;
  }

  /** Before a close: moves the bytes back to just after the text that was given out. */
  giveBack(): void {
    const bytes = this.#bytes;
    if (!this.canGiveBack) return;
    this.canGiveBack = false;
    bytes.interrupt(interruptedError);
    try {
      // The LF of a line that was given out at its CR belongs to that line.
      if (this.#dropsLf && bytes.available() > 0) runSync(bytes.guard("close", this.fill()));
    } catch {
      // The next reader of the source gets that LF, or meets the same failure.
    }
    const before = bytes.bytes.subarray(0, Math.max(this.#decodedEnd - bytes.base, 0));
    const length = byteLengthOf(this.peek(this.held), before, this.#encoding);
    if (length !== undefined) bytes.moveTo(this.#decodedEnd - length);
  }

  /** Decodes from the very start by the best guess so far, and keeps the bytes until it is sure. */
  #detect(start: Uint8Array, hasEnded: boolean): void {
    const before = this.#guessed;
    const given = before.slice(0, before.length - this.held);
    // One character can be the same in two encodings. After more, waiting could change nothing.
    const isBound = given.length > 1;
    const guess = detectEncoding(start, hasEnded);
    // Only a source that may pause needs a guess, which makes the result depend on the chunking.
    if (!guess?.isSure && (this.isComplete || this.#bytes.available() > start.length)) return;
    const encoding = guess?.encoding ?? (isBound ? this.#encoding : undefined);
    if (encoding === undefined) return;
    if (encoding.startsWith("utf-32")) {
      this.#failure = badTextError(0, `it is ${encoding}, which is not read; save it as UTF-8`);
      return;
    }
    const decoder = new ChunkDecoder(encoding, this.#fatal);
    const decoded = decoder.decode(start, hasEnded);
    const isSure = guess?.isSure || (isBound && decoded.badAt !== undefined);
    const text = isSure ? this.#accept(decoded, encoding) : decoded.text;
    if (!text.startsWith(given)) {
      const fault = `it began like ${this.#encoding} and goes on like ${encoding}`;
      if (isSure) this.#failure = badTextError(0, `${fault}; pass the \`encoding\` that it has`);
      return;
    }
    if (text.startsWith(before)) {
      this.#append(text.slice(before.length));
    } else {
      this.revision++;
      this.#setText("", "");
      this.#append(text.slice(given.length));
    }
    if (!isSure) this.#decodedEnd = decoded.badAt ?? decoded.used;
    this.#encoding = encoding;
    this.#guessed = isSure ? "" : text;
    if (isSure) this.#decoder = decoder;
  }

  /** Consumes the bytes of a chunk, notes any fault for the next fill, and gives the text. */
  #accept({ text, used, badAt }: Decoded, encoding = this.#encoding): string {
    if (badAt !== undefined) {
      const fault = `it is not valid ${encoding}; pass the \`encoding\` that it has`;
      this.#failure = badTextError(this.#bytes.position + badAt, fault);
    }
    this.#decodedEnd = this.#bytes.position + (badAt ?? used);
    this.#bytes.consume(used);
    if (!this.#isAtStart || text === "") return text;
    this.#isAtStart = false;
    if (this.#fatal && text.charCodeAt(0) === 0xfffe && encoding?.startsWith("utf-16")) {
      this.#failure = badTextError(
        0,
        `its mark is not that of ${encoding}; leave out \`encoding\``,
      );
      return "";
    }
    return text.charCodeAt(0) === 0xfeff ? text.slice(1) : text;
  }

  #append(text: string): void {
    this.#setText(this.#head + this.#rest(), text);
    if (!this.#dropsLf) return;
    this.#dropsLf = false;
    this.dropLf();
  }

  #rest(): string {
    return this.#pos === 0 ? this.#text : this.#text.slice(this.#pos);
  }

  #setText(head: string, text: string): void {
    this.#head = head;
    this.#text = text;
    this.#pos = 0;
    this.#lf = this.#cr = -1;
  }
}

function indexOrEnd(text: string, character: string, from: number): number {
  const index = text.indexOf(character, from);
  return index < 0 ? text.length : index;
}
