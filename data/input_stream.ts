import {
  type BytesLike,
  InvalidValueError,
  NotSeekableError,
  type SignalOptions,
  type Source,
} from "@millrace/bytes";
import {
  bytesInMemory,
  checkInteger,
  Delimiter,
  EMPTY,
  NO_OPTIONS,
  usingMemory,
} from "@millrace/bytes/internal";
import {
  type BufferOptions,
  type InputStream,
  PeekableInputStream,
  type ReadOptions,
} from "@millrace/streams";
import {
  bufferSizeOf,
  checkCount,
  IN_MEMORY,
  InputBuffer,
  inputBuffer,
  isPlainFilter,
  NEXT_BYTE,
  ownBuffer,
  perform,
  performSync,
  type Read,
  requestRead,
  targetOf,
  waitSync,
} from "@millrace/streams/internal";
import {
  asksForOtherOrder,
  checkDataOptions,
  foreignError,
  isForeign,
  refusal,
  refuseForeign,
} from "./_arguments.ts";
import type { TypedArray, TypedArrayClass } from "./_arrays.ts";
import { fromHalf } from "./_half.ts";
import type { DataInput } from "./input.ts";
import {
  INTO_ARRAY,
  INTO_BYTES,
  needArray,
  NEW_BIG_ARRAY,
  NEW_BYTES,
  NEW_LITTLE_ARRAY,
  takeArray,
  VIEW,
} from "./reads/_bytes.ts";
import { checkExtras, readFixed } from "./reads/_fixed.ts";
import {
  INT_N,
  needVarint,
  takeVarint,
  UNSIGNED_INT_N,
  VARINT,
  VARLONG,
  ZIGZAG_INT,
  ZIGZAG_LONG,
} from "./reads/_numbers.ts";
import { RecordReader } from "./reads/_record_reader.ts";
import {
  CountedSection,
  DelimitedSection,
  needSection,
  needSectionUntil,
} from "./reads/_section.ts";
import {
  C_STRING,
  type CStringOptions,
  LINE,
  lineOptions,
  needUtf,
  STRING,
  STRING_UNTIL,
  takeIfDelimited,
  takeString,
  takeUtf,
  type TextOptions,
  UTF,
} from "./reads/_text.ts";

/** Options of a data stream. */
export interface DataOptions extends BufferOptions {
  /** Put the least significant byte first. Java's order, the default, puts it last. */
  littleEndian?: boolean;
}

/**
 * Reads numbers and strings as Java's `DataInputStream` does. A value that the input ends within
 * throws `EOFError`, and its bytes can still be read.
 *
 * Over a buffered or byte-array stream it works in that stream's own buffer, and shares its position
 * and mark. Over anything else it adds one, unless `bufferSize` is 0.
 *
 * @example
 * ```ts
 * import { DataInputStream } from "@millrace/data";
 * import assert from "node:assert/strict";
 *
 * await using input = new DataInputStream(new Blob([Uint8Array.of(0, 1, 0, 2)]));
 * let sum = 0;
 * while (input.buffered >= 2 || await input.request(2)) sum += input.readShortSync();
 * assert.equal(sum, 3);
 * ```
 */
export class DataInputStream extends PeekableInputStream implements DataInput {
  /** The byte order, which may change between reads. */
  declare littleEndian: boolean;
  /** Its own buffer, or that of the stream below. */
  #buffer: InputBuffer;

  /** Wraps `source`. */
  constructor(source: Source, options: DataOptions = NO_OPTIONS) {
    const bytes = source === EMPTY && options === IN_MEMORY
      ? EMPTY
      : bytesOf(source, options, new.target);
    super(source, bytes ? IN_MEMORY : options);
    this.#buffer = bytes ? new InputBuffer() : bufferOf(this, this.source, options);
    this.littleEndian = options.littleEndian ?? false;
    if (options !== IN_MEMORY && bytes) this.#buffer.load(bytes);
  }

  /**
   * Reads one record with `decode`, an ordinary function that makes Sync calls, from any source. When
   * the bytes run out, its reads are undone, and it is called again once more have come: so it may run
   * more than once, and should change nothing else. If it throws, the input ends within the record or
   * `signal` aborts, nothing is consumed. `limit` bounds the record, at 64 MiB by default.
   */
  parse<T>(decode: (input: this) => T, options?: ReadOptions): Promise<T> {
    try {
      return new RecordReader(this, decode, options, "parse", "async").parse();
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** Sync twin of {@linkcode parse}. It calls `decode` once. */
  parseSync<T>(decode: (input: this) => T, options?: ReadOptions): T {
    return new RecordReader(this, decode, options, "parse", "sync").parseSync();
  }

  /**
   * Iterates over records, each read as by {@linkcode parse}, until the input ends between two of
   * them. Leaving early closes and loses nothing.
   */
  records<T>(decode: (input: this) => T, options?: ReadOptions): AsyncIterableIterator<T> {
    const reader = new RecordReader(this, decode, options, "records", "async");
    const records = { next: () => reader.next(), [Symbol.asyncIterator]: () => records };
    return records;
  }

  /** Sync twin of {@linkcode records}. */
  recordsSync<T>(decode: (input: this) => T, options?: ReadOptions): IterableIterator<T> {
    const reader = new RecordReader(this, decode, options, "records", "sync");
    const records = { next: () => reader.nextSync(), [Symbol.iterator]: () => records };
    return records;
  }

  /**
   * Gives the next `count` bytes as a stream of their own, in this one's byte order. Close it, which
   * moves past any that are left, before you go on with this one. Up to 256 KiB are read at once, and
   * more as they are needed. Either way, an input that is short throws `EOFError`.
   */
  section(count: number, options?: SignalOptions): Promise<DataInputStream> {
    if (asksForOtherOrder(options, this)) return refusal();
    return perform(this, SECTION, count, this, options);
  }

  /** Sync twin of {@linkcode section}. */
  sectionSync(count: number, options?: SignalOptions): DataInputStream {
    const buffer = this.#buffer;
    if (options !== undefined) {
      if (asksForOtherOrder(options, this)) throw foreignError();
      return performSync(buffer, SECTION, count, this, options);
    }
    const size = needSection(buffer, count);
    if (buffer.has(size)) return takeSection(buffer, size, count, this);
    return waitSync(buffer, SECTION, size, count, this);
  }

  /**
   * As {@linkcode section}, for the bytes before the next `delimiter`. Closing the section moves past
   * the delimiter too. If the input ends before one comes, that is an `EOFError`.
   */
  sectionUntil(delimiter: BytesLike, options?: SignalOptions): Promise<DataInputStream> {
    if (asksForOtherOrder(options, this)) return refusal();
    return perform(this, SECTION_UNTIL, delimiter, this, options);
  }

  /** Sync twin of {@linkcode sectionUntil}. */
  sectionUntilSync(delimiter: BytesLike, options?: SignalOptions): DataInputStream {
    if (asksForOtherOrder(options, this)) throw foreignError();
    return performSync(this.#buffer, SECTION_UNTIL, delimiter, this, options);
  }

  /**
   * Goes to an offset, from 0 to the end, of bytes in memory. Over any other source it throws
   * `NotSeekableError`: for a file or a remote object, use `RandomAccessFile`.
   */
  seek(position: number): void {
    const buffer = this.#buffer;
    buffer.check("seek");
    checkInteger("the position", position, Number.MIN_SAFE_INTEGER);
    if (!buffer.isInMemory) {
      throw new NotSeekableError("Cannot seek: the bytes are not in memory; use RandomAccessFile");
    }
    if (position >= 0 && position <= buffer.fetched) return buffer.seek(position);
    throw new InvalidValueError(
      `Cannot seek to ${position}: the input has ${buffer.fetched} bytes`,
    );
  }

  /** Sync twin of `nextByte`. */
  override nextByteSync(): number | null {
    const buffer = this.#buffer;
    return buffer.has(1) ? buffer.takeByte() : performSync(buffer, NEXT_BYTE, undefined, undefined);
  }

  // Each fixed-size read spells out its bounds check: behind a helper it is two to three times slower.

  /** Reads a byte, and gives whether it is not 0. */
  readBoolean(_options?: SignalOptions): Promise<boolean> {
    if (arguments.length > 0) return readFixed(this, this.readBooleanSync, 1, arguments);
    if (!this.#buffer.has(1)) return readFixed(this, this.readBooleanSync, 1);
    return Promise.resolve(this.readBooleanSync());
  }

  /** Sync twin of {@linkcode readBoolean}. */
  readBooleanSync(): boolean {
    if (arguments.length > 0) checkExtras(this, arguments);
    const buffer = this.#buffer;
    let at = buffer.pos;
    if (at + 1 > buffer.limit) at = fillSync(buffer, "readBoolean", 1);
    buffer.pos = at + 1;
    return buffer.bytes[at] !== 0;
  }

  /** Reads a signed byte. */
  readByte(_options?: SignalOptions): Promise<number> {
    if (arguments.length > 0) return readFixed(this, this.readByteSync, 1, arguments);
    if (!this.#buffer.has(1)) return readFixed(this, this.readByteSync, 1);
    return Promise.resolve(this.readByteSync());
  }

  /** Sync twin of {@linkcode readByte}. */
  readByteSync(): number {
    if (arguments.length > 0) checkExtras(this, arguments);
    const buffer = this.#buffer;
    let at = buffer.pos;
    if (at + 1 > buffer.limit) at = fillSync(buffer, "readByte", 1);
    buffer.pos = at + 1;
    return buffer.view.getInt8(at);
  }

  /** Reads an unsigned byte. */
  readUnsignedByte(_options?: SignalOptions): Promise<number> {
    if (arguments.length > 0) return readFixed(this, this.readUnsignedByteSync, 1, arguments);
    if (!this.#buffer.has(1)) return readFixed(this, this.readUnsignedByteSync, 1);
    return Promise.resolve(this.readUnsignedByteSync());
  }

  /** Sync twin of {@linkcode readUnsignedByte}. */
  readUnsignedByteSync(): number {
    if (arguments.length > 0) checkExtras(this, arguments);
    const buffer = this.#buffer;
    let at = buffer.pos;
    if (at + 1 > buffer.limit) at = fillSync(buffer, "readUnsignedByte", 1);
    buffer.pos = at + 1;
    return buffer.bytes[at]!;
  }

  /** Reads a signed 16-bit integer. */
  readShort(_options?: SignalOptions): Promise<number> {
    if (arguments.length > 0) return readFixed(this, this.readShortSync, 2, arguments);
    if (!this.#buffer.has(2)) return readFixed(this, this.readShortSync, 2);
    return Promise.resolve(this.readShortSync());
  }

  /** Sync twin of {@linkcode readShort}. */
  readShortSync(): number {
    if (arguments.length > 0) checkExtras(this, arguments);
    const buffer = this.#buffer;
    let at = buffer.pos;
    if (at + 2 > buffer.limit) at = fillSync(buffer, "readShort", 2);
    buffer.pos = at + 2;
    return buffer.view.getInt16(at, this.littleEndian);
  }

  /** Reads an unsigned 16-bit integer. */
  readUnsignedShort(_options?: SignalOptions): Promise<number> {
    if (arguments.length > 0) return readFixed(this, this.readUnsignedShortSync, 2, arguments);
    if (!this.#buffer.has(2)) return readFixed(this, this.readUnsignedShortSync, 2);
    return Promise.resolve(this.readUnsignedShortSync());
  }

  /** Sync twin of {@linkcode readUnsignedShort}. */
  readUnsignedShortSync(): number {
    if (arguments.length > 0) checkExtras(this, arguments);
    const buffer = this.#buffer;
    let at = buffer.pos;
    if (at + 2 > buffer.limit) at = fillSync(buffer, "readUnsignedShort", 2);
    buffer.pos = at + 2;
    return buffer.view.getUint16(at, this.littleEndian);
  }

  /** Reads one UTF-16 unit, as a string. */
  readChar(_options?: SignalOptions): Promise<string> {
    if (arguments.length > 0) return readFixed(this, this.readCharSync, 2, arguments);
    if (!this.#buffer.has(2)) return readFixed(this, this.readCharSync, 2);
    return Promise.resolve(this.readCharSync());
  }

  /** Sync twin of {@linkcode readChar}. */
  readCharSync(): string {
    if (arguments.length > 0) checkExtras(this, arguments);
    const buffer = this.#buffer;
    let at = buffer.pos;
    if (at + 2 > buffer.limit) at = fillSync(buffer, "readChar", 2);
    buffer.pos = at + 2;
    return String.fromCharCode(buffer.view.getUint16(at, this.littleEndian));
  }

  /** Reads a signed 32-bit integer. */
  readInt(_options?: SignalOptions): Promise<number> {
    if (arguments.length > 0) return readFixed(this, this.readIntSync, 4, arguments);
    if (!this.#buffer.has(4)) return readFixed(this, this.readIntSync, 4);
    return Promise.resolve(this.readIntSync());
  }

  /** Sync twin of {@linkcode readInt}. */
  readIntSync(): number {
    if (arguments.length > 0) checkExtras(this, arguments);
    const buffer = this.#buffer;
    let at = buffer.pos;
    if (at + 4 > buffer.limit) at = fillSync(buffer, "readInt", 4);
    buffer.pos = at + 4;
    return buffer.view.getInt32(at, this.littleEndian);
  }

  /** Reads an unsigned 32-bit integer. */
  readUnsignedInt(_options?: SignalOptions): Promise<number> {
    if (arguments.length > 0) return readFixed(this, this.readUnsignedIntSync, 4, arguments);
    if (!this.#buffer.has(4)) return readFixed(this, this.readUnsignedIntSync, 4);
    return Promise.resolve(this.readUnsignedIntSync());
  }

  /** Sync twin of {@linkcode readUnsignedInt}. */
  readUnsignedIntSync(): number {
    if (arguments.length > 0) checkExtras(this, arguments);
    const buffer = this.#buffer;
    let at = buffer.pos;
    if (at + 4 > buffer.limit) at = fillSync(buffer, "readUnsignedInt", 4);
    buffer.pos = at + 4;
    return buffer.view.getUint32(at, this.littleEndian);
  }

  /** Reads a signed 64-bit integer. */
  readLong(_options?: SignalOptions): Promise<bigint> {
    if (arguments.length > 0) return readFixed(this, this.readLongSync, 8, arguments);
    if (!this.#buffer.has(8)) return readFixed(this, this.readLongSync, 8);
    return Promise.resolve(this.readLongSync());
  }

  /** Sync twin of {@linkcode readLong}. */
  readLongSync(): bigint {
    if (arguments.length > 0) checkExtras(this, arguments);
    const buffer = this.#buffer;
    let at = buffer.pos;
    if (at + 8 > buffer.limit) at = fillSync(buffer, "readLong", 8);
    buffer.pos = at + 8;
    return buffer.view.getBigInt64(at, this.littleEndian);
  }

  /** Reads an unsigned 64-bit integer. */
  readUnsignedLong(_options?: SignalOptions): Promise<bigint> {
    if (arguments.length > 0) return readFixed(this, this.readUnsignedLongSync, 8, arguments);
    if (!this.#buffer.has(8)) return readFixed(this, this.readUnsignedLongSync, 8);
    return Promise.resolve(this.readUnsignedLongSync());
  }

  /** Sync twin of {@linkcode readUnsignedLong}. */
  readUnsignedLongSync(): bigint {
    if (arguments.length > 0) checkExtras(this, arguments);
    const buffer = this.#buffer;
    let at = buffer.pos;
    if (at + 8 > buffer.limit) at = fillSync(buffer, "readUnsignedLong", 8);
    buffer.pos = at + 8;
    return buffer.view.getBigUint64(at, this.littleEndian);
  }

  /** Reads a 32-bit float. */
  readFloat(_options?: SignalOptions): Promise<number> {
    if (arguments.length > 0) return readFixed(this, this.readFloatSync, 4, arguments);
    if (!this.#buffer.has(4)) return readFixed(this, this.readFloatSync, 4);
    return Promise.resolve(this.readFloatSync());
  }

  /** Sync twin of {@linkcode readFloat}. */
  readFloatSync(): number {
    if (arguments.length > 0) checkExtras(this, arguments);
    const buffer = this.#buffer;
    let at = buffer.pos;
    if (at + 4 > buffer.limit) at = fillSync(buffer, "readFloat", 4);
    buffer.pos = at + 4;
    return buffer.view.getFloat32(at, this.littleEndian);
  }

  /** Reads a 64-bit float. */
  readDouble(_options?: SignalOptions): Promise<number> {
    if (arguments.length > 0) return readFixed(this, this.readDoubleSync, 8, arguments);
    if (!this.#buffer.has(8)) return readFixed(this, this.readDoubleSync, 8);
    return Promise.resolve(this.readDoubleSync());
  }

  /** Sync twin of {@linkcode readDouble}. */
  readDoubleSync(): number {
    if (arguments.length > 0) checkExtras(this, arguments);
    const buffer = this.#buffer;
    let at = buffer.pos;
    if (at + 8 > buffer.limit) at = fillSync(buffer, "readDouble", 8);
    buffer.pos = at + 8;
    return buffer.view.getFloat64(at, this.littleEndian);
  }

  /** Reads a 16-bit float. */
  readHalf(_options?: SignalOptions): Promise<number> {
    if (arguments.length > 0) return readFixed(this, this.readHalfSync, 2, arguments);
    if (!this.#buffer.has(2)) return readFixed(this, this.readHalfSync, 2);
    return Promise.resolve(this.readHalfSync());
  }

  /** Sync twin of {@linkcode readHalf}. */
  readHalfSync(): number {
    if (arguments.length > 0) checkExtras(this, arguments);
    const buffer = this.#buffer;
    let at = buffer.pos;
    if (at + 2 > buffer.limit) at = fillSync(buffer, "readHalf", 2);
    buffer.pos = at + 2;
    return fromHalf(buffer.view.getUint16(at, this.littleEndian));
  }

  /** Reads a signed integer of 1 to 6 bytes. */
  readIntN(byteCount: number, options?: SignalOptions): Promise<number> {
    if (arguments.length > 1 && isForeign(arguments, 1, this)) return refusal();
    return perform(this, INT_N, byteCount, this.littleEndian, options);
  }

  /** Sync twin of {@linkcode readIntN}. */
  readIntNSync(byteCount: number): number {
    if (arguments.length > 1) refuseForeign(arguments, 1, this);
    const buffer = this.#buffer;
    const size = INT_N.need(buffer, byteCount, this.littleEndian);
    if (buffer.has(size)) return INT_N.take(buffer, size, byteCount, this.littleEndian);
    return waitSync(buffer, INT_N, size, byteCount, this.littleEndian);
  }

  /** Reads an unsigned integer of 1 to 6 bytes. */
  readUnsignedIntN(byteCount: number, options?: SignalOptions): Promise<number> {
    if (arguments.length > 1 && isForeign(arguments, 1, this)) return refusal();
    return perform(this, UNSIGNED_INT_N, byteCount, this.littleEndian, options);
  }

  /** Sync twin of {@linkcode readUnsignedIntN}. */
  readUnsignedIntNSync(byteCount: number): number {
    if (arguments.length > 1) refuseForeign(arguments, 1, this);
    const buffer = this.#buffer;
    const size = UNSIGNED_INT_N.need(buffer, byteCount, this.littleEndian);
    if (buffer.has(size)) return UNSIGNED_INT_N.take(buffer, size, byteCount, this.littleEndian);
    return waitSync(buffer, UNSIGNED_INT_N, size, byteCount, this.littleEndian);
  }

  /** Reads a 16-bit byte count, then that much modified UTF-8. */
  readUTF(options?: SignalOptions): Promise<string> {
    return perform(this, UTF, this.littleEndian, undefined, options);
  }

  /** Sync twin of {@linkcode readUTF}. */
  readUTFSync(): string {
    const buffer = this.#buffer;
    const size = needUtf(buffer, this.littleEndian);
    if (buffer.has(size)) return takeUtf(buffer, size);
    return waitSync(buffer, UTF, size, this.littleEndian, undefined);
  }

  /**
   * Reads a LEB128 varint, as in Protocol Buffers. Ten bytes may spell a negative number. One that a
   * number cannot hold exactly throws `FormatError`.
   */
  readVarint(options?: SignalOptions): Promise<number> {
    return perform(this, VARINT, undefined, undefined, options);
  }

  /** Sync twin of {@linkcode readVarint}. */
  readVarintSync(): number {
    const buffer = this.#buffer;
    const size = needVarint(buffer);
    if (buffer.has(size)) return takeVarint(buffer, size);
    return waitSync(buffer, VARINT, size, undefined, undefined);
  }

  /** Reads a LEB128 varint as 64 unsigned bits. `BigInt.asIntN(64, value)` gives the signed value. */
  readVarlong(options?: SignalOptions): Promise<bigint> {
    return perform(this, VARLONG, undefined, undefined, options);
  }

  /** Sync twin of {@linkcode readVarlong}. */
  readVarlongSync(): bigint {
    const buffer = this.#buffer;
    const size = VARLONG.need(buffer, undefined, undefined);
    if (buffer.has(size)) return VARLONG.take(buffer, size, undefined, undefined);
    return waitSync(buffer, VARLONG, size, undefined, undefined);
  }

  /** Reads a signed 32-bit integer as a zigzag varint, as Protocol Buffers' `sint32` and Avro have it. */
  readZigzagInt(options?: SignalOptions): Promise<number> {
    return perform(this, ZIGZAG_INT, undefined, undefined, options);
  }

  /** Sync twin of {@linkcode readZigzagInt}. */
  readZigzagIntSync(): number {
    const buffer = this.#buffer;
    const size = ZIGZAG_INT.need(buffer, undefined, undefined);
    if (buffer.has(size)) return ZIGZAG_INT.take(buffer, size, undefined, undefined);
    return waitSync(buffer, ZIGZAG_INT, size, undefined, undefined);
  }

  /** Reads a signed 64-bit integer as a zigzag varint. */
  readZigzagLong(options?: SignalOptions): Promise<bigint> {
    return perform(this, ZIGZAG_LONG, undefined, undefined, options);
  }

  /** Sync twin of {@linkcode readZigzagLong}. */
  readZigzagLongSync(): bigint {
    return performSync(this.#buffer, ZIGZAG_LONG, undefined, undefined);
  }

  /**
   * Reads exactly `count` bytes with no copy. The view shares the memory of the stream or its source,
   * and keeps that alive. The stream never overwrites it, and you must not change it.
   */
  readView(count: number, options?: SignalOptions): Promise<Uint8Array> {
    return perform(this, VIEW, count, undefined, options);
  }

  /** Sync twin of {@linkcode readView}. */
  readViewSync(count: number): Uint8Array {
    const buffer = this.#buffer;
    const size = checkCount(buffer, count);
    return buffer.has(size) ? buffer.takeView(size) : waitSync(buffer, VIEW, size, size, undefined);
  }

  /** Reads exactly `count` bytes. */
  readFully(count: number, options?: SignalOptions): Promise<Uint8Array<ArrayBuffer>>;
  /** Fills `target`, or a part of it, and gives it back. */
  readFully<T extends Uint8Array>(
    target: T,
    offset?: number | SignalOptions,
    length?: number,
    options?: SignalOptions,
  ): Promise<T>;
  readFully(
    target: Uint8Array | number,
    offset?: number | SignalOptions,
    length?: number,
  ): Promise<Uint8Array> {
    if (typeof target === "number") return perform(this, NEW_BYTES, target, undefined, offset);
    try {
      const part = targetOf(target, offset, length);
      return usingMemory(target, perform(this, INTO_BYTES, part, target, arguments[3] ?? offset));
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** Sync twin of {@linkcode readFully}. */
  readFullySync(count: number): Uint8Array<ArrayBuffer>;
  /** Sync twin of {@linkcode readFully}. */
  readFullySync<T extends Uint8Array>(target: T, offset?: number, length?: number): T;
  readFullySync(target: Uint8Array | number, offset?: number, length?: number): Uint8Array {
    if (typeof target === "number") return performSync(this.#buffer, NEW_BYTES, target, undefined);
    return performSync(this.#buffer, INTO_BYTES, targetOf(target, offset, length), target);
  }

  /** Reads `count` elements into a new array of a class such as `Int32Array`, once they have come. */
  readArray<T extends TypedArray>(
    Class: TypedArrayClass<T>,
    count: number,
    options?: SignalOptions,
  ): Promise<T>;
  /** Fills a typed array with elements in this stream's byte order, and gives it back. */
  readArray<T extends TypedArray>(array: T, options?: SignalOptions): Promise<T>;
  readArray(
    array: TypedArray | TypedArrayClass,
    second?: unknown,
    third?: unknown,
  ): Promise<TypedArray> {
    if (typeof array === "function") {
      if (arguments.length > 2 && isForeign(arguments, 2, this)) return refusal();
      const read = this.littleEndian ? NEW_LITTLE_ARRAY : NEW_BIG_ARRAY;
      return perform(this, read, array, second as number, third);
    }
    if (arguments.length > 1 && isForeign(arguments, 1, this)) return refusal();
    return usingMemory(array, perform(this, INTO_ARRAY, array, this.littleEndian, second));
  }

  /** Sync twin of {@linkcode readArray}. */
  readArraySync<T extends TypedArray>(Class: TypedArrayClass<T>, count: number): T;
  /** Sync twin of {@linkcode readArray}. */
  readArraySync<T extends TypedArray>(array: T): T;
  readArraySync(array: TypedArray | TypedArrayClass, count?: number): TypedArray {
    if (typeof array === "function") {
      if (arguments.length > 2) refuseForeign(arguments, 2, this);
      const read = this.littleEndian ? NEW_LITTLE_ARRAY : NEW_BIG_ARRAY;
      return performSync(this.#buffer, read, array, count!);
    }
    if (arguments.length > 1) refuseForeign(arguments, 1, this);
    const buffer = this.#buffer;
    const size = needArray(buffer, array);
    if (buffer.has(size)) return takeArray(buffer, size, array, this.littleEndian);
    return waitSync(buffer, INTO_ARRAY, size, array, this.littleEndian);
  }

  /**
   * Reads `byteCount` bytes as text, UTF-8 by default. Invalid bytes throw `UTFDataFormatError`,
   * unless `fatal` is false. An encoding alone may stand for the options. Like any short string that
   * this stream gives, it may share memory with up to 1 KiB of the input around it.
   */
  readString(byteCount: number, options?: TextOptions | string): Promise<string> {
    return perform(this, STRING, byteCount, options, options);
  }

  /** Sync twin of {@linkcode readString}. */
  readStringSync(byteCount: number, options?: TextOptions | string): string {
    const buffer = this.#buffer;
    if (options !== undefined) {
      return performSync(this.#buffer, STRING, byteCount, options, options);
    }
    const size = checkCount(buffer, byteCount);
    if (buffer.has(size)) return takeString(buffer, size, size);
    return waitSync(buffer, STRING, size, size, undefined);
  }

  /**
   * Reads the text before the next `delimiter`, and consumes that too. With none left it throws
   * `EOFError`. A delimiter that is a string is in the text's encoding. The limit is 64 MiB by default.
   */
  readStringUntil(delimiter: BytesLike, options?: CStringOptions): Promise<string> {
    return perform(this, STRING_UNTIL, delimiter, options, options);
  }

  /** Sync twin of {@linkcode readStringUntil}. */
  readStringUntilSync(delimiter: BytesLike, options?: CStringOptions): string {
    const buffer = this.#buffer;
    return (options === undefined && buffer.isIdle
      ? takeIfDelimited(buffer, delimiter)
      : undefined) ??
      performSync(buffer, STRING_UNTIL, delimiter, options, options);
  }

  /** Reads text up to a NUL, as {@linkcode readStringUntil} does. */
  readCString(options?: CStringOptions): Promise<string> {
    return perform(this, C_STRING, "\0", options, options);
  }

  /** Sync twin of {@linkcode readCString}. */
  readCStringSync(options?: CStringOptions): string {
    const buffer = this.#buffer;
    return (options === undefined && buffer.isIdle ? takeIfDelimited(buffer, "\0") : undefined) ??
      performSync(buffer, C_STRING, "\0", options, options);
  }

  /**
   * Reads a line up to LF, CR or CRLF, and gives `null` at the end. As in Java, each byte is a
   * character, unless you name an `encoding`. The limit is 64 MiB by default.
   */
  readLine(options?: CStringOptions): Promise<string | null> {
    return perform(this, LINE, lineOptions(options), undefined, options);
  }

  /** Sync twin of {@linkcode readLine}. */
  readLineSync(options?: CStringOptions): string | null {
    return performSync(this.#buffer, LINE, lineOptions(options), undefined, options);
  }

  /** Passes over up to `count` bytes, and gives how many. */
  skipBytes(count: number, options?: SignalOptions): Promise<number> {
    return this.skip(count, options);
  }

  /** Sync twin of {@linkcode skipBytes}. */
  skipBytesSync(count: number): number {
    return this.skipSync(count);
  }

  /** @internal */
  override get "~inputBuffer"(): InputBuffer {
    return this.#buffer;
  }

  /** @internal */
  "~stopSharing"(): void {
    this.#buffer = this[ownBuffer]!;
  }
}

/**
 * Gets `count` bytes for the Sync twin of `name`, and gives the index of the first. It is in this
 * file because on Deno an imported name slows a loop by a quarter, even in a branch that never runs.
 */
function fillSync(buffer: InputBuffer, name: string, count: number): number {
  waitSync(buffer, requestRead(name, true), count, count, undefined);
  return buffer.pos;
}

/** Checks the options, and gives the bytes of a source that needs no stream of its own. */
function bytesOf(source: Source, options: DataOptions, Class: unknown): Uint8Array | undefined {
  // A subclass can see `source`, and a signal needs the base class to listen.
  const isSubclass = Class !== DataInputStream;
  if (checkDataOptions(options, isSubclass).signal || isSubclass) return undefined;
  if (options.bufferSize !== undefined) bufferSizeOf(options);
  return bytesInMemory(source);
}

/** A stream that passes bytes on as they are works in the buffer below, if that reads ahead. */
function bufferOf(stream: DataInputStream, source: InputStream, options: DataOptions): InputBuffer {
  const below = source[inputBuffer];
  return below.size > 0 && !options.signal?.aborted && isPlainFilter(stream)
    ? below
    : stream[ownBuffer]!;
}

/** Consumes the next `count` bytes, and gives them as a stream. */
function shortSection(buffer: InputBuffer, count: number, whole: DataInputStream): DataInputStream {
  const section = new DataInputStream(EMPTY, IN_MEMORY);
  section.littleEndian = whole.littleEndian;
  buffer.takeSection(count, section[inputBuffer]);
  return section;
}

function longSection(source: InputStream, whole: DataInputStream): DataInputStream {
  const section = new DataInputStream(source, { littleEndian: whole.littleEndian });
  section[inputBuffer].startSection(whole[inputBuffer]);
  return section;
}

function takeSection(
  buffer: InputBuffer,
  size: number,
  count: number,
  whole: DataInputStream,
): DataInputStream {
  return size < count
    ? longSection(new CountedSection(whole, count), whole)
    : shortSection(buffer, size, whole);
}

const SECTION: Read<DataInputStream, number, DataInputStream> = {
  name: "section",
  isExact: true,
  need: needSection,
  take: takeSection,
};

const SECTION_UNTIL: Read<DataInputStream, BytesLike, DataInputStream> = {
  name: "sectionUntil",
  isExact: true,
  need: needSectionUntil,
  take(buffer, size, given, whole) {
    const delimiter = Delimiter.of(given);
    if (size === 0) return longSection(new DelimitedSection(whole, delimiter), whole);
    const section = shortSection(buffer, size - delimiter.bytes.length, whole);
    buffer.consume(delimiter.bytes.length);
    return section;
  },
};
