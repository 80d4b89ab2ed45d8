import { ByteList } from "@millrace/bytes";
import { isBytes, type Steps } from "@millrace/bytes/internal";
import { reorder } from "../../_arrays.ts";
import { classHead, proxyHead, UNFRAMED_FLAGS } from "./_class_head.ts";
import { hierarchyOf, layoutOf, type Level } from "../_class_layout.ts";
import { isReference, PRIMITIVES } from "../_java_types.ts";
import type { Nested } from "../_nested.ts";
import type { Cursor } from "./_cursor.ts";
import type { FieldOrder } from "./_field_order.ts";
import { HEAP_USE_BY_CLASS, SIZE } from "../_heap.ts";
import { type History, isString, LeafParser } from "./_leaf_parser.ts";
import * as wire from "../_protocol.ts";
import { setOwn } from "../_own_properties.ts";
import { JavaClass } from "../java_class.ts";
import {
  JavaArray,
  JavaEnum,
  JavaObject,
  JavaObjectStreamClass,
  type JavaValue,
} from "../java_values.ts";

/** Thrown where the writer gave up on an object. The exception that stopped it is next. */
export class WriteAborted extends Error {}

/** Externalizable classes from protocol version 1, which does not mark where their data ends. */
const unframed = new WeakSet<JavaClass>();

/** Every value counts as 1 against `maxReferences`. These take longer to read, and count as more. */
const COST = { container: 1, primitiveArray: 5, extra: 2, block: 3, descriptor: 16 };

/** The `extra` of every object whose classes write no extra data. Sharing it saves memory. */
const NO_EXTRA = /* @__PURE__ */ Object.freeze({});

/** One attempt at one object, by the grammar of the Java Object Serialization Specification. */
export class ObjectParser extends LeafParser {
  #order: FieldOrder;

  constructor(cursor: Cursor, limits: wire.Limits, earlier: History, order: FieldOrder) {
    super(cursor, limits, earlier);
    this.#order = order;
  }

  /** Reads any value. `depth` is the number of objects and arrays that it is inside. */
  *value(depth: number): Nested<JavaValue> {
    const { cursor } = this;
    if (cursor.left < 1) yield* cursor.need(1, "object");
    const tag = cursor.peek();
    if (tag === wire.NULL || tag === wire.REFERENCE || isString(tag)) return yield* this.leaf();
    if (tag === wire.EXCEPTION) throw new WriteAborted();
    const { maxDepth } = this.limits;
    if (depth++ >= maxDepth) {
      throw wire.depthError(`read object at offset ${cursor.offset}`, maxDepth, cursor.offset);
    }
    if (tag === wire.CLASS_DESCRIPTOR || tag === wire.PROXY_DESCRIPTOR) {
      return yield* this.#newDescriptor(depth, 1);
    }
    if (tag !== wire.OBJECT && tag !== wire.ARRAY && tag !== wire.ENUM && tag !== wire.CLASS) {
      throw cursor.unexpected("an object");
    }
    cursor.at++;
    const start = cursor.offset;
    // Reading the class adds 1 to the count of references, so the value does not add its own 1.
    const type = this.#knownClass() ?? (yield* this.#class(depth, 1));
    if (type === null) throw cursor.corrupt("an object has no class", 1);
    if (tag === wire.CLASS) return this.keep(type);
    this.budget.spend(SIZE.value);
    const fault = misuse(tag, type);
    if (fault) throw cursor.corrupt(`${type.name} ${fault}`, cursor.offset - start);
    if (tag === wire.OBJECT) return yield* this.#object(type, depth);
    return yield* tag === wire.ARRAY ? this.#array(type, depth) : this.#enum(type);
  }

  /** The fast path: reads a reference to a class, if one is next and all its bytes are buffered. */
  #knownClass(): JavaClass | undefined {
    const { cursor } = this;
    if (cursor.left < 5 || cursor.peek() !== wire.REFERENCE) return undefined;
    const value = this.quickLeaf();
    if (value instanceof JavaObjectStreamClass) return value.javaClass;
    throw cursor.corrupt("the reference is not to a class descriptor", 5);
  }

  /** Reads a class. `rank` is 1 for a value's own class, 2 for its superclass, and so on. */
  *#class(depth: number, rank: number): Nested<JavaClass | null> {
    const { cursor } = this;
    yield* cursor.need(1, "a class");
    const tag = cursor.peek();
    if (tag === wire.NULL) return this.quickLeaf() as null;
    if (tag === wire.CLASS_DESCRIPTOR || tag === wire.PROXY_DESCRIPTOR) {
      return ((yield this.#newDescriptor(depth, rank)) as JavaObjectStreamClass).javaClass;
    }
    if (tag !== wire.REFERENCE) throw cursor.unexpected("a class");
    yield* cursor.need(5, "a reference");
    return this.#knownClass()!;
  }

  *#newDescriptor(depth: number, rank: number): Nested<JavaObjectStreamClass> {
    const { cursor } = this;
    const start = cursor.offset;
    this.#checkHierarchy(rank);
    this.count(1 + COST.descriptor);
    this.budget.spend(SIZE.descriptor);
    const handle = this.handles.push(undefined) - 1;
    const isProxy = cursor.view.getUint8(cursor.pass(1)) === wire.PROXY_DESCRIPTOR;
    const { flags, ...head } = yield* isProxy ? proxyHead(this) : classHead(this);
    const annotations = yield* this.#extra([], depth);
    const superclass = yield* this.#class(depth, rank + 1);
    const above = hierarchyOf(superclass);
    this.#checkHierarchy(above.length + 1);
    this.count(above.length);
    if (above.some(({ name }) => name === head.name)) {
      throw cursor.corrupt(`${head.name} is its own superclass`, cursor.offset - start);
    }
    const javaClass = new JavaClass({ ...head, annotations, superclass });
    HEAP_USE_BY_CLASS.set(javaClass, this.earlier.heap);
    if (flags === UNFRAMED_FLAGS) unframed.add(javaClass);
    return this.handles[handle] = new JavaObjectStreamClass(javaClass);
  }

  *#object(javaClass: JavaClass, depth: number): Nested<JavaObject> {
    const { cursor, budget } = this;
    const layout = layoutOf(javaClass, this.#countLayout);
    this.count(COST.container);
    budget.spend(layout.boxedSize);
    const extras = (layout.extra?.make(budget) ?? NO_EXTRA) as JavaObject["extra"];
    const object = this.keep(new JavaObject(javaClass, layout.fields.make(budget), extras));
    for (const level of layout.levels) {
      const extra: unknown[] | undefined = level.hasExtra ? [] : undefined;
      const areFieldsNext = !extra || this.#areFieldsFirst(level) ||
        (yield* this.#beforeFields(object, level, extra, depth));
      if (areFieldsNext) {
        for (const { key, primitive } of level.slots) {
          let value: unknown;
          if (primitive) {
            const size = primitive.array.BYTES_PER_ELEMENT;
            if (cursor.left < size) yield* cursor.need(size, `field ${key}`);
            value = primitive.get(cursor.view, cursor.pass(size));
          } else if ((value = this.quickLeaf()) === undefined) {
            value = yield this.value(depth);
          }
          setOwn(object.fields, key, value);
        }
      }
      if (extra) {
        this.count(COST.extra);
        setOwn(object.extra, level.javaClass.name, yield* this.#extra(extra, depth));
      }
    }
    return object;
  }

  /** The fast path: whether the next byte can only be the start of the fields. */
  #areFieldsFirst({ javaClass, slots }: Level): boolean {
    if (slots.length === 0) return true;
    const { cursor } = this;
    return !!slots[0]!.primitive && cursor.left > 0 && !wire.isTag(cursor.peek()) &&
      !this.#order.withoutFields.has(javaClass.name);
  }

  /**
   * Reads into `extra` whatever a `writeObject` method wrote before its fields, which is usually
   * nothing, and says whether the fields are next.
   */
  *#beforeFields(
    object: JavaObject,
    { javaClass: { name }, slots }: Level,
    extra: unknown[],
    depth: number,
  ): Nested<boolean> {
    const { cursor } = this;
    if (this.#order.withoutFields.has(name)) return this.#noteNoFields(object, name);
    if (!slots[0]!.primitive) {
      // Fields that are all objects look just like extra data, so they are read as that.
      yield* this.#items(extra, depth, Infinity);
      const areFields = slots.every((_, i) => i < extra.length && !isBytes(extra[i]));
      if (!areFields) return this.#noteNoFields(object, name);
      extra.splice(0, slots.length).forEach((value, i) =>
        setOwn(object.fields, slots[i]!.key, value)
      );
      return false;
    }
    if (cursor.left < 1) yield* cursor.need(1, "a field");
    const count = wire.isTag(cursor.peek()) ? this.#order.itemsBeforeFields(name) : 0;
    if (count === 0) return true;
    const hasEnded = yield* this.#items(extra, depth, count);
    if (hasEnded) return this.#noteNoFields(object, name);
    this.budget.spend(object.fieldsAt ? 2 * SIZE.mapEntry : SIZE.value + SIZE.table);
    (object.fieldsAt ??= new Map()).set(name, extra.length);
    return true;
  }

  #noteNoFields(object: JavaObject, className: string): false {
    const { levels } = layoutOf(object.javaClass);
    this.budget.spend(SIZE.value + SIZE.table);
    // The fields of the other classes no longer have the shape that was planned for them.
    for (const { javaClass, slots } of object.withoutFields ? [] : levels) {
      if (javaClass.name !== className) this.budget.spend(slots.length * SIZE.property);
    }
    (object.withoutFields ??= new Set()).add(className);
    return false;
  }

  /** Adds the rest of some extra data to `contents`, and passes the tag that ends it. */
  *#extra(contents: unknown[], depth: number): Nested<unknown[]> {
    if (!(yield* this.#items(contents, depth, Infinity))) {
      throw this.cursor.unexpected("an object");
    }
    this.cursor.at++;
    this.budget.spend(SIZE.list);
    // A short list that has grown is mostly spare room, and a copy has none.
    return contents.length < 256 ? contents.slice() : contents;
  }

  /**
   * Adds objects and runs of primitive data to `contents`, until it has `count` of them or the next
   * byte starts neither. Says whether it stopped at the tag that ends extra data.
   */
  *#items(contents: unknown[], depth: number, count: number): Nested<boolean> {
    const { cursor } = this;
    while (contents.length < count) {
      if (cursor.left < 1) yield* cursor.need(1, "extra data");
      const tag = cursor.peek();
      if (tag === wire.END_OF_EXTRA || !wire.isTag(tag)) return tag === wire.END_OF_EXTRA;
      this.budget.spend(SIZE.item);
      if (wire.isBlock(tag)) {
        const run = yield* this.#run(contents.length + 1 === count);
        if (run) contents.push(run);
      } else {
        const leaf = this.quickLeaf();
        contents.push(leaf === undefined ? yield this.value(depth) : leaf);
      }
    }
    return false;
  }

  /**
   * Joins the blocks that are next. If fields may follow, whose first byte can look like a block,
   * the run ends with the first block that is not full.
   */
  *#run(mayFieldsFollow: boolean): Steps<Uint8Array | undefined> {
    const { cursor } = this;
    let run: Uint8Array | ByteList | undefined;
    do {
      this.count(run ? 1 : COST.block);
      const size = yield* cursor.blockSize();
      if (cursor.left < size) yield* cursor.need(size, "block data");
      if (isBytes(run)) run = ByteList.from(run);
      if (run) run.append(cursor.bytes(size));
      else if (size > 0) run = cursor.bytes(size).slice();
      if (mayFieldsFollow && size < wire.BLOCK_SIZE) break;
      if (cursor.left < 1) yield* cursor.need(1, "extra data");
    } while (wire.isBlock(cursor.peek()));
    if (run) this.#spendTypedArray(run.length);
    return run instanceof ByteList ? run.toBytes() : run;
  }

  *#array(javaClass: JavaClass, depth: number): Nested<JavaArray> {
    const { cursor } = this;
    const length = yield* cursor.count(4, "the length of an array");
    const type = PRIMITIVES.get(javaClass.elementSignature!)?.array;
    this.count(type ? COST.primitiveArray : COST.container);
    if (type) {
      const size = length * type.BYTES_PER_ELEMENT;
      yield* cursor.need(size, "an array");
      this.#spendTypedArray(size);
      const bytes = cursor.bytes(size).slice();
      reorder(bytes, type.BYTES_PER_ELEMENT, false);
      return this.keep(new JavaArray(javaClass, new type(bytes.buffer)));
    }
    // Refuse too many elements before reading any. Each counts as it is read, so take them off again.
    this.count(length);
    this.references -= length;
    // A short array gets just the room that it needs. A long one grows as its elements arrive.
    const elements = new Array<unknown>(Math.min(length, 16));
    this.budget.spend(SIZE.list + (length > 16 ? SIZE.spareItems : 0));
    const array = this.keep(new JavaArray(javaClass, elements));
    for (let i = 0; i < length; i++) {
      this.budget.spend(SIZE.item);
      const leaf = this.quickLeaf();
      elements[i] = leaf === undefined ? yield this.value(depth) : leaf;
    }
    return array;
  }

  *#enum(javaClass: JavaClass): Steps<JavaEnum> {
    this.budget.spend(SIZE.item);
    const handle = this.handles.push(undefined) - 1;
    const name = yield* this.string("the name of a constant");
    return this.handles[handle] = new JavaEnum(javaClass, name);
  }

  #spendTypedArray(size: number): void {
    this.budget.spend(SIZE.typedArray + (size <= 64 ? size + 8 : 0));
  }

  #countLayout = (entries: number): void => {
    this.count(entries);
    this.budget.spend(SIZE.property + 2 * entries);
  };

  #checkHierarchy(size: number): void {
    if (size <= wire.MAX_HIERARCHY) return;
    throw this.cursor.overLimit(`a hierarchy has over ${wire.MAX_HIERARCHY} classes`);
  }
}

/** Says why the value that `tag` starts cannot have this class, if it cannot. */
function misuse(tag: number, javaClass: JavaClass): string | undefined {
  const { kind, elementSignature: element } = javaClass;
  if (tag === wire.ENUM) return kind === "enum" ? undefined : "is not an enum";
  if (tag === wire.ARRAY) {
    const isArray = element && (PRIMITIVES.has(element) || isReference(element));
    return isArray ? undefined : "is not an array class";
  }
  if (kind === "none" || kind === "enum" || element !== undefined) return "has no plain instances";
  if (kind !== "externalizable" || !unframed.has(javaClass)) return undefined;
  return "was written with protocol version 1, in which only the class knows where its data ends";
}
