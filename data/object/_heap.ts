/**
 * Estimates of the heap that values take, for `maxMemory`. No runtime can be asked cheaply, so the
 * sizes are those of 64-bit V8, rounded up. tests/limits/objects_test.ts checks them under a cap.
 */
import type { LimitError } from "@millrace/bytes";

/** Sizes in bytes. */
export const SIZE = {
  /** A `JavaObject`, `JavaArray` or `JavaEnum`, without its contents. */
  value: 56,
  /** An Array with no items. */
  list: 48,
  /** An item of an Array, with its share of the spare room that growing leaves. */
  item: 12,
  /** The spare room that an Array gets as soon as it grows at all. */
  spareItems: 136,
  /** A typed array and its buffer. Over 64 bytes of contents are kept outside the heap. */
  typedArray: 208,
  /** A `Map` or `Set` with room for four entries, and each further entry. */
  table: 184,
  mapEntry: 28,
  setEntry: 20,
  /** A class descriptor, and the parser's state while it reads one. */
  descriptor: 1024,
  /** A field of a class, or a property name: the engine describes each new shape of object. */
  property: 200,
  /** The most that one property takes in an object whose shape the engine has given up on. */
  looseProperty: 72,
  /** A property named like "1000", for which the engine makes an array that long. */
  indexProperty: 16_384,
};

/** What a primitive takes beyond its place in an object, by signature. */
export const BOXED_SIZE: Readonly<Record<string, number>> = { C: 24, J: 24, F: 16, D: 16 };

/** The size of a string. Each unit takes two bytes if any is past U+00FF. */
export function stringSize(length: number, isWide: boolean): number {
  return 16 + Math.ceil((isWide ? 2 * length : length) / 8) * 8;
}

/** The size of a `Map` or `Set`, whose room doubles as it grows. */
export function tableSize(entries: number, entrySize: number): number {
  return SIZE.table + (2 ** Math.ceil(Math.log2(Math.max(entries, 4))) - 4) * entrySize;
}

/** How much heap a stream's values may take, and how much those since its last reset do. */
export interface HeapUse {
  readonly limit: number;
  spent: number;
}

/** The heap use of the stream that each class was read from, which `toJS` goes on counting from. */
export const HEAP_USE_BY_CLASS = new WeakMap<object, HeapUse>();

/** Counts the heap that one read or one conversion takes. Spend first, and then allocate. */
export class HeapBudget implements HeapUse {
  readonly limit: number;
  spent: number;
  #overLimit: (why: string) => LimitError;

  constructor({ limit, spent }: HeapUse, overLimit: (why: string) => LimitError) {
    this.limit = limit;
    this.spent = spent;
    this.#overLimit = overLimit;
  }

  /** Counts `kept` bytes, and checks that there is room for `passing` more, which are soon freed. */
  spend(kept: number, passing = 0): void {
    if ((this.spent += kept) + passing <= this.limit) return;
    throw this.#overLimit(`over ${this.limit} bytes of memory; raise the stream's \`maxMemory\``);
  }
}
