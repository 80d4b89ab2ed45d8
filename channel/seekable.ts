import {
  type BytesLike,
  InvalidValueError,
  IOError,
  NotSeekableError,
  type Sink,
  type Source,
  type TransferOptions,
} from "@millrace/bytes";
import {
  callHook,
  checkInteger,
  checkLimit,
  checkOptions,
  CHUNK_SIZE,
  eofError,
  type ExtraCalls,
  extraCalls,
  ignore,
  progress,
  refuseAfter,
  runAsync,
  runSync,
  type Steps,
  twin,
  usingMemory,
  wouldBlock,
  writeAll,
} from "@millrace/bytes/internal";
import { copyFromSource, copyToSink, copyWithin, type ReadAt, readFully } from "./_copy.ts";
import { channelState, readNext, sizeNow, writeNext } from "./_keys.ts";
import { recordBounds } from "./_record_slices.ts";
import { type Buffers, checkBuffersOnly, gather, scatter } from "./_vectors.ts";
import { Channel } from "./base.ts";
import { type MapMode, MappedByteBuffer } from "./mapped_byte_buffer.ts";

const PASS_A_PART = "pass a `subarray`, and then the position";

/**
 * A channel with a size and a cursor. For one of your own, override `readSomeAt` and `onSize`, and to
 * write, `writeSomeAt` and `onResize`, each in either form or both.
 *
 * @example
 * ```ts
 * import { MemoryChannel, type SeekableChannel } from "@millrace/channel";
 * import assert from "node:assert/strict";
 *
 * await using channel: SeekableChannel = new MemoryChannel();
 * await channel.writeAt(Uint8Array.of(7), 9);
 * assert.equal(await channel.size(), 10);
 * assert.equal(channel.position, 0);
 * ```
 */
export abstract class SeekableChannel extends Channel {
  #state = this[channelState];
  /** Which part of which channel holds its bytes. Only a slice has another's. */
  #extent = { whole: this as SeekableChannel, start: 0, end: Infinity };

  /** Whether it has a position. A `FileChannel` over a FIFO or a device does not. */
  override get isSeekable(): boolean {
    return true;
  }

  /**
   * The cursor, as of the calls that have finished. Setting it takes its turn after pending calls.
   * Past the end, a read gives `null` and a write leaves a hole of zeros.
   */
  get position(): number {
    this.#state.check("get the position", "look");
    this.#checkSeekable("get the position");
    return this.#state.cursor;
  }

  set position(position: number) {
    this.#state.check("set the position", "look");
    this.#checkPosition("set the position", position);
    if (!this.#state.queue("look").isBusy) this.#state.cursor = position;
    // It can fail only by being interrupted, and then the channel is of no more use.
    else this.#state.run("seek", "change", this.#seek(position)).catch(ignore);
  }

  /** Gives the size in bytes. */
  size(): Promise<number> {
    return this.#state.run("size", "look", this[sizeNow]());
  }

  /** Sync twin of {@linkcode size}. */
  sizeSync(): number {
    return this.#state.runSync("size", "look", this[sizeNow]());
  }

  /** Reads at `position`, and leaves the cursor. It follows earlier writes, and may overlap reads. */
  readAt(target: Buffers, position: number): Promise<number | null> {
    const steps = this.#readAt(target, position, arguments);
    return usingMemory(target, this.#state.run("readAt", "read", steps, { overlap: true }));
  }

  /** Sync twin of {@linkcode readAt}. */
  readAtSync(target: Buffers, position: number): number | null {
    return this.#state.runSync("readAt", "read", this.#readAt(target, position, arguments));
  }

  /** Gives the bytes from `start` up to `end`, or throws `EOFError`. It overlaps as `readAt` does. */
  bytes(start: number, end: number): Promise<Uint8Array<ArrayBuffer>> {
    return this.#state.run("bytes", "read", this.#bytes(start, end), { overlap: true });
  }

  /** Sync twin of {@linkcode bytes}. */
  bytesSync(start: number, end: number): Uint8Array<ArrayBuffer> {
    return this.#state.runSync("bytes", "read", this.#bytes(start, end));
  }

  /** Writes everything at `position`, and leaves the cursor. Gives the count. */
  writeAt(source: Buffers, position: number): Promise<number> {
    const steps = this.#writeAt(source, position, arguments);
    return usingMemory(source, this.#state.run("writeAt", "write", steps));
  }

  /** Sync twin of {@linkcode writeAt}. */
  writeAtSync(source: Buffers, position: number): number {
    return this.#state.runSync("writeAt", "write", this.#writeAt(source, position, arguments));
  }

  /** Writes everything at the end, in one turn, and leaves the cursor after it. Gives the count. */
  append(source: Buffers): Promise<number> {
    return usingMemory(source, this.#state.run("append", "write", this.#append(source, arguments)));
  }

  /** Sync twin of {@linkcode append}. */
  appendSync(source: Buffers): number {
    return this.#state.runSync("append", "write", this.#append(source, arguments));
  }

  /** Cuts the content to at most `size` bytes, and pulls the cursor back to at most there. */
  truncate(size: number): Promise<void> {
    return this.#state.run("truncate", "write", this.#truncate(size));
  }

  /** Sync twin of {@linkcode truncate}. */
  truncateSync(size: number): void {
    this.#state.runSync("truncate", "write", this.#truncate(size));
  }

  /** Cuts the content, or pads it with zeros, to `size` bytes. The cursor stays, as with ftruncate. */
  resize(size: number): Promise<void> {
    return this.#state.run("resize", "write", this.#resize(size));
  }

  /** Sync twin of {@linkcode resize}. */
  resizeSync(size: number): void {
    this.#state.runSync("resize", "write", this.#resize(size));
  }

  /** Waits until what was written is on the device, with the file's metadata unless told not to. */
  force(metadata = true): Promise<void> {
    const steps = this.#force(metadata);
    return this.#state.afterStreams(() => this.#state.run("force", "change", steps));
  }

  /** Sync twin of {@linkcode force}. */
  forceSync(metadata = true): void {
    this.#state.runSync("force", "change", this.#force(metadata));
  }

  /**
   * Writes up to `count` bytes from `position` to `sink`, which stays open, and gives how many there
   * were. `count` may be `Infinity`. It leaves the cursor, and overlaps later calls as `readAt` does.
   * A transfer to this same channel is a write at its cursor, and copies as memmove does.
   */
  transferTo(
    position: number,
    count: number,
    sink: Sink,
    options: TransferOptions = {},
  ): Promise<number> {
    const steps = this.#transferTo(position, count, sink, options);
    const { whole } = this.#extent;
    if (sink === whole) {
      return whole.#state.run("transferTo", "write", steps, { signal: options.signal });
    }
    return this.#state.run("transferTo", "read", steps, { overlap: true, signal: options.signal });
  }

  /** Sync twin of {@linkcode transferTo}. */
  transferToSync(
    position: number,
    count: number,
    sink: Sink,
    options: TransferOptions = {},
  ): number {
    const steps = this.#transferTo(position, count, sink, options);
    const { whole } = this.#extent;
    if (sink === whole) return whole.#state.runSync("transferTo", "write", steps);
    return this.#state.runSync("transferTo", "read", steps);
  }

  /**
   * Writes up to `count` bytes from `source`, which stays open, at `position`, and gives how many
   * there were. `count` may be `Infinity`. It leaves the cursor, and later calls wait for it.
   * From this same channel or a slice of it, it copies as memmove does.
   */
  transferFrom(
    source: Source,
    position: number,
    count: number,
    options: TransferOptions = {},
  ): Promise<number> {
    const steps = this.#transferFrom(source, position, count, options);
    const { signal } = options;
    return usingMemory(source, this.#state.run("transferFrom", "write", steps, { signal }));
  }

  /** Sync twin of {@linkcode transferFrom}. */
  transferFromSync(
    source: Source,
    position: number,
    count: number,
    options: TransferOptions = {},
  ): number {
    const steps = this.#transferFrom(source, position, count, options);
    return this.#state.runSync("transferFrom", "write", steps);
  }

  /**
   * Gives a read-only view of the bytes from `start` up to `end`, or to the end, with a cursor of its
   * own. It works while this channel is open, and closing it leaves this channel open.
   */
  slice(start: number, end = Infinity): SeekableChannel {
    this.#state.check("slice", "read");
    this.#checkSpan(start, end);
    return this.#slice(start, end);
  }

  /**
   * Gives a {@linkcode slice} of the records that begin in `[start, end)`, each with its delimiter.
   * However the content is cut into such spans, their slices, joined, are the whole. So workers can
   * split an object without talking to each other. A record begins at offset 0 and after each
   * delimiter, which is a byte, bytes or text. Each end of the span usually costs one read of 4 KiB.
   *
   * UTF-16 needs its `encoding`, and `"utf-16"` follows the byte order mark. With a text delimiter
   * and no `encoding`, the first bytes are read too, and a mark of UTF-16 or UTF-32 is refused.
   */
  sliceRecords(
    start: number,
    end: number,
    delimiter: BytesLike = "\n",
    options: { encoding?: string } = {},
  ): Promise<SeekableChannel> {
    const steps = this.#sliceRecords(start, end, delimiter, options);
    return this.#state.run("sliceRecords", "read", steps, { overlap: true });
  }

  /** Sync twin of {@linkcode sliceRecords}. */
  sliceRecordsSync(
    start: number,
    end: number,
    delimiter: BytesLike = "\n",
    options: { encoding?: string } = {},
  ): SeekableChannel {
    const steps = this.#sliceRecords(start, end, delimiter, options);
    return this.#state.runSync("sliceRecords", "read", steps);
  }

  /**
   * Gives a copy of a region, not shared memory. In mode `"rw"` its `force` writes it back, and the
   * channel first grows to hold it. In the other modes a region past the end is an `EOFError`.
   */
  map(mode: MapMode, position: number, size: number): Promise<MappedByteBuffer> {
    const steps = this.#map(mode, position, size);
    return this.#state.run("map", mode === "rw" ? "write" : "read", steps);
  }

  /** Sync twin of {@linkcode map}. */
  mapSync(mode: MapMode, position: number, size: number): MappedByteBuffer {
    const steps = this.#map(mode, position, size);
    return this.#state.runSync("map", mode === "rw" ? "write" : "read", steps);
  }

  /** Hook: reads at `position` into a target that is not empty. Gives `null` at or past the end. */
  protected readSomeAt(target: Uint8Array, position: number): Promise<number | null> {
    return new Promise((resolve) => resolve(this.readSomeAtSync(target, position)));
  }

  /** Sync twin of {@linkcode readSomeAt}. Overridden alone, it serves async calls too. */
  protected readSomeAtSync(_target: Uint8Array, _position: number): number | null {
    return wouldBlock();
  }

  /** Hook: writes some or all of `bytes`, which are not empty, at `position`. Gives the count. */
  protected writeSomeAt(bytes: Uint8Array, position: number): Promise<number> {
    return new Promise((resolve) => resolve(this.writeSomeAtSync(bytes, position)));
  }

  /** Sync twin of {@linkcode writeSomeAt}. Overridden alone, it serves async calls too. */
  protected writeSomeAtSync(_bytes: Uint8Array, _position: number): number {
    return wouldBlock();
  }

  /** Hook: gives the size. */
  protected onSize(): Promise<number> {
    return new Promise((resolve) => resolve(this.onSizeSync()));
  }

  /** Sync twin of {@linkcode onSize}. Overridden alone, it serves async calls too. */
  protected onSizeSync(): number {
    return wouldBlock();
  }

  /** Hook: cuts the content, or pads it with zeros. */
  protected onResize(size: number): Promise<void> {
    return new Promise((resolve) => resolve(this.onResizeSync(size)));
  }

  /** Sync twin of {@linkcode onResize}. Overridden alone, it serves async calls too. */
  protected onResizeSync(_size: number): void {
    wouldBlock();
  }

  /** Hook: makes what was written durable. */
  protected onForce(metadata: boolean): Promise<void> {
    return new Promise((resolve) => resolve(this.onForceSync(metadata)));
  }

  /** Sync twin of {@linkcode onForce}. Overridden alone, it serves async calls too. */
  protected onForceSync(_metadata: boolean): void {}

  /** @internal */
  override *"~readNext"(target: Uint8Array): Steps<number | null> {
    if (!this.isSeekable) return yield* super[readNext](target);
    const count = yield* this.#readOnce(target, this.#state.cursor);
    this.#state.cursor += count ?? 0;
    return count;
  }

  /** @internal */
  override *"~writeNext"(bytes: Uint8Array): Steps<unknown> {
    if (!this.isSeekable) return yield* super[writeNext](bytes);
    const count = yield* this.#writeAll(bytes, this.#state.cursor);
    return this.#state.cursor = this.#state.appends
      ? yield* this[sizeNow]()
      : this.#state.cursor + count;
  }

  /** @internal */
  *"~sizeNow"(): Steps<number> {
    this.#checkSeekable("get the size");
    return yield* callHook(this, "onSize", () => this.onSizeSync(), () => this.onSize());
  }

  /** @internal */
  override "~extraCalls"(): ExtraCalls {
    // Both are only hints. If the size cannot be had, the read that follows reports why.
    const available = () => {
      try {
        return Math.max(this.sizeSync() - this.#state.cursor, 0);
      } catch {
        return 0;
      }
    };
    const skip = (count: number) => {
      const skipped = Math.min(count, available());
      this.#state.cursor += skipped;
      return skipped;
    };
    return { ...super[extraCalls](), ...this.isSeekable && { available, skip } };
  }

  #checkSeekable(action: string): void {
    if (!this.isSeekable) throw new NotSeekableError(`Cannot ${action}: the channel cannot seek`);
  }

  #checkPosition(action: string, position: number): void {
    this.#checkSeekable(action);
    checkInteger("the position", position);
  }

  #checkSpan(start: number, end: number): void {
    this.#checkPosition("slice", start);
    if (checkLimit("the end", end) !== Infinity) checkInteger("the end", end, start);
  }

  #slice(start: number, end: number): SeekableChannel {
    const slice: SeekableChannel = new Slice(this, start, end - start);
    const { whole, start: base, end: limit } = this.#extent;
    slice.#extent = { whole, start: base + start, end: Math.min(base + end, limit) };
    return slice;
  }

  *#bytes(start: number, end: number): Steps<Uint8Array<ArrayBuffer>> {
    this.#checkPosition("read at a position", start);
    const length = checkInteger("the end", end, start) - start;
    // A large length may be false, so it is checked before it is allocated. The last byte decides,
    // since a device has bytes past its size of 0.
    const left = length > CHUNK_SIZE ? Math.max((yield* this[sizeNow]()) - start, 0) : length;
    if (left < length && (yield* this.#readOnce(new Uint8Array(1), end - 1)) === null) {
      throw eofError("read bytes", start, length, left);
    }
    const bytes = new Uint8Array(length);
    yield* readFully((target, at) => this.#readOnce(target, at), bytes, start, "read bytes");
    return bytes;
  }

  *#sliceRecords(
    start: number,
    end: number,
    delimiter: BytesLike,
    options: { encoding?: string },
  ): Steps<SeekableChannel> {
    this.#checkSpan(start, end);
    const { encoding } = checkOptions(options, "{ encoding }", { charset: "use `encoding`" });
    const read: ReadAt = (target, at) => this.#readOnce(target, at);
    return this.#slice(...yield* recordBounds(read, start, end, delimiter, encoding));
  }

  // deno-lint-ignore require-yield
  *#seek(position: number): Steps<void> {
    this.#state.cursor = position;
  }

  #readOnce(target: Uint8Array, at: number): Steps<number | null> {
    const sync = () => this.readSomeAtSync(target, at);
    const attempt = () => callHook(this, "readSomeAt", sync, () => this.readSomeAt(target, at));
    return progress("read", target.length, attempt);
  }

  *#writeAll(bytes: Uint8Array, at: number): Steps<number> {
    if (at + bytes.length > Number.MAX_SAFE_INTEGER) {
      throw new IOError(`Cannot write at offset ${at}: offsets end at 2^53`, { code: "EFBIG" });
    }
    let hasBegun = false;
    try {
      return yield* writeAll(bytes, (rest, done) => {
        hasBegun = done > 0;
        const sync = () => this.writeSomeAtSync(rest, at + done);
        return callHook(this, "writeSomeAt", sync, () => this.writeSomeAt(rest, at + done));
      });
    } catch (error) {
      // After part of the bytes, even an error that would be a harmless refusal fails the channel.
      if (hasBegun) this.#state.failure ??= { error };
      throw error;
    }
  }

  *#readAt(target: Buffers, position: number, args: IArguments): Steps<number | null> {
    refuseAfter(2, "readAt", args, PASS_A_PART);
    this.#checkPosition("read at a position", position);
    return yield* scatter(target, (bytes) => this.#readOnce(bytes, position));
  }

  *#writeAt(source: Buffers, position: number, args?: IArguments): Steps<number> {
    if (args) refuseAfter(2, "writeAt", args, PASS_A_PART);
    this.#checkPosition("write at a position", position);
    const write = (bytes: Uint8Array, done: number) => this.#writeAll(bytes, position + done);
    return yield* gather(source, (bytes, done) => this.#state.unlessFailed(write(bytes, done)));
  }

  *#append(source: Buffers, args: IArguments): Steps<number> {
    checkBuffersOnly("append", args);
    return yield* gather(source, (bytes) => this.#state.unlessFailed(this.#writeAtEnd(bytes)));
  }

  *#writeAtEnd(bytes: Uint8Array): Steps<unknown> {
    if (!this.isSeekable || this.#state.appends) return yield* this[writeNext](bytes);
    const steps = this.#measureAndWrite(bytes);
    yield* twin(() => runSync(steps), () => runAsync(steps, { queue: this.#state.appendQueue }));
  }

  *#measureAndWrite(bytes: Uint8Array): Steps<void> {
    const end = yield* this[sizeNow]();
    this.#state.cursor = end + (yield* this.#writeAll(bytes, end));
  }

  *#resize(size: number): Steps<void> {
    this.#checkSeekable("resize");
    checkInteger("the size", size);
    yield* callHook(this, "onResize", () => this.onResizeSync(size), () => this.onResize(size));
  }

  *#truncate(size: number): Steps<void> {
    if (checkInteger("the size", size) < (yield* this[sizeNow]())) yield* this.#resize(size);
    this.#state.cursor = Math.min(this.#state.cursor, size);
  }

  *#force(metadata: boolean): Steps<void> {
    const sync = () => this.onForceSync(metadata);
    yield* this.#state.unlessFailed(callHook(this, "onForce", sync, () => this.onForce(metadata)));
  }

  *#transferTo(
    position: number,
    count: number,
    sink: Sink,
    options: TransferOptions,
  ): Steps<number> {
    this.#checkPosition("transfer from a position", position);
    const { whole } = this.#extent;
    if (sink === whole) {
      const copied = yield* this.#copyWithin(position, whole.#state.cursor, count, whole, options);
      if (whole.#state.appends && copied > 0) whole.#state.cursor = yield* whole[sizeNow]();
      return copied;
    }
    const read = (target: Uint8Array, done: number) => this.#readOnce(target, position + done);
    return yield* copyToSink(this.#state, read, sink, count, options);
  }

  *#transferFrom(
    source: Source,
    position: number,
    count: number,
    options: TransferOptions,
  ): Steps<number> {
    this.#checkPosition("transfer to a position", position);
    // Whatever is known to stop the first write must do so before the source is read.
    if (this.#state.failure) throw this.#state.failure.error;
    yield* callHook(this, "writeSomeAt", () => {}, () => {});
    if (source instanceof SeekableChannel && source.#extent.whole === this) {
      return yield* source.#copyWithin(source.#state.cursor, position, count, source, options);
    }
    const write = (bytes: Uint8Array, done: number) => this.#writeAll(bytes, position + done);
    return yield* copyFromSource(this.#state, source, write, count, options);
  }

  /** Copies from `position` here to `to` in the whole channel, and moves the cursor of `moved`. */
  *#copyWithin(
    position: number,
    to: number,
    count: number,
    moved: SeekableChannel,
    options: TransferOptions,
  ): Steps<number> {
    const { whole, start, end } = this.#extent;
    // The whole channel may be closing, but a close waits for this write, so that is no fault.
    if (this !== whole) this.#state.check("transfer", "read");
    if (!whole.isReadable) whole.#state.check("transfer", "read");
    const [from, size] = [start + position, yield* whole[sizeNow]()];
    return yield* copyWithin(whole.#state, {
      from,
      to: whole.#state.appends ? size : to,
      length: Math.min(checkLimit("the count", count), Math.max(Math.min(size, end) - from, 0)),
      read: (target, at) => whole.#readOnce(target, at),
      write: (bytes, at) => whole.#writeAll(bytes, at),
      moved: moved.#state,
    }, options);
  }

  *#map(mode: MapMode, position: number, size: number): Steps<MappedByteBuffer> {
    if (mode !== "r" && mode !== "rw" && mode !== "private") {
      throw new TypeError(`Cannot map in mode ${String(mode)}: expected "r", "rw" or "private"`);
    }
    this.#checkPosition("map", position);
    checkInteger("the size", size, 0, Number.MAX_SAFE_INTEGER - position);
    if (!this.isReadable) this.#state.check("map", "read");
    if (mode === "rw" && this.#state.appends) {
      throw new InvalidValueError("Cannot map for writing: the channel can only append");
    }
    const left = Math.max((yield* this[sizeNow]()) - position, 0);
    if (left < size && mode !== "rw") throw eofError("map", position, size, left);
    const bytes = new Uint8Array(size);
    if (left < size) yield* this.#resize(position + size);
    yield* readFully((target, at) => this.#readOnce(target, at), bytes, position, "map");
    return new MappedByteBuffer(bytes, mode, {
      sync: () => this.#state.runSync("force", "write", this.#writeBack(bytes, position)),
      async: () => this.#state.run("force", "write", this.#writeBack(bytes, position)),
    });
  }

  *#writeBack(bytes: Uint8Array, position: number): Steps<void> {
    yield* this.#writeAt(bytes, position);
    yield* this.#force(false);
  }
}

// Here, because in a file of its own it and its base class would import each other.
class Slice extends SeekableChannel {
  #whole: SeekableChannel;
  #start: number;
  #length: number;

  constructor(whole: SeekableChannel, start: number, length: number) {
    super({ writable: false });
    this.#whole = whole;
    this.#start = start;
    this.#length = Math.min(length, Number.MAX_SAFE_INTEGER - start);
  }

  protected override readSomeAt(target: Uint8Array, position: number): Promise<number | null> {
    if (position >= this.#length) return Promise.resolve(null);
    return this.#whole.readAt(target.subarray(0, this.#length - position), this.#start + position);
  }

  protected override readSomeAtSync(target: Uint8Array, position: number): number | null {
    if (position >= this.#length) return null;
    const part = target.subarray(0, this.#length - position);
    return this.#whole.readAtSync(part, this.#start + position);
  }

  protected override async onSize(): Promise<number> {
    return this.#clamp(await this.#whole.size());
  }

  protected override onSizeSync(): number {
    return this.#clamp(this.#whole.sizeSync());
  }

  #clamp(wholeSize: number): number {
    return Math.min(Math.max(wholeSize - this.#start, 0), this.#length);
  }
}
