import { isFromCallback, refuseExtras } from "./internal/checks/arguments.ts";
import { asBytes, checkByte, checkInteger } from "./internal/checks/values.ts";
import { decodeText } from "./internal/text/decode.ts";
import { mismatch } from "./internal/search/mismatch.ts";
import { indexOf, lastIndexOf } from "./internal/search/index_of.ts";
import { viewOf } from "./internal/checks/views.ts";

/** One byte, some bytes, or text as UTF-8. */
export type BytesLike = number | Uint8Array | ByteList | string;

const PASS_BYTES = "pass the very bytes, as `bytes.subarray(start, end)` or " +
  "`Buffer.from(text, encoding)` gives them";
const SLICE_FIRST = "to work on a part of the list, call `slice(start, end)` first";

/**
 * A growable, contiguous run of bytes. Adding or removing a byte at either end takes amortised
 * constant time, and an edit in between moves only the bytes on its shorter side.
 *
 * @example
 * ```ts
 * import { ByteList } from "@millrace/bytes";
 * import assert from "node:assert/strict";
 *
 * const list = ByteList.from("key=").append("value");
 * list.consume(list.indexOf("=") + 1);
 * assert.equal(list.toString(), "value");
 * ```
 */
export class ByteList implements Iterable<number> {
  #bytes: Uint8Array;
  #start = 0;
  #end = 0;
  /** Until this is set, all spare room goes behind the bytes, as most lists only append. */
  #hasGrownAtFront = false;

  /** Makes an empty list with room for `capacity` bytes. */
  constructor(capacity = 0) {
    this.#bytes = new Uint8Array(checkInteger("the capacity", capacity));
  }

  /** Makes a list from a copy of some bytes, or from text as UTF-8. */
  static from(values: ArrayBuffer | ArrayBufferView | string | Iterable<number>): ByteList;
  static from(
    values: ArrayBuffer | ArrayBufferView | string | Iterable<number>,
    second?: unknown,
    third?: unknown,
  ): ByteList {
    refusePart("from", second, third);
    if (typeof values === "string" || values instanceof ByteList) {
      return new ByteList().append(values);
    }
    return ByteList.wrap(
      asBytes(values)?.slice() ?? Uint8Array.from([...values as Iterable<number>], checkByte),
    );
  }

  /** Makes a list that works in `bytes` itself, until it outgrows them. */
  static wrap(bytes: Uint8Array): ByteList;
  static wrap(bytes: Uint8Array, second?: unknown, third?: unknown): ByteList {
    refusePart("wrap", second, third);
    const list = new ByteList();
    list.#bytes = viewOf(bytes);
    list.#end = list.#bytes.length;
    return list;
  }

  /** The number of bytes. Setting it cuts the list, or pads it with zeros. */
  get length(): number {
    return this.#end - this.#start;
  }

  set length(length: number) {
    const old = this.length;
    if (checkInteger("the length", length) > old) this.#reserve(length - old);
    this.#end = this.#start + length;
    this.#bytes.fill(0, this.#start + old, this.#end);
  }

  /** The byte at `index`, from 0 to 255, or `undefined`. A negative index counts from the end. */
  at(index: number): number | undefined {
    checkInteger("an index", index, Number.MIN_SAFE_INTEGER);
    const at = index + (index < 0 ? this.#end : this.#start);
    return at >= this.#start && at < this.#end ? this.#bytes[at] : undefined;
  }

  /** Changes the byte at `index`. A negative index counts from the end. */
  set(index: number, byte: number): this {
    checkInteger("an index", index, -this.length, this.length - 1);
    this.#bytes[index + (index < 0 ? this.#end : this.#start)] = checkByte(byte);
    return this;
  }

  /** Adds to the end. */
  append(value: BytesLike): this;
  append(value: BytesLike, second?: unknown, third?: unknown): this {
    refusePart("append", second, third);
    if (typeof value !== "number") return this.replace(this.length, this.length, value);
    checkByte(value);
    this.#reserve(1);
    this.#bytes[this.#end++] = value;
    return this;
  }

  /** Adds to the front. */
  prepend(value: BytesLike): this;
  prepend(value: BytesLike, second?: unknown, third?: unknown): this {
    refusePart("prepend", second, third);
    return this.replace(0, 0, value);
  }

  /** Adds before the byte at `index`. */
  insert(index: number, value: BytesLike): this;
  insert(index: number, value: BytesLike, extra?: unknown): this {
    refuseExtras("insert", extra, extra, PASS_BYTES);
    return this.replace(index, index, value);
  }

  /** Removes the bytes from `start` up to `end`: just the one at `start` if there is no `end`. */
  delete(start: number, end: number = start + 1): this {
    return this.replace(start, end, "");
  }

  /** Puts `value` in place of the bytes from `start` up to `end`. */
  replace(start: number, end: number, value: BytesLike): this;
  replace(start: number, end: number, value: BytesLike, extra?: unknown): this {
    refuseExtras("replace", extra, extra, PASS_BYTES);
    checkInteger("the start", start, 0, this.length);
    checkInteger("the end", end, start, this.length);
    let bytes = viewOf(value);
    // The value may be a view of the very bytes that are about to move.
    if (bytes.buffer === this.#bytes.buffer) bytes = bytes.slice();
    const growth = bytes.length - (end - start);
    if (start < this.length - end) {
      if (growth > this.#start) this.#makeRoom(growth, 0);
      this.#bytes.copyWithin(this.#start - growth, this.#start, this.#start + start);
      this.#start -= growth;
    } else {
      this.#reserve(growth);
      this.#bytes.copyWithin(this.#start + end + growth, this.#start + end, this.#end);
      this.#end += growth;
    }
    this.#bytes.set(bytes, this.#start + start);
    return this;
  }

  /** Removes the first `count` bytes, and gives a copy of them. */
  consume(count: number): Uint8Array<ArrayBuffer> {
    const start = this.#start;
    this.#start += checkInteger("the count", count, 0, this.length);
    return this.#bytes.slice(start, this.#start);
  }

  /** Removes every byte, and keeps the capacity. */
  clear(): this {
    this.#start = this.#end = 0;
    return this;
  }

  /** The first index of `needle` at or after `from`, or -1. Linear, whatever the input. */
  indexOf(needle: BytesLike, from?: number): number;
  indexOf(needle: BytesLike, from = 0, extra?: unknown): number {
    if (isFromCallback(extra)) from = 0;
    refuseExtras("indexOf", extra, extra, PASS_BYTES);
    return indexOf(this.view(), viewOf(needle), Math.max(this.#resolve(from), 0));
  }

  /** The last index of `needle` at or before `from`, or -1. Linear, whatever the input. */
  lastIndexOf(needle: BytesLike, from?: number): number;
  lastIndexOf(needle: BytesLike, from: number = this.length, extra?: unknown): number {
    if (isFromCallback(extra)) from = this.length;
    refuseExtras("lastIndexOf", extra, extra, PASS_BYTES);
    const start = this.#resolve(from);
    return start < 0 ? -1 : lastIndexOf(this.view(), viewOf(needle), start);
  }

  /** Whether the list begins with `prefix`. */
  startsWith(prefix: BytesLike): boolean;
  startsWith(prefix: BytesLike, second?: unknown, third?: unknown): boolean {
    refuseExtras("startsWith", second, third, SLICE_FIRST);
    const bytes = viewOf(prefix);
    return compare(this.view().subarray(0, bytes.length), bytes) === 0;
  }

  /** Whether the list ends with `suffix`. */
  endsWith(suffix: BytesLike): boolean;
  endsWith(suffix: BytesLike, second?: unknown, third?: unknown): boolean {
    refuseExtras("endsWith", second, third, SLICE_FIRST);
    const bytes = viewOf(suffix);
    return compare(this.view().subarray(Math.max(this.length - bytes.length, 0)), bytes) === 0;
  }

  /** Whether both hold the same bytes. */
  equals(other: BytesLike): boolean {
    return this.compare(other) === 0;
  }

  /** -1, 0 or 1, as this list sorts before, with or after `other`. Bytes are unsigned. */
  compare(other: BytesLike): number;
  compare(other: BytesLike, second?: unknown, third?: unknown): number {
    refuseExtras("compare", second, third, SLICE_FIRST);
    return compare(this.view(), viewOf(other));
  }

  /** A new list with a copy of a part, chosen as by an array's `slice`. */
  slice(start?: number, end?: number): ByteList {
    return ByteList.wrap(this.view().slice(start, end));
  }

  /** The bytes themselves: a borrowed view, which holds until the list next changes. */
  view(): Uint8Array {
    return this.#bytes.subarray(this.#start, this.#end);
  }

  /** A copy of the bytes. */
  toBytes(): Uint8Array<ArrayBuffer> {
    return this.view().slice();
  }

  /** The bytes as text, UTF-8 by default. Invalid bytes throw `UTFDataFormatError`. */
  toString(encoding?: string): string;
  toString(encoding?: string, second?: unknown, third?: unknown): string {
    refuseExtras("toString", second, third, SLICE_FIRST);
    return decodeText(this.view(), encoding);
  }

  /** Iterates over the bytes. */
  [Symbol.iterator](): Iterator<number> {
    return this.view().values();
  }

  /** @internal */
  "~listMark"(): void {}

  #resolve(index: number): number {
    checkInteger("an index", index, Number.MIN_SAFE_INTEGER);
    return index < 0 ? index + this.length : Math.min(index, this.length);
  }

  #reserve(count: number): void {
    if (this.#end + count > this.#bytes.length) this.#makeRoom(0, count);
  }

  /** Moves the bytes so that at least `front` more fit before them, and `back` more after them. */
  #makeRoom(front: number, back: number): void {
    const { length } = this;
    const needed = front + length + back;
    // A move pays only if it makes room for as many bytes as it moves.
    const capacity = Math.max(needed, Math.min(length * 2, 2 ** 32));
    const bytes = capacity > this.#bytes.length
      ? new Uint8Array(Math.max(capacity, 16))
      : this.#bytes;
    // Both ends get a share, or adding to each in turn would move everything every time.
    this.#hasGrownAtFront ||= front > 0;
    const start = front + (this.#hasGrownAtFront ? Math.floor((bytes.length - needed) / 2) : 0);
    if (bytes === this.#bytes) bytes.copyWithin(start, this.#start, this.#end);
    else bytes.set(this.view(), start);
    this.#bytes = bytes;
    this.#start = start;
    this.#end = start + length;
  }
}

/** Refuses an offset and a length, or an encoding, after some bytes or text. */
function refusePart(call: string, second: unknown, third: unknown): void {
  // A lone number is the count that `Array.from` and an iterator's methods give to a callback.
  if (typeof second === "number" && third === undefined) return;
  refuseExtras(call, second, third, PASS_BYTES);
}

function compare(a: Uint8Array, b: Uint8Array): number {
  const at = mismatch(a, b);
  return Math.sign(at < 0 ? a.length - b.length : a[at]! - b[at]!);
}
