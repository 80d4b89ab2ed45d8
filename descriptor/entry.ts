import {
  BadDescriptorError,
  type ByteList,
  IOError,
  type Sink,
  type Source,
  WouldBlockError,
  type WrapOptions,
} from "@millrace/bytes";
import {
  closedError,
  type ExtraCalls,
  extraCalls,
  interruptAll,
  interruptedError,
  kindOf,
  LIBRARY,
  runAsync,
  runSync,
  type Steps,
  type Task,
  twin,
  usingMemory,
} from "@millrace/bytes/internal";
import type { Buffers, Channel } from "@millrace/channel";
import { channelState } from "@millrace/channel/internal";
import { describe, descriptorOf } from "./_attach.ts";
import { narrow, type OpenFile, type Payload } from "./_open_file.ts";
import type { Slots } from "./_slots.ts";
import { SEEK_SET } from "./constants.ts";
import type { FlagsLike, ModeFlags } from "./mode_flags.ts";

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
   * the last descriptor of its old channel, that closes, and an error in closing is not reported.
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
    this.#redirect(ChannelDescriptor["~describe"]("reopen", target, flags, options));
    return this;
  }

  /** Reads at least one byte, filling the targets in order. Gives the count, or `null` at the end. */
  read(target: Buffers): Promise<number | null>;
  /** Reads up to `count` bytes onto the end of `into`. Gives the count, or `null` at the end. */
  read(count: number, into: ByteList): Promise<number | null>;
  read(target: Buffers | number, into?: ByteList): Promise<number | null> {
    return usingMemory(target, this.#runRead("read", (file) => file.read(target, into, arguments)));
  }

  /** Sync twin of {@linkcode read}. */
  readSync(target: Buffers): number | null;
  /** Sync twin of {@linkcode read}. */
  readSync(count: number, into: ByteList): number | null;
  readSync(target: Buffers | number, into?: ByteList): number | null {
    return runSync(this.#use("read").read(target, into, arguments), "read");
  }

  /**
   * Writes all of `source`, or a part of it, and gives the count. A `ByteBuffer` advances unless a
   * part is named, which counts from its position. The bytes are borrowed until the promise settles.
   */
  write(source: Payload, offset?: number, length?: number): Promise<number> {
    const call = this.#run("write", (file) => file.write(source, offset, length, arguments[3]));
    return usingMemory(source, call);
  }

  /** Sync twin of {@linkcode write}. */
  writeSync(source: Payload, offset?: number, length?: number): number {
    return runSync(this.#use("write").write(source, offset, length, arguments[3]), "write");
  }

  /** Reads at `position`, and leaves the offset. */
  pread(target: Buffers, position: number): Promise<number | null> {
    return this.#runRead("pread", (file) => file.pread(target, position, arguments));
  }

  /** Sync twin of {@linkcode pread}. */
  preadSync(target: Buffers, position: number): number | null {
    return runSync(this.#use("pread").pread(target, position, arguments), "pread");
  }

  /** Writes at `position`, and leaves the offset. With `O_APPEND` it writes at the end, as Linux does. */
  pwrite(source: Payload, position: number): Promise<number> {
    const call = this.#run("pwrite", (file) => file.pwrite(source, position, arguments));
    return usingMemory(source, call);
  }

  /** Sync twin of {@linkcode pwrite}. */
  pwriteSync(source: Payload, position: number): number {
    return runSync(this.#use("pwrite").pwrite(source, position, arguments), "pwrite");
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
    await this["~release"]();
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
    return this["~release"]();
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
    const closing = this.#file.owner.close().finally(() => this.#isClosingChannel = false);
    return this.#slots.track(closing);
  }

  /** @internal */
  "~copyTo"(slots: Slots<ChannelDescriptor>): ChannelDescriptor {
    return new ChannelDescriptor(slots, this.fileno, this.#file);
  }

  /** @internal */
  static "~describe"(
    call: string,
    target: Channel | Source | Sink,
    flags?: FlagsLike,
    options?: WrapOptions,
  ): OpenFile {
    if (!(target instanceof ChannelDescriptor)) return describe(target, flags, options);
    const file = target.#use(call);
    return flags === undefined && !options ? file : file.narrowed(flags, options);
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
      close: () => this["~release"](),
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
    const isOwner = this.isOpen && !this.#file.keepOpen;
    const steps = isOwner ? this.channel[extraCalls]().shutdown?.() : undefined;
    if (steps) yield* steps;
    if (steps && this.isOpen) return;
    yield* twin(() => this[Symbol.dispose](), () => this["~release"]());
  }

  /** Frees the number when the channel closes, since the user of a stream may not know of it. */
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

  #checkNumbered(call: string): void {
    if (!this.#isClosed) return;
    throw new BadDescriptorError(`Cannot ${call}: descriptor ${this.fileno} is closed`);
  }

  #use(call: string): OpenFile {
    this.#checkNumbered(call);
    if (!this.channel.isOpen) throw closedError(call, `channel of descriptor ${this.fileno}`);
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

  /** As `#run`, for a call that a close or a redirection interrupts. */
  #runRead<T>(call: string, start: (file: OpenFile) => Steps<T>): Promise<T> {
    return this.#run(call, start, this.#reads ??= new Set());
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
