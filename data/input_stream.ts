import {
  InvalidValueError,
  NotSeekableError,
  type SignalOptions,
  type Source,
} from "@millrace/bytes";
import { borrowing, bytesInMemory, checkInteger, type Steps } from "@millrace/bytes/internal";
import {
  type BufferOptions,
  InputStream,
  PeekableInputStream,
  type ReadOptions,
} from "@millrace/streams";
import {
  inputBuffer as key,
  isPlainFilter,
  runRead,
  runReadSync,
} from "@millrace/streams/internal";
import { checkDataOptions, isForeign, refusal, refuseForeign } from "./_arguments.ts";
import type { TypedArray } from "./_arrays.ts";
import { cutAscii } from "./_ascii_window.ts";
import { fromHalf } from "./_half.ts";
import * as reads from "./_reads.ts";
import type { CStringOptions } from "./_reads.ts";
import { RecordReader } from "./_records.ts";
import { awaitBytes, needIntN, secureVarint, takeUnsigned, takeVarint, utfEnd } from "./_secure.ts";
import { sectionOf } from "./_section.ts";
import type { DataInput } from "./input.ts";
import { decodeRange } from "./modified_utf8.ts";

/** V8 folds a constant into the hot paths, where it loads an import each time: 5% of a read. */
const inputBuffer: typeof key = key;

/** Stands in for the source of bytes in memory. It is never read, so it may as well be closed. */
let noSource: InputStream | undefined;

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

  /** Wraps `source`. */
  constructor(source: Source, options: DataOptions = {}) {
    const isSubclass = new.target !== DataInputStream;
    // Only a subclass can see `source`, so bytes need no stream of their own, which costs as much again.
    const bytes = isSubclass ? undefined : bytesInMemory(source);
    super(bytes ? noSource ??= InputStream.empty() : source, checkDataOptions(options, isSubclass));
    this.littleEndian = options.littleEndian ?? false;
    const inner = this.source[inputBuffer];
    if (bytes) this[inputBuffer].load(bytes);
    else if (inner.size > 0 && !options.signal?.aborted && isPlainFilter(this)) {
      this[inputBuffer] = inner;
    }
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
    return runRead(this, "section", section(this, count), options?.signal);
  }

  /** Sync twin of {@linkcode section}. */
  sectionSync(count: number, options?: SignalOptions): DataInputStream {
    return runReadSync(this, "section", section(this, count), options?.signal);
  }

  /**
   * Goes to an offset, from 0 to the end, of bytes in memory. Over any other source it throws
   * `NotSeekableError`: for a file or a remote object, use `RandomAccessFile`.
   */
  seek(position: number): void {
    const buffer = this[inputBuffer];
    buffer.check("seek");
    checkInteger("the position", position, Number.MIN_SAFE_INTEGER);
    if (buffer.size !== Infinity) {
      throw new NotSeekableError("Cannot seek: the bytes are not in memory; use RandomAccessFile");
    }
    if (position >= 0 && position <= buffer.end) return buffer.moveTo(position);
    throw new InvalidValueError(`Cannot seek to ${position}: the input has ${buffer.end} bytes`);
  }

  // Each fixed-size read spells out its bounds check: behind a helper it is two to three times slower.

  /** Reads a byte, and gives whether it is not 0. */
  readBoolean(): Promise<boolean> {
    if (arguments.length > 0 && isForeign(arguments, 0, this)) return refusal();
    const buffer = this[inputBuffer];
    if (buffer.pos + 1 <= buffer.limit) return Promise.resolve(this.readBooleanSync());
    return awaitBytes(this, "readBoolean", 1, this.readBooleanSync);
  }

  /** Sync twin of {@linkcode readBoolean}. */
  readBooleanSync(): boolean {
    if (arguments.length > 0) refuseForeign(arguments, 0, this);
    const buffer = this[inputBuffer];
    let at = buffer.pos;
    if (at + 1 > buffer.limit) at = buffer.secure("readBoolean", 1);
    buffer.pos = at + 1;
    return buffer.bytes[at] !== 0;
  }

  /** Reads a signed byte. */
  readByte(): Promise<number> {
    if (arguments.length > 0 && isForeign(arguments, 0, this)) return refusal();
    const buffer = this[inputBuffer];
    if (buffer.pos + 1 <= buffer.limit) return Promise.resolve(this.readByteSync());
    return awaitBytes(this, "readByte", 1, this.readByteSync);
  }

  /** Sync twin of {@linkcode readByte}. */
  readByteSync(): number {
    if (arguments.length > 0) refuseForeign(arguments, 0, this);
    const buffer = this[inputBuffer];
    let at = buffer.pos;
    if (at + 1 > buffer.limit) at = buffer.secure("readByte", 1);
    buffer.pos = at + 1;
    return buffer.view.getInt8(at);
  }

  /** Reads an unsigned byte. */
  readUnsignedByte(): Promise<number> {
    if (arguments.length > 0 && isForeign(arguments, 0, this)) return refusal();
    const buffer = this[inputBuffer];
    if (buffer.pos + 1 <= buffer.limit) return Promise.resolve(this.readUnsignedByteSync());
    return awaitBytes(this, "readUnsignedByte", 1, this.readUnsignedByteSync);
  }

  /** Sync twin of {@linkcode readUnsignedByte}. */
  readUnsignedByteSync(): number {
    if (arguments.length > 0) refuseForeign(arguments, 0, this);
    const buffer = this[inputBuffer];
    let at = buffer.pos;
    if (at + 1 > buffer.limit) at = buffer.secure("readUnsignedByte", 1);
    buffer.pos = at + 1;
    return buffer.view.getUint8(at);
  }

  /** Reads a signed 16-bit integer. */
  readShort(): Promise<number> {
    if (arguments.length > 0 && isForeign(arguments, 0, this)) return refusal();
    const buffer = this[inputBuffer];
    if (buffer.pos + 2 <= buffer.limit) return Promise.resolve(this.readShortSync());
    return awaitBytes(this, "readShort", 2, this.readShortSync);
  }

  /** Sync twin of {@linkcode readShort}. */
  readShortSync(): number {
    if (arguments.length > 0) refuseForeign(arguments, 0, this);
    const buffer = this[inputBuffer];
    let at = buffer.pos;
    if (at + 2 > buffer.limit) at = buffer.secure("readShort", 2);
    buffer.pos = at + 2;
    return buffer.view.getInt16(at, this.littleEndian);
  }

  /** Reads an unsigned 16-bit integer. */
  readUnsignedShort(): Promise<number> {
    if (arguments.length > 0 && isForeign(arguments, 0, this)) return refusal();
    const buffer = this[inputBuffer];
    if (buffer.pos + 2 <= buffer.limit) return Promise.resolve(this.readUnsignedShortSync());
    return awaitBytes(this, "readUnsignedShort", 2, this.readUnsignedShortSync);
  }

  /** Sync twin of {@linkcode readUnsignedShort}. */
  readUnsignedShortSync(): number {
    if (arguments.length > 0) refuseForeign(arguments, 0, this);
    const buffer = this[inputBuffer];
    let at = buffer.pos;
    if (at + 2 > buffer.limit) at = buffer.secure("readUnsignedShort", 2);
    buffer.pos = at + 2;
    return buffer.view.getUint16(at, this.littleEndian);
  }

  /** Reads one UTF-16 unit, as a string. */
  readChar(): Promise<string> {
    if (arguments.length > 0 && isForeign(arguments, 0, this)) return refusal();
    const buffer = this[inputBuffer];
    if (buffer.pos + 2 <= buffer.limit) return Promise.resolve(this.readCharSync());
    return awaitBytes(this, "readChar", 2, this.readCharSync);
  }

  /** Sync twin of {@linkcode readChar}. */
  readCharSync(): string {
    if (arguments.length > 0) refuseForeign(arguments, 0, this);
    const buffer = this[inputBuffer];
    let at = buffer.pos;
    if (at + 2 > buffer.limit) at = buffer.secure("readChar", 2);
    buffer.pos = at + 2;
    return String.fromCharCode(buffer.view.getUint16(at, this.littleEndian));
  }

  /** Reads a signed 32-bit integer. */
  readInt(): Promise<number> {
    if (arguments.length > 0 && isForeign(arguments, 0, this)) return refusal();
    const buffer = this[inputBuffer];
    if (buffer.pos + 4 <= buffer.limit) return Promise.resolve(this.readIntSync());
    return awaitBytes(this, "readInt", 4, this.readIntSync);
  }

  /** Sync twin of {@linkcode readInt}. */
  readIntSync(): number {
    if (arguments.length > 0) refuseForeign(arguments, 0, this);
    const buffer = this[inputBuffer];
    let at = buffer.pos;
    if (at + 4 > buffer.limit) at = buffer.secure("readInt", 4);
    buffer.pos = at + 4;
    return buffer.view.getInt32(at, this.littleEndian);
  }

  /** Reads an unsigned 32-bit integer. */
  readUnsignedInt(): Promise<number> {
    if (arguments.length > 0 && isForeign(arguments, 0, this)) return refusal();
    const buffer = this[inputBuffer];
    if (buffer.pos + 4 <= buffer.limit) return Promise.resolve(this.readUnsignedIntSync());
    return awaitBytes(this, "readUnsignedInt", 4, this.readUnsignedIntSync);
  }

  /** Sync twin of {@linkcode readUnsignedInt}. */
  readUnsignedIntSync(): number {
    if (arguments.length > 0) refuseForeign(arguments, 0, this);
    const buffer = this[inputBuffer];
    let at = buffer.pos;
    if (at + 4 > buffer.limit) at = buffer.secure("readUnsignedInt", 4);
    buffer.pos = at + 4;
    return buffer.view.getUint32(at, this.littleEndian);
  }

  /** Reads a signed 64-bit integer. */
  readLong(): Promise<bigint> {
    if (arguments.length > 0 && isForeign(arguments, 0, this)) return refusal();
    const buffer = this[inputBuffer];
    if (buffer.pos + 8 <= buffer.limit) return Promise.resolve(this.readLongSync());
    return awaitBytes(this, "readLong", 8, this.readLongSync);
  }

  /** Sync twin of {@linkcode readLong}. */
  readLongSync(): bigint {
    if (arguments.length > 0) refuseForeign(arguments, 0, this);
    const buffer = this[inputBuffer];
    let at = buffer.pos;
    if (at + 8 > buffer.limit) at = buffer.secure("readLong", 8);
    buffer.pos = at + 8;
    return buffer.view.getBigInt64(at, this.littleEndian);
  }

  /** Reads an unsigned 64-bit integer. */
  readUnsignedLong(): Promise<bigint> {
    if (arguments.length > 0 && isForeign(arguments, 0, this)) return refusal();
    const buffer = this[inputBuffer];
    if (buffer.pos + 8 <= buffer.limit) return Promise.resolve(this.readUnsignedLongSync());
    return awaitBytes(this, "readUnsignedLong", 8, this.readUnsignedLongSync);
  }

  /** Sync twin of {@linkcode readUnsignedLong}. */
  readUnsignedLongSync(): bigint {
    if (arguments.length > 0) refuseForeign(arguments, 0, this);
    const buffer = this[inputBuffer];
    let at = buffer.pos;
    if (at + 8 > buffer.limit) at = buffer.secure("readUnsignedLong", 8);
    buffer.pos = at + 8;
    return buffer.view.getBigUint64(at, this.littleEndian);
  }

  /** Reads a 32-bit float. */
  readFloat(): Promise<number> {
    if (arguments.length > 0 && isForeign(arguments, 0, this)) return refusal();
    const buffer = this[inputBuffer];
    if (buffer.pos + 4 <= buffer.limit) return Promise.resolve(this.readFloatSync());
    return awaitBytes(this, "readFloat", 4, this.readFloatSync);
  }

  /** Sync twin of {@linkcode readFloat}. */
  readFloatSync(): number {
    if (arguments.length > 0) refuseForeign(arguments, 0, this);
    const buffer = this[inputBuffer];
    let at = buffer.pos;
    if (at + 4 > buffer.limit) at = buffer.secure("readFloat", 4);
    buffer.pos = at + 4;
    return buffer.view.getFloat32(at, this.littleEndian);
  }

  /** Reads a 64-bit float. */
  readDouble(): Promise<number> {
    if (arguments.length > 0 && isForeign(arguments, 0, this)) return refusal();
    const buffer = this[inputBuffer];
    if (buffer.pos + 8 <= buffer.limit) return Promise.resolve(this.readDoubleSync());
    return awaitBytes(this, "readDouble", 8, this.readDoubleSync);
  }

  /** Sync twin of {@linkcode readDouble}. */
  readDoubleSync(): number {
    if (arguments.length > 0) refuseForeign(arguments, 0, this);
    const buffer = this[inputBuffer];
    let at = buffer.pos;
    if (at + 8 > buffer.limit) at = buffer.secure("readDouble", 8);
    buffer.pos = at + 8;
    return buffer.view.getFloat64(at, this.littleEndian);
  }

  /** Reads a 16-bit float. */
  readHalf(): Promise<number> {
    if (arguments.length > 0 && isForeign(arguments, 0, this)) return refusal();
    return awaitBytes(this, "readHalf", 2, this.readHalfSync);
  }

  /** Sync twin of {@linkcode readHalf}. */
  readHalfSync(): number {
    if (arguments.length > 0) refuseForeign(arguments, 0, this);
    return fromHalf(takeUnsigned(this, "readHalf", 2));
  }

  /** Reads a signed integer of 1 to 6 bytes. */
  readIntN(byteCount: number): Promise<number> {
    if (arguments.length > 1 && isForeign(arguments, 1, this)) return refusal();
    return awaitBytes(
      this,
      "readIntN",
      needIntN(this, byteCount),
      () => this.readIntNSync(byteCount),
    );
  }

  /** Sync twin of {@linkcode readIntN}. */
  readIntNSync(byteCount: number): number {
    if (arguments.length > 1) refuseForeign(arguments, 1, this);
    const value = takeUnsigned(this, "readIntN", reads.checkByteCount(byteCount));
    const range = 0x100 ** byteCount;
    return value < range / 2 ? value : value - range;
  }

  /** Reads an unsigned integer of 1 to 6 bytes. */
  readUnsignedIntN(byteCount: number): Promise<number> {
    if (arguments.length > 1 && isForeign(arguments, 1, this)) return refusal();
    return awaitBytes(
      this,
      "readUnsignedIntN",
      needIntN(this, byteCount),
      () => this.readUnsignedIntNSync(byteCount),
    );
  }

  /** Sync twin of {@linkcode readUnsignedIntN}. */
  readUnsignedIntNSync(byteCount: number): number {
    if (arguments.length > 1) refuseForeign(arguments, 1, this);
    return takeUnsigned(this, "readUnsignedIntN", reads.checkByteCount(byteCount));
  }

  /**
   * Reads a 16-bit byte count, then that much modified UTF-8. A short string may share memory with
   * up to 1 KiB of the input around it.
   */
  readUTF(): Promise<string> {
    if (utfEnd(this[inputBuffer], this.littleEndian) >= 0) {
      return new Promise((resolve) => resolve(this.readUTFSync()));
    }
    return awaitBytes(
      this,
      "readUTF",
      reads.needUtf(this[inputBuffer], this.littleEndian),
      this.readUTFSync,
    );
  }

  /** Sync twin of {@linkcode readUTF}. */
  readUTFSync(): string {
    const buffer = this[inputBuffer];
    let end = utfEnd(buffer, this.littleEndian);
    if (end < 0) {
      runReadSync(this, "readUTF", reads.needUtf(buffer, this.littleEndian));
      end = utfEnd(buffer, this.littleEndian);
    }
    const text = cutAscii(buffer.view, buffer.pos + 2, end) ??
      decodeRange(buffer.bytes, buffer.pos + 2, end, buffer.base);
    buffer.pos = end;
    return text;
  }

  /**
   * Reads a LEB128 varint, as in Protocol Buffers. Ten bytes may spell a negative number. One that a
   * number cannot hold exactly throws `FormatError`.
   */
  readVarint(): Promise<number> {
    return awaitBytes(this, "readVarint", reads.needVarint(this[inputBuffer]), this.readVarintSync);
  }

  /** Sync twin of {@linkcode readVarint}. */
  readVarintSync(): number {
    const buffer = this[inputBuffer];
    const size = reads.varintSize(buffer) || secureVarint(this, "readVarint");
    const value = reads.peekVarint(buffer, size);
    buffer.pos += size;
    return value;
  }

  /** Reads a LEB128 varint as 64 unsigned bits. `BigInt.asIntN(64, value)` gives the signed value. */
  readVarlong(): Promise<bigint> {
    return awaitBytes(
      this,
      "readVarlong",
      reads.needVarint(this[inputBuffer]),
      this.readVarlongSync,
    );
  }

  /** Sync twin of {@linkcode readVarlong}. */
  readVarlongSync(): bigint {
    return takeVarint(this, "readVarlong", reads.peekVarlong);
  }

  /** Reads a signed 32-bit integer as a zigzag varint, as Protocol Buffers' `sint32` and Avro have it. */
  readZigzagInt(): Promise<number> {
    return awaitBytes(
      this,
      "readZigzagInt",
      reads.needVarint(this[inputBuffer]),
      this.readZigzagIntSync,
    );
  }

  /** Sync twin of {@linkcode readZigzagInt}. */
  readZigzagIntSync(): number {
    return takeVarint(this, "readZigzagInt", reads.peekZigzagInt);
  }

  /** Reads a signed 64-bit integer as a zigzag varint. */
  readZigzagLong(): Promise<bigint> {
    return awaitBytes(
      this,
      "readZigzagLong",
      reads.needVarint(this[inputBuffer]),
      this.readZigzagLongSync,
    );
  }

  /** Sync twin of {@linkcode readZigzagLong}. */
  readZigzagLongSync(): bigint {
    const value = takeVarint(this, "readZigzagLong", reads.peekVarlong);
    return value >> 1n ^ -(value & 1n);
  }

  /** Reads exactly `count` bytes. */
  readFully(count: number): Promise<Uint8Array<ArrayBuffer>>;
  /** Fills `target`, or a part of it, and gives it back. */
  readFully<T extends Uint8Array>(target: T, offset?: number, length?: number): Promise<T>;
  readFully(target: Uint8Array | number, offset?: number, length?: number): Promise<Uint8Array> {
    return borrowing(
      target,
      runRead(this, "readFully", reads.readFully(this[inputBuffer], target, offset, length)),
    );
  }

  /** Sync twin of {@linkcode readFully}. */
  readFullySync(count: number): Uint8Array<ArrayBuffer>;
  /** Sync twin of {@linkcode readFully}. */
  readFullySync<T extends Uint8Array>(target: T, offset?: number, length?: number): T;
  readFullySync(target: Uint8Array | number, offset?: number, length?: number): Uint8Array {
    return runReadSync(
      this,
      "readFully",
      reads.readFully(this[inputBuffer], target, offset, length),
    );
  }

  /** Fills a typed array with elements in this stream's byte order, and gives it back. */
  readArray<T extends TypedArray>(array: T): Promise<T> {
    if (arguments.length > 1 && isForeign(arguments, 1, this)) return refusal();
    return borrowing(
      array,
      runRead(this, "readArray", reads.readArray(this[inputBuffer], array, this.littleEndian)),
    );
  }

  /** Sync twin of {@linkcode readArray}. */
  readArraySync<T extends TypedArray>(array: T): T {
    if (arguments.length > 1) refuseForeign(arguments, 1, this);
    return runReadSync(
      this,
      "readArray",
      reads.readArray(this[inputBuffer], array, this.littleEndian),
    );
  }

  /** Reads `byteCount` bytes as text, UTF-8 by default. Invalid bytes throw `UTFDataFormatError`. */
  readString(byteCount: number, encoding?: string): Promise<string> {
    return runRead(this, "readString", reads.readString(this[inputBuffer], byteCount, encoding));
  }

  /** Sync twin of {@linkcode readString}. */
  readStringSync(byteCount: number, encoding?: string): string {
    return runReadSync(
      this,
      "readString",
      reads.readString(this[inputBuffer], byteCount, encoding),
    );
  }

  /** Reads text up to a NUL, and consumes that too. With no NUL left it throws `EOFError`. */
  readCString(options?: CStringOptions): Promise<string> {
    return runRead(
      this,
      "readCString",
      reads.readCString(this[inputBuffer], options),
      options?.signal,
    );
  }

  /** Sync twin of {@linkcode readCString}. */
  readCStringSync(options?: CStringOptions): string {
    return runReadSync(
      this,
      "readCString",
      reads.readCString(this[inputBuffer], options),
      options?.signal,
    );
  }

  /**
   * Reads a line as Java does, each byte a character, up to LF, CR or CRLF. Gives `null` at the end.
   * The limit is 64 MiB by default. `TextReader` is the way to read encoded text.
   */
  readLine(options?: ReadOptions): Promise<string | null> {
    return runRead(this, "readLine", reads.readLine(this[inputBuffer], options), options?.signal);
  }

  /** Sync twin of {@linkcode readLine}. */
  readLineSync(options?: ReadOptions): string | null {
    return runReadSync(
      this,
      "readLine",
      reads.readLine(this[inputBuffer], options),
      options?.signal,
    );
  }

  /** Passes over up to `count` bytes, and gives how many. */
  skipBytes(count: number): Promise<number> {
    return this.skip(count);
  }

  /** Sync twin of {@linkcode skipBytes}. */
  skipBytesSync(count: number): number {
    return this.skipSync(count);
  }
}

function* section(whole: DataInputStream, count: number): Steps<DataInputStream> {
  const source = yield* sectionOf(whole, whole[inputBuffer], checkInteger("the count", count));
  return new DataInputStream(source, { littleEndian: whole.littleEndian });
}
