import { isA, isBytes, kindOf, runSync } from "@millrace/bytes/internal";
import { ByteArrayOutputStream } from "@millrace/streams";
import { layoutOf, type Level } from "../_class_layout.ts";
import { recounted, sizeField } from "./_collection_sizes.ts";
import {
  BytesElement,
  type Declared,
  elementOf,
  fromJS,
  isModel,
  shapesObjects,
} from "../converting/_from_js.ts";
import { OBJECT_TYPE, PRIMITIVES, typeName } from "../_java_types.ts";
import { flatten, type Nested } from "../_nested.ts";
import * as wire from "../_protocol.ts";
import { getOwn } from "../_own_properties.ts";
import { DataOutputStream } from "../../output_stream.ts";
import { JavaClass } from "../java_class.ts";
import { JavaArray, JavaEnum, JavaObject, JavaObjectStreamClass } from "../java_values.ts";
import { encodedLength, encodeModifiedUtf8 } from "../../modified_utf8.ts";

/** The handle of each value that has been written, by which the stream can refer to it again. */
type Table = Map<unknown, number>;

/** Writes `data` as the blocks that a JDK would cut it into. */
export function writeBlocks(output: DataOutputStream, data: Uint8Array): void {
  for (let start = 0; start < data.length; start += wire.BLOCK_SIZE) {
    const block = data.subarray(start, start + wire.BLOCK_SIZE);
    if (block.length <= 0xff) {
      output.writeShortSync(wire.BLOCK << 8 | block.length);
    } else {
      output.writeByteSync(wire.LONG_BLOCK);
      output.writeIntSync(block.length);
    }
    output.writeSync(block);
  }
}

/**
 * Encodes objects, each once from one reset to the next. It works in memory, so that a value which
 * proves to be bad has written nothing.
 */
export class ObjectEncoder {
  #bytes = new ByteArrayOutputStream(256);
  #output = new DataOutputStream(this.#bytes);
  #maxDepth: number;
  #count = 0;
  #values: Table = new Map();
  #descriptors: Table = new Map();
  /** A plain object is a different Java object for each array type or class that it is written as. */
  #shaped = new Map<Declared, Table>();
  /** The table and key of each handle that the latest object added. */
  #added: [Table, unknown][] = [];
  #countBefore = 0;

  constructor(maxDepth: number) {
    this.#maxDepth = maxDepth;
  }

  /** Gives the bytes that `write` writes. */
  collect(write: (output: DataOutputStream) => void): Uint8Array {
    try {
      write(this.#output);
      return this.#bytes.toByteArray();
    } finally {
      this.#bytes.reset();
    }
  }

  /** Gives the bytes of `value`. If it throws, nothing is remembered. */
  encode(value: unknown): Uint8Array {
    this.#added = [];
    this.#countBefore = this.#count;
    try {
      return this.collect(() => {
        const rest = this.#value(value, OBJECT_TYPE, 0);
        if (rest) runSync(flatten(rest));
      });
    } catch (error) {
      this.undo();
      throw error;
    }
  }

  /** Forgets every object. */
  reset(): void {
    this.#count = 0;
    this.#added = [];
    for (const table of [this.#values, this.#descriptors, this.#shaped]) table.clear();
  }

  /** Forgets the latest object, whose bytes were not written after all. */
  undo(): void {
    for (const [table, key] of this.#added) table.delete(key);
    this.#count = this.#countBefore;
  }

  /** Writes a null, a string or a reference at once. For anything else, gives a generator to run. */
  #value(value: unknown, type: Declared, depth: number): Nested<void> | undefined {
    const isObject = typeof value === "object" && value !== null;
    const isShaped = isObject && !isModel(value) && shapesObjects(type);
    const table = isShaped ? this.#tableFor(type) : this.#values;
    if (isObject && this.#repeat(table, value)) return;
    const java = fromJS(value, type);
    if (java === null) return void this.#output.writeByteSync(wire.NULL);
    if (typeof java === "string") {
      return void (this.#repeat(this.#tableOfString(java), java) || this.#string(java));
    }
    if (depth++ >= this.#maxDepth) throw wire.depthError("write object", this.#maxDepth);
    if (java instanceof JavaObjectStreamClass) return this.#class(java.javaClass, depth);
    return this.#instance(java, isObject ? table : undefined, value, depth);
  }

  *#instance(
    java: JavaObject | JavaArray | JavaEnum | JavaClass,
    table: Table | undefined,
    key: unknown,
    depth: number,
  ): Nested<void> {
    this.#output.writeByteSync(tagOf(java));
    const javaClass = java instanceof JavaClass ? java : java.javaClass;
    if (!this.#repeat(this.#descriptors, javaClass)) yield this.#class(javaClass, depth);
    this.#assign(table, key);
    if (java instanceof JavaArray) yield* this.#elements(java, depth);
    // Java wants the name of a constant in full, even if that string has been written before.
    else if (java instanceof JavaEnum) this.#string(java.name);
    else if (java instanceof JavaObject) {
      const { levels } = layoutOf(javaClass);
      checkExtra(java, levels);
      for (const level of levels) yield* this.#level(java, level, depth);
    }
  }

  *#level(object: JavaObject, { javaClass, slots, hasExtra }: Level, depth: number): Nested<void> {
    const contents = hasExtra ? getOwn(object.extra, javaClass.name) ?? [] : undefined;
    const size = contents && sizeField(javaClass.name, contents);
    const fieldsAt = object.fieldsAt?.get(javaClass.name);
    if (contents && fieldsAt) yield* this.#items(contents.slice(0, fieldsAt), depth);
    const written = object.withoutFields?.has(javaClass.name) ? [] : slots;
    for (const { key, field, primitive } of written) {
      const isSize = size !== undefined && field.name === "size" && field.signature === "I";
      const value = isSize ? size : getField(object.fields, key);
      let rest;
      try {
        if (primitive) primitive.write(this.#output, (value ?? primitive.zero) as never);
        else rest = this.#value(value, field.javaClass ?? field.signature, depth);
      } catch (cause) {
        throw inPlace(cause, `field ${javaClass.name}.${field.name}`);
      }
      if (rest) yield rest;
    }
    if (!contents) return;
    const keys = javaClass.name === "java.util.IdentityHashMap" ? new Set<string>() : undefined;
    const rest = fieldsAt
      ? contents.slice(fieldsAt)
      : recounted(javaClass.name, contents, object.fields);
    yield* this.#items(rest, depth, keys);
    this.#output.writeByteSync(wire.END_OF_EXTRA);
  }

  /**
   * Writes extra data. `keys` is given for an `IdentityHashMap`, where two equal strings are two
   * keys, so the second must not be written as a reference to the first.
   */
  *#items(contents: readonly unknown[], depth: number, keys?: Set<string>): Nested<void> {
    let isKey = false;
    for (const item of contents) {
      if (isBytes(item)) {
        writeBlocks(this.#output, item);
        continue;
      }
      isKey = !isKey;
      if (keys && isKey && typeof item === "string") {
        if (keys.has(item)) {
          this.#string(item);
          continue;
        }
        keys.add(item);
      }
      const value = item instanceof BytesElement ? item.bytes : item;
      const rest = this.#value(value, OBJECT_TYPE, depth);
      if (rest) yield rest;
    }
  }

  *#elements({ javaClass, elements }: JavaArray, depth: number): Nested<void> {
    const signature = javaClass.elementSignature!;
    const primitive = PRIMITIVES.get(signature);
    const { length } = elements;
    this.#output.writeIntSync(length);
    if (!Array.isArray(elements)) {
      const fits = primitive && isA(elements, primitive.array) || elementOf(elements) === signature;
      if (fits) return void this.#output.writeArraySync(elements);
      throw new TypeError(`Cannot use ${kindOf(elements)} as a ${typeName(signature)}[]`);
    }
    for (let i = 0; i < length; i++) {
      if (primitive) {
        primitive.write(this.#output, elements[i] as never);
        continue;
      }
      const rest = this.#value(elements[i], signature, depth);
      if (rest) yield rest;
    }
  }

  *#class(javaClass: JavaClass | null, depth: number): Nested<void> {
    const output = this.#output;
    for (; javaClass; javaClass = javaClass.superclass) {
      if (this.#repeat(this.#descriptors, javaClass)) return;
      this.#assign(this.#descriptors, javaClass);
      if (javaClass.kind === "proxy") {
        output.writeByteSync(wire.PROXY_DESCRIPTOR);
        output.writeIntSync(javaClass.interfaces.length);
        for (const name of javaClass.interfaces) output.writeUTFSync(name);
      } else {
        output.writeByteSync(wire.CLASS_DESCRIPTOR);
        output.writeUTFSync(javaClass.name);
        output.writeLongSync(javaClass.serialVersionUID);
        output.writeByteSync(wire.FLAGS[javaClass.kind]);
        output.writeShortSync(javaClass.fields.length);
        for (const { name, signature } of javaClass.fields) {
          output.writeByteSync(signature.charCodeAt(0));
          output.writeUTFSync(name);
          if (!PRIMITIVES.has(signature)) this.#value(signature, OBJECT_TYPE, depth);
        }
      }
      yield* this.#items(javaClass.annotations, depth);
      output.writeByteSync(wire.END_OF_EXTRA);
    }
    output.writeByteSync(wire.NULL);
  }

  #string(text: string): void {
    const output = this.#output;
    const table = this.#tableOfString(text);
    this.#assign(table.has(text) ? undefined : table, text);
    const isLong = text.length > 0xffff / 3 && encodedLength(text) > 0xffff;
    output.writeByteSync(isLong ? wire.LONG_STRING : wire.STRING);
    if (!isLong) return void output.writeUTFSync(text);
    const bytes = encodeModifiedUtf8(text);
    output.writeLongSync(bytes.length);
    output.writeSync(bytes);
  }

  /** If `key` has been written before, writes a reference to it and gives true. */
  #repeat(table: Table, key: unknown): boolean {
    const handle = table.get(key);
    if (handle === undefined) return false;
    this.#output.writeByteSync(wire.REFERENCE);
    this.#output.writeIntSync(wire.FIRST_HANDLE + handle);
    return true;
  }

  /** Uses up the next handle. Give no `table` for a value that will never be referred to. */
  #assign(table: Table | undefined, key: unknown): void {
    const handle = this.#count++;
    if (!table) return;
    table.set(key, handle);
    this.#added.push([table, key]);
  }

  /**
   * V8 hashes a very long string by its length alone, so many of one length would make a table slow.
   * Such strings go into separate tables, chosen by a sample of their characters.
   */
  #tableOfString(text: string): Table {
    if (text.length < 0x4000) return this.#values;
    let sample = `"${text.slice(0, 256)}${text.slice(-256)}`;
    for (let i = 0; i < text.length; i += text.length >> 8) sample += text[i];
    return this.#tableFor(sample);
  }

  #tableFor(type: Declared): Table {
    let table = this.#shaped.get(type);
    if (!table) this.#shaped.set(type, table = new Map());
    return table;
  }
}

function tagOf(java: JavaObject | JavaArray | JavaEnum | JavaClass): number {
  if (java instanceof JavaArray) return wire.ARRAY;
  if (java instanceof JavaEnum) return wire.ENUM;
  if (java instanceof JavaClass) return wire.CLASS;
  const { kind, name, elementSignature } = java.javaClass;
  if (kind !== "none" && kind !== "enum" && elementSignature === undefined) return wire.OBJECT;
  throw new TypeError(`Cannot write a JavaObject of ${name}: the class has no plain instances`);
}

/** Refuses extra data that has no place in the stream, and so would be lost. */
function checkExtra({ className, extra }: JavaObject, levels: Level[]): void {
  for (const name of Object.keys(extra)) {
    const action = `Cannot write the extra data of ${className} under "${name}"`;
    if (!levels.some((level) => level.hasExtra && level.javaClass.name === name)) {
      throw new RangeError(`${action}: expected a class of kind "custom" or "externalizable"`);
    }
    if (!Array.isArray(extra[name])) throw new TypeError(`${action}: expected an Array`);
  }
}

/** Gets a field, through a class's getter too, but never a member that every object inherits. */
function getField(fields: Record<string, unknown>, key: string): unknown {
  return key in Object.prototype ? getOwn(fields, key) : fields[key];
}

/** Adds where a bad value was found to the error about it. */
function inPlace(cause: unknown, place: string): unknown {
  const Class = [TypeError, RangeError].find((Class) => isA(cause, Class));
  return Class ? new Class(`${(cause as Error).message}, in ${place}`, { cause }) : cause;
}
