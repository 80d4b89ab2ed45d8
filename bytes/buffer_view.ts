import { isFromCallback, refuseByteOrder, refuseExtras } from "./internal/checks/arguments.ts";
import { checkInteger, kindOf } from "./internal/checks/values.ts";
import { eofError } from "./internal/adapters/translate.ts";
import { isA } from "./internal/checks/realms.ts";

/** The typed arrays that views copy to and from. */
export type ViewArray =
  | Int16Array
  | Uint16Array
  | Int32Array
  | BigInt64Array
  | Float32Array
  | Float64Array;

/**
 * What a view needs of the `ByteBuffer` that it keeps its position and limit in.
 *
 * @internal
 */
export interface ViewedBuffer {
  readonly littleEndian: boolean;
  readonly capacity: number;
  readonly isReadOnly: boolean;
  position: number;
  limit: number;
  view(): Uint8Array;
}

/**
 * How a view gets and puts one element, given the index of its first byte.
 *
 * @internal
 */
export interface ElementAccess {
  /** The class of the arrays that hold such elements. A `Uint16Array` holds chars. */
  array: { new (length: number): ViewArray; name: string; BYTES_PER_ELEMENT: number };
  get(at: number): number | bigint;
  put(at: number, value: unknown): void;
}

/**
 * A `ByteBuffer`'s bytes as shorts, ints, longs, floats, doubles or chars, like NIO's `IntBuffer` and
 * its kin. Unlike a typed array, it has either byte order and may start at any byte. Its position,
 * limit and indices count elements, and it throws as a `ByteBuffer` does.
 *
 * `T` is what a get gives, `A` the typed array of bulk calls, and `V` what a put takes.
 *
 * @example
 * ```ts
 * import { ByteBuffer } from "@millrace/bytes";
 * import assert from "node:assert/strict";
 *
 * const buffer = ByteBuffer.allocate(8);
 * const ints = buffer.asIntBuffer().put(Int32Array.of(7, 8));
 * assert.equal(ints.get(1), 8);
 * assert.equal(buffer.getInt(4), 8);
 * ```
 */
export class ByteBufferView<T, A extends ViewArray, V = T> {
  #buffer: ViewedBuffer;
  #access: ElementAccess;
  #size: number;

  /** @internal */
  constructor(buffer: ViewedBuffer, access: ElementAccess) {
    this.#buffer = buffer;
    this.#access = access;
    this.#size = access.array.BYTES_PER_ELEMENT;
  }

  /** The byte order: the one that the buffer had when the view was made. */
  get littleEndian(): boolean {
    return this.#buffer.littleEndian;
  }

  /** The number of elements. */
  get capacity(): number {
    return this.#buffer.capacity / this.#size;
  }

  /** The index of the next element. */
  get position(): number {
    return this.#buffer.position / this.#size;
  }

  set position(position: number) {
    this.#buffer.position = checkInteger("the position", position, 0, this.limit) * this.#size;
  }

  /** The first index that is out of bounds. Setting it pulls the position back if need be. */
  get limit(): number {
    return this.#buffer.limit / this.#size;
  }

  set limit(limit: number) {
    this.#buffer.limit = checkInteger("the limit", limit, 0, this.capacity) * this.#size;
  }

  /** The number of elements from the position to the limit. */
  get remaining(): number {
    return this.limit - this.position;
  }

  /** Whether any elements remain. */
  get hasRemaining(): boolean {
    return this.remaining > 0;
  }

  /** Whether puts are refused, with a `TypeError`. */
  get isReadOnly(): boolean {
    return this.#buffer.isReadOnly;
  }

  /** Turns from filling to draining: the position becomes the limit, and goes back to 0. */
  flip(): this {
    this.limit = this.position;
    return this.rewind();
  }

  /** Makes the whole capacity ready for filling. The elements stay as they are. */
  clear(): this {
    this.limit = this.capacity;
    return this.rewind();
  }

  /** Goes back to 0. */
  rewind(): this {
    this.position = 0;
    return this;
  }

  /** Gets an element. */
  get(index?: number): T;
  /** Fills `target`, or a part of it. */
  get(target: A, offset?: number, length?: number): this;
  /** Fills `target`, or a part of it, with the elements from `index`. The position stays. */
  get(index: number, target: A, offset?: number, length?: number): this;
  get(first?: number | A, second?: number | A, third?: number, fourth?: number): T | this {
    if (isFromCallback(third)) second = third = undefined;
    if (typeof first === "object") {
      return this.#getAll(undefined, this.#partOf(first, second as number | undefined, third));
    }
    if (typeof second === "object") return this.#getAll(first, this.#partOf(second, third, fourth));
    refuseByteOrder(second);
    const value = this.#access.get(this.#locate("get", first, 1));
    this.#advance(first, 1);
    return (this.#isText ? String.fromCharCode(value as number) : value) as T;
  }

  /** Puts an element. A char view takes a whole text too. */
  put(value: V): this;
  /** Puts an element at `index`. The position stays. */
  put(index: number, value: V): this;
  /** Puts the elements of `source`, or a part of them. */
  put(source: A, offset?: number, length?: number): this;
  /** Puts the elements of `source`, or a part of them, at `index`. The position stays. */
  put(index: number, source: A, offset?: number, length?: number): this;
  put(first: number | V | A, second?: number | V | A, third?: number, fourth?: number): this {
    if (isFromCallback(third)) return this.#put(undefined, first);
    refuseByteOrder(second);
    if (typeof first === "number" && arguments.length > 1) {
      return this.#put(first, second, third, fourth);
    }
    return this.#put(undefined, first, second as number | undefined, third);
  }

  /** A char view's remaining text, or any other view's state. The position stays. */
  toString(): string {
    const { position, limit, capacity } = this;
    if (!this.#isText) return `ByteBufferView(position ${position}, limit ${limit} of ${capacity})`;
    // Not through a `TextDecoder`, which would replace half of a surrogate pair.
    const units = new Uint16Array(this.remaining);
    this.#getAll(position, units);
    return Array.from(units, (unit) => String.fromCharCode(unit)).join("");
  }

  get #isText(): boolean {
    return this.#access.array === Uint16Array;
  }

  #getAll(index: number | undefined, target: ViewArray): this {
    const start = this.#locate("get", index, target.length);
    const values = this.#sharesMemory(target) ? target.slice() : target;
    for (let i = 0; i < values.length; i++) values[i] = this.#access.get(start + i * this.#size);
    if (values !== target) target.set(values as never);
    return this.#advance(index, target.length);
  }

  #put(index: number | undefined, value: unknown, offset?: number, length?: number): this {
    let values: ArrayLike<unknown>;
    if (typeof value === "object") {
      const part = this.#partOf(value as A, offset, length);
      values = this.#sharesMemory(part) ? part.slice() : part;
    } else {
      refuseByteOrder(offset);
      refuseExtras("put", offset, length, "pass one element, or `text.slice(start, end)`");
      values = this.#isText && typeof value === "string" ? value : [value];
    }
    if (this.isReadOnly) throw new TypeError("Cannot change the view: its buffer is read-only");
    const start = this.#locate("put", index, values.length);
    for (let i = 0; i < values.length; i++) this.#access.put(start + i * this.#size, values[i]);
    return this.#advance(index, values.length);
  }

  /** Checks that `count` elements fit at `index` or the position, and gives their first byte. */
  #locate(action: "get" | "put", index: number | undefined, count: number): number {
    const { position, limit } = this.#buffer;
    const size = count * this.#size;
    if (index !== undefined) {
      refuseByteOrder(index);
      const start = checkInteger("an index", index) * this.#size;
      if (start + size <= limit) return start;
    } else if (position + size <= limit) return position;
    else if (action === "get") throw eofError("get", position, size, limit - position);
    throw new RangeError(
      `Cannot ${action} ${count} elements at ${index ?? this.position}: the limit is ${this.limit}`,
    );
  }

  #advance(index: number | undefined, count: number): this {
    if (index === undefined) this.#buffer.position += count * this.#size;
    return this;
  }

  /** If so, a copy from one to the other could overwrite elements before it has read them. */
  #sharesMemory(array: ViewArray): boolean {
    return array.buffer === this.#buffer.view().buffer;
  }

  #partOf(array: A, offset = 0, length?: number): ViewArray {
    const { name } = this.#access.array;
    if (!isA(array, this.#access.array)) {
      throw new TypeError(`Cannot use ${kindOf(array)} as elements: expected ${name}`);
    }
    refuseByteOrder(offset);
    const rest = array.length - checkInteger("the offset", offset, 0, array.length);
    return array.subarray(offset, offset + checkInteger("the length", length ?? rest, 0, rest));
  }
}
