import type { Sink } from "@millrace/bytes";
import {
  checkChar,
  checkInt,
  checkInteger,
  checkLong,
  checkType,
  CHUNK_SIZE,
  closedError,
  inherits,
  NO_OPTIONS,
} from "@millrace/bytes/internal";
import {
  BufferedOutputStream,
  ByteArrayOutputStream,
  FilterOutputStream,
  OutputStream,
} from "@millrace/streams";
import {
  advance,
  BYTES,
  IN_MEMORY,
  type OutputBuffer,
  outputBuffer as bufferKey,
  performWrite,
  performWriteSync,
  spillSync,
  written as countKey,
} from "@millrace/streams/internal";
import { checkDataOptions, isForeign, refusal, refuseForeign } from "./_arguments.ts";
import type { TypedArray } from "./_arrays.ts";
import type { DataOptions } from "./input_stream.ts";
import type { DataOutput } from "./output.ts";
import {
  ARRAY,
  HALF,
  INT_N,
  NAN,
  needVarint,
  putVarint,
  UNSIGNED_INT_N,
  VARINT,
  VARLONG,
  ZIGZAG_INT,
  ZIGZAG_LONG,
} from "./writes/_numbers.ts";
import {
  checkSyncResult,
  noteSharing,
  type Prefix,
  type PrefixedBody,
  type PrefixOptions,
  sharings,
  writePrefixed,
  writePrefixedSync,
} from "./writes/_prefixed.ts";
import {
  C_STRING,
  CHARS,
  LOW_BYTES,
  needString,
  needUtf,
  putString,
  putUtf,
  STRING,
  UTF,
} from "./writes/_text.ts";

// V8 folds a constant into the hot paths, where it loads an import each time.
const outputBuffer: typeof bufferKey = bufferKey;
const written: typeof countKey = countKey;

/** The writes whose size is fixed. */
type Fixed = `write${
  | "Boolean"
  | "Char"
  | "Float"
  | "Double"
  | `${"" | "Unsigned"}${"Byte" | "Short" | "Int" | "Long"}`}`;

/** What `encode` last wrote to, for the next call: a new array costs more than a small message. */
let spare: ByteArrayOutputStream | undefined;

/** What the stream of `encode` is left with, so that a late write fails, and spoils no other message. */
let expired: OutputBuffer | undefined;

/**
 * Writes numbers and strings as Java's `DataOutputStream` does. Each write gives its byte count, and
 * one with a bad argument writes nothing.
 *
 * Over a buffered or byte-array stream it works in that stream's own buffer. Over anything else it
 * adds one, unless `bufferSize` is 0, so flush or close it.
 *
 * @example
 * ```ts
 * import { DataOutputStream } from "@millrace/data";
 * import { ByteArrayOutputStream } from "@millrace/streams";
 * import assert from "node:assert/strict";
 *
 * const bytes = new ByteArrayOutputStream();
 * const output = new DataOutputStream(bytes);
 * output.writeShortSync(7);
 * output.writeUTFSync("hi");
 * assert.deepEqual(bytes.toByteArray(), Uint8Array.of(0, 7, 0, 2, 0x68, 0x69));
 * ```
 */
export class DataOutputStream extends BufferedOutputStream implements DataOutput {
  /** The byte order, which may change between writes. */
  declare littleEndian: boolean;

  /** Wraps `sink`. */
  constructor(sink: Sink, options: DataOptions = NO_OPTIONS) {
    super(
      sink,
      options === IN_MEMORY ? options : checkDataOptions(options, new.target !== DataOutputStream),
    );
    this.littleEndian = options.littleEndian ?? false;
    const inner = this.sink[outputBuffer];
    if (inner.size === 0 || options.signal?.aborted) return;
    if (new.target === DataOutputStream || isPlain(this)) this[outputBuffer] = inner;
    if (sink instanceof DataOutputStream) noteSharing();
  }

  /**
   * Gives the bytes that `write` writes with Sync calls: one message. The stream is of no use once
   * `write` has returned.
   */
  static encode(
    write: (output: DataOutputStream) => void,
    options: Pick<DataOptions, "littleEndian"> = NO_OPTIONS,
  ): Uint8Array<ArrayBuffer> {
    checkType("function", "write", write);
    const { littleEndian } = checkDataOptions(options);
    const sink = spare ?? new ByteArrayOutputStream(256);
    const output = new DataOutputStream(sink, IN_MEMORY);
    // Not as an option, which would be checked again for each message.
    output.littleEndian = littleEndian ?? false;
    const buffer = sink[outputBuffer];
    const sharedBefore = sharings();
    spare = undefined;
    try {
      checkSyncResult("encode", write(output), buffer);
      const bytes = buffer.bytes.slice(0, buffer.pos);
      buffer.clear();
      if (buffer.bytes.length <= CHUNK_SIZE && sharings() === sharedBefore) spare = sink;
      return bytes;
    } finally {
      output[outputBuffer] = expired ??= closedBuffer();
      if (spare !== sink) buffer.shut(closedError);
    }
  }

  /** The number of bytes written to this stream so far, flushed or not. */
  get size(): number {
    return this[written];
  }

  // Each fixed-size write spells out its checks: behind a helper it is two to three times slower.

  /** Writes 1 for true and 0 for false. */
  writeBoolean(value: boolean): Promise<number> {
    return fixed(this, "writeBoolean", 1, this.writeBooleanSync, value);
  }

  /** Sync twin of {@linkcode writeBoolean}. */
  writeBooleanSync(value: boolean): number {
    checkType("boolean", "a boolean", value);
    const buffer = this[outputBuffer];
    const at = buffer.pos;
    if (at + 1 > buffer.limit) return spill(this, "writeBoolean", value);
    buffer.view.setUint8(at, value ? 1 : 0);
    buffer.pos = at + 1;
    this[written] += 1;
    return 1;
  }

  /** Writes the low 8 bits of an integer. */
  writeByte(value: number): Promise<number> {
    return fixed(this, "writeByte", 1, this.writeByteSync, value);
  }

  /** Sync twin of {@linkcode writeByte}. */
  writeByteSync(value: number): number {
    if (typeof value !== "number" || (value | 0) !== value) checkInt("a byte", value);
    const buffer = this[outputBuffer];
    const at = buffer.pos;
    if (at + 1 > buffer.limit) return spill(this, "writeByte", value);
    buffer.view.setInt8(at, value);
    buffer.pos = at + 1;
    this[written] += 1;
    return 1;
  }

  /** Writes an integer from 0 to 255. */
  writeUnsignedByte(value: number): Promise<number> {
    return fixed(this, "writeUnsignedByte", 1, this.writeUnsignedByteSync, value);
  }

  /** Sync twin of {@linkcode writeUnsignedByte}. */
  writeUnsignedByteSync(value: number): number {
    if (typeof value !== "number" || (value & 0xff) !== value) {
      checkInteger("an unsigned byte", value, 0, 0xff);
    }
    const buffer = this[outputBuffer];
    const at = buffer.pos;
    if (at + 1 > buffer.limit) return spill(this, "writeUnsignedByte", value);
    buffer.view.setUint8(at, value);
    buffer.pos = at + 1;
    this[written] += 1;
    return 1;
  }

  /** Writes the low 16 bits of an integer. */
  writeShort(value: number): Promise<number> {
    if (arguments.length > 1 && isForeign(arguments, 1, this)) return refusal();
    return fixed(this, "writeShort", 2, this.writeShortSync, value);
  }

  /** Sync twin of {@linkcode writeShort}. */
  writeShortSync(value: number): number {
    if (arguments.length > 1) refuseForeign(arguments, 1, this);
    if (typeof value !== "number" || (value | 0) !== value) checkInt("a short", value);
    const buffer = this[outputBuffer];
    const at = buffer.pos;
    if (at + 2 > buffer.limit) return spill(this, "writeShort", value);
    buffer.view.setInt16(at, value, this.littleEndian);
    buffer.pos = at + 2;
    this[written] += 2;
    return 2;
  }

  /** Writes an integer from 0 to 65,535. */
  writeUnsignedShort(value: number): Promise<number> {
    if (arguments.length > 1 && isForeign(arguments, 1, this)) return refusal();
    return fixed(this, "writeUnsignedShort", 2, this.writeUnsignedShortSync, value);
  }

  /** Sync twin of {@linkcode writeUnsignedShort}. */
  writeUnsignedShortSync(value: number): number {
    if (arguments.length > 1) refuseForeign(arguments, 1, this);
    if (typeof value !== "number" || (value & 0xffff) !== value) {
      checkInteger("an unsigned short", value, 0, 0xffff);
    }
    const buffer = this[outputBuffer];
    const at = buffer.pos;
    if (at + 2 > buffer.limit) return spill(this, "writeUnsignedShort", value);
    buffer.view.setUint16(at, value, this.littleEndian);
    buffer.pos = at + 2;
    this[written] += 2;
    return 2;
  }

  /** Writes one UTF-16 unit, given as a string or a code. */
  writeChar(value: string | number): Promise<number> {
    if (arguments.length > 1 && isForeign(arguments, 1, this)) return refusal();
    return fixed(this, "writeChar", 2, this.writeCharSync, value);
  }

  /** Sync twin of {@linkcode writeChar}. */
  writeCharSync(value: string | number): number {
    if (arguments.length > 1) refuseForeign(arguments, 1, this);
    const unit = checkChar(value);
    const buffer = this[outputBuffer];
    const at = buffer.pos;
    if (at + 2 > buffer.limit) return spill(this, "writeChar", value);
    buffer.view.setUint16(at, unit, this.littleEndian);
    buffer.pos = at + 2;
    this[written] += 2;
    return 2;
  }

  /** Writes a 32-bit integer, signed or unsigned. */
  writeInt(value: number): Promise<number> {
    if (arguments.length > 1 && isForeign(arguments, 1, this)) return refusal();
    return fixed(this, "writeInt", 4, this.writeIntSync, value);
  }

  /** Sync twin of {@linkcode writeInt}. */
  writeIntSync(value: number): number {
    if (arguments.length > 1) refuseForeign(arguments, 1, this);
    if (typeof value !== "number" || (value | 0) !== value) checkInt("an int", value);
    const buffer = this[outputBuffer];
    const at = buffer.pos;
    if (at + 4 > buffer.limit) return spill(this, "writeInt", value);
    buffer.view.setInt32(at, value, this.littleEndian);
    buffer.pos = at + 4;
    this[written] += 4;
    return 4;
  }

  /** Writes an integer from 0 to 2^32 - 1. */
  writeUnsignedInt(value: number): Promise<number> {
    if (arguments.length > 1 && isForeign(arguments, 1, this)) return refusal();
    return fixed(this, "writeUnsignedInt", 4, this.writeUnsignedIntSync, value);
  }

  /** Sync twin of {@linkcode writeUnsignedInt}. */
  writeUnsignedIntSync(value: number): number {
    if (arguments.length > 1) refuseForeign(arguments, 1, this);
    if (typeof value !== "number" || value >>> 0 !== value) {
      checkInteger("an unsigned int", value, 0, 0xffff_ffff);
    }
    const buffer = this[outputBuffer];
    const at = buffer.pos;
    if (at + 4 > buffer.limit) return spill(this, "writeUnsignedInt", value);
    buffer.view.setUint32(at, value, this.littleEndian);
    buffer.pos = at + 4;
    this[written] += 4;
    return 4;
  }

  /** Writes a 64-bit integer, signed or unsigned. */
  writeLong(value: bigint | number): Promise<number> {
    if (arguments.length > 1 && isForeign(arguments, 1, this)) return refusal();
    return fixed(this, "writeLong", 8, this.writeLongSync, value);
  }

  /** Sync twin of {@linkcode writeLong}. */
  writeLongSync(value: bigint | number): number {
    if (arguments.length > 1) refuseForeign(arguments, 1, this);
    const long = checkLong("a long", value);
    const buffer = this[outputBuffer];
    const at = buffer.pos;
    if (at + 8 > buffer.limit) return spill(this, "writeLong", value);
    buffer.view.setBigInt64(at, long, this.littleEndian);
    buffer.pos = at + 8;
    this[written] += 8;
    return 8;
  }

  /** Writes an integer from 0 to 2^64 - 1. */
  writeUnsignedLong(value: bigint | number): Promise<number> {
    if (arguments.length > 1 && isForeign(arguments, 1, this)) return refusal();
    return fixed(this, "writeUnsignedLong", 8, this.writeUnsignedLongSync, value);
  }

  /** Sync twin of {@linkcode writeUnsignedLong}. */
  writeUnsignedLongSync(value: bigint | number): number {
    if (arguments.length > 1) refuseForeign(arguments, 1, this);
    const long = checkLong("an unsigned long", value);
    if (long < 0n) throw new RangeError(`Cannot use ${long} as an unsigned long: it is negative`);
    const buffer = this[outputBuffer];
    const at = buffer.pos;
    if (at + 8 > buffer.limit) return spill(this, "writeUnsignedLong", value);
    buffer.view.setBigUint64(at, long, this.littleEndian);
    buffer.pos = at + 8;
    this[written] += 8;
    return 8;
  }

  /** Writes a 32-bit float. Any NaN becomes Java's canonical one. */
  writeFloat(value: number): Promise<number> {
    if (arguments.length > 1 && isForeign(arguments, 1, this)) return refusal();
    return fixed(this, "writeFloat", 4, this.writeFloatSync, value);
  }

  /** Sync twin of {@linkcode writeFloat}. */
  writeFloatSync(value: number): number {
    if (arguments.length > 1) refuseForeign(arguments, 1, this);
    if (typeof value !== "number" || value !== value) return putNaN(this, 4, value);
    const buffer = this[outputBuffer];
    const at = buffer.pos;
    if (at + 4 > buffer.limit) return spill(this, "writeFloat", value);
    buffer.view.setFloat32(at, value, this.littleEndian);
    buffer.pos = at + 4;
    this[written] += 4;
    return 4;
  }

  /** Writes a 64-bit float. Any NaN becomes Java's canonical one. */
  writeDouble(value: number): Promise<number> {
    if (arguments.length > 1 && isForeign(arguments, 1, this)) return refusal();
    return fixed(this, "writeDouble", 8, this.writeDoubleSync, value);
  }

  /** Sync twin of {@linkcode writeDouble}. */
  writeDoubleSync(value: number): number {
    if (arguments.length > 1) refuseForeign(arguments, 1, this);
    if (typeof value !== "number" || value !== value) return putNaN(this, 8, value);
    const buffer = this[outputBuffer];
    const at = buffer.pos;
    if (at + 8 > buffer.limit) return spill(this, "writeDouble", value);
    buffer.view.setFloat64(at, value, this.littleEndian);
    buffer.pos = at + 8;
    this[written] += 8;
    return 8;
  }

  /** Writes the nearest 16-bit float. From 65,520 on, that is infinity. */
  writeHalf(value: number): Promise<number> {
    if (arguments.length > 1 && isForeign(arguments, 1, this)) return refusal();
    return performWrite(this, HALF, value, this.littleEndian, undefined);
  }

  /** Sync twin of {@linkcode writeHalf}. */
  writeHalfSync(value: number): number {
    if (arguments.length > 1) refuseForeign(arguments, 1, this);
    const buffer = this[outputBuffer];
    const most = HALF.need(value, this.littleEndian, undefined);
    if (!buffer.hasRoom(most)) {
      return spillSync(this, HALF, most, value, this.littleEndian, undefined);
    }
    return advance(this, buffer, HALF.put(buffer, buffer.pos, value, this.littleEndian, undefined));
  }

  /** Writes a signed integer in 1 to 6 bytes, which it must fit. */
  writeIntN(value: number, byteCount: number): Promise<number> {
    if (arguments.length > 2 && isForeign(arguments, 2, this)) return refusal();
    return performWrite(this, INT_N, value, byteCount, this.littleEndian);
  }

  /** Sync twin of {@linkcode writeIntN}. */
  writeIntNSync(value: number, byteCount: number): number {
    if (arguments.length > 2) refuseForeign(arguments, 2, this);
    const buffer = this[outputBuffer];
    const most = INT_N.need(value, byteCount, this.littleEndian);
    if (!buffer.hasRoom(most)) {
      return spillSync(this, INT_N, most, value, byteCount, this.littleEndian);
    }
    const end = INT_N.put(buffer, buffer.pos, value, byteCount, this.littleEndian);
    return advance(this, buffer, end);
  }

  /** Writes an unsigned integer in 1 to 6 bytes, which it must fit. */
  writeUnsignedIntN(value: number, byteCount: number): Promise<number> {
    if (arguments.length > 2 && isForeign(arguments, 2, this)) return refusal();
    return performWrite(this, UNSIGNED_INT_N, value, byteCount, this.littleEndian);
  }

  /** Sync twin of {@linkcode writeUnsignedIntN}. */
  writeUnsignedIntNSync(value: number, byteCount: number): number {
    if (arguments.length > 2) refuseForeign(arguments, 2, this);
    const buffer = this[outputBuffer];
    const most = UNSIGNED_INT_N.need(value, byteCount, this.littleEndian);
    if (!buffer.hasRoom(most)) {
      return spillSync(this, UNSIGNED_INT_N, most, value, byteCount, this.littleEndian);
    }
    const end = UNSIGNED_INT_N.put(buffer, buffer.pos, value, byteCount, this.littleEndian);
    return advance(this, buffer, end);
  }

  /** Writes a 16-bit byte count, then modified UTF-8. Past 65,535 bytes, `UTFDataFormatError`. */
  writeUTF(text: string): Promise<number> {
    return performWrite(this, UTF, text, this.littleEndian, undefined);
  }

  /** Sync twin of {@linkcode writeUTF}. */
  writeUTFSync(text: string): number {
    const buffer = this[outputBuffer];
    const most = needUtf(text);
    if (buffer.hasRoom(most)) {
      return advance(this, buffer, putUtf(buffer, buffer.pos, text, this.littleEndian));
    }
    return spillSync(this, UTF, most, text, this.littleEndian, undefined);
  }

  /** Writes a safe integer as a LEB128 varint. As in Protocol Buffers, a negative one takes 10 bytes. */
  writeVarint(value: number): Promise<number> {
    return performWrite(this, VARINT, value, undefined, undefined);
  }

  /** Sync twin of {@linkcode writeVarint}. */
  writeVarintSync(value: number): number {
    const buffer = this[outputBuffer];
    const most = needVarint(value);
    if (buffer.hasRoom(most)) return advance(this, buffer, putVarint(buffer, buffer.pos, value));
    return spillSync(this, VARINT, most, value, undefined, undefined);
  }

  /** Writes a 64-bit integer, signed or unsigned, as a LEB128 varint. */
  writeVarlong(value: bigint | number): Promise<number> {
    return performWrite(this, VARLONG, value, undefined, undefined);
  }

  /** Sync twin of {@linkcode writeVarlong}. */
  writeVarlongSync(value: bigint | number): number {
    const buffer = this[outputBuffer];
    const most = VARLONG.need(value, undefined, undefined);
    if (!buffer.hasRoom(most)) return spillSync(this, VARLONG, most, value, undefined, undefined);
    return advance(this, buffer, VARLONG.put(buffer, buffer.pos, value, undefined, undefined));
  }

  /** Writes a signed 32-bit integer as a zigzag varint, so that a small negative one is short. */
  writeZigzagInt(value: number): Promise<number> {
    return performWrite(this, ZIGZAG_INT, value, undefined, undefined);
  }

  /** Sync twin of {@linkcode writeZigzagInt}. */
  writeZigzagIntSync(value: number): number {
    const buffer = this[outputBuffer];
    const most = ZIGZAG_INT.need(value, undefined, undefined);
    if (!buffer.hasRoom(most)) {
      return spillSync(this, ZIGZAG_INT, most, value, undefined, undefined);
    }
    return advance(this, buffer, ZIGZAG_INT.put(buffer, buffer.pos, value, undefined, undefined));
  }

  /** Writes a signed 64-bit integer as a zigzag varint. */
  writeZigzagLong(value: bigint | number): Promise<number> {
    return performWrite(this, ZIGZAG_LONG, value, undefined, undefined);
  }

  /** Sync twin of {@linkcode writeZigzagLong}. */
  writeZigzagLongSync(value: bigint | number): number {
    return performWriteSync(this, ZIGZAG_LONG, value, undefined, undefined);
  }

  /** Writes the low 8 bits of each UTF-16 unit, with no length. */
  writeBytes(text: string): Promise<number> {
    return performWrite(this, LOW_BYTES, text, undefined, undefined);
  }

  /** Sync twin of {@linkcode writeBytes}. */
  writeBytesSync(text: string): number {
    return performWriteSync(this, LOW_BYTES, text, undefined, undefined);
  }

  /** Writes each UTF-16 unit, with no length. */
  writeChars(text: string): Promise<number> {
    return performWrite(this, CHARS, text, this.littleEndian, undefined);
  }

  /** Sync twin of {@linkcode writeChars}. */
  writeCharsSync(text: string): number {
    return performWriteSync(this, CHARS, text, this.littleEndian, undefined);
  }

  /** Writes text with no length: in UTF-8 by default, or in UTF-16 or windows-1252. */
  writeString(text: string, encoding?: string): Promise<number> {
    return performWrite(this, STRING, text, encoding, undefined);
  }

  /** Sync twin of {@linkcode writeString}. */
  writeStringSync(text: string, encoding?: string): number {
    const buffer = this[outputBuffer];
    const most = needString(text, encoding);
    if (buffer.hasRoom(most)) {
      return advance(this, buffer, putString(buffer, buffer.pos, text, encoding));
    }
    return spillSync(this, STRING, most, text, encoding, undefined);
  }

  /** Writes text, which must hold no NUL, as {@linkcode writeString} does, and then a NUL. */
  writeCString(text: string, encoding?: string): Promise<number> {
    return performWrite(this, C_STRING, text, encoding, undefined);
  }

  /** Sync twin of {@linkcode writeCString}. */
  writeCStringSync(text: string, encoding?: string): number {
    return performWriteSync(this, C_STRING, text, encoding, undefined);
  }

  /** Writes the elements of a typed array in this stream's byte order. */
  writeArray(array: TypedArray): Promise<number> {
    if (arguments.length > 1 && isForeign(arguments, 1, this)) return refusal();
    return performWrite(this, ARRAY, array, this.littleEndian, undefined);
  }

  /** Sync twin of {@linkcode writeArray}. */
  writeArraySync(array: TypedArray): number {
    if (arguments.length > 1) refuseForeign(arguments, 1, this);
    return performWriteSync(this, ARRAY, array, this.littleEndian, undefined);
  }

  /**
   * Writes the size of `body` in bytes, plus `add`, and then `body`: text as UTF-8, bytes, or what a
   * function writes to this stream with Sync calls. `prefix` is how many bytes the size takes, or
   * `"varint"`. Calls may nest. If the function throws or the size does not fit, nothing is written.
   */
  writePrefixed(
    prefix: Prefix,
    body: PrefixedBody<DataOutputStream>,
    options?: PrefixOptions,
  ): Promise<number> {
    return writePrefixed<DataOutputStream>(this, prefix, body, options);
  }

  /** Sync twin of {@linkcode writePrefixed}. */
  writePrefixedSync(
    prefix: Prefix,
    body: PrefixedBody<DataOutputStream>,
    options?: PrefixOptions,
  ): number {
    return writePrefixedSync<DataOutputStream>(this, prefix, body, options);
  }

  /** @internal */
  override get "~endsInMemory"(): boolean {
    const { sink } = this;
    return this.constructor === DataOutputStream && sink.constructor === ByteArrayOutputStream &&
      this[outputBuffer] === sink[outputBuffer];
  }
}

// These are not private methods, because on Bun naming one halves a method's speed, even in a branch
// that never runs.

/** The async twin of a fixed-size write. */
function fixed<T>(
  stream: DataOutputStream,
  name: Fixed,
  size: number,
  write: (value: T) => number,
  value: T,
): Promise<number> {
  const buffer = stream[outputBuffer];
  if (buffer.pos + size > buffer.limit) return putAside(stream, name, value);
  try {
    return Promise.resolve(write.call(stream, value));
  } catch (error) {
    return Promise.reject(error);
  }
}

function putAside(stream: DataOutputStream, name: Fixed, value: unknown): Promise<number> {
  try {
    const bytes = encodeFixed(name, value, stream.littleEndian);
    return performWrite(stream, { ...BYTES, name }, bytes, undefined, undefined);
  } catch (error) {
    return Promise.reject(error);
  }
}

function spill(stream: DataOutputStream, name: Fixed, value: unknown): number {
  // Two statements, because V8 inlines a shorter function even where it is cold, and then lacks the
  // budget for the caller's other writes.
  const bytes = encodeFixed(name, value, stream.littleEndian);
  return performWriteSync(stream, { ...BYTES, name }, bytes, undefined, undefined);
}

function putNaN(stream: DataOutputStream, size: 4 | 8, value: number): number {
  const write = NAN[size];
  return performWriteSync(stream, write, value, stream.littleEndian, undefined);
}

/** Gives the bytes of a fixed-size write, by making it on a stream that has room. */
function encodeFixed(name: Fixed, value: unknown, littleEndian: boolean): Uint8Array {
  return DataOutputStream.encode((output) => {
    output.littleEndian = littleEndian;
    output[`${name}Sync`](value as never);
  });
}

/** Whether a subclass leaves the hooks as they are, so that its bytes need not go through them. */
function isPlain(stream: DataOutputStream): boolean {
  return ["writeSome", "onFlush"].every((hook) =>
    inherits(stream, FilterOutputStream.prototype, hook)
  );
}

function closedBuffer(): OutputBuffer {
  const stream = OutputStream.discard();
  stream.closeSync();
  return stream[outputBuffer];
}
