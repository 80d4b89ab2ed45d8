import { type HeapBudget, SIZE } from "./_heap.ts";

type Plain = Record<string, unknown>;

/** V8 keeps an object with more properties than this as a hash table. */
const MAX_COMPACT = 120;

/** V8 settles the size of a constructor's instances once it has made this many. */
const WARM_UP = 8;

/**
 * Makes the empty records that will get one list of keys, as small as the engine allows. `{}` has
 * room for four properties, which wastes some on a boxed number, and turns into a hash table of
 * several times the size at about sixteen. A constructor's instances get just the room they need.
 */
export class RecordShape {
  #keys: readonly string[];
  #size: number;
  #isUsed = false;
  #Record: (new () => Plain) & { sample?: Plain } | undefined;

  constructor(keys: readonly string[]) {
    const { length } = keys;
    this.#keys = keys;
    // The first ten properties are in the object itself, and the rest in an array.
    this.#size = 24 + length * (length > MAX_COMPACT ? SIZE.looseProperty : 8) +
      (length > 10 ? 32 : 0) + keys.filter((key) => /^\d+$/.test(key)).length * SIZE.indexProperty;
  }

  /** Gives a plain, empty object, and spends what it will take when it is full. */
  make(budget: HeapBudget): Plain {
    budget.spend(this.#size);
    if (this.#Record) return new this.#Record();
    budget.spend(this.#keys.length * SIZE.property);
    // A constructor is not worth making for a class that has only one instance.
    if (this.#isUsed) {
      budget.spend(SIZE.descriptor + this.#size);
      return new (this.#Record = this.#makeConstructor())();
    }
    this.#isUsed = true;
    return {};
  }

  #makeConstructor(): new () => Plain {
    const Record = function () {} as unknown as (new () => Plain) & { sample?: Plain };
    Record.prototype = Object.prototype;
    const property = { value: null, writable: true, enumerable: true, configurable: true };
    for (let i = 0; i < WARM_UP; i++) {
      // The engine remembers a shape only while some object has it.
      const sample = Record.sample = new Record();
      for (const key of this.#keys.slice(0, MAX_COMPACT)) {
        Object.defineProperty(sample, key, property);
      }
    }
    return Record;
  }
}
