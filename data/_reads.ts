/** The reads whose length is not fixed. Each runs under its buffer's guard. */
import { FormatError } from "@millrace/bytes";
import {
  checkInteger,
  checkLimit,
  checkOptions,
  decodeText,
  eofError,
  partOf,
  type Steps,
  TOKEN_LIMIT,
} from "@millrace/bytes/internal";
import type { LimitOptions, ReadOptions } from "@millrace/streams";
import { type InputBuffer, limitError, need } from "@millrace/streams/internal";
import { elementBytes, reorder, type TypedArray } from "./_arrays.ts";

const LF = 10;
const CR = 13;
const MAX_VARINT_SIZE = 10;

/** Options of reading a C string. Its `limit` counts the bytes before the NUL: 64 MiB by default. */
export interface CStringOptions extends ReadOptions {
  /** Any label that `TextDecoder` knows. UTF-8 by default. */
  encoding?: string;
}

export function* readFully(
  buffer: InputBuffer,
  target: Uint8Array | number,
  offset?: number,
  length?: number,
): Steps<Uint8Array> {
  if (typeof target === "number") {
    yield* need(buffer, checkInteger("the count", target), "read fully");
    return buffer.take(target);
  }
  const part = partOf(target, offset, length);
  // Calls that may be repeated then wait for all the bytes at once.
  if (buffer.pin) yield* need(buffer, part.length, "read fully");
  let done = 0;
  try {
    while (done < part.length) {
      const count = yield* buffer.read(part.subarray(done));
      if (count === null) throw eofError("read fully", buffer.position - done, part.length, done);
      done += count;
    }
    return target;
  } catch (error) {
    buffer.putBack(part.subarray(0, done));
    throw error;
  }
}

export function* readArray<T extends TypedArray>(
  buffer: InputBuffer,
  array: T,
  littleEndian: boolean,
): Steps<T> {
  reorder(yield* readFully(buffer, elementBytes(array)), array.BYTES_PER_ELEMENT, littleEndian);
  return array;
}

export function* readString(buffer: InputBuffer, count: number, encoding?: string): Steps<string> {
  yield* need(buffer, checkInteger("the byte count", count), "read string");
  const text = decodeText(buffer.heldBytes().subarray(0, count), encoding, buffer.position);
  buffer.consume(count);
  return text;
}

export function* readCString(buffer: InputBuffer, options: CStringOptions = {}): Steps<string> {
  const { encoding, limit = TOKEN_LIMIT } = checkOptions(options, '{ encoding: "latin1" } or so');
  checkLimit("the limit", limit);
  // UTF-16 is full of zero bytes, and its NUL is two of them.
  const unit = encoding !== undefined && new TextDecoder(encoding).encoding.startsWith("utf-16")
    ? 2
    : 1;
  let length = 0;
  for (;; length += unit) {
    if (length > limit) throw limitError("read C string", buffer.position, limit);
    if (buffer.held < length + unit) yield* need(buffer, length + unit, "read C string");
    const at = buffer.pos + length;
    if (buffer.bytes[at] === 0 && buffer.bytes[at + unit - 1] === 0) break;
  }
  const text = decodeText(buffer.heldBytes().subarray(0, length), encoding, buffer.position);
  buffer.consume(length + unit);
  return text;
}

/** Gives `count` back if that many bytes make an integer that a number holds exactly. */
export function checkByteCount(count: number): number {
  return checkInteger("the byte count", count, 1, 6);
}

/** Decodes the next `size` bytes as an unsigned integer, and consumes nothing. */
export function peekUnsigned(
  { bytes, pos }: InputBuffer,
  size: number,
  littleEndian: boolean,
): number {
  let value = 0;
  for (let i = 0; i < size; i++) {
    value = value * 0x100 + bytes[pos + (littleEndian ? size - 1 - i : i)]!;
  }
  return value;
}

/** Decodes the next `size` bytes as a zigzag varint of 32 bits, and consumes nothing. */
export function peekZigzagInt(buffer: InputBuffer, size: number): number {
  const value = size > 7 ? Number(peekVarlong(buffer, size)) : peekVarint(buffer, size);
  if (value <= 0xffff_ffff) return value >>> 1 ^ -(value & 1);
  const offset = buffer.position;
  const message =
    `Cannot read zigzag int at offset ${offset}: it passes 32 bits; use readZigzagLong`;
  throw new FormatError(message, { offset });
}

/** Secures a whole string of `readUTF`, with its length. */
export function* needUtf(buffer: InputBuffer, littleEndian: boolean): Steps<void> {
  yield* need(buffer, 2, "read UTF");
  yield* need(buffer, 2 + buffer.view.getUint16(buffer.pos, littleEndian), "read UTF");
}

export function* readLine(
  buffer: InputBuffer,
  { limit = TOKEN_LIMIT }: LimitOptions = {},
): Steps<string | null> {
  checkLimit("the limit", limit);
  let length = 0;
  let ending = 0;
  while (ending === 0 && (length < buffer.held || (yield* buffer.fill(1)))) {
    const byte = buffer.bytes[buffer.pos + length];
    if (byte === LF) ending = 1;
    else if (byte === CR) {
      const hasNext = yield* buffer.request(length + 2);
      ending = hasNext && buffer.bytes[buffer.pos + length + 1] === LF ? 2 : 1;
    } else if (++length > limit) throw limitError("read line", buffer.position, limit);
  }
  if (length + ending === 0) return null;
  const bytes = buffer.heldBytes().subarray(0, length);
  buffer.consume(length + ending);
  let line = "";
  for (let i = 0; i < length; i += 4096) {
    line += String.fromCharCode(...bytes.subarray(i, i + 4096));
  }
  return line;
}

/** Secures a whole varint. */
export function* needVarint(buffer: InputBuffer): Steps<void> {
  for (let size = 1; size <= MAX_VARINT_SIZE; size++) {
    yield* need(buffer, size, "read varint");
    if (buffer.bytes[buffer.pos + size - 1]! < 0x80) return;
  }
}

/** The size of the varint that is next, or 0 if it is not all within the limit. */
export function varintSize({ bytes, pos, limit }: InputBuffer): number {
  for (let size = 1; pos + size <= limit; size++) {
    if (bytes[pos + size - 1]! < 0x80 || size === MAX_VARINT_SIZE) return size;
  }
  return 0;
}

/** Decodes the next `size` bytes as an unsigned 64-bit varint, and consumes nothing. */
export function peekVarlong({ bytes, pos, position }: InputBuffer, size: number): bigint {
  if (size === MAX_VARINT_SIZE && bytes[pos + size - 1]! > 1) {
    const message = `Cannot read varint at offset ${position}: it does not fit in 64 bits`;
    throw new FormatError(message, { offset: position });
  }
  let value = 0n;
  for (let i = pos + size - 1; i >= pos; i--) value = value << 7n | BigInt(bytes[i]! & 0x7f);
  return value;
}

/** Decodes the next `size` bytes as a varint that a number holds exactly, and consumes nothing. */
export function peekVarint(buffer: InputBuffer, size: number): number {
  const { bytes, pos, position } = buffer;
  let value = 0;
  // Seven bytes hold 49 bits, which need no bigint.
  if (size > 7) value = Number(BigInt.asIntN(64, peekVarlong(buffer, size)));
  else for (let i = pos + size - 1; i >= pos; i--) value = value * 0x80 + (bytes[i]! & 0x7f);
  if (Number.isSafeInteger(value)) return value;
  const message = `Cannot read varint at offset ${position}: it passes 2^53; use readVarlong`;
  throw new FormatError(message, { offset: position });
}
