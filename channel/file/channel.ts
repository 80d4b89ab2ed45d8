import { IOError, type WrapOptions } from "@millrace/bytes";
import {
  BOOLEAN,
  checkOptions,
  isBytes,
  isSync,
  kindOf,
  Queue,
  refuseAfter,
  runSync,
  type Steps,
  translate,
  twin,
} from "@millrace/bytes/internal";
import { CURRENT, type DenoFile, DenoSystemFile, START } from "./_deno.ts";
import { Handle } from "./_handle.ts";
import { channelState, opening } from "../_keys.ts";
import { type FileSettings, openFile, statusUnlessDirectory } from "./_open.ts";
import { type FileOpenOptions, prepareOpening, runOpening } from "./_options.ts";
import type { PathLike } from "./_path_names.ts";
import { backOff } from "../_sleep.ts";
import { immediate, type Locks, type SystemFile } from "./_system.ts";
import { type Buffers, checkBuffersOnly } from "../_vectors.ts";
import type { ChannelOptions } from "../base.ts";
import { SeekableChannel } from "../seekable.ts";

const BY_RANGE = "for a part of the file, call lockRange on a NativeFileChannel";
const DENO_RULES = { append: BOOLEAN, readable: BOOLEAN, writable: BOOLEAN };

/** Appends without `O_APPEND` take turns across all files, since two paths may name one. */
const appendQueue = /* @__PURE__ */ new Queue();

/** What a `Deno.FsFile` cannot say about itself. */
export interface DenoFileOptions extends ChannelOptions, WrapOptions {
  /** Whether it was opened to append. */
  append?: boolean;
}

/**
 * An open file, which behaves alike on Deno, Bun and Node. Over a FIFO, a terminal or a device it
 * reads and writes but is not seekable.
 *
 * @example
 * ```ts
 * import { FileChannel } from "@millrace/channel";
 * import assert from "node:assert/strict";
 *
 * const path = await Deno.makeTempFile();
 * await using file = await FileChannel.open(path, { read: true, write: true });
 * await file.write(Uint8Array.of(1, 2, 3));
 * await file.force();
 * const last = new Uint8Array(1);
 * await file.readAt(last, 2);
 * assert.equal(last[0], 3);
 * await Deno.remove(path);
 * ```
 */
export class FileChannel extends SeekableChannel {
  /** The path that it was opened by, if it was. */
  readonly path: string | undefined;
  #state = this[channelState];
  #file: SystemFile;
  #handle: Handle;
  #isSeekable: boolean;

  /** @internal */
  protected constructor(file: SystemFile, options: FileSettings) {
    super(options);
    this.path = options.path;
    this.#file = file;
    this.#handle = new Handle(file, options);
    this.#isSeekable = options.isSeekable ?? false;
    this.#state.appends = options.append ?? false;
    this.#state.appendQueue = appendQueue;
    this.#state.cursor = options.position ?? 0;
  }

  /** Opens a file. A directory fails with `DirectoryAsFileError`. A FIFO waits for its other end. */
  static open(path: PathLike, options: FileOpenOptions = {}): Promise<FileChannel> {
    return runOpening(FileChannel[opening], path, options);
  }

  /** Sync twin of {@linkcode FileChannel.open}. */
  static openSync(path: PathLike, options: FileOpenOptions = {}): FileChannel {
    return runSync(prepareOpening(FileChannel[opening], path, options));
  }

  /**
   * Takes over a `Deno.FsFile`, starting at its cursor. Leave the file alone until the channel is
   * closed. With `keepOpen`, its cursor is then where the channel's was.
   */
  static from(file: DenoFile, options: DenoFileOptions = {}): FileChannel {
    if (typeof file?.seekSync !== "function") {
      throw new TypeError(`Cannot make a channel from ${kindOf(file)}: expected a Deno.FsFile`);
    }
    checkOptions(options, "{ writable: false } or so", DENO_RULES);
    const system = new DenoSystemFile(file, options);
    try {
      const isSeekable = runSync(statusUnlessDirectory(system)).isFile;
      const position = isSeekable ? file.seekSync(0, CURRENT) : 0;
      const channel = new FileChannel(system, { ...options, isSeekable, position });
      const handBack = () => void (isSeekable && file.seekSync(channel.#state.cursor, START));
      const close = () => immediate(handBack);
      if (options.keepOpen) system.close = close;
      return channel;
    } catch (error) {
      throw translate(error, "use the file");
    }
  }

  /** @internal */
  static *"~opening"(path: string, flags: number, options: FileOpenOptions): Steps<FileChannel> {
    const { file, settings } = yield* openFile(path, flags, options);
    return new FileChannel(file, settings);
  }

  /** Whether it is a regular file. */
  override get isSeekable(): boolean {
    return this.#isSeekable;
  }

  /** Sync twin of {@linkcode read}. */
  override readSync(target: Buffers): number | null {
    if (arguments.length > 1) checkBuffersOnly("read", arguments);
    if (!this.isReadable || !this.#isDirect(target)) return super.readSync(target);
    const count = this.#handle.readSync(target, this.#state.cursor);
    this.#state.cursor += count ?? 0;
    return count;
  }

  /** Sync twin of {@linkcode readAt}. */
  override readAtSync(target: Buffers, position: number): number | null {
    const isPlain = arguments.length === 2 && Number.isInteger(position) && position >= 0;
    if (isPlain && this.isReadable && this.#isDirect(target, position)) {
      return this.#handle.readSync(target, position);
    }
    return Reflect.apply(super.readAtSync, this, arguments);
  }

  /** Sync twin of {@linkcode write}. */
  override writeSync(source: Buffers): number {
    if (arguments.length > 1) checkBuffersOnly("write", arguments);
    if (!this.isWritable || this.#state.appends || !this.#isDirect(source)) {
      return super.writeSync(source);
    }
    let count = 0;
    try {
      count = this.#handle.writeSync(source, this.#state.cursor);
      this.#state.cursor += count;
      return count === source.length ? count : count + super.writeSync(source.subarray(count));
    } catch (error) {
      if (count > 0) this.#state.failure ??= { error };
      throw this.#state.failed(error);
    }
  }

  /**
   * Waits for an advisory lock on the whole file, as flock(2) gives: shared unless `exclusive`. It
   * lasts until `unlock` or `close`. On Bun and Node it fails with `ENOTSUP`, except on a
   * `NativeFileChannel`.
   */
  lock(exclusive = false): Promise<void> {
    const steps = this.#lock(exclusive, arguments);
    return this.#state.afterStreams(() => this.#state.run("lock", "look", steps));
  }

  /** Sync twin of {@linkcode lock}. */
  lockSync(exclusive = false): void {
    this.#state.runSync("lock", "look", this.#lock(exclusive, arguments));
  }

  /** Takes a lock if that needs no waiting, and says whether it did. */
  tryLock(exclusive = false): Promise<boolean> {
    const steps = this.#tryLock(exclusive, arguments);
    return this.#state.afterStreams(() => this.#state.run("tryLock", "change", steps));
  }

  /** Sync twin of {@linkcode tryLock}. */
  tryLockSync(exclusive = false): boolean {
    return this.#state.runSync("tryLock", "change", this.#tryLock(exclusive, arguments));
  }

  /** Releases the lock, if there is one, after the pending writes. */
  unlock(): Promise<void> {
    return this.#state.afterStreams(() => this.#state.run("unlock", "change", this.#unlock()));
  }

  /** Sync twin of {@linkcode unlock}. */
  unlockSync(): void {
    this.#state.runSync("unlock", "change", this.#unlock());
  }

  /** Hook: reads a file that cannot seek. */
  protected override readSome(target: Uint8Array): Promise<number | null> {
    return this.#handle.read(target);
  }

  /** Sync twin of {@linkcode readSome}. */
  protected override readSomeSync(target: Uint8Array): number | null {
    return this.#handle.readSync(target);
  }

  /** Hook: writes a file that cannot seek. */
  protected override writeSome(bytes: Uint8Array): Promise<number> {
    return this.#handle.write(bytes);
  }

  /** Sync twin of {@linkcode writeSome}. */
  protected override writeSomeSync(bytes: Uint8Array): number {
    return this.#handle.writeSync(bytes);
  }

  /** Hook: reads a regular file. */
  protected override readSomeAt(target: Uint8Array, position: number): Promise<number | null> {
    return this.#handle.read(target, position);
  }

  /** Sync twin of {@linkcode readSomeAt}. */
  protected override readSomeAtSync(target: Uint8Array, position: number): number | null {
    return this.#handle.readSync(target, position);
  }

  /** Hook: writes a regular file. */
  protected override writeSomeAt(bytes: Uint8Array, position: number): Promise<number> {
    return this.#handle.write(bytes, position);
  }

  /** Sync twin of {@linkcode writeSomeAt}. */
  protected override writeSomeAtSync(bytes: Uint8Array, position: number): number {
    return this.#handle.writeSync(bytes, position);
  }

  /** Hook: asks the system for the size. */
  protected override async onSize(): Promise<number> {
    return (await this.#handle.call("measure", this.#file.status())).size;
  }

  /** Sync twin of {@linkcode onSize}. */
  protected override onSizeSync(): number {
    return this.#handle.callSync("measure", this.#file.status()).size;
  }

  /** Hook: calls ftruncate(2). */
  protected override onResize(size: number): Promise<void> {
    return this.#handle.call("resize", this.#file.resize(size));
  }

  /** Sync twin of {@linkcode onResize}. */
  protected override onResizeSync(size: number): void {
    this.#handle.callSync("resize", this.#file.resize(size));
  }

  /** Hook: calls fsync(2) or fdatasync(2). */
  protected override onForce(metadata: boolean): Promise<void> {
    return this.#handle.call("force", this.#file.force(metadata));
  }

  /** Sync twin of {@linkcode onForce}. */
  protected override onForceSync(metadata: boolean): void {
    this.#handle.callSync("force", this.#file.force(metadata));
  }

  /** Hook: closes the file. */
  protected override onClose(): Promise<void> {
    return this.#handle.close();
  }

  /** Sync twin of {@linkcode onClose}. */
  protected override onCloseSync(): void {
    this.#handle.closeSync();
  }

  /** Whether a Sync call can skip the general path, which costs as much as a cached read does. */
  #isDirect(bytes: Buffers, position = this.#state.cursor): bytes is Uint8Array {
    return isBytes(bytes) && bytes.length > 0 && this.#isSeekable &&
      this.#state.isClear && position + bytes.length <= Number.MAX_SAFE_INTEGER;
  }

  #withLocks<T>(action: string, name: keyof Locks, use: (locks: Locks) => T): Steps<T> {
    const call = () => {
      const { path } = this;
      const { locks } = this.#file;
      if (!locks?.[name]) {
        const lack = locks ? `this version of Deno has no ${name}` : "node:fs has no file locks";
        const message = `Cannot ${action} ${path ?? "the file"}: ${lack}`;
        throw new IOError(message, { code: "ENOTSUP", path });
      }
      try {
        return use(locks);
      } catch (error) {
        throw translate(error, action, path);
      }
    };
    return twin(call, call);
  }

  *#lock(exclusive: boolean, args: IArguments): Steps<void> {
    refuseAfter(1, "lock", args, BY_RANGE);
    if (yield* isSync()) {
      return yield* this.#withLocks("lock", "lockSync", (file) => file.lockSync(exclusive));
    }
    // Polled, because a lock that the system is waiting for cannot be given up on close or abort.
    for (let tries = 0; !(yield* this.#tryLock(exclusive, args)); tries++) yield* backOff(tries);
  }

  *#tryLock(exclusive: boolean, args: IArguments): Steps<boolean> {
    refuseAfter(1, "tryLock", args, BY_RANGE);
    return yield* this.#withLocks("lock", "tryLockSync", (file) => file.tryLockSync(exclusive));
  }

  #unlock(): Steps<void> {
    return this.#withLocks("unlock", "unlockSync", (file) => file.unlockSync());
  }
}
