import { FormatError, LimitError } from "@millrace/bytes";
import { eofError, isA, type Steps } from "@millrace/bytes/internal";
import { type InputBuffer, request } from "@millrace/streams/internal";
import { BLOCK } from "../_protocol.ts";
import { decodeRange } from "../../modified_utf8.ts";

/** Looks ahead in a buffer and consumes nothing until `commit`, so that a failure loses nothing. */
export class Cursor {
  /** The index in the buffer of the next byte. */
  at: number;
  #end = 0;
  #buffer: InputBuffer;
  #maxBytes: number;
  #spent: number;

  /** Starts at the buffer's next byte. Earlier objects have used `spent` bytes of `maxBytes`. */
  constructor(buffer: InputBuffer, maxBytes = Infinity, spent = 0) {
    this.#buffer = buffer;
    this.#maxBytes = maxBytes;
    this.#spent = spent;
    this.at = this.#settle(0);
  }

  /** The buffer's storage, which `need` may replace. */
  get view(): DataView {
    return this.#buffer.view;
  }

  /** The number of bytes that can be read without `need`. */
  get left(): number {
    return this.#end - this.at;
  }

  /** The number of bytes passed. */
  get length(): number {
    return this.at - this.#buffer.pos;
  }

  /** The stream offset of the next byte. */
  get offset(): number {
    return this.#buffer.base + this.at;
  }

  /** Waits until `count` more bytes are buffered, or throws an error that names `what`. */
  *need(count: number, what: string): Steps<void> {
    if (count <= this.left) return;
    const { length } = this;
    if (this.#spent + length + count > this.#maxBytes) {
      throw this.overLimit(`over ${this.#maxBytes} bytes; raise \`maxBytes\``);
    }
    const isEnough = yield* request(this.#buffer, length + count);
    this.at = this.#settle(length);
    if (!isEnough) throw eofError(`read ${what}`, this.offset, count, this.left);
  }

  /** Consumes what has been passed. */
  commit(): void {
    this.#buffer.consume(this.length);
  }

  /** Gives the next byte, without passing it. */
  peek(): number {
    return this.#buffer.bytes[this.at]!;
  }

  /** Passes `count` bytes, and gives the index of the first. */
  pass(count: number): number {
    return (this.at += count) - count;
  }

  /** Passes `count` bytes, and gives them, borrowed until the next `need`. */
  bytes(count: number): Uint8Array {
    return this.#buffer.bytes.subarray(this.at, this.at += count);
  }

  /** Reads `size` bytes of modified UTF-8. */
  text(size: number): string {
    const { bytes, base } = this.#buffer;
    try {
      return decodeRange(bytes, this.at, this.at += size, base);
    } catch (cause) {
      if (isA(cause, RangeError)) throw this.overLimit("a string is too long for the runtime");
      const { offset } = cause as FormatError;
      throw this.corrupt("a string is not modified UTF-8", this.offset - offset!, cause);
    }
  }

  /** Reads a signed count of 2, 4 or 8 bytes, which must not be negative. */
  *count(size: 2 | 4 | 8, what: string): Steps<number> {
    yield* this.need(size, what);
    const { view } = this;
    const at = this.pass(size);
    const count = size === 8
      ? view.getBigInt64(at)
      : view[size === 4 ? "getInt32" : "getInt16"](at);
    if (count < 0) throw this.corrupt(`${what} is ${count}`, size);
    return Number(count);
  }

  /** Reads the header of the block of primitive data that is next, and gives the block's size. */
  *blockSize(): Steps<number> {
    if (this.view.getUint8(this.pass(1)) !== BLOCK) return yield* this.count(4, "the block size");
    yield* this.need(1, "the block size");
    return this.view.getUint8(this.pass(1));
  }

  /** The error for a fault that starts `back` bytes before here. */
  corrupt(why: string, back = 0, cause?: unknown): FormatError {
    const offset = this.offset - back;
    const message = `Cannot read object stream at offset ${offset}: ${why}`;
    return new FormatError(message, cause === undefined ? { offset } : { offset, cause });
  }

  /** The error for a next byte that does not start `what`. */
  unexpected(what: string): FormatError {
    return this.corrupt(`expected ${what}, found 0x${this.peek().toString(16).padStart(2, "0")}`);
  }

  /** The error for a limit that is passed here. */
  overLimit(why: string): LimitError {
    const { offset } = this;
    return new LimitError(`Cannot read object at offset ${offset}: ${why}`, { offset });
  }

  /** A refill may move the bytes. Finds their end again, and the index `length` bytes from their start. */
  #settle(length: number): number {
    const { pos, end } = this.#buffer;
    this.#end = Math.min(end, pos + this.#maxBytes - this.#spent);
    return pos + length;
  }
}
