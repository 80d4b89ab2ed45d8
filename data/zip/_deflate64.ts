/**
 * Decodes Deflate64. It is deflate (RFC 1951) with three changes: a match reaches back 64 KiB,
 * distance codes 30 and 31 are used, and length code 285 has 16 extra bits.
 */
import { FormatError } from "@millrace/bytes";
import { EMPTY } from "@millrace/bytes/internal";

const WINDOW_SIZE = 0x1_0000;
const END_OF_BLOCK = 256;
const LAST_LENGTH = 285;
const MAX_CODE_BITS = 15;

/** Codes of up to this many bits are found with one look-up. */
const TABLE_BITS = 10;

/** The order in which a block lists the lengths of the code that its other lengths are in. */
const LENGTH_ORDER = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];

/** Work that pauses, by yielding, when it needs more input or more room for output. */
type Pausing<T> = Generator<void, T, void>;

const badData = (reason: string) => new FormatError(`Cannot inflate: ${reason}`);

/** A canonical Huffman code, given by the number of bits of each symbol. */
class Code {
  /** How many codes there are of each length. */
  #counts = new Uint16Array(MAX_CODE_BITS + 1);
  /** The symbols, in the order of their codes. */
  #symbols: number[] = [];
  /** The results of `find` so far, by the bits that led to them. */
  #table = new Uint16Array(1 << TABLE_BITS);

  constructor(lengths: Uint8Array) {
    for (let length = 1, unused = 2; length <= MAX_CODE_BITS; length++, unused *= 2) {
      for (let symbol = -1; (symbol = lengths.indexOf(length, symbol + 1)) >= 0;) {
        if (--unused < 0) throw badData("a block has more codes than their lengths allow");
        this.#symbols.push(symbol);
        this.#counts[length]!++;
      }
    }
  }

  /** Gives `symbol << 4 | length` for the code that `bits` start with, or 0 if there is none. */
  find(bits: number): number {
    return this.#table[bits & (1 << TABLE_BITS) - 1] || this.#search(bits);
  }

  #search(bits: number): number {
    // `rank` is the place of the bits so far among the codes of their length.
    for (let length = 1, rank = 0, shorter = 0; length <= MAX_CODE_BITS; length++) {
      const count = this.#counts[length]!;
      rank = rank << 1 | bits >> length - 1 & 1;
      if (rank < count) {
        const found = this.#symbols[shorter + rank]! << 4 | length;
        if (length <= TABLE_BITS) this.#table[bits & (1 << TABLE_BITS) - 1] = found;
        return found;
      }
      rank -= count;
      shorter += count;
    }
    return 0;
  }
}

/** The two codes of a block: one for literals and lengths, and one for distances. */
type Codes = [literals: Code, distances: Code];

let fixedCodes: Codes | undefined;

function makeFixedCodes(): Codes {
  const literals = new Uint8Array(288).fill(8).fill(9, 144, 256).fill(7, 256, 280);
  return [new Code(literals), new Code(new Uint8Array(32).fill(5))];
}

/** Works as a raw `Inflater` does, and like it takes no byte past the end of the data. */
export class Inflater64 {
  isFinished = false;
  #work = this.#blocks();
  #input: Uint8Array = EMPTY;
  #read = 0;
  #output: Uint8Array = EMPTY;
  #written = 0;
  /** Bits that were taken from the input and not yet used. The next is the lowest. */
  #bits = 0;
  #bitCount = 0;
  /** The latest output, as a ring. */
  #window = new Uint8Array(WINDOW_SIZE);
  #windowAt = 0;
  /** How much the earlier calls wrote. */
  #total = 0;

  /** Goes on until `input` is used up, `output` is full or the data ends. An error is final. */
  inflate(input: Uint8Array, output: Uint8Array): { read: number; written: number } {
    this.#input = input;
    this.#output = output;
    this.#read = this.#written = 0;
    this.#work.next();
    this.#total += this.#written;
    this.#input = this.#output = EMPTY;
    return { read: this.#read, written: this.#written };
  }

  *#blocks(): Pausing<void> {
    for (let isLast = 0; !isLast;) {
      isLast = yield* this.#field(1);
      const type = yield* this.#field(2);
      if (type === 3) throw badData("invalid block type");
      if (type === 0) yield* this.#storedBlock();
      else if (type === 1) yield* this.#codedBlock(fixedCodes ??= makeFixedCodes());
      else yield* this.#codedBlock(yield* this.#codes());
    }
    this.#returnBytes();
    this.isFinished = true;
  }

  *#storedBlock(): Pausing<void> {
    this.#take(this.#bitCount & 7);
    let left = yield* this.#field(16);
    if ((left ^ (yield* this.#field(16))) !== 0xffff) throw badData("invalid stored block lengths");
    for (let byte; left > 0; left--) {
      while ((byte = this.#take(8)) < 0) yield;
      while (!this.#put(byte)) yield;
    }
  }

  /** Reads the codes that a block brings with it. */
  *#codes(): Pausing<Codes> {
    const literalCount = 257 + (yield* this.#field(5));
    const lengths = new Uint8Array(literalCount + 1 + (yield* this.#field(5)));
    const listed = LENGTH_ORDER.slice(0, 4 + (yield* this.#field(4)));
    const lengthLengths = new Uint8Array(LENGTH_ORDER.length);
    for (const symbol of listed) lengthLengths[symbol] = yield* this.#field(3);
    const code = new Code(lengthLengths);
    for (let at = 0, symbol; at < lengths.length;) {
      while ((symbol = this.#symbol(code)) < 0) yield;
      // 16 repeats the length before it. 17 and 18 are short and long runs of zeros.
      const length = symbol < 16 ? symbol : symbol === 16 ? lengths[at - 1] : 0;
      let run = 1;
      if (symbol === 18) run = 11 + (yield* this.#field(7));
      else if (symbol >= 16) run = 3 + (yield* this.#field(symbol === 16 ? 2 : 3));
      if (length === undefined || at + run > lengths.length) throw badData("invalid length repeat");
      lengths.fill(length, at, at += run);
    }
    return [new Code(lengths.subarray(0, literalCount)), new Code(lengths.subarray(literalCount))];
  }

  /** The hot loop. It spells out its waits, since `#field` makes a generator at each call. */
  *#codedBlock([literals, distances]: Codes): Pausing<void> {
    for (let symbol, extra;;) {
      while ((symbol = this.#symbol(literals)) < 0) yield;
      if (symbol < END_OF_BLOCK) {
        while (!this.#put(symbol)) yield;
        continue;
      }
      if (symbol === END_OF_BLOCK) return;
      if (symbol > LAST_LENGTH) throw badData("invalid length code");

      // After the first eight lengths, each group of four codes has one more extra bit.
      const index = symbol - END_OF_BLOCK - 1;
      let width = symbol === LAST_LENGTH ? 16 : Math.max((index >> 2) - 1, 0);
      while ((extra = this.#take(width)) < 0) yield;
      const base = symbol === LAST_LENGTH ? 0 : index < 4 ? index : (4 | index & 3) << width;
      let length = 3 + base + extra;

      // Distances go the same way, in groups of two.
      while ((symbol = this.#symbol(distances)) < 0) yield;
      width = Math.max((symbol >> 1) - 1, 0);
      while ((extra = this.#take(width)) < 0) yield;
      const distance = 1 + (symbol < 2 ? symbol : (2 | symbol & 1) << width) + extra;
      if (distance > this.#total + this.#written) throw badData("invalid distance too far back");
      while ((length -= this.#copy(distance, length)) > 0) yield;
    }
  }

  *#field(width: number): Pausing<number> {
    let value;
    while ((value = this.#take(width)) < 0) yield;
    return value;
  }

  /** Gives the next `width` bits, up to 16, or -1 if the input has too few. */
  #take(width: number): number {
    this.#load();
    if (width > this.#bitCount) return -1;
    const value = this.#bits & (1 << width) - 1;
    this.#bits >>= width;
    this.#bitCount -= width;
    return value;
  }

  /** Gives the next symbol, or -1 if the input has too few bits. */
  #symbol(code: Code): number {
    this.#load();
    const found = code.find(this.#bits);
    if (found === 0 && this.#bitCount >= MAX_CODE_BITS) throw badData("invalid code");
    return found === 0 || this.#take(found & 15) < 0 ? -1 : found >> 4;
  }

  #load(): void {
    for (; this.#bitCount < 16 && this.#read < this.#input.length; this.#bitCount += 8) {
      this.#bits |= this.#input[this.#read++]! << this.#bitCount;
    }
  }

  /** Gives back the whole bytes that `#load` took ahead, since they may lie past the data. */
  #returnBytes(): void {
    this.#read -= this.#bitCount >> 3;
    this.#bitCount &= 7;
    this.#bits &= (1 << this.#bitCount) - 1;
  }

  /** Writes a byte. False if there is no room. */
  #put(byte: number): boolean {
    if (this.#written === this.#output.length) {
      this.#returnBytes();
      return false;
    }
    this.#output[this.#written++] = this.#window[this.#windowAt] = byte;
    this.#windowAt = this.#windowAt + 1 & WINDOW_SIZE - 1;
    return true;
  }

  /** Writes as much of a match as there is room for, and says how much. */
  #copy(distance: number, length: number): number {
    const window = this.#window;
    let done = 0;
    while (done < length && this.#put(window[this.#windowAt - distance & WINDOW_SIZE - 1]!)) done++;
    return done;
  }
}
