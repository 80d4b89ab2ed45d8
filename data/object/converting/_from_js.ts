/** Turns a plain value into a Java value, one level deep. The encoder converts what it contains. */
import { checkInteger, isA, isBytes, kindOf } from "@millrace/bytes/internal";
import { type PrimitiveArray, PRIMITIVES, STRING_TYPE, typeName } from "../_java_types.ts";
import { arrayClassOf, BOXES, CACHES, JDK } from "./_jdk_classes.ts";
import { JavaClass } from "../java_class.ts";
import {
  JavaArray,
  JavaEnum,
  JavaObject,
  JavaObjectStreamClass,
  type JavaValue,
} from "../java_values.ts";

/** The declared type of a field or an array element: its class if known, or else its signature. */
export type Declared = string | JavaClass;

const BIG_INTEGER_TYPE = "Ljava/math/BigInteger;";
const LOAD_FACTOR = 0.75;

/** Whether `value` is an object that needs no conversion. */
export function isModel(value: unknown): value is Exclude<JavaValue, string | null> {
  return value instanceof JavaObject || value instanceof JavaArray || value instanceof JavaEnum ||
    value instanceof JavaClass || value instanceof JavaObjectStreamClass;
}

/** Whether `type` decides what a plain object is written as, as an array type or a class does. */
export function shapesObjects(type: Declared): boolean {
  return typeof type !== "string" || type[0] === "[";
}

/** Converts `value` for a field or element of that type. What it contains stays as it is. */
export function fromJS(value: unknown, type: Declared): JavaValue {
  if (value === null || value === undefined) return null;
  if (isModel(value)) return value;
  const result = typeof type === "string" ? asType(value, type) : asInstance(value, type);
  if (result !== undefined && !isMisfit(result, type)) return result;
  const name = typeof type === "string" ? typeName(type) : type.name;
  throw new TypeError(`Cannot use ${kindOf(value)} as a ${name}`);
}

/** The supertypes of the classes that plain values are written as. `ANY` is allowed for them all. */
const ANY = /* @__PURE__ */ signatures(
  "lang.Object io.Serializable lang.Cloneable lang.Comparable",
);
const NUMBER = /* @__PURE__ */ signatures(
  "lang.Number lang.constant.Constable lang.constant.ConstantDesc",
);
const SUPERTYPES = /* @__PURE__ */ makeSupertypes();

function makeSupertypes(): Map<JavaClass, Set<string>> {
  const common = "lang.Iterable util.Collection util.SequencedCollection util.AbstractCollection";
  const sets = "util.Set util.SequencedSet util.AbstractSet util.HashSet";
  return new Map([
    [JDK.ArrayList, signatures(`${common} util.List util.AbstractList util.RandomAccess`)],
    [JDK.LinkedHashSet, signatures(`${common} ${sets}`)],
    [JDK.LinkedHashMap, signatures("util.Map util.SequencedMap util.AbstractMap util.HashMap")],
    [JDK.Date, signatures("util.Date")],
  ]);
}

function signatures(names: string): Set<string> {
  return new Set(names.split(" ").map((name) => `Ljava/${name.replaceAll(".", "/")};`));
}

/** Whether Java would throw `ClassCastException` at `value` in a field of that type. */
function isMisfit(value: JavaValue, type: Declared): boolean {
  if (typeof type !== "string" || ANY.has(type) || !(value instanceof JavaObject)) return false;
  return !(SUPERTYPES.get(value.javaClass) ?? NUMBER).has(type) &&
    typeName(type) !== value.className;
}

function asInstance(value: NonNullable<unknown>, javaClass: JavaClass): JavaValue | undefined {
  if (javaClass.kind !== "enum") {
    return typeof value === "object" ? new JavaObject(javaClass, value) : undefined;
  }
  return typeof value === "string" ? new JavaEnum(javaClass, value) : undefined;
}

function asType(value: NonNullable<unknown>, signature: string): JavaValue | undefined {
  if (signature[0] === "[") return asArray(value, signature);
  if (signature === STRING_TYPE) return typeof value === "string" ? value : undefined;
  if (signature === BIG_INTEGER_TYPE) {
    if (typeof value === "bigint") return bigInteger(value);
    if (typeof value !== "number") return undefined;
    return bigInteger(BigInt(checkInteger("a BigInteger", value, Number.MIN_SAFE_INTEGER)));
  }
  const box = BOXES.get(signature);
  if (box) return typeof value === "object" ? undefined : new JavaObject(box, { value });
  switch (typeof value) {
    case "string":
      return value;
    case "boolean":
      return asType(value, "Ljava/lang/Boolean;");
    case "number":
      return asType(value, `Ljava/lang/${Object.is(value | 0, value) ? "Integer" : "Double"};`);
    case "bigint":
      if (BigInt.asIntN(64, value) !== value) return bigInteger(value);
      return asType(value, "Ljava/lang/Long;");
    case "object":
      return asUsual(value);
  }
  return undefined;
}

function asUsual(value: object): JavaValue | undefined {
  if (Array.isArray(value)) {
    const { length } = value;
    const contents = [ints(length), ...Array.from(value, asElement)];
    return new JavaObject(JDK.ArrayList, { size: length }, { "java.util.ArrayList": contents });
  }
  if (isA(value, Map)) return hashMap([...value]);
  if (isA(value, Set)) return hashSet(value);
  if (isA(value, Date)) return date(value);
  const element = elementOf(value);
  if (element) return asArray(value, `[${element}`);
  const prototype = Object.getPrototypeOf(value);
  const isRecord = prototype === null || Object.getPrototypeOf(prototype) === null;
  return isRecord ? hashMap(Object.entries(value)) : undefined;
}

/** The signature of the elements of a typed array that Java has an array for. */
export function elementOf(value: unknown): string | undefined {
  if (isBytes(value)) return "B";
  for (const [signature, { array }] of PRIMITIVES) if (isA(value, array)) return signature;
  return undefined;
}

function asArray(value: unknown, signature: string): JavaArray | undefined {
  const fits = Array.isArray(value) || `[${elementOf(value)}` === signature;
  return fits ? new JavaArray(arrayClassOf(signature), value as PrimitiveArray) : undefined;
}

/** Among extra data a `Uint8Array` is primitive data, so one that is an element has to be marked. */
function asElement(value: unknown): unknown {
  return isBytes(value) ? new BytesElement(value) : value;
}

/** A `Uint8Array` among extra data that is to be written as a `byte[]`. */
export class BytesElement {
  readonly bytes: Uint8Array;

  constructor(bytes: Uint8Array) {
    this.bytes = bytes;
  }
}

function ints(...values: number[]): Uint8Array {
  return new Uint8Array(4 * values.length).map((_, i) => values[i >> 2]! >> 24 - 8 * (i & 3));
}

/** The number of buckets that a hash table of `size` entries would have grown to. */
function capacityFor(size: number): number {
  let capacity = 16;
  while (capacity * LOAD_FACTOR < size) capacity *= 2;
  return capacity;
}

function hashMap(entries: [unknown, unknown][]): JavaObject {
  const capacity = capacityFor(entries.length);
  const contents: unknown[] = [ints(capacity, entries.length)];
  for (const [key, value] of entries) contents.push(asElement(key), asElement(value));
  const fields = { loadFactor: LOAD_FACTOR, threshold: capacity * LOAD_FACTOR };
  return new JavaObject(JDK.LinkedHashMap, fields, { "java.util.HashMap": contents });
}

function hashSet(set: Set<unknown>): JavaObject {
  const head = ints(capacityFor(set.size), 0, set.size);
  new DataView(head.buffer).setFloat32(4, LOAD_FACTOR);
  const contents = [head, ...Array.from(set, asElement)];
  return new JavaObject(JDK.LinkedHashSet, {}, { "java.util.HashSet": contents });
}

function date(value: Date): JavaObject {
  const time = value.getTime();
  if (Number.isNaN(time)) throw new RangeError("Cannot use an invalid Date as a java.util.Date");
  const bytes = ints(Math.floor(time / 2 ** 32), time | 0);
  return new JavaObject(JDK.Date, {}, { "java.util.Date": [bytes] });
}

function bigInteger(value: bigint): JavaObject {
  const signum = Math.sign(Number(value));
  const digits = signum === 0 ? "" : (value * BigInt(signum)).toString(16);
  const hex = digits.length % 2 ? `0${digits}` : digits;
  const magnitude = new Int8Array(hex.length / 2)
    .map((_, i) => parseInt(hex.slice(2 * i, 2 * i + 2), 16));
  return new JavaObject(JDK.BigInteger, { ...CACHES, signum, magnitude: asArray(magnitude, "[B") });
}
