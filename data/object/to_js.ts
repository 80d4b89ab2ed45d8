import { InvalidValueError } from "@millrace/bytes";
import { kindOf, runSync } from "@millrace/bytes/internal";
import { hierarchyOf } from "./_class_layout.ts";
import { BytesElement } from "./_from_js.ts";
import { type Alias, fillNothing, JDK_CONVERTERS, malformed } from "./_jdk_converters.ts";
import { flatten, type Nested } from "./_nested.ts";
import { depthError, limitsOf, type ObjectDepthOptions } from "./_protocol.ts";
import { getOwn, setOwn } from "./_own_properties.ts";
import type { Converter, ExtraData, ObjectParts } from "./converter.ts";
import { DataInputStream } from "../input_stream.ts";
import type { JavaClass } from "./java_class.ts";
import { JavaArray, JavaEnum, JavaObject, JavaObjectStreamClass } from "./java_values.ts";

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
 * other object a record of its fields.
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
  const conversion = new Conversion(options);
  const plain = conversion.known(value);
  return plain === UNKNOWN ? runSync(flatten(conversion.convert(value, 0))) : plain;
}

/** Stands for a value that has yet to be converted, and for one whose converter has yet to run. */
const UNKNOWN = Symbol("unknown");
const UNDER_WAY = Symbol("under way");

interface Choice {
  className: string;
  converter: Converter | Alias;
}

class Conversion {
  #results = new Map<unknown, unknown>();
  #choices = new Map<JavaClass, Choice | null>();
  /** The wrappers passed on the way to the next result. One that comes twice wraps itself. */
  #wrappers = new Set<JavaObject>();
  #converters: ReadonlyMap<string, Converter>;
  #maxDepth: number;

  constructor({ converters = {}, maxDepth }: ToJSOptions) {
    this.#maxDepth = limitsOf({ maxDepth }).maxDepth;
    this.#converters = converters instanceof Map ? converters : new Map(Object.entries(converters));
    for (const [name, converter] of this.#converters) {
      const calls = typeof converter === "object"
        ? [converter?.create, converter?.fill]
        : [converter];
      if (calls.every((call) => typeof call === "function")) continue;
      const expected = "expected a function, or create and fill";
      throw new TypeError(
        `Cannot use ${kindOf(converter)} as the converter of ${name}: ${expected}`,
      );
    }
  }

  /** Gives the plain value if that takes no walk, and else `UNKNOWN`. */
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
    return value instanceof JavaArray
      ? this.#array(value, depth)
      : this.#object(value as JavaObject, depth);
  }

  *#array(array: JavaArray, depth: number): Nested<unknown> {
    const { elements, className } = array;
    if (Array.isArray(elements)) return yield* this.#each(elements, this.#note(array, []), depth);
    return this.#note(array, className === "[Z" ? Array.from(elements, Boolean) : elements);
  }

  *#each(values: unknown[], into: unknown[], depth: number): Nested<unknown[]> {
    for (const value of values) {
      const plain = this.known(value);
      into.push(plain === UNKNOWN ? yield this.convert(value, depth) : plain);
    }
    return into;
  }

  *#fields(object: JavaObject, into: Record<string, unknown>, depth: number): Nested<typeof into> {
    for (const key of Object.keys(object.fields)) {
      const value = object.fields[key];
      const plain = this.known(value);
      setOwn(into, key, plain === UNKNOWN ? yield this.convert(value, depth) : plain);
    }
    return into;
  }

  *#record(object: JavaObject, depth: number): Nested<unknown> {
    const record = yield* this.#fields(object, this.#note(object, {}), depth);
    let hasFields: boolean | undefined;
    for (const [name, contents] of Object.entries(object.extra)) {
      hasFields ??= Object.keys(object.fields).length > 0;
      if (contents.length === 0 || hasFields && !object.withoutFields?.has(name)) continue;
      // This is all the state that there is. No field has a dot in its name, so none can clash.
      setOwn(record, `extra.${name}`, yield* this.#each(contents, [], depth));
    }
    return record;
  }

  *#object(object: JavaObject, depth: number): Nested<unknown> {
    const choice = this.#choose(object.javaClass);
    if (!choice) return yield* this.#record(object, depth);
    const { className, converter } = choice;
    if ("sameAs" in converter) {
      const inner = getOwn(object.fields, converter.sameAs);
      if (!inner || this.#wrappers.has(object)) throw malformed(object, "it wraps nothing");
      this.#wrappers.add(object);
      const plain = this.known(inner);
      return this.#note(object, plain === UNKNOWN ? yield this.convert(inner, depth) : plain);
    }
    const isOneStep = typeof converter === "function";
    const value = this.#note(object, isOneStep ? UNDER_WAY : converter.create(object));
    if (!isOneStep && converter.fill === fillNothing) return value;
    const parts = new Parts(object, className, yield* this.#fields(object, {}, depth));
    for (const [name, contents] of Object.entries(object.extra)) {
      const objects = contents.filter((item) => !(item instanceof Uint8Array));
      parts.add(name, new Extra(contents, yield* this.#each(objects, [], depth)));
    }
    if (isOneStep) return this.#note(object, converter(parts));
    converter.fill(value, parts);
    return value;
  }

  #note<T>(value: JavaObject | JavaArray, result: T): T {
    if (this.#wrappers.size > 0) this.#wrappers.clear();
    this.#results.set(value, result);
    return result;
  }

  #choose(javaClass: JavaClass): Choice | null {
    let choice = this.#choices.get(javaClass);
    if (choice !== undefined) return choice;
    choice = null;
    for (const { name } of hierarchyOf(javaClass).reverse()) {
      const converter = this.#converters.get(name) ?? JDK_CONVERTERS.get(name);
      // An Externalizable object's data is all under its own class.
      const className = javaClass.kind === "externalizable" ? javaClass.name : name;
      if (converter) choice = { className, converter };
    }
    this.#choices.set(javaClass, choice);
    return choice;
  }
}

class Extra implements ExtraData {
  readonly objects: unknown[];
  #contents: unknown[];
  #data: DataInputStream | undefined;

  constructor(contents: unknown[], objects: unknown[]) {
    this.#contents = contents;
    this.objects = objects;
  }

  get data(): DataInputStream {
    return this.#data ??= new DataInputStream(
      this.#contents.filter((item) => item instanceof Uint8Array),
      { bufferSize: 64 },
    );
  }
}

class Parts implements ObjectParts {
  readonly object: JavaObject;
  readonly fields: Record<string, unknown>;
  #className: string;
  #extras: Record<string, Extra> = {};

  constructor(object: JavaObject, className: string, fields: Record<string, unknown>) {
    this.object = object;
    this.#className = className;
    this.fields = fields;
  }

  get objects(): unknown[] {
    return this.extraOf(this.#className).objects;
  }

  get data(): DataInputStream {
    return this.extraOf(this.#className).data;
  }

  // A property, so that it can be destructured with the rest.
  extraOf = (className: string): Extra => getOwn(this.#extras, className) ?? new Extra([], []);

  add(className: string, extra: Extra): void {
    setOwn(this.#extras, className, extra);
  }
}
