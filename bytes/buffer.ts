import { isFromCallback, refuseByteOrder } from "./internal/checks/arguments.ts";
import { asBytes, checkInteger, partOf } from "./internal/checks/values.ts";
import { mismatch } from "./internal/search/mismatch.ts";
import { isBytes } from "./internal/checks/realms.ts";
import { eofError } from "./internal/adapters/translate.ts";
import { BYTE, CHAR, DOUBLE, FLOAT, INT, LONG, SHORT, type ValueType } from "./buffer_values.ts";
import { ByteBufferView, type ElementAccess, type ViewArray } from "./buffer_view.ts";
import { InvalidValueError } from "./errors.ts";

/** The arguments of a put: a value for the position, or an index and a value for it. */
export type PutArguments<T> = [value: T] | [index: number, value: T];

type Bytes = Uint8Array | ByteBuffer;

/** One of the first two arguments of `get` or `put`: an index, an offset, a byte or bytes. */
type Operand = number | Bytes;

/**
 * NIO's buffer: fixed bytes with a position and a limit. A get or put without an index works at the
 * position and advances it. A get past the limit throws `EOFError`; a put past it, or a bad index,
 * throws `RangeError`. Neither changes anything. The byte order is the `littleEndian` property: given
 * as an argument, as to a `DataView`, it throws `TypeError`.
 *
 * Once its `ArrayBuffer` is detached, as by a transfer or an unmapping, whatever would touch the bytes
 * throws `TypeError`, in its slices, duplicates and views too.
 *
 * @example
 * ```ts
 * import { ByteBuffer } from "@millrace/bytes";
 * import assert from "node:assert/strict";
 *
 * const buffer = ByteBuffer.allocate(16).putInt(7).putDouble(0.5).flip();
 * assert.equal(buffer.remaining, 12);
 * assert.equal(buffer.getInt(), 7);
 * assert.equal(buffer.getDouble(), 0.5);
 * ```
 */
export class ByteBuffer {
  /** The byte order of typed gets and puts. As in Java, every new buffer starts big-endian. */
  littleEndian = false;
  #bytes: Uint8Array;
  #view: DataView;
  #isReadOnly: boolean;
  #capacity: number;
  #position = 0;
  #limit = 0;
  /** The limit, or 0 if the buffer is read-only, so that one comparison guards a put. */
  #putLimit = 0;
  #mark = -1;

  /** Works in `bytes`. Use {@linkcode allocate} or {@linkcode wrap}. */
  protected constructor(bytes: Uint8Array, isReadOnly = false) {
    this.#bytes = bytes;
    this.#view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.#isReadOnly = isReadOnly;
    this.#setLimit(this.#capacity = bytes.length);
  }

  /** Makes a buffer of `capacity` zeros. */
  static allocate(capacity: number): ByteBuffer {
    return new ByteBuffer(new Uint8Array(checkInteger("the capacity", capacity)));
  }

  /** Makes a buffer over `bytes`, with no copy. `offset` and `length` set its position and limit. */
  static wrap(bytes: ArrayBuffer | ArrayBufferView, offset = 0, length?: number): ByteBuffer {
    // A view costs as much to make as the rest of the buffer, so an array serves as it is.
    const all = isBytes(bytes) ? bytes : asBytes(bytes) ?? partOf(bytes as Uint8Array);
    const buffer = new ByteBuffer(all);
    if ((offset === 0 && length === undefined) || isFromCallback(length)) return buffer;
    buffer.#setLimit(offset + partOf(all, offset, length).length);
    buffer.#position = offset;
    return buffer;
  }

  /** The size of the buffer. */
  get capacity(): number {
    return this.#capacity;
  }

  /** The index of the next byte. Setting it before the mark drops the mark. */
  get position(): number {
    return this.#position;
  }

  set position(position: number) {
    this.#position = checkInteger("the position", position, 0, this.#limit);
    if (this.#mark > position) this.#mark = -1;
  }

  /** The first index that is out of bounds. Setting it pulls the position back if need be. */
  get limit(): number {
    return this.#limit;
  }

  set limit(limit: number) {
    this.#setLimit(checkInteger("the limit", limit, 0, this.capacity));
    if (this.#position > limit) this.position = limit;
  }

  /** The number of bytes from the position to the limit. */
  get remaining(): number {
    return this.#limit - this.#position;
  }

  /** Whether any bytes remain. */
  get hasRemaining(): boolean {
    return this.#position < this.#limit;
  }

  /** Whether puts are refused, with a `TypeError`. */
  get isReadOnly(): boolean {
    return this.#isReadOnly;
  }

  /** Turns from filling to draining: the position becomes the limit, and goes back to 0. */
  flip(): this {
    this.#setLimit(this.#position);
    return this.rewind();
  }

  /** Makes the whole capacity ready for filling. The bytes stay as they are. */
  clear(): this {
    this.#setLimit(this.capacity);
    return this.rewind();
  }

  /** Goes back to 0, and drops the mark. */
  rewind(): this {
    this.#position = 0;
    this.#mark = -1;
    return this;
  }

  /** Turns from draining to filling: the remaining bytes move to the front. */
  compact(): this {
    this.#checkWritable();
    const { remaining } = this;
    this.#bytes.copyWithin(0, this.#position, this.#limit);
    this.clear().#position = remaining;
    return this;
  }

  /** Remembers the position. */
  mark(): this {
    this.#mark = this.#position;
    return this;
  }

  /** Goes back to the mark, or throws `InvalidValueError` if there is none. */
  reset(): this {
    if (this.#mark < 0) throw new InvalidValueError("Cannot reset the buffer: it has no mark");
    this.#position = this.#mark;
    return this;
  }

  /** A buffer that shares `length` bytes from `index`: the remaining ones by default. */
  slice(index: number = this.#position, length?: number): ByteBuffer {
    this.#checkAttached();
    const bytes = partOf(this.#bytes.subarray(0, this.#limit), index, length);
    return new ByteBuffer(bytes, this.#isReadOnly);
  }

  /** A buffer that shares the bytes, with its own copy of the position, limit and mark. */
  duplicate(): ByteBuffer {
    this.#checkAttached();
    const copy = new ByteBuffer(this.#bytes.subarray(0, this.#capacity), this.#isReadOnly);
    copy.#position = this.#position;
    copy.#setLimit(this.#limit);
    copy.#mark = this.#mark;
    return copy;
  }

  /** A {@linkcode duplicate} that refuses puts. */
  asReadOnlyBuffer(): ByteBuffer {
    const copy = this.duplicate();
    copy.#isReadOnly = true;
    copy.#putLimit = 0;
    return copy;
  }

  /**
   * The remaining bytes themselves: a borrowed view, which changes as the buffer's bytes do.
   * JavaScript has no read-only arrays, so even a read-only buffer's view can change the bytes. Do
   * not write to that one, and give {@linkcode toBytes} to code that might.
   */
  view(): Uint8Array {
    this.#checkAttached();
    // Not `subarray`: a Node Buffer would give another Buffer, whose `slice` does not copy.
    const { buffer, byteOffset } = this.#view;
    return new Uint8Array(buffer, byteOffset + this.#position, this.remaining);
  }

  /** A copy of the remaining bytes. The position stays. */
  toBytes(): Uint8Array<ArrayBuffer> {
    return this.view().slice();
  }

  /** Whether `other` is a buffer with the same remaining bytes, or is those bytes. */
  equals(other: unknown): boolean {
    const own = this.view();
    const bytes = remainingOf(other);
    return bytes?.length === own.length && mismatch(own, bytes) < 0;
  }

  /**
   * Negative, 0 or positive, as the remaining bytes sort before, with or after those of `other`. As in
   * Java, and unlike in `ByteList.compare`, bytes are signed.
   */
  compareTo(other: ByteBuffer | Uint8Array): number {
    const own = this.view();
    const bytes = remainingOf(other) ?? partOf(other as Uint8Array);
    const at = mismatch(own, bytes);
    return at < 0 ? own.length - bytes.length : (own[at]! << 24 >> 24) - (bytes[at]! << 24 >> 24);
  }

  /** Views the remaining bytes as 16-bit integers, in the byte order that is set now. */
  asShortBuffer(): ByteBufferView<number, Int16Array> {
    return this.#viewAs(Int16Array, "getShort", "putShort");
  }

  /** Views the remaining bytes as 32-bit integers, in the byte order that is set now. */
  asIntBuffer(): ByteBufferView<number, Int32Array> {
    return this.#viewAs(Int32Array, "getInt", "putInt");
  }

  /** Views the remaining bytes as 64-bit integers, in the byte order that is set now. */
  asLongBuffer(): ByteBufferView<bigint, BigInt64Array, bigint | number> {
    return this.#viewAs(BigInt64Array, "getLong", "putLong");
  }

  /** Views the remaining bytes as 32-bit floats, in the byte order that is set now. */
  asFloatBuffer(): ByteBufferView<number, Float32Array> {
    return this.#viewAs(Float32Array, "getFloat", "putFloat");
  }

  /** Views the remaining bytes as 64-bit floats, in the byte order that is set now. */
  asDoubleBuffer(): ByteBufferView<number, Float64Array> {
    return this.#viewAs(Float64Array, "getDouble", "putDouble");
  }

  /** Views the remaining bytes as UTF-16 units, in the byte order that is set now. */
  asCharBuffer(): ByteBufferView<string, Uint16Array, string | number> {
    return this.#viewAs(Uint16Array, "getUnsignedShort", "putChar");
  }

  // Each get and put spells out its usual case, and leaves the rest to one shared method. Behind a
  // helper it is half as fast, and so it is if it grows too long for the engine to inline.

  /** Gets a signed byte. */
  get(index?: number): number;
  /** Fills `target`, or a part of it. */
  get(target: Uint8Array, offset?: number, length?: number): this;
  /** Fills `target`, or a part of it, with the bytes from `index`. The position stays. */
  get(index: number, target: Uint8Array, offset?: number, length?: number): this;
  get(first?: Operand, second?: Operand, third?: number, fourth?: number): number | this {
    let at = this.#position;
    if (first === undefined && second === undefined && at < this.#limit) this.#position = at + 1;
    else if (typeof first !== "object" && typeof second !== "object") at = this.forGet(1, first);
    else return this.getBulk(first, second, third, fourth);
    return this.#view.getInt8(at);
  }

  /** Puts a byte, signed or unsigned. */
  put(...args: PutArguments<number>): this;
  /** Puts some bytes, or the remaining bytes of another buffer, whose position advances too. */
  put(source: Uint8Array | ByteBuffer, offset?: number, length?: number): this;
  /**
   * Puts some bytes at `index`. No position moves, and if `source` is a buffer, `offset` is an index
   * in it, as for {@linkcode slice}.
   */
  put(index: number, source: Uint8Array | ByteBuffer, offset?: number, length?: number): this;
  put(first: Operand, second?: Operand, third?: number, fourth?: number): this {
    let at = this.#position, value = first;
    if (second !== undefined) at = toIndex(first), value = second;
    if (third !== undefined || at < 0 || at > this.#putLimit - 1 || !isByte(value)) {
      return this.putAnyForm(first, second, third, fourth);
    }
    this.#view.setInt8(at, value);
    if (second === undefined) this.#position = at + 1;
    return this;
  }

  /** Gets an unsigned byte. */
  getUnsignedByte(index?: number): number {
    let at = this.#position;
    if (index === undefined && at <= this.#limit - 1) this.#position = at + 1;
    else at = this.forGet(1, index);
    return this.#view.getUint8(at);
  }

  /** Gets a signed 16-bit integer. */
  getShort(index?: number): number;
  getShort(index?: number, order?: unknown): number {
    let at = this.#position;
    if (index === undefined && order === undefined && at <= this.#limit - 2) {
      this.#position = at + 2;
    } else at = this.forGet(2, index, order);
    return this.#view.getInt16(at, this.littleEndian);
  }

  /** Gets an unsigned 16-bit integer. */
  getUnsignedShort(index?: number): number;
  getUnsignedShort(index?: number, order?: unknown): number {
    let at = this.#position;
    if (index === undefined && order === undefined && at <= this.#limit - 2) {
      this.#position = at + 2;
    } else at = this.forGet(2, index, order);
    return this.#view.getUint16(at, this.littleEndian);
  }

  /** Gets a signed 32-bit integer. */
  getInt(index?: number): number;
  getInt(index?: number, order?: unknown): number {
    let at = this.#position;
    if (index === undefined && order === undefined && at <= this.#limit - 4) {
      this.#position = at + 4;
    } else at = this.forGet(4, index, order);
    return this.#view.getInt32(at, this.littleEndian);
  }

  /** Gets an unsigned 32-bit integer. */
  getUnsignedInt(index?: number): number;
  getUnsignedInt(index?: number, order?: unknown): number {
    let at = this.#position;
    if (index === undefined && order === undefined && at <= this.#limit - 4) {
      this.#position = at + 4;
    } else at = this.forGet(4, index, order);
    return this.#view.getUint32(at, this.littleEndian);
  }

  /** Gets a signed 64-bit integer. */
  getLong(index?: number): bigint;
  getLong(index?: number, order?: unknown): bigint {
    let at = this.#position;
    if (index === undefined && order === undefined && at <= this.#limit - 8) {
      this.#position = at + 8;
    } else at = this.forGet(8, index, order);
    return this.#view.getBigInt64(at, this.littleEndian);
  }

  /** Gets an unsigned 64-bit integer. */
  getUnsignedLong(index?: number): bigint;
  getUnsignedLong(index?: number, order?: unknown): bigint {
    let at = this.#position;
    if (index === undefined && order === undefined && at <= this.#limit - 8) {
      this.#position = at + 8;
    } else at = this.forGet(8, index, order);
    return this.#view.getBigUint64(at, this.littleEndian);
  }

  /** Gets a 32-bit float. */
  getFloat(index?: number): number;
  getFloat(index?: number, order?: unknown): number {
    let at = this.#position;
    if (index === undefined && order === undefined && at <= this.#limit - 4) {
      this.#position = at + 4;
    } else at = this.forGet(4, index, order);
    return this.#view.getFloat32(at, this.littleEndian);
  }

  /** Gets a 64-bit float. */
  getDouble(index?: number): number;
  getDouble(index?: number, order?: unknown): number {
    let at = this.#position;
    if (index === undefined && order === undefined && at <= this.#limit - 8) {
      this.#position = at + 8;
    } else at = this.forGet(8, index, order);
    return this.#view.getFloat64(at, this.littleEndian);
  }

  /** Gets one UTF-16 unit, as a string. */
  getChar(index?: number): string;
  getChar(index?: number, order?: unknown): string {
    let at = this.#position;
    if (index === undefined && order === undefined && at <= this.#limit - 2) {
      this.#position = at + 2;
    } else at = this.forGet(2, index, order);
    return String.fromCharCode(this.#view.getUint16(at, this.littleEndian));
  }

  /** Puts a 16-bit integer, signed or unsigned. */
  putShort(...args: PutArguments<number>): this;
  putShort(first: number, second?: number, third?: unknown): this {
    const isAbsolute = arguments.length > 1;
    let at = this.#position, value = first;
    if (isAbsolute) at = toIndex(first), value = second!;
    if (
      third !== undefined || at < 0 || at > this.#putLimit - 2 || typeof value !== "number" ||
      value << 16 >> 16 !== value
    ) return this.putValue(SHORT, isAbsolute, first, second, third);
    this.#view.setInt16(at, value, this.littleEndian);
    if (!isAbsolute) this.#position = at + 2;
    return this;
  }

  /** Puts one UTF-16 unit. */
  putChar(...args: PutArguments<string | number>): this;
  putChar(first: string | number, second?: string | number, third?: unknown): this {
    const isAbsolute = arguments.length > 1;
    let at = this.#position, value = first;
    if (isAbsolute) at = toIndex(first), value = second!;
    if (
      third !== undefined || at < 0 || at > this.#putLimit - 2 || typeof value !== "string" ||
      value.length !== 1
    ) return this.putValue(CHAR, isAbsolute, first, second, third);
    this.#view.setUint16(at, value.charCodeAt(0), this.littleEndian);
    if (!isAbsolute) this.#position = at + 2;
    return this;
  }

  /** Puts a 32-bit integer, signed or unsigned. */
  putInt(...args: PutArguments<number>): this;
  putInt(first: number, second?: number, third?: unknown): this {
    const isAbsolute = arguments.length > 1;
    let at = this.#position, value = first;
    if (isAbsolute) at = toIndex(first), value = second!;
    if (
      third !== undefined || at < 0 || at > this.#putLimit - 4 || typeof value !== "number" ||
      (value | 0) !== value
    ) return this.putValue(INT, isAbsolute, first, second, third);
    this.#view.setInt32(at, value, this.littleEndian);
    if (!isAbsolute) this.#position = at + 4;
    return this;
  }

  /** Puts a 64-bit integer, signed or unsigned. */
  putLong(...args: PutArguments<bigint | number>): this;
  putLong(first: bigint | number, second?: bigint | number, third?: unknown): this {
    const isAbsolute = arguments.length > 1;
    let at = this.#position, value = first;
    if (isAbsolute) at = toIndex(first), value = second!;
    if (
      third !== undefined || at < 0 || at > this.#putLimit - 8 || typeof value !== "bigint" ||
      BigInt.asIntN(64, value) !== value
    ) return this.putValue(LONG, isAbsolute, first, second, third);
    this.#view.setBigInt64(at, value, this.littleEndian);
    if (!isAbsolute) this.#position = at + 8;
    return this;
  }

  /** Puts a 32-bit float. */
  putFloat(...args: PutArguments<number>): this;
  putFloat(first: number, second?: number, third?: unknown): this {
    const isAbsolute = arguments.length > 1;
    let at = this.#position, value = first;
    if (isAbsolute) at = toIndex(first), value = second!;
    if (
      third !== undefined || at < 0 || at > this.#putLimit - 4 || typeof value !== "number" ||
      value !== value
    ) return this.putValue(FLOAT, isAbsolute, first, second, third);
    this.#view.setFloat32(at, value, this.littleEndian);
    if (!isAbsolute) this.#position = at + 4;
    return this;
  }

  /** Puts a 64-bit float. */
  putDouble(...args: PutArguments<number>): this;
  putDouble(first: number, second?: number, third?: unknown): this {
    const isAbsolute = arguments.length > 1;
    let at = this.#position, value = first;
    if (isAbsolute) at = toIndex(first), value = second!;
    if (
      third !== undefined || at < 0 || at > this.#putLimit - 8 || typeof value !== "number" ||
      value !== value
    ) return this.putValue(DOUBLE, isAbsolute, first, second, third);
    this.#view.setFloat64(at, value, this.littleEndian);
    if (!isAbsolute) this.#position = at + 8;
    return this;
  }

  // What a get or put calls is `private`, not `#`: on Bun, naming a `#` method halves the caller's
  // speed, even in a branch that never runs.

  /** Gives the index to get `size` bytes from, and advances the position if that is it. */
  private forGet(size: number, index?: number, order?: unknown): number {
    const at = toIndex(index);
    if (order === undefined && at >= 0 && at <= this.#limit - size) return at;
    return this.checkGet(size, index, order);
  }

  /** The cases of `forGet` that are not a good index, kept apart so that it can be inlined. */
  private checkGet(size: number, index?: number, order?: unknown): number {
    this.#checkAttached();
    refuseByteOrder(order);
    if (index !== undefined) return this.#checkIndex(size, index);
    if (size > this.remaining) throw eofError("get", this.#position, size, this.remaining);
    return (this.#position += size) - size;
  }

  /** Tells the bulk forms of `get` apart. */
  private getBulk(first: unknown, second: unknown, third?: number, fourth?: number): this {
    if (isFromCallback(third)) second = third = undefined;
    const isAbsolute = typeof first !== "object";
    const part = isAbsolute
      ? partOf(second as Uint8Array, third, fourth)
      : partOf(first as Uint8Array, second as number | undefined, third);
    const at = this.forGet(part.length, isAbsolute ? first as number : undefined);
    part.set(this.#bytes.subarray(at, at + part.length));
    return this;
  }

  /** Tells the forms of `put` apart. */
  private putAnyForm(first: Operand, second?: Operand, third?: number, fourth?: number): this {
    if (isFromCallback(third)) second = third = undefined;
    if (typeof first !== "number") return this.#putBytes(first, second as number, third);
    if (typeof second === "object") return this.#putBytesAt(first, second, third, fourth);
    return this.putValue(BYTE, second !== undefined, first, second);
  }

  /** Makes any typed put, or refuses it. */
  private putValue<V, T>(
    type: ValueType<V, T>,
    hasSecond: boolean,
    first: V,
    second?: V,
    third?: unknown,
  ): this {
    const isAbsolute = hasSecond && !isFromCallback(third);
    if (isAbsolute) {
      refuseByteOrder(second);
      // `DataView` takes any value as a byte order, and minified code passes 1 for true.
      if (third !== undefined) refuseByteOrder(Boolean(third));
    }
    const value = type.check(isAbsolute ? second! : first);
    type.store(this.#view, this.#forPut(type.size, isAbsolute, first), value, this.littleEndian);
    return this;
  }

  #setLimit(limit: number): void {
    this.#limit = limit;
    this.#putLimit = this.#isReadOnly ? 0 : limit;
  }

  #viewAs<T, A extends ViewArray, V>(
    array: ElementAccess["array"],
    get: `get${"Short" | "UnsignedShort" | "Int" | "Long" | "Float" | "Double"}`,
    put: `put${"Short" | "Char" | "Int" | "Long" | "Float" | "Double"}`,
  ): ByteBufferView<T, A, V> {
    const { remaining } = this;
    const buffer = this.slice(this.#position, remaining - remaining % array.BYTES_PER_ELEMENT);
    buffer.littleEndian = this.littleEndian;
    const access = { array, get: buffer[get].bind(buffer), put: buffer[put].bind(buffer) };
    return new ByteBufferView(buffer, access as ElementAccess);
  }

  #putBytes(source: Bytes, offset?: number, length?: number): this {
    if (source === this) throw new RangeError("Cannot put a buffer into itself");
    const part = partOf(source instanceof ByteBuffer ? source.view() : source, offset, length);
    this.#bytes.set(part, this.#forPut(part.length));
    if (source instanceof ByteBuffer) source.position += (offset ?? 0) + part.length;
    return this;
  }

  #putBytesAt(index: number, source: Bytes, offset?: number, length?: number): this {
    const part = source instanceof ByteBuffer
      ? source.slice(offset, length).view()
      : partOf(source, offset, length);
    this.#bytes.set(part, this.#forPut(part.length, true, index));
    return this;
  }

  /** Gives the index to put `size` bytes at, and advances the position if that is it. */
  #forPut(size: number, isAbsolute = false, index?: unknown): number {
    this.#checkWritable();
    if (isAbsolute) return this.#checkIndex(size, index as number);
    if (size <= this.remaining) return (this.#position += size) - size;
    throw new RangeError(`Cannot put ${size} bytes: the buffer has room for ${this.remaining}`);
  }

  #checkIndex(size: number, index: number): number {
    refuseByteOrder(index);
    if (size <= this.#limit) return checkInteger("an index", index, 0, this.#limit - size);
    throw new RangeError(`Cannot use ${size} bytes at an index: the limit is ${this.#limit}`);
  }

  /** A detached array is empty: it would give nothing and take nothing, in silence. */
  #checkAttached(): void {
    if (this.#bytes.length >= this.#capacity) return;
    throw new TypeError("Cannot use the buffer: its memory was unmapped, detached or shrunk");
  }

  #checkWritable(): void {
    this.#checkAttached();
    if (this.#isReadOnly) throw new TypeError("Cannot change the buffer: it is read-only");
  }
}

function remainingOf(value: unknown): Uint8Array | undefined {
  return value instanceof ByteBuffer ? value.view() : asBytes(value);
}

/** Gives `value` if it could be an index, and otherwise -1. */
function toIndex(value: unknown): number {
  return Number.isInteger(value) && value as number >= 0 ? value as number : -1;
}

function isByte(value: unknown): value is number {
  return Number.isInteger(value) && value as number >= -128 && value as number <= 255;
}
