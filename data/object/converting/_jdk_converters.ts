/** The plain values of the JDK's common classes, from their serialized forms. */
import { FormatError, LimitError } from "@millrace/bytes";
import { isA, isBytes } from "@millrace/bytes/internal";
import { type HeapBudget, SIZE, stringSize } from "../_heap.ts";
import { readTime } from "./_java_time.ts";
import { BOXES } from "./_jdk_classes.ts";
import { getOwn } from "../_own_properties.ts";
import { dataOf } from "./_parts.ts";
import type { ObjectParts } from "./converter.ts";
import { JavaArray, JavaObject } from "../java_values.ts";

type Items = (parts: ObjectParts) => unknown[];
type Collection = unknown[] | Set<unknown> | Map<unknown, unknown>;

/** How a class becomes an Array, a `Set` or a `Map`. */
export interface CollectionForm {
  /** Makes it empty. */
  create(object: JavaObject): Collection;
  /** Gives its items. A map's are each key, then its value. */
  itemsOf: Items;
  /** Gives the map, if any, that this one falls back on. */
  defaultsOf?(parts: ObjectParts): unknown;
}

/** How one of the JDK's classes is converted. */
export type BuiltIn =
  | CollectionForm
  /** A value that holds no other, such as a number or a date. */
  | { scalar(object: JavaObject, budget: HeapBudget): unknown; isBox?: true }
  /** A wrapper, which has the plain value of the object in the field of this name. */
  | { sameAs: string };

/** The error for an object that is not as its class would have written it. */
export function malformed({ className }: JavaObject, why: string): FormatError {
  return new FormatError(`Cannot convert ${className}: ${why}`);
}

/** The heap that a `Date` takes, and the pieces that the text of a time is joined from. */
const DATE_SIZE = 112;
const TIME_PIECES_SIZE = 384;

/**
 * The object that each backing array or collection belongs to. A JDK never shares one, and a hostile
 * stream that did could have one large array converted again for each small object.
 */
const owners = new WeakMap<JavaArray | JavaObject, JavaObject>();

function claim(object: JavaObject, name: string, store: JavaArray | JavaObject): void {
  if ((owners.get(store) ?? object) !== object) throw malformed(object, `it shares its ${name}`);
  owners.set(store, object);
}

/** Gives the elements of an array field that a JDK writes afresh for each object. */
function ownArray<T>(object: JavaObject, name: string, type: new () => T): T {
  const array = getOwn(object.fields, name);
  if (!(array instanceof JavaArray && isA(array.elements, type))) {
    throw malformed(object, `${name} is not the right array`);
  }
  claim(object, name, array);
  return array.elements as T;
}

/** As `ownArray`, for the plain values of an array of objects. */
function ownItems({ object, fields }: ObjectParts, name: string): unknown[] {
  ownArray(object, name, Array);
  return fields[name] as unknown[];
}

function numberField(object: JavaObject, name: string): number {
  const value = getOwn(object.fields, name);
  if (typeof value !== "number") throw malformed(object, `${name} is not a number`);
  return value;
}

/** The objects of the extra data, less those at the start and the end that are not contents. */
const objects = (start = 0, end?: number): Items => ({ objects }) =>
  start === 0 && end === undefined ? objects : objects.slice(start, end);

function collection(create: CollectionForm["create"], itemsOf = objects()): CollectionForm {
  return { create, itemsOf };
}

const list = (items?: Items) => collection(() => [], items);
const set = (items?: Items) => collection(() => new Set(), items);
const map = (items?: Items) => collection(() => new Map(), items);

const named = (...names: string[]): Items => (parts) =>
  names.map((name) => getOwn(parts.fields, name) ?? null);

/** The contents of a set that keeps them in a list, or as the keys of a map. */
const backedBy = (name: string): Items => ({ object, fields }) => {
  const [store, plain] = [getOwn(object.fields, name), getOwn(fields, name)];
  if (!(store instanceof JavaObject && (isA(plain, Map) || Array.isArray(plain)))) {
    throw malformed(object, `${name} is not a collection`);
  }
  claim(object, name, store);
  return isA(plain, Map) ? [...plain.keys()] : plain;
};

/** What `List.of`, `Set.of`, `Map.of` and `Stream.toList` are written as. */
function immutable(object: JavaObject): Collection {
  const tag = getOwn(object.fields, "tag");
  const kind = typeof tag === "number" ? tag & 0xff : 0;
  if (kind < 1 || kind > 4) throw malformed(object, "its tag names no kind of collection");
  return kind === 2 ? new Set() : kind === 3 ? new Map() : [];
}

function vectorItems(parts: ObjectParts): unknown[] {
  const elements = ownItems(parts, "elementData");
  const count = numberField(parts.object, "elementCount");
  if (count >= 0 && count <= elements.length) return elements.slice(0, count);
  throw malformed(parts.object, `it has ${count} elements in an array of ${elements.length}`);
}

function date(object: JavaObject, budget: HeapBudget): Date {
  budget.spend(DATE_SIZE);
  const bytes = getOwn(object.extra, "java.util.Date")?.[0];
  if (!isBytes(bytes) || bytes.length < 8) throw malformed(object, "it has no time");
  return new Date(Number(new DataView(bytes.buffer, bytes.byteOffset).getBigInt64(0)));
}

/** A `Timestamp` keeps its whole seconds in its superclass, `Date`, and the rest in `nanos`. */
function timestamp(object: JavaObject, budget: HeapBudget): Date {
  return new Date(date(object, budget).getTime() + Math.floor(numberField(object, "nanos") / 1e6));
}

function isoText(object: JavaObject, budget: HeapBudget): string {
  let text;
  try {
    text = readTime(dataOf(getOwn(object.extra, object.className) ?? []));
  } catch (error) {
    throw malformed(object, isA(error, RangeError) ? error.message : "its data is damaged");
  }
  budget.spend(TIME_PIECES_SIZE + stringSize(text.length, true));
  return text;
}

const DIGITS = /* @__PURE__ */ new TextEncoder().encode("0123456789abcdef");

function bigInteger(object: JavaObject, budget: HeapBudget): bigint {
  const magnitude = ownArray<Int8Array>(object, "magnitude", Int8Array);
  const signum = numberField(object, "signum");
  if (![-1, 0, 1].includes(signum) || (signum !== 0) !== magnitude.some((byte) => byte !== 0)) {
    throw malformed(object, `its sign, ${signum}, does not go with its magnitude`);
  }
  // On the way there are two copies of its digits, at two digits to a byte.
  budget.spend(SIZE.value + SIZE.looseProperty + magnitude.length, 4 * magnitude.length);
  try {
    const hex = new Uint8Array(2 * magnitude.length)
      .map((_, i) => DIGITS[magnitude[i >> 1]! >> (i & 1 ? 0 : 4) & 0xf]!);
    return BigInt(signum) * BigInt(`0x0${new TextDecoder().decode(hex)}`);
  } catch (cause) {
    const why = `${magnitude.length} bytes are more than the runtime's bigint holds`;
    throw new LimitError(`Cannot convert java.math.BigInteger: ${why}`, { cause });
  }
}

function unbox(object: JavaObject): unknown {
  const value = getOwn(object.fields, "value");
  if (value === undefined || typeof value === "object") throw malformed(object, "it has no value");
  return value;
}

const utilConverters = (): Record<string, BuiltIn> => ({
  "ArrayList": list(),
  "LinkedList": list(),
  "ArrayDeque": list(),
  "PriorityQueue": list(),
  "Vector": list(vectorItems),
  "Arrays$ArrayList": { sameAs: "a" },
  "CollSer": collection(immutable),
  "HashSet": set(),
  "TreeSet": set(objects(1)),
  "EnumSet$SerializationProxy": set((parts) => ownItems(parts, "elements")),
  "HashMap": map(),
  "TreeMap": map(),
  "Hashtable": map(),
  "Properties": {
    ...map((parts) => parts.extraOf("java.util.Hashtable").objects),
    defaultsOf: ({ fields }) => getOwn(fields, "defaults"),
  },
  "IdentityHashMap": map(),
  "EnumMap": map(),
  "Date": { scalar: date },
  "Collections$EmptyList": list(),
  "Collections$EmptySet": set(),
  "Collections$EmptyMap": map(),
  "Collections$SingletonList": list(named("element")),
  "Collections$SingletonSet": set(named("element")),
  "Collections$SingletonMap": map(named("k", "v")),
  "Collections$UnmodifiableCollection": { sameAs: "c" },
  "Collections$SynchronizedCollection": { sameAs: "c" },
  "Collections$CheckedCollection": { sameAs: "c" },
  "Collections$UnmodifiableMap": { sameAs: "m" },
  "Collections$SynchronizedMap": { sameAs: "m" },
  "Collections$CheckedMap": { sameAs: "m" },
  "Collections$SetFromMap": set(backedBy("m")),
  "concurrent.CopyOnWriteArrayList": list(),
  "concurrent.CopyOnWriteArraySet": set(backedBy("al")),
  "concurrent.ConcurrentSkipListSet": set(backedBy("m")),
  "concurrent.ConcurrentHashMap$KeySetView": set(backedBy("map")),
  "concurrent.ConcurrentLinkedQueue": list(objects(0, -1)),
  "concurrent.ConcurrentLinkedDeque": list(objects(0, -1)),
  "concurrent.LinkedBlockingQueue": list(objects(0, -1)),
  "concurrent.LinkedBlockingDeque": list(objects(0, -1)),
  "concurrent.LinkedTransferQueue": list(objects(0, -1)),
  "concurrent.ConcurrentHashMap": map(objects(0, -2)),
  "concurrent.ConcurrentSkipListMap": map(objects(0, -1)),
});

function makeConverters(): Map<string, BuiltIn> {
  const util = Object.entries(utilConverters());
  return new Map<string, BuiltIn>([
    ...util.map(([name, converter]) => [`java.util.${name}`, converter] as const),
    ...[...BOXES.values()].map(({ name }) => [name, { scalar: unbox, isBox: true }] as const),
    ["java.math.BigInteger", { scalar: bigInteger }],
    ["java.time.Ser", { scalar: isoText }],
    ["java.sql.Timestamp", { scalar: timestamp }],
  ]);
}

/** The converters that need not be asked for, by class name. */
export const JDK_CONVERTERS: ReadonlyMap<string, BuiltIn> = /* @__PURE__ */ makeConverters();
