import {
  asBytes,
  checkByte,
  checkChar,
  checkInt,
  checkInteger,
  checkLong,
  checkType,
  partOf,
} from "./internal/checks.ts";
import { setDouble, setFloat } from "./internal/floats.ts";
import { eofError } from "./internal/translate.ts";
import { InvalidValueError } from "./errors.ts";

/** The arguments of a put: a value for the position, or an index and a value for it. */
export type PutArguments<T> = [value: T] | [index: number, value: T];

/**
 * NIO's buffer: fixed bytes with a position and a limit. A get or put without an index works at the
 * position and advances it. A get past the limit throws `EOFError`; a put past it, or a bad index,
 * throws `RangeError`. Neither changes anything.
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
  #position = 0;
  #limit: number;
  #mark = -1;

  /** Works in `bytes`. Use {@linkcode allocate} or {@linkcode wrap}. */
  protected constructor(bytes: Uint8Array, isReadOnly = false) {
    this.#bytes = bytes;
    this.#view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.#limit = bytes.length;
    this.#isReadOnly = isReadOnly;
  }

  /** Makes a buffer of `capacity` zeros. */
  static allocate(capacity: number): ByteBuffer {
    return new ByteBuffer(new Uint8Array(checkInteger("the capacity", capacity)));
  }

  /** Makes a buffer over `bytes`, with no copy. `offset` and `length` set its position and limit. */
  static wrap(bytes: ArrayBuffer | ArrayBufferView, offset = 0, length?: number): ByteBuffer {
    const all = asBytes(bytes) ?? bytes as Uint8Array;
    const limit = offset + partOf(all, offset, length).length;
    const buffer = new ByteBuffer(all);
    buffer.#position = offset;
    buffer.#limit = limit;
    return buffer;
  }

  /** The size of the buffer. */
  get capacity(): number {
    return this.#bytes.length;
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
    this.#limit = checkInteger("the limit", limit, 0, this.capacity);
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
    this.#limit = this.#position;
    return this.rewind();
  }

  /** Makes the whole capacity ready for filling. The bytes stay as they are. */
  clear(): this {
    this.#limit = this.capacity;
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
    const bytes = partOf(this.#bytes.subarray(0, this.#limit), index, length);
    return new ByteBuffer(bytes, this.#isReadOnly);
  }

  /** A buffer that shares the bytes, with its own copy of the position, limit and mark. */
  duplicate(): ByteBuffer {
    const copy = new ByteBuffer(this.#bytes, this.#isReadOnly);
    copy.#position = this.#position;
    copy.#limit = this.#limit;
    copy.#mark = this.#mark;
    return copy;
  }

  /** A {@linkcode duplicate} that refuses puts. */
  asReadOnlyBuffer(): ByteBuffer {
    const copy = this.duplicate();
    copy.#isReadOnly = true;
    return copy;
  }

  /** The remaining bytes themselves: a borrowed view, which changes as the buffer's bytes do. */
  view(): Uint8Array {
    return this.#bytes.subarray(this.#position, this.#limit);
  }

  /** A copy of the remaining bytes. The position stays. */
  toBytes(): Uint8Array<ArrayBuffer> {
    return this.view().slice();
  }

  /** Gets a signed byte. */
  get(index?: number): number;
  /** Fills `target`, or a part of it. */
  get(target: Uint8Array, offset?: number, length?: number): this;
  get(target?: number | Uint8Array, offset?: number, length?: number): number | this {
    if (typeof target !== "object") return this.#view.getInt8(this.#forGet(1, target));
    const part = partOf(target, offset, length);
    const start = this.#forGet(part.length);
    part.set(this.#bytes.subarray(start, this.#position));
    return this;
  }

  /** Puts a byte, signed or unsigned. */
  put(...args: PutArguments<number>): this;
  /** Puts some bytes, or the remaining bytes of another buffer, whose position advances too. */
  put(source: Uint8Array | ByteBuffer, offset?: number, length?: number): this;
  put(source: number | Uint8Array | ByteBuffer, offset?: number, length?: number): this {
    if (typeof source === "number") {
      const byte = checkByte(offset ?? source);
      this.#bytes[this.#forPut(1, offset === undefined ? [source] : [source, offset])] = byte;
      return this;
    }
    if (source === this) throw new RangeError("Cannot put a buffer into itself");
    const part = partOf(source instanceof ByteBuffer ? source.view() : source, offset, length);
    this.#bytes.set(part, this.#forPut(part.length, [part]));
    if (source instanceof ByteBuffer) source.position += (offset ?? 0) + part.length;
    return this;
  }

  /** Gets an unsigned byte. */
  getUnsignedByte(index?: number): number {
    return this.#view.getUint8(this.#forGet(1, index));
  }

  /** Gets a signed 16-bit integer. */
  getShort(index?: number): number {
    return this.#view.getInt16(this.#forGet(2, index), this.littleEndian);
  }

  /** Gets an unsigned 16-bit integer. */
  getUnsignedShort(index?: number): number {
    return this.#view.getUint16(this.#forGet(2, index), this.littleEndian);
  }

  /** Gets a signed 32-bit integer. */
  getInt(index?: number): number {
    return this.#view.getInt32(this.#forGet(4, index), this.littleEndian);
  }

  /** Gets an unsigned 32-bit integer. */
  getUnsignedInt(index?: number): number {
    return this.#view.getUint32(this.#forGet(4, index), this.littleEndian);
  }

  /** Gets a signed 64-bit integer. */
  getLong(index?: number): bigint {
    return this.#view.getBigInt64(this.#forGet(8, index), this.littleEndian);
  }

  /** Gets an unsigned 64-bit integer. */
  getUnsignedLong(index?: number): bigint {
    return this.#view.getBigUint64(this.#forGet(8, index), this.littleEndian);
  }

  /** Gets a 32-bit float. */
  getFloat(index?: number): number {
    return this.#view.getFloat32(this.#forGet(4, index), this.littleEndian);
  }

  /** Gets a 64-bit float. */
  getDouble(index?: number): number {
    return this.#view.getFloat64(this.#forGet(8, index), this.littleEndian);
  }

  /** Gets one UTF-16 unit, as a string. */
  getChar(index?: number): string {
    return String.fromCharCode(this.getUnsignedShort(index));
  }

  /** Puts a 16-bit integer, signed or unsigned. */
  putShort(...args: PutArguments<number>): this {
    const value = checkInteger("a short", valueOf(args), -0x8000, 0xffff);
    this.#view.setInt16(this.#forPut(2, args), value, this.littleEndian);
    return this;
  }

  /** Puts one UTF-16 unit. */
  putChar(...args: PutArguments<string | number>): this {
    const value = checkChar(valueOf(args));
    this.#view.setUint16(this.#forPut(2, args), value, this.littleEndian);
    return this;
  }

  /** Puts a 32-bit integer, signed or unsigned. */
  putInt(...args: PutArguments<number>): this {
    const value = checkInt("an int", valueOf(args));
    this.#view.setInt32(this.#forPut(4, args), value, this.littleEndian);
    return this;
  }

  /** Puts a 64-bit integer, signed or unsigned. */
  putLong(...args: PutArguments<bigint | number>): this {
    const value = checkLong("a long", valueOf(args));
    this.#view.setBigInt64(this.#forPut(8, args), value, this.littleEndian);
    return this;
  }

  /** Puts a 32-bit float. */
  putFloat(...args: PutArguments<number>): this {
    const value = checkType("number", "a float", valueOf(args));
    setFloat(this.#view, this.#forPut(4, args), value, this.littleEndian);
    return this;
  }

  /** Puts a 64-bit float. */
  putDouble(...args: PutArguments<number>): this {
    const value = checkType("number", "a double", valueOf(args));
    setDouble(this.#view, this.#forPut(8, args), value, this.littleEndian);
    return this;
  }

  #forGet(size: number, index?: number): number {
    if (index !== undefined) return checkInteger("an index", index, 0, this.#limit - size);
    if (size > this.remaining) throw eofError("get", this.#position, size, this.remaining);
    return (this.#position += size) - size;
  }

  #forPut(size: number, args: PutArguments<unknown>): number {
    this.#checkWritable();
    if (args.length === 2) return checkInteger("an index", args[0], 0, this.#limit - size);
    if (size <= this.remaining) return (this.#position += size) - size;
    throw new RangeError(`Cannot put ${size} bytes: the buffer has room for ${this.remaining}`);
  }

  #checkWritable(): void {
    if (this.#isReadOnly) throw new TypeError("Cannot change the buffer: it is read-only");
  }
}

function valueOf<T>(args: PutArguments<T>): T {
  return args.length === 2 ? args[1] : args[0];
}
