/**
 * A `writeObject` method should write its fields first. Some write them late, or never, and the
 * stream does not say so. When an object does not parse, it is tried again with other guesses.
 */
import { checkType, kindOf } from "@millrace/bytes/internal";

/** The guess that the fields, if any, start at the first byte that cannot start extra data. */
const WHERE_EXTRA_STOPS = Infinity;

/** A field's first byte can look like extra data, so fixed numbers of items are tried next. */
const GUESSES = [WHERE_EXTRA_STOPS, 1, 2, 3];

/** The most classes in one object that can be guessed at, and the most attempts at one object. */
const MAX_CLASSES = 8;
const MAX_ATTEMPTS = 32;

/** Checks the `withoutFields` option, and gives a copy of it. */
export function classNamesOf(names: Iterable<string> = []): Set<string> {
  if (typeof names !== "object" || !names?.[Symbol.iterator]) {
    throw new TypeError(`Cannot use ${kindOf(names)} as withoutFields: expected class names`);
  }
  return new Set(Array.from(names, (name) => checkType("string", "a class name", name)));
}

/** The search for where the classes of one object wrote their fields. */
export class FieldOrder {
  /** The classes that the caller says write no fields. */
  readonly withoutFields: ReadonlySet<string>;
  /** The last class of this attempt whose first field looked like extra data. */
  suspect: string | undefined = undefined;
  /** Each suspect of an earlier attempt, and the index of its guess. */
  #guesses: [className: string, index: number][] = [];
  #attempts = 1;

  constructor(withoutFields: ReadonlySet<string>) {
    this.withoutFields = withoutFields;
  }

  /**
   * How many items of extra data to read before the fields of a class, when the next byte could
   * start either. A class that has no guess yet gets 0, and becomes the suspect.
   */
  itemsBeforeFields(className: string): number {
    const guess = this.#guesses.find(([name]) => name === className);
    if (guess) return GUESSES[guess[1]]!;
    this.suspect = className;
    return 0;
  }

  /** Moves on to the next guess, after an attempt has failed. False if there is none. */
  next(): boolean {
    const { suspect } = this;
    const guesses = this.#guesses;
    this.suspect = undefined;
    if (this.#attempts++ === MAX_ATTEMPTS) return false;
    if (suspect !== undefined && guesses.length < MAX_CLASSES) guesses.push([suspect, 0]);
    else while (guesses.length > 0 && ++guesses.at(-1)![1] === GUESSES.length) guesses.pop();
    return guesses.length > 0;
  }
}
