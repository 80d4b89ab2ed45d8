import {
  InvalidValueError,
  NotSeekableError,
  type Sink,
  type TransferOptions,
} from "@millrace/bytes";
import {
  checkInteger,
  checkLimit,
  checkOptions,
  checkType,
  closeSteps,
  eofError,
  isSync,
  runSync,
  type Steps,
  translate,
  twin,
} from "@millrace/bytes/internal";
import { channelState, sizeNow } from "../_keys.ts";
import { backOff } from "../_sleep.ts";
import { O } from "../file/_flags.ts";
import { builtin } from "../file/_fs.ts";
import { type FileSettings, openFile } from "../file/_open.ts";
import { type FileOpenOptions, prepareOpening, runOpening } from "../file/_options.ts";
import type { PathLike } from "../file/_path_names.ts";
import type { SystemFile } from "../file/_system.ts";
import { FileChannel } from "../file/channel.ts";
import type { MapMode } from "../mapped_byte_buffer.ts";
import { guardResize } from "./_claims.ts";
import { libc, longs, orThrow } from "./_libc.ts";
import { type LockedRange, LockTable } from "./_lock_table.ts";
import { Mapping } from "./_mapping.ts";
import { NativeMappedByteBuffer } from "./buffer.ts";
import { FileLock, type LockOptions } from "./lock.ts";

/** The most that the kernel copies at once, since the event loop waits meanwhile. */
const COPY_SIZE = 4 * 2 ** 20;

function nextTick(): Promise<void> {
  const timers = builtin<{ setImmediate(callback: () => void): void }>("node:timers");
  return new Promise((resolve) => timers.setImmediate(resolve));
}

/**
 * A `FileChannel` whose `map` shares memory with the file, and whose locks cover ranges and are seen
 * by a JVM. It needs Linux on x64 or arm64, `--allow-ffi` on Deno, and `npm install koffi` on a Node
 * that has no `node:ffi`.
 *
 * @example
 * ```ts
 * import { NativeFileChannel } from "@millrace/channel/native";
 * import assert from "node:assert/strict";
 *
 * const path = await Deno.makeTempFile();
 * await using file = await NativeFileChannel.open(path, { read: true, write: true });
 * using counter = await file.map("rw", 0, 4);
 * {
 *   await using _lock = await file.lockRange(0, 4, { exclusive: true });
 *   counter.putInt(0, counter.getInt(0) + 1);
 * }
 * assert.deepEqual(await Deno.readFile(path), Uint8Array.of(0, 0, 0, 1));
 * await Deno.remove(path);
 * ```
 */
export class NativeFileChannel extends FileChannel {
  #state = this[channelState];
  #file: SystemFile;
  #locks: LockTable;

  private constructor(file: SystemFile, settings: FileSettings) {
    const locks = new LockTable(file.fd!, settings);
    const resize = (size: number) => guardResize(file.fd!, size, file.resize(size), settings.path);
    super({ ...file, locks, resize, close: () => locks.releasedBy(file.close()) }, settings);
    this.#file = file;
    this.#locks = locks;
  }

  /** Opens a file as `FileChannel.open` does. On another system it fails with `ENOTSUP`. */
  static override open(path: PathLike, options: FileOpenOptions = {}): Promise<NativeFileChannel> {
    return runOpening(NativeFileChannel.#open, path, options);
  }

  /** Sync twin of {@linkcode NativeFileChannel.open}. */
  static override openSync(path: PathLike, options: FileOpenOptions = {}): NativeFileChannel {
    return runSync(prepareOpening(NativeFileChannel.#open, path, options));
  }

  static *#open(path: string, flags: number, options: FileOpenOptions): Steps<NativeFileChannel> {
    // Whatever is missing must show before a file is created.
    libc();
    // The file is emptied afterwards, once it is known that no mapping needs it.
    const { file, settings } = yield* openFile(path, flags & ~O.TRUNC, options, { needsFd: true });
    const channel = new NativeFileChannel(file, settings);
    try {
      if (options.truncate && !options.createNew && channel.isSeekable) yield* channel.#empty();
    } catch (error) {
      yield* closeSteps(channel);
      throw error;
    }
    return channel;
  }

  /**
   * Maps a region into memory, at any offset. In mode `"rw"` the file first grows to hold it. In the
   * other modes a region past the end is an `EOFError`.
   */
  override map(mode: MapMode, position: number, size: number): Promise<NativeMappedByteBuffer> {
    const steps = this.#map(mode, position, size);
    return this.#state.run("map", mode === "rw" ? "write" : "read", steps);
  }

  /** Sync twin of {@linkcode map}. */
  override mapSync(mode: MapMode, position: number, size: number): NativeMappedByteBuffer {
    const steps = this.#map(mode, position, size);
    return this.#state.runSync("map", mode === "rw" ? "write" : "read", steps);
  }

  /**
   * Waits for a lock on `size` bytes from `position`: shared unless `exclusive`. `size` may be
   * `Infinity`. Later calls do not wait for it, and a close or the signal ends the wait.
   */
  lockRange(position: number, size: number, options: LockOptions = {}): Promise<FileLock> {
    const steps = this.#lockRange(position, size, options);
    const how = { overlap: true, signal: options?.signal };
    return this.#state.afterStreams(() => this.#state.run("lockRange", "look", steps, how));
  }

  /** Sync twin of {@linkcode lockRange}. */
  lockRangeSync(position: number, size: number, options: LockOptions = {}): FileLock {
    return this.#state.runSync("lockRange", "look", this.#lockRange(position, size, options));
  }

  /** Locks a range if that needs no waiting, and gives `null` if it does. */
  tryLockRange(
    position: number,
    size: number,
    options: LockOptions = {},
  ): Promise<FileLock | null> {
    const steps = this.#tryLockRange(position, size, options);
    return this.#state.afterStreams(() => this.#state.run("tryLockRange", "look", steps));
  }

  /** Sync twin of {@linkcode tryLockRange}. */
  tryLockRangeSync(position: number, size: number, options: LockOptions = {}): FileLock | null {
    return this.#state.runSync("tryLockRange", "look", this.#tryLockRange(position, size, options));
  }

  /** As on any seekable channel, but to another native channel the kernel copies, where it can. */
  override transferTo(
    position: number,
    count: number,
    sink: Sink,
    options: TransferOptions = {},
  ): Promise<number> {
    if (!this.#canCopyTo(sink)) return super.transferTo(position, count, sink, options);
    const steps = this.#copyTo(position, count, sink, options);
    return this.#state.run("transferTo", "read", steps, { overlap: true, signal: options.signal });
  }

  /** Sync twin of {@linkcode transferTo}. */
  override transferToSync(
    position: number,
    count: number,
    sink: Sink,
    options: TransferOptions = {},
  ): number {
    if (!this.#canCopyTo(sink)) return super.transferToSync(position, count, sink, options);
    return this.#state.runSync("transferTo", "read", this.#copyTo(position, count, sink, options));
  }

  *#empty(): Steps<void> {
    if (this.isWritable) return yield* twin(() => this.truncateSync(0), () => this.truncate(0));
    yield* closeSteps(yield* NativeFileChannel.#open(this.path!, O.WRONLY, { truncate: true }));
  }

  #checkPosition(action: string, position: number): void {
    if (!this.isSeekable) {
      throw new NotSeekableError(`Cannot ${action} ${this.path}: it cannot seek`);
    }
    checkInteger("the position", position);
  }

  *#map(mode: MapMode, position: number, size: number): Steps<NativeMappedByteBuffer> {
    if (!["r", "rw", "private"].includes(mode)) {
      throw new TypeError(`Cannot map in mode ${String(mode)}: expected "r", "rw" or "private"`);
    }
    this.#checkPosition("map", position);
    checkInteger("the size", size, 0, Number.MAX_SAFE_INTEGER - position);
    if (!this.isReadable) this.#state.check("map", "read");
    const map = () => this.#mapNow(mode, position, size);
    const flush = () => this.isOpen ? this.force(false) : undefined;
    return new NativeMappedByteBuffer(yield* twin(map, map), mode, flush);
  }

  /** Never waits, so that no other channel can cut the file after it is measured. */
  #mapNow(mode: MapMode, position: number, size: number): Mapping {
    const { path } = this;
    if (mode === "rw" && this.#state.appends) {
      throw new InvalidValueError(`Cannot map ${path} for writing: it can only be appended to`);
    }
    let mapping: Mapping | undefined;
    try {
      const left = Math.max(this.#file.status().sync().size - position, 0);
      if (left < size && mode !== "rw") throw eofError("map", position, size, left);
      mapping = new Mapping(this.#file.fd!, mode, position, size, path);
      if (left < size) this.#growTo(position + size);
      return mapping;
    } catch (error) {
      mapping?.unmap();
      throw translate(error, "map", path);
    }
  }

  /** Unlike ftruncate, fallocate cannot cut off what another process has added meanwhile. */
  #growTo(size: number): void {
    const outcome = libc().call("fallocate", this.#file.fd!, 0, size - 1, 1);
    if (outcome === "ENOTSUP") this.#file.resize(size).sync();
    else orThrow(outcome, "grow", this.path);
  }

  #rangeOf(position: number, size: number, options: LockOptions): LockedRange {
    this.#checkPosition("lock a range of", position);
    if (size !== Infinity) checkInteger("the size", size, 1, Number.MAX_SAFE_INTEGER - position);
    checkOptions(options, "{ exclusive: true } or {}", {
      shared: "pass { exclusive: true } or {}",
    });
    options.signal?.throwIfAborted();
    const exclusive = checkType("boolean", "exclusive", options.exclusive ?? false);
    if (exclusive) this.#state.check("take an exclusive lock", "write");
    else this.#state.check("take a shared lock", "read");
    return { position, size, exclusive };
  }

  *#lockRange(position: number, size: number, options: LockOptions): Steps<FileLock> {
    const range = this.#rangeOf(position, size, options);
    // The async twin polls, because a wait in the kernel cannot be given up on close or abort.
    const blocks = yield* isSync();
    for (let tries = 0; !this.#locks.take(range, blocks); tries++) yield* backOff(tries);
    return new FileLock(this, this.#locks, range);
  }

  // deno-lint-ignore require-yield
  *#tryLockRange(position: number, size: number, options: LockOptions): Steps<FileLock | null> {
    const range = this.#rangeOf(position, size, options);
    return this.#locks.take(range, false) ? new FileLock(this, this.#locks, range) : null;
  }

  #canCopyTo(sink: Sink): sink is NativeFileChannel {
    return sink instanceof NativeFileChannel && sink !== this && this.isSeekable &&
      sink.isSeekable && !sink.#state.appends;
  }

  *#copyTo(
    position: number,
    count: number,
    sink: NativeFileChannel,
    options: TransferOptions,
  ): Steps<number> {
    checkInteger("the position", position);
    const total = Math.min(checkLimit("the count", count), (yield* this[sizeNow]()) - position);
    let done = 0;
    while (done < total) {
      options.signal?.throwIfAborted();
      const steps = sink.#copyFrom(
        this.#file.fd!,
        position + done,
        Math.min(total - done, COPY_SIZE),
      );
      const copied = yield* twin(
        () => sink.#state.runSync("write", "write", steps),
        () => sink.#state.run("write", "write", steps),
      );
      if (copied === 0) break;
      done += copied;
      options.onProgress?.(done);
      yield* twin(() => {}, nextTick);
    }
    // Reads and writes take the rest: what the kernel refused, and what the size did not show. If
    // the refusal was a real fault, they meet it too, and report it.
    const onProgress = (more: number) => options.onProgress?.(done + more);
    const rest = [position + done, count - done, sink, { ...options, onProgress }] as const;
    return done + (yield* twin(
      () => this.#state.callOut(() => super.transferToSync(...rest)),
      () => this.#state.callOut(() => super.transferTo(...rest)),
    ));
  }

  /** Has the kernel copy to the cursor. Gives the count, which is 0 if it would not. */
  *#copyFrom(source: number, position: number, count: number): Steps<number> {
    // Like a write, this fails with `EBUSY` rather than overtake a positional read.
    if (yield* isSync()) this.onSizeSync();
    const { cursor, failure } = this.#state;
    if (failure || cursor + count > Number.MAX_SAFE_INTEGER) return 0;
    const [from, to] = [longs(position), longs(cursor)];
    const copied = libc().call("copy_file_range", source, from, this.#file.fd!, to, count, 0);
    if (typeof copied !== "number") return 0;
    this.#state.cursor += copied;
    return copied;
  }
}
