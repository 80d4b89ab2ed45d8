/**
 * Java's `RandomAccessFile`: typed reads and writes at any position of a file or seekable channel.
 *
 * @module
 */
import { type ByteList, InvalidValueError, NotSeekableError } from "@millrace/bytes";
import {
  busyError,
  checkInteger,
  checkOptions,
  checkReadLimit,
  closedError,
  closeSteps,
  EMPTY,
  extraCalls,
  inherits,
  kindOf,
  partRules,
  payloadOf,
  runAsync,
  runSync,
  type Steps,
  twin,
  writeSteps,
} from "@millrace/bytes/internal";
import {
  FileChannel,
  type FileOpenOptions,
  type PathLike,
  SeekableChannel,
} from "@millrace/channel";
import { channelState } from "@millrace/channel/internal";
import { type ChannelDescriptor, descriptors } from "@millrace/descriptor";
import { InputStream } from "@millrace/streams";
import { bufferSizeOf, type InputBelow, inputBuffer } from "@millrace/streams/internal";
import { SharedCursor } from "./_shared_cursor.ts";
import { checkDataOptions } from "../_arguments.ts";
import { DataInputStream, type DataOptions } from "../input_stream.ts";
import type { DataOutput } from "../output.ts";
import { DataOutputStream } from "../output_stream.ts";

/**
 * How to open a file: `r` to read, or `rw` to write too and create it if need be. With `rwd` each
 * change also waits until the content is on the device, and with `rws`, the metadata too.
 */
export type RandomAccessMode = "r" | "rw" | "rws" | "rwd";

/** A typed write, as a Sync call on the stream that encodes it. */
type Encode = (encoder: DataOutputStream) => number;

/** One write: a typed one, or bytes. */
type Write = Encode | Uint8Array;

/** A random access file has every write of a data stream. */
export interface RandomAccessFile extends
  DataOutput,
  Pick<
    DataOutputStream,
    `write${
      | "Half"
      | "IntN"
      | "UnsignedIntN"
      | "ZigzagInt"
      | "ZigzagLong"
      | "CString"
      | "Prefixed"}${
      | ""
      | "Sync"}`
  > {}

/**
 * Reads and writes numbers and strings at any position of a file, or of any seekable channel. It
 * reads ahead and writes through, so there is nothing to flush. It shares one position with its
 * channel and descriptor: a call on either drops the read-ahead, as a seek or a write does.
 *
 * Each write is a system call. For many small values, put a `DataOutputStream` over the file.
 *
 * Writes, seeks and `setLength` take effect in call order, awaited or not, and a read follows them.
 * While a read is pending they fail with `EBUSY`.
 *
 * @example
 * ```ts
 * import { MemoryChannel } from "@millrace/channel";
 * import { RandomAccessFile } from "@millrace/data/random-access-file";
 * import assert from "node:assert/strict";
 *
 * await using file = new RandomAccessFile(new MemoryChannel());
 * file.seek(8);
 * await file.writeUTF("second record");
 * file.seek(8);
 * assert.equal(await file.readUTF(), "second record");
 * assert.equal(await file.length(), file.position);
 * ```
 */
export class RandomAccessFile extends DataInputStream {
  /** The channel, whose cursor is this file's position. */
  readonly channel: SeekableChannel;
  #cursor: SharedCursor;
  #options: DataOptions;
  #descriptor: ChannelDescriptor | undefined = undefined;
  /** While a write is being encoded: where it goes, and with it what a prefixed body writes here. */
  #encoder: DataOutputStream | undefined = undefined;

  static {
    // Each typed write is the data stream's, made on a stream that only encodes.
    const names = Object.getOwnPropertyNames(DataOutputStream.prototype);
    for (const name of names.filter((name) => /^write.+Sync$/.test(name))) {
      const base = name.slice(0, -"Sync".length);
      const encode = (args: unknown[]): Encode => (data) =>
        Reflect.get(data, name).apply(data, args);
      const twins: ThisType<RandomAccessFile> = {
        [base](...args: unknown[]) {
          return this.#put(base, encode(args));
        },
        [name](...args: unknown[]) {
          return this.#putSync(base, encode(args));
        },
      };
      for (const [key, value] of Object.entries(twins)) {
        Object.defineProperty(this.prototype, key, { value, writable: true, configurable: true });
      }
    }
  }

  /** Works on `channel`, from its cursor. `bufferSize` is the most to read ahead. */
  constructor(channel: SeekableChannel, options: DataOptions = {}) {
    if (!(channel instanceof SeekableChannel)) {
      const advice = "for a path, call RandomAccessFile.open";
      throw new TypeError(`Cannot use ${kindOf(channel)} as a seekable channel; ${advice}`);
    }
    if (!channel.isSeekable) {
      throw new NotSeekableError("Cannot access at random: the channel cannot seek");
    }
    super(InputStream.empty(), checkDataOptions(options, new.target !== RandomAccessFile));
    this.channel = channel;
    this.#options = { ...options };
    this.#cursor = new SharedCursor(channel, this[inputBuffer]);
  }

  /**
   * Opens a file, which closing always closes. Its channel is a `FileChannel`, and so has locks.
   *
   * @example
   * ```ts
   * import { RandomAccessFile } from "@millrace/data/random-access-file";
   *
   * const path = await Deno.makeTempFile();
   * await using file = await RandomAccessFile.open(path, "rw");
   * file.channel.lockSync(true);
   * await Deno.remove(path);
   * ```
   */
  static async open(
    path: PathLike,
    mode: RandomAccessMode,
    options: Omit<DataOptions, "keepOpen"> = {},
  ): Promise<RandomAccessFile & { readonly channel: FileChannel }> {
    const channel = await FileChannel.open(path, openOptions(mode, options));
    return RandomAccessFile.#own(channel, mode, options);
  }

  /** Sync twin of {@linkcode RandomAccessFile.open}. */
  static openSync(
    path: PathLike,
    mode: RandomAccessMode,
    options: Omit<DataOptions, "keepOpen"> = {},
  ): RandomAccessFile & { readonly channel: FileChannel } {
    const channel = FileChannel.openSync(path, openOptions(mode, options));
    return RandomAccessFile.#own(channel, mode, options);
  }

  static #own(
    channel: FileChannel,
    mode: RandomAccessMode,
    options: DataOptions,
  ): RandomAccessFile & { readonly channel: FileChannel } {
    try {
      const file = new RandomAccessFile(channel, { ...options, keepOpen: false });
      if (mode === "rws" || mode === "rwd") {
        channel[channelState].durability = { metadata: mode === "rws" };
      }
      return file as RandomAccessFile & { readonly channel: FileChannel };
    } catch (error) {
      channel.closeSync();
      throw error;
    }
  }

  /** A descriptor of the channel in the default table, made on first use and closed with the file. */
  get descriptor(): ChannelDescriptor {
    if (!this.#descriptor && !this.isOpen) throw closedError("get the descriptor", "file");
    const { keepOpen } = this.#options;
    if (!this.#descriptor) {
      this.#descriptor = descriptors.attach(this.channel, undefined, { keepOpen });
      this.#descriptor[extraCalls]().closeWithChannel();
    }
    return this.#descriptor;
  }

  /** The offset of the next read or write, counting those not yet finished. Setting it seeks. */
  override get position(): number {
    if (!this.isOpen) throw closedError("get the position", "file");
    return this.#cursor.position;
  }

  override set position(position: number) {
    this.seek(position);
  }

  /** True: a mark is a position to seek to. */
  override get markSupported(): boolean {
    return true;
  }

  /** Goes to an offset from the start. Past the end, reads find nothing and a write leaves zeros. */
  override seek(position: number): void {
    this.#checkCall("seek");
    checkOffset("seek", "the position", position);
    if (this[inputBuffer].pin) this.#cursor.seekInRecord(position);
    else this.#cursor.seek(position);
  }

  /** Remembers the position. The mark never lapses. */
  override mark(readLimit = 0): void {
    checkReadLimit(readLimit);
    this[inputBuffer].check("mark");
    this[inputBuffer].markBelow(EMPTY, this.position);
  }

  /** Seeks to the mark. Throws `InvalidValueError` if there is none. */
  override reset(): void {
    this[inputBuffer].check("reset");
    const { marked } = this[inputBuffer];
    if (!marked) throw new InvalidValueError("Cannot reset: there is no mark");
    this.seek(marked.start);
  }

  /** Gives the size in bytes. */
  length(): Promise<number> {
    return runAsync(this.#length(), { signal: this.#options.signal });
  }

  /** Sync twin of {@linkcode length}. */
  lengthSync(): number {
    this.#options.signal?.throwIfAborted();
    return runSync(this.#length(), "length");
  }

  /** Cuts the file, or pads it with zeros, and pulls the position back to at most `size`. */
  async setLength(size: number): Promise<void> {
    await this.#start(this.#setLength(size));
  }

  /** Sync twin of {@linkcode setLength}. */
  setLengthSync(size: number): void {
    this.#checkIdle("setLength");
    for (const steps of this.#setLength(size)) runSync(steps, "setLength");
  }

  /**
   * Writes some bytes, a part of them, or the low 8 bits of a number, and gives the count. The bytes
   * are borrowed until the promise settles.
   */
  async write(
    bytes: Uint8Array | ByteList | number,
    offset?: number,
    length?: number,
  ): Promise<number> {
    return await this.#put("write", payloadOf(bytes, offset, length, arguments[3]));
  }

  /** Sync twin of {@linkcode write}. */
  writeSync(bytes: Uint8Array | ByteList | number, offset?: number, length?: number): number {
    return this.#putSync("write", payloadOf(bytes, offset, length, arguments[3]));
  }

  /** Sync twin of `close`. With a write pending, it fails with `EBUSY` and closes nothing. */
  override closeSync(): void {
    if (this.isOpen && this.channel[channelState].isWriting) throw busyError("closeSync");
    super.closeSync();
  }

  /** Hook: reads from the channel. */
  protected override readSome(target: Uint8Array): Promise<number | null> {
    return runAsync(this.#cursor.read(target));
  }

  /** Sync twin of {@linkcode readSome}. */
  protected override readSomeSync(target: Uint8Array): number | null {
    return runSync(this.#cursor.read(target));
  }

  /** Hook: how many bytes the channel is known to have left. */
  protected override onAvailable(): number {
    return this.#cursor.available();
  }

  /** Hook: moves on, but not past the end. */
  protected override onSkip(count: number): number {
    return Math.min(count, this.#cursor.available());
  }

  /** Hook: closes the descriptor and the channel. */
  protected override onClose(): Promise<void> {
    return runAsync(this.#close());
  }

  /** Sync twin of {@linkcode onClose}. */
  protected override onCloseSync(): void {
    runSync(this.#close());
  }

  /** @internal */
  override "~below"(): InputBelow {
    this.#cursor.isDirect = this.channel instanceof FileChannel &&
      inherits(this, RandomAccessFile.prototype, "readSome");
    return {
      shared: this.#cursor,
      readNow: (target) => this.#cursor.readNow(target),
      isPrompt: true,
    };
  }

  *#length(): Steps<number> {
    if (!this.isOpen) throw closedError("get the length", "file");
    return yield* this.#cursor.size();
  }

  #setLength(size: number): Steps<unknown>[] {
    const { channel } = this;
    this.#checkCall("setLength");
    checkOffset("set the length", "the length", size);
    this.#cursor.expect((position) => Math.min(position, size));
    return [
      twin(() => channel.resizeSync(size), () => channel.resize(size)),
      // Only for its effect on the cursor.
      twin(() => channel.truncateSync(size), () => channel.truncate(size)),
      ...this.#force(),
    ];
  }

  #write(name: string, write: Write): [Steps<number>, ...Steps<unknown>[]] {
    this[inputBuffer].check(name);
    const start = name === "writePrefixed" ? this.position : undefined;
    const bytes = typeof write === "function" ? this.#encode(write, start !== undefined) : write;
    if (start !== undefined && this.position !== start) {
      this.seek(start);
      throw withinBodyError("read");
    }
    this.#cursor.expect((position) => position + bytes.length);
    return [writeSteps(this.channel, bytes), ...this.#force()];
  }

  #encode(write: Encode, hasBody: boolean): Uint8Array {
    return DataOutputStream.encode((encoder) => {
      // A body may set the byte order on either stream, and then write to the other.
      if (hasBody) {
        Object.defineProperty(encoder, "littleEndian", {
          get: () => this.littleEndian,
          set: (value: boolean) => this.littleEndian = value,
        });
      }
      this.#encoder = encoder;
      try {
        this.#encodeMore(write);
      } finally {
        this.#encoder = undefined;
      }
    });
  }

  #encodeMore(write: Write): number {
    const encoder = this.#encoder!;
    encoder.littleEndian = this.littleEndian;
    return typeof write === "function" ? write(encoder) : encoder.writeSync(write);
  }

  #force(): Steps<void>[] {
    const metadata = this.channel[channelState].durability?.metadata;
    if (metadata === undefined) return [];
    return [twin(() => this.channel.forceSync(metadata), () => this.channel.force(metadata))];
  }

  /** Starts the calls of one change together, so that nothing comes between them on the channel. */
  #start(calls: Steps<unknown>[]): Promise<unknown[]> {
    return Promise.all(calls.map((steps) => runAsync(steps, { signal: this.#options.signal })));
  }

  async #put(name: string, write: Write): Promise<number> {
    if (this.#encoder) return this.#encodeMore(write);
    return (await this.#start(this.#write(name, write)))[0] as number;
  }

  #putSync(name: string, write: Write): number {
    if (this.#encoder) return this.#encodeMore(write);
    this.#checkIdle(name);
    return this.#write(name, write).map((steps) => runSync(steps, name))[0] as number;
  }

  /** A body is written as a whole once it returns, so a move within it would misplace all of it. */
  #checkCall(name: string): void {
    this[inputBuffer].check(name);
    if (this.#encoder) throw withinBodyError(name);
  }

  /** The channel would refuse too, but only after the change had been counted in `position`. */
  #checkIdle(name: string): void {
    if (this.isOpen && this.#cursor.isBusy) throw busyError(`${name}Sync`);
  }

  *#close(): Steps<void> {
    this.#cursor.letGo();
    // A descriptor closes the channel, unless that is to be kept or another descriptor has it.
    const descriptor = this.#descriptor;
    if (!descriptor) yield* closeSteps(this.#options.keepOpen ? undefined : this.channel);
    else if (descriptor.isOpen) yield* closeSteps(descriptor);
  }
}

function withinBodyError(call: string): InvalidValueError {
  return new InvalidValueError(`Cannot ${call} within writePrefixed: its body must only write`);
}

/** Checks everything that could fail once the file has been created. */
function openOptions(mode: RandomAccessMode, options: DataOptions): FileOpenOptions {
  if (!["r", "rw", "rws", "rwd"].includes(mode)) {
    const got = typeof mode === "string" ? `"${mode}"` : kindOf(mode);
    throw new RangeError(`Cannot use ${got} as the mode: expected "r", "rw", "rws" or "rwd"`);
  }
  bufferSizeOf(checkDataOptions(options));
  const byMode = (flags: unknown) => flags === mode ? undefined : "the mode says how to open";
  checkOptions(options, "an object", {
    flags: byMode,
    flag: byMode,
    ...partRules("seek after opening"),
  });
  return { read: true, write: mode !== "r", create: mode !== "r", signal: options.signal };
}

/** A negative offset compiles in Java and is an I/O error there. */
function checkOffset(action: string, name: string, offset: number): void {
  if (checkInteger(name, offset, Number.MIN_SAFE_INTEGER) >= 0) return;
  throw new InvalidValueError(`Cannot ${action}: ${name} is negative (${offset})`);
}
