import { InvalidValueError, LimitError } from "@millrace/bytes";
import { isA, isBytes, kindOf, runSync } from "@millrace/bytes/internal";
import { hierarchyOf, layoutOf } from "../_class_layout.ts";
import { BytesElement } from "./_from_js.ts";
import { HEAP_USE_BY_CLASS, HeapBudget, type HeapUse, SIZE, tableSize } from "../_heap.ts";
import { type BuiltIn, type CollectionForm, JDK_CONVERTERS, malformed } from "./_jdk_converters.ts";
import { flatten, type Nested } from "../_nested.ts";
import { depthError, limitsOf, type ObjectDepthOptions } from "../_protocol.ts";
import { getOwn, setOwn } from "../_own_properties.ts";
import { Extra, Parts, partsSize } from "./_parts.ts";
import { PropertyDefaults } from "./_property_defaults.ts";
import type { Converter } from "./converter.ts";
import type { JavaClass } from "../java_class.ts";
import { JavaArray, JavaEnum, JavaObject, JavaObjectStreamClass } from "../java_values.ts";

/** Options of {@linkcode toJS}. */
export interface ToJSOptions extends ObjectDepthOptions {
  /**
   * Converters by class name. Each serves subclasses too: an object gets that of its nearest class,
   * and yours replaces a built-in one.
   */
  converters?: Readonly<Record<string, Converter>> | ReadonlyMap<string, Converter>;
}

/**
 * Gives the plain value of what `readObject` gave, keeping identity and cycles. Boxes, arrays, the
 * common collections, dates, big integers and enums become their JavaScript counterparts, and any
 * other object a record of its fields. The result counts against the `maxMemory` of the stream that
 * the value was read from.
 *
 * @example
 * ```ts
 * import { JavaObject, toJS } from "@millrace/data/object";
 * import assert from "node:assert/strict";
 *
 * const Money = { name: "com.example.Money", kind: "externalizable" } as const;
 * const price = new JavaObject(Money, {}, { [Money.name]: ["EUR", Uint8Array.of(1, 0)] });
 * const text = toJS(price, {
 *   converters: { [Money.name]: ({ objects, data }) => `${data.readShortSync()} ${objects[0]}` },
 * });
 * assert.equal(text, "256 EUR");
 * ```
 */
export function toJS(value: unknown, options: ToJSOptions = {}): unknown {
  return new Conversion(options).run(value);
}

/** The result of a value that has not been converted. */
const UNKNOWN = Symbol("unknown");
/** The result of an object whose contents are being converted, before its converter can run. */
const UNDER_WAY = Symbol("under way");

/** The converter that an object gets, and the class whose extra data that converter reads. */
type Choice = { className: string } & ({ converter: Converter } | BuiltIn);

/** The heap use of values that were not read from a stream. */
const UNLIMITED: HeapUse = { limit: Infinity, spent: 0 };

function budgetFrom(use: HeapUse): HeapBudget {
  return new HeapBudget(use, (why) => new LimitError(`Cannot convert object: ${why}`));
}

function checkConverter(converter: Converter, name: string): void {
  const calls = typeof converter === "object" ? [converter?.create, converter?.fill] : [converter];
  if (calls.every((call) => typeof call === "function")) return;
  const expected = "expected a function, or create and fill";
  throw new TypeError(`Cannot use ${kindOf(converter)} as the converter of ${name}: ${expected}`);
}

class Conversion {
  #results = new Map<unknown, unknown>();
  #choices = new Map<JavaClass, Choice | null>();
  /** The wrappers, such as unmodifiable views, being looked through. One met twice wraps itself. */
  #wrappers = new Set<JavaObject>();
  #budget = budgetFrom(UNLIMITED);
  #defaults = new PropertyDefaults();
  #converters: ReadonlyMap<string, Converter>;
  #maxDepth: number;

  constructor({ converters = {}, maxDepth }: ToJSOptions) {
    this.#maxDepth = limitsOf({ maxDepth }).maxDepth;
    this.#converters = isA(converters, Map) ? converters : new Map(Object.entries(converters));
    this.#converters.forEach(checkConverter);
  }

  run(value: unknown): unknown {
    const known = this.known(value);
    const plain = known === UNKNOWN ? runSync(flatten(this.convert(value, 0))) : known;
    this.#defaults.finish(this.#budget);
    return plain;
  }

  /** Gives the plain value of what is simple or already converted, and else `UNKNOWN`. */
  known(value: unknown): unknown {
    if (typeof value !== "object" || value === null) return value;
    if (value instanceof JavaObject || value instanceof JavaArray) {
      if (!this.#results.has(value)) return UNKNOWN;
      const result = this.#results.get(value);
      if (result !== UNDER_WAY) return result;
      const why = "it contains itself, so its converter needs create and fill";
      throw new InvalidValueError(`Cannot convert ${value.className}: ${why}`);
    }
    if (value instanceof JavaEnum) return value.name;
    if (value instanceof BytesElement) return value.bytes;
    return value instanceof JavaObjectStreamClass ? value.javaClass : value;
  }

  /** Converts an object or array that is not known. */
  convert(value: unknown, depth: number): Nested<unknown> {
    if (depth++ >= this.#maxDepth) throw depthError("convert object", this.#maxDepth);
    const java = value as JavaObject | JavaArray;
    const use = this.#budget.limit === Infinity && HEAP_USE_BY_CLASS.get(java.javaClass);
    if (use && use.limit < Infinity) this.#budget = budgetFrom(use);
    return java instanceof JavaArray ? this.#array(java, depth) : this.#object(java, depth);
  }

  *#array(array: JavaArray, depth: number): Nested<unknown> {
    const { elements, className } = array;
    if (Array.isArray(elements)) return yield* this.#each(elements, depth, array);
    if (className !== "[Z") return this.#note(array, elements);
    const { length } = elements;
    this.#budget.spend(SIZE.list + SIZE.spareItems + length * SIZE.item, length * 8);
    return this.#note(array, Array.from(elements, Boolean));
  }

  /** Gives the plain values of `values`, in a list that is the result of `array`, if there is one. */
  *#each(values: unknown[], depth: number, array?: JavaArray): Nested<unknown[]> {
    this.#budget.spend(SIZE.list + values.length * 8);
    const into = new Array<unknown>(values.length);
    if (array) this.#note(array, into);
    return yield* this.#convertInto(into, values, depth);
  }

  *#convertInto(into: unknown[], values: unknown[], depth: number): Nested<unknown[]> {
    for (let i = 0; i < values.length; i++) {
      const plain = this.known(values[i]);
      into[i] = plain === UNKNOWN ? yield this.convert(values[i], depth) : plain;
    }
    return into;
  }

  /** Gives a record of the plain values of the fields, which may be the result of `object`. */
  *#fields(object: JavaObject, depth: number, isResult: boolean): Nested<Record<string, unknown>> {
    const record = layoutOf(object.javaClass).fields.make(this.#budget);
    if (isResult) this.#note(object, record);
    for (const key of Object.keys(object.fields)) {
      const value = object.fields[key];
      const plain = this.known(value);
      setOwn(record, key, plain === UNKNOWN ? yield this.convert(value, depth) : plain);
    }
    return record;
  }

  /** Keeps the extra data of one class on `target`, under `extra.<class name>`. */
  *#keepExtra(target: object, name: string, contents: unknown[], depth: number): Nested<void> {
    if (contents.length === 0) return;
    this.#budget.spend(SIZE.property);
    let key = `extra.${name}`;
    // A Java field may already have this name, so add prefixes until the key is free.
    while (Object.hasOwn(target, key)) key = `extra.${key}`;
    setOwn(target as Record<string, unknown>, key, yield* this.#each(contents, depth));
  }

  *#object(object: JavaObject, depth: number): Nested<unknown> {
    const choice = this.#choose(object.javaClass);
    if (!choice) {
      const record = yield* this.#fields(object, depth, true);
      for (const [name, contents] of Object.entries(object.extra)) {
        yield* this.#keepExtra(record, name, contents, depth);
      }
      return record;
    }
    if ("scalar" in choice) {
      const plain = choice.scalar(object, this.#budget);
      // Boxes are the commonest objects, and have no identity to keep, so they are not remembered.
      return choice.isBox ? plain : this.#note(object, plain);
    }
    if ("itemsOf" in choice) return yield* this.#collection(object, choice, depth);
    if ("sameAs" in choice) {
      const inner = getOwn(object.fields, choice.sameAs);
      if (!inner || this.#wrappers.has(object)) throw malformed(object, "it wraps nothing");
      this.#wrappers.add(object);
      const plain = this.known(inner);
      return this.#note(object, plain === UNKNOWN ? yield this.convert(inner, depth) : plain);
    }
    const { className, converter } = choice;
    const isOneStep = typeof converter === "function";
    const value = this.#note(object, isOneStep ? UNDER_WAY : converter.create(object));
    const parts = yield* this.#parts(object, className, depth);
    if (isOneStep) return this.#note(object, converter(parts));
    converter.fill(value, parts);
    return value;
  }

  *#collection(object: JavaObject, choice: Choice & CollectionForm, depth: number): Nested<object> {
    const target = this.#note(object, choice.create(object));
    const parts = yield* this.#parts(object, choice.className, depth);
    const items = choice.itemsOf(parts);
    this.#spendOn(target, items);
    if (Array.isArray(target)) {
      target.length = items.length;
      items.forEach((item, i) => target[i] = item);
    } else if (isA(target, Set)) items.forEach((item) => target.add(item));
    else if (items.length % 2) throw malformed(object, "a key has no value");
    else {
      for (let i = 0; i < items.length; i += 2) target.set(items[i], items[i + 1]);
      const defaults = choice.defaultsOf?.(parts);
      if (isA(defaults, Map)) this.#defaults.add(target, defaults, this.#budget);
    }
    // Unlike a caller's converter, this one is known not to keep the parts.
    this.#budget.spend(-partsSize(object));
    for (const [name, contents] of Object.entries(object.extra)) {
      const isOfSubclass = name !== choice.className && !JDK_CONVERTERS.has(name);
      if (isOfSubclass) yield* this.#keepExtra(target, name, contents, depth);
    }
    return target;
  }

  /** Spends what `target` will take with `items` in it. */
  #spendOn(target: object, items: unknown[]): void {
    const { length } = items;
    // The items may be a copy, and a table that grows is copied too.
    if (Array.isArray(target)) {
      this.#budget.spend(SIZE.list + (length > 0 ? SIZE.spareItems : 0) + 8 * length, 8 * length);
    } else {
      const size = isA(target, Set)
        ? tableSize(length, SIZE.setEntry)
        : tableSize(length / 2, SIZE.mapEntry);
      this.#budget.spend(size, size / 2);
    }
  }

  *#parts(object: JavaObject, className: string, depth: number): Nested<Parts> {
    this.#budget.spend(partsSize(object));
    const parts = new Parts(object, className, yield* this.#fields(object, depth, false));
    for (const [name, contents] of Object.entries(object.extra)) {
      const objects = contents.filter((item) => !isBytes(item));
      parts.add(name, new Extra(contents, yield* this.#convertInto(objects, objects, depth)));
    }
    return parts;
  }

  #note<T>(value: JavaObject | JavaArray, result: T): T {
    if (this.#wrappers.size > 0) this.#wrappers.clear();
    const { size } = this.#results;
    // The table doubles when it is full, which is at each power of two.
    if ((size & size - 1) === 0) this.#budget.spend(size * SIZE.mapEntry, size * SIZE.mapEntry);
    this.#results.set(value, result);
    return result;
  }

  #choose(javaClass: JavaClass): Choice | null {
    let choice = this.#choices.get(javaClass);
    if (choice !== undefined) return choice;
    choice = null;
    for (const { name } of hierarchyOf(javaClass).reverse()) {
      const converter = this.#converters.get(name);
      // `Properties` is a `Hashtable`, so a converter that replaces that one's serves it too.
      if (!converter && name === "java.util.Properties" && choice && "converter" in choice) {
        continue;
      }
      const form = converter ? { converter } : JDK_CONVERTERS.get(name);
      // An Externalizable object's data is all under its own class.
      const className = javaClass.kind === "externalizable" ? javaClass.name : name;
      if (form) choice = { className, ...form };
    }
    this.#budget.spend(SIZE.property);
    this.#choices.set(javaClass, choice);
    return choice;
  }
}
