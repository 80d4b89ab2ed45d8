import {
  BadDescriptorError,
  ByteBuffer,
  type ByteList,
  IOError,
  type Sink,
  type Source,
  WouldBlockError,
  type WrapOptions,
} from "@millrace/bytes";
import {
  type ExtraCalls,
  extraCalls,
  interruptAll,
  interruptedError,
  isFromCallback,
  isNoPosition,
  kindOf,
  LIBRARY,
  namesWhole,
  payloadOf,
  refuseAfter,
  runAsync,
  runSync,
  type Steps,
  type Task,
  twin,
  usingMemory,
} from "@millrace/bytes/internal";
import type { Buffers, Channel } from "@millrace/channel";
import { channelState } from "@millrace/channel/internal";
import { describe, descriptorOf, narrow } from "./_attach.ts";
import { release } from "./_keys.ts";
import type { OpenFile } from "./_open_file.ts";
import type { Slots } from "./_slots.ts";
import { SEEK_SET } from "./constants.ts";
import type { FlagsLike, ModeFlags } from "./mode_flags.ts";

/** What a descriptor can write: bytes, a list, a buffer, an array of parts, or one byte. */
export type Payload = Buffers | ByteList | number;

function buffersOf(source: Payload, offset?: number, length?: number, position?: unknown): Buffers {
  if (!isNoPosition(position)) throw new TypeError("Cannot write at a position: call pwrite");
  const isWhole = (offset === undefined && length === undefined) || isFromCallback(length);
  if (isWhole && (source instanceof ByteBuffer || Array.isArray(source))) return source;
  const bytes = source instanceof ByteBuffer ? source.view() : source as Uint8Array;
  return payloadOf(bytes, offset, length);
}

/**
 * A number in a {@linkcode DescriptorTable}, and the open file that it refers to. Duplicates share
 * the offset and the flags. Calls take effect in call order, awaited or not.
 *
 * @example
 * ```ts
 * import { MemoryChannel } from "@millrace/channel";
 * import { DescriptorTable, SEEK_CUR } from "@millrace/descriptor";
 * import assert from "node:assert/strict";
 *
 * await using table = new DescriptorTable();
 * const first = table.attach(new MemoryChannel());
 * const second = first.dup();
 * await first.write(Uint8Array.of(1, 2, 3));
 * await first.close();
 * assert.equal(await second.lseek(0, SEEK_CUR), 3);
 * ```
 */
export class ChannelDescriptor {
  /** Its number in its table. */
  readonly fileno: number;
  #slots: Slots<ChannelDescriptor>;
  #file: OpenFile;
  #isClosed = false;
  /** Whether its close has gone on to the channel's, which an abort can still reach. */
  #isClosingChannel = false;
  #reads: Set<Task> | undefined;
  #unlisten: (() => void) | undefined;

  /** @internal */
  constructor(slots: Slots<ChannelDescriptor>, fileno: number, file: OpenFile) {
    this.fileno = fileno;
    this.#slots = slots;
    this.#file = file;
    file.count(1);
    slots.put(this);
  }

  /** The channel that it refers to just now. Its position is this descriptor's offset. */
  get channel(): Channel {
    return this.#file.channel;
  }

  /** The flags of the open. */
  get modes(): ModeFlags {
    return this.#file.modes;
  }

  /** Whether neither it nor its channel has been closed. */
  get isOpen(): boolean {
    return !this.#isClosed && this.channel.isOpen;
  }

  /** Whether it is the null device. */
  get isNull(): boolean {
    return this.#file.isNull;
  }

  /** Whether it was opened for reading. */
  get isReadable(): boolean {
    return this.modes.isReadable;
  }

  /** Whether it was opened for writing. */
  get isWritable(): boolean {
    return this.modes.isWritable;
  }

  /**
   * Whether `lseek`, `pread` and `pwrite` work. Set it to false to make a file refuse them as a pipe
   * does, through its duplicates too. Setting it to true undoes that; a pipe stays as it is.
   */
  get isSeekable(): boolean {
    return this.#file.isSeekable;
  }

  set isSeekable(isSeekable: boolean) {
    this.#file.maySeek = isSeekable;
  }

  /** Throws `BadDescriptorError` unless it is open. */
  checkOpen(): void {
    this.#use("use the descriptor");
  }

  /** Throws `InvalidValueError` if `flags` ask for reading or writing that the open did not have. */
  checkNewModes(flags: FlagsLike): void {
    narrow(this.#use("check the flags").modes, flags);
  }

  /** Makes a duplicate with the lowest free number. */
  dup(): ChannelDescriptor {
    const file = this.#use("dup");
    return new ChannelDescriptor(this.#slots, this.#slots.reserve("dup"), file);
  }

  /** Makes `fileno` a duplicate. If that number is in use, this is {@linkcode dup2Into}. */
  dup2(fileno: number): ChannelDescriptor {
    const other = this.#slots.find(fileno);
    if (other) return this.dup2Into(other);
    const file = this.#use("dup2");
    this.#slots.checkFree(fileno);
    return new ChannelDescriptor(this.#slots, fileno, file);
  }

  /**
   * Makes `other`, of any table, a duplicate, and gives it back. Streams over it follow. If it was
   * the last descriptor of its old channel, that closes, and an error in closing goes unheard.
   */
  dup2Into(other: ChannelDescriptor): ChannelDescriptor {
    if (!(other instanceof ChannelDescriptor)) {
      throw new TypeError(`Cannot dup2Into ${kindOf(other)}: expected a descriptor`);
    }
    const file = this.#use("dup2Into");
    other.#checkNumbered("dup2Into");
    other.#redirect(file);
    return other;
  }

  /** Makes this number refer to something else, as `attach` would. Duplicates stay as they were. */
  reopen(channel: Channel | Source | Sink, flags?: FlagsLike, options?: WrapOptions): this {
    this.#checkNumbered("reopen");
    // A stream over this descriptor stands for the descriptor, or each would own the other.
    const target = descriptorOf(channel) === this ? this : channel;
    this.#redirect(
      target instanceof ChannelDescriptor
        ? target.#share("reopen", flags, options)
        : describe(target, flags, options),
    );
    return this;
  }

  /** Reads at least one byte, filling the targets in order. Gives the count, or `null` at the end. */
  read(target: Buffers): Promise<number | null>;
  /** Reads up to `count` bytes onto the end of `into`. Gives the count, or `null` at the end. */
  read(count: number, into: ByteList): Promise<number | null>;
  read(target: Buffers | number, into?: ByteList): Promise<number | null> {
    return usingMemory(
      target,
      this.#run("read", (file) => read(file, target, into, arguments), this.#reads ??= new Set()),
    );
  }

  /** Sync twin of {@linkcode read}. */
  readSync(target: Buffers): number | null;
  /** Sync twin of {@linkcode read}. */
  readSync(count: number, into: ByteList): number | null;
  readSync(target: Buffers | number, into?: ByteList): number | null {
    return runSync(read(this.#use("read"), target, into, arguments), "read");
  }

  /**
   * Writes all of `source`, or a part of it, and gives the count. A `ByteBuffer` advances unless a
   * part is named, which counts from its position. The bytes are borrowed until the promise settles.
   */
  write(source: Payload, offset?: number, length?: number): Promise<number> {
    return usingMemory(
      source,
      this.#run("write", (file) => file.write(buffersOf(source, offset, length, arguments[3]))),
    );
  }

  /** Sync twin of {@linkcode write}. */
  writeSync(source: Payload, offset?: number, length?: number): number {
    return runSync(
      this.#use("write").write(buffersOf(source, offset, length, arguments[3])),
      "write",
    );
  }

  /** Reads at `position`, and leaves the offset. */
  pread(target: Buffers, position: number): Promise<number | null> {
    return this.#run(
      "pread",
      (file) => file.pread(target, lonePosition("pread", position, arguments)),
      this.#reads ??= new Set(),
    );
  }

  /** Sync twin of {@linkcode pread}. */
  preadSync(target: Buffers, position: number): number | null {
    return runSync(
      this.#use("pread").pread(target, lonePosition("pread", position, arguments)),
      "pread",
    );
  }

  /** Writes at `position`, and leaves the offset. With `O_APPEND` it writes at the end, as Linux does. */
  pwrite(source: Payload, position: number): Promise<number> {
    return this.#run(
      "pwrite",
      (file) => file.pwrite(buffersOf(source), lonePosition("pwrite", position, arguments)),
    );
  }

  /** Sync twin of {@linkcode pwrite}. */
  pwriteSync(source: Payload, position: number): number {
    return runSync(
      this.#use("pwrite").pwrite(buffersOf(source), lonePosition("pwrite", position, arguments)),
      "pwrite",
    );
  }

  /** Moves the offset, perhaps past the end, and gives it. `whence` is a `SEEK_*` constant. */
  lseek(offset: number, whence: number = SEEK_SET): Promise<number> {
    return this.#run("lseek", (file) => file.lseek(offset, whence));
  }

  /** Sync twin of {@linkcode lseek}. */
  lseekSync(offset: number, whence: number = SEEK_SET): number {
    return runSync(this.#use("lseek").lseek(offset, whence), "lseek");
  }

  /** Cuts the file, or pads it with zeros, to `size` bytes. The offset stays. */
  ftruncate(size: number): Promise<void> {
    return this.#run("ftruncate", (file) => file.ftruncate(size));
  }

  /** Sync twin of {@linkcode ftruncate}. */
  ftruncateSync(size: number): void {
    runSync(this.#use("ftruncate").ftruncate(size), "ftruncate");
  }

  /** Waits until what was written is on the device. */
  fsync(): Promise<void> {
    return this.#run("fsync", (file) => file.fsync());
  }

  /** Sync twin of {@linkcode fsync}. */
  fsyncSync(): void {
    runSync(this.#use("fsync").fsync(), "fsync");
  }

  /**
   * Frees the number at once, and closes the channel if this was its last descriptor. A pending read
   * fails with `InterruptedIOError`. A second close fails with `BadDescriptorError`.
   */
  async close(): Promise<void> {
    this.#checkNumbered("close");
    await this[release]();
  }

  /** Sync twin of {@linkcode close}. After `EAGAIN` or `EBUSY`, await `close` to finish. */
  closeSync(): void {
    this.#checkNumbered("close");
    try {
      if (this.#file.isLast) this.#file.owner.closeSync();
    } catch (error) {
      const isBusy = error instanceof IOError && error.code === "EBUSY" && this.channel.isOpen;
      if (!isBusy && !(error instanceof WouldBlockError)) this.#leave();
      throw error;
    }
    this.#leave();
  }

  /** Closes it unless it is closed, for `await using`. */
  // @ts-ignore: the declarations must compile in a project whose `lib` lacks this symbol.
  [Symbol.asyncDispose](): Promise<void> {
    return this[release]();
  }

  /** Closes it unless it is closed, for `using`. */
  // @ts-ignore: the declarations must compile in a project whose `lib` lacks this symbol.
  [Symbol.dispose](): void {
    if (!this.#isClosed) this.closeSync();
  }

  /** @internal */
  "~release"(): Promise<void> {
    if (this.#isClosed) return Promise.resolve();
    const { isLast } = this.#file;
    this.#leave();
    if (!isLast) return Promise.resolve();
    this.#isClosingChannel = true;
    return this.#slots.track(
      this.#file.owner.close().finally(() => this.#isClosingChannel = false),
    );
  }

  /** @internal */
  "~copyTo"(
    slots: Slots<ChannelDescriptor>,
    fileno: number,
    flags?: FlagsLike,
    options?: WrapOptions,
  ): ChannelDescriptor {
    const isPlain = flags === undefined && !options;
    const file = isPlain ? this.#file : this.#share("attach", flags, options);
    return new ChannelDescriptor(slots, fileno, file);
  }

  /** @internal */
  get "~library"(): symbol {
    return LIBRARY;
  }

  /** @internal */
  "~extraCalls"(): ExtraCalls & { closeWithChannel(onLeave?: () => void): void } {
    // Looked up at each call, because the descriptor may be redirected.
    const below = () => this.isOpen && this.isReadable ? this.channel[extraCalls]() : {};
    return {
      // Closing a stream does not fail if the user has already closed its descriptor.
      close: () => this[release](),
      closeSync: () => void (this.#isClosed || this.closeSync()),
      hasClosed: () => this.channel[extraCalls]().hasClosed?.() ?? twin(() => false, () => false),
      shutdown: () => this.#shutdown(),
      closeWithChannel: (onLeave) => this.#closeWithChannel(onLeave),
      available: () => below().available?.() ?? 0,
      skip: (count) => this.isSeekable ? below().skip?.(count) ?? 0 : 0,
      aborting: () => this.#file.owner[extraCalls]().aborting?.(),
      abort: (reason) => {
        const isOwner = this.#isClosingChannel || (this.isOpen && this.#file.isLast);
        if (isOwner) this.#file.owner[extraCalls]().abort?.(reason);
      },
    };
  }

  /** Half-closes a socket, for duplicates too. It keeps its number if it can still read. */
  *#shutdown(): Steps<void> {
    const isOwner = this.isOpen && !this.#file.isKeptOpen;
    const steps = isOwner ? this.channel[extraCalls]().shutdown?.() : undefined;
    if (steps) yield* steps;
    if (steps && this.isOpen) return;
    yield* twin(() => this[Symbol.dispose](), () => this[release]());
  }

  /** For a number that a stream took for itself, and that its user does not know to free. */
  #closeWithChannel(onLeave?: () => void): void {
    const listeners = this.channel[channelState].onClosed ??= new Set();
    const leave = () => this.#leave();
    listeners.add(leave);
    const unlisten = () => {
      listeners.delete(leave);
      onLeave?.();
    };
    this.#unlisten = unlisten;
  }

  #share(call: string, flags?: FlagsLike, options?: WrapOptions): OpenFile {
    const file = this.#use(call);
    if (flags === undefined && !options) return file;
    return file.narrowed(narrow(file.modes, flags), options);
  }

  #checkNumbered(call: string): void {
    if (!this.#isClosed) return;
    throw new BadDescriptorError(`Cannot ${call}: descriptor ${this.fileno} is closed`);
  }

  #use(call: string): OpenFile {
    this.#checkNumbered(call);
    if (!this.channel.isOpen) {
      throw new BadDescriptorError(
        `Cannot ${call}: the channel of descriptor ${this.fileno} is closed`,
      );
    }
    this.#file.signal?.throwIfAborted();
    return this.#file;
  }

  #run<T>(call: string, start: (file: OpenFile) => Steps<T>, group?: Set<Task>): Promise<T> {
    try {
      return runAsync(start(this.#use(call)), { group, signal: this.#file.signal });
    } catch (error) {
      return Promise.reject(error);
    }
  }

  #letGo(): void {
    this.#unlisten?.();
    this.#file.count(-1);
    if (this.#reads?.size) interruptAll(this.#reads, interruptedError("descriptor"));
  }

  #leave(): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    this.#slots.free(this.fileno);
    this.#letGo();
  }

  #redirect(file: OpenFile): void {
    const old = this.#file;
    if (file === old) return;
    // Count the new one first, so that a channel which both of them share is not closed.
    file.count(1);
    const { isLast } = old;
    this.#letGo();
    this.#file = file;
    if (isLast) this.#slots.discard(old.owner);
  }
}

function read(
  file: OpenFile,
  target: Buffers | number,
  into: ByteList | undefined,
  args: IArguments,
): Steps<number | null> {
  if (typeof target === "number") return file.readInto(target, into);
  if (!namesWhole(args)) refuseAfter(1, "read", args, "pass a `subarray`, or a position to pread");
  return file.read(target);
}

/** In C a count comes before the position, and in Node an offset and a length do. */
function lonePosition(call: string, position: number, args: IArguments): number {
  refuseAfter(2, call, args, "pass a `subarray`, and then the position");
  return position;
}
