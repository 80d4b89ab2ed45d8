import {
  BadDescriptorError,
  ByteBuffer,
  ByteList,
  InvalidValueError,
  NotSeekableError,
  type WrapOptions,
} from "@millrace/bytes";
import {
  checkInteger,
  CHUNK_SIZE,
  type Closeable,
  closeSteps,
  type ExtraCalls,
  type extraCalls,
  isFromCallback,
  isNoPosition,
  kindOf,
  namesWhole,
  payloadOf,
  refuseAfter,
  runAsync,
  runSync,
  type Steps,
  twin,
} from "@millrace/bytes/internal";
import { type Buffers, type Channel, NullChannel, SeekableChannel } from "@millrace/channel";
import { channelState, gather, readNext, sizeNow, writeNext } from "@millrace/channel/internal";
import { O_APPEND, SEEK_CUR, SEEK_END, SEEK_SET } from "./constants.ts";
import { type FlagsLike, ModeFlags } from "./mode_flags.ts";

/** What a descriptor can write: bytes, a list, a buffer, an array of parts, or one byte. */
export type Payload = Buffers | ByteList | number;

/** In C a count comes before the position, and in Node an offset and a length do. */
const PASS_A_PART = "pass a `subarray`, and then the position";
const PASS_A_PART_OR_PREAD = "pass a `subarray`, or a position to pread";

/** How many descriptors, in all tables, keep each owner open. One with `keepOpen` does not count. */
const holders = new WeakMap<Closeable, number>();

/** Closes a channel that an open cannot use, unless a descriptor keeps it open. */
export function closeUnlessHeld(channel: Channel): Steps<void> {
  return closeSteps(holders.has(channel) ? undefined : channel);
}

/** Gives `flags` if they ask for no access beyond `allowed`, and throws as fdopen(3) does if not. */
export function narrow(allowed: ModeFlags, flags: FlagsLike = allowed): ModeFlags {
  const modes = ModeFlags.from(flags);
  if (modes.isSubsetOf(allowed)) return modes;
  throw new InvalidValueError(`Cannot use the flags ${modes}: the access is only ${allowed}`);
}

/** A negative position is well-formed in C, and refused by the kernel. */
function checkPosition(call: string, name: string, value: number): void {
  if (checkInteger(`the ${name}`, value, Number.MIN_SAFE_INTEGER) >= 0) return;
  throw new InvalidValueError(`Cannot ${call}: the ${name} ${value} is negative`);
}

function buffersOf(source: Payload, offset?: number, length?: number): Buffers {
  const isWhole = (offset === undefined && length === undefined) || isFromCallback(length);
  if (isWhole && (source instanceof ByteBuffer || Array.isArray(source))) return source;
  const bytes = source instanceof ByteBuffer ? source.view() : source as Uint8Array;
  return payloadOf(bytes, offset, length);
}

/** A channel, or a stream over one. */
export type Owner = Closeable & { [extraCalls](): ExtraCalls };

/**
 * What duplicates share: POSIX's open file description. Each call is one turn of the channel, so it
 * keeps its order among those of other descriptors and of the channel itself. Checks come in the
 * order of Linux, so that a call with two faults gets the same code.
 *
 * @internal
 */
export class OpenFile {
  readonly channel: Channel;
  /** What the last descriptor closes: the channel, or the file stream that it belongs to. */
  readonly owner: Owner;
  readonly modes: ModeFlags;
  readonly keepOpen: boolean;
  readonly signal: AbortSignal | undefined;
  /** False if seeking has been turned off. */
  maySeek = true;

  constructor(channel: Channel, modes: ModeFlags, options: WrapOptions, owner: Owner = channel) {
    this.channel = channel;
    this.owner = owner;
    this.modes = modes;
    this.keepOpen = options.keepOpen ?? false;
    this.signal = options.signal;
  }

  /** Describes another open of the channel. It appends, keeps it open and refuses seeks if this one does. */
  narrowed(flags?: FlagsLike, { keepOpen, signal = this.signal }: WrapOptions = {}): OpenFile {
    const modes = ModeFlags.from(narrow(this.modes, flags).flags | this.modes.flags & O_APPEND);
    const options = { keepOpen: keepOpen || this.keepOpen, signal };
    const file = new OpenFile(this.channel, modes, options, this.owner);
    file.maySeek = this.maySeek;
    return file;
  }

  get isNull(): boolean {
    return this.channel instanceof NullChannel;
  }

  /** Whether it has an offset. That of the null device is always 0. */
  get isSeekable(): boolean {
    return this.maySeek && (this.channel.isSeekable || this.isNull);
  }

  /** Whether the owner closes when one more descriptor lets go. */
  get isLast(): boolean {
    return !this.keepOpen && holders.get(this.owner) === 1;
  }

  /** Counts one descriptor more, or one fewer. */
  count(change: 1 | -1): void {
    if (this.keepOpen) return;
    const count = (holders.get(this.owner) ?? 0) + change;
    // Deleting the entry is far cheaper than leaving it to the garbage collector.
    if (count === 0) holders.delete(this.owner);
    else holders.set(this.owner, count);
  }

  read(
    target: Buffers | number,
    into: ByteList | undefined,
    args: IArguments,
  ): Steps<number | null> {
    if (typeof target !== "number") {
      if (!namesWhole(args)) refuseAfter(1, "read", args, PASS_A_PART_OR_PREAD);
      return this.#read(target);
    }
    checkPosition("read", "count", target);
    if (!(into instanceof ByteList)) {
      throw new TypeError(`Cannot read into ${kindOf(into)}: expected a ByteList`);
    }
    this.#checkAccess("read");
    return this.#inTurn("read", "read", this.#readInto(target, into));
  }

  write(payload: Payload, offset?: number, length?: number, position?: unknown): Steps<number> {
    if (!isNoPosition(position)) throw new TypeError("Cannot write at a position: call pwrite");
    const source = buffersOf(payload, offset, length);
    const { channel } = this;
    this.#checkAccess("write");
    const file = this.modes.isAppend ? this.#regular : undefined;
    return this.#durably(
      file
        ? twin(() => file.appendSync(source), () => file.append(source))
        : twin(() => channel.writeSync(source), () => channel.write(source)),
    );
  }

  pread(target: Buffers, position: number, args: IArguments): Steps<number | null> {
    refuseAfter(2, "pread", args, PASS_A_PART);
    checkPosition("pread", "position", position);
    const file = this.#seekable("pread");
    this.#checkAccess("read");
    if (!file) return this.#read(target);
    return twin(() => file.readAtSync(target, position), () => file.readAt(target, position));
  }

  pwrite(payload: Payload, position: number, args: IArguments): Steps<number> {
    const source = buffersOf(payload);
    refuseAfter(2, "pwrite", args, PASS_A_PART);
    checkPosition("pwrite", "position", position);
    const file = this.#seekable("pwrite");
    this.#checkAccess("write");
    if (!file) return this.write(source);
    if (this.modes.isAppend && !file[channelState].appends) {
      const append = (bytes: Uint8Array) =>
        file[channelState].unlessFailed(appendInPlace(file, bytes));
      return this.#durably(this.#inTurn("pwrite", "write", gather(source, append)));
    }
    return this.#durably(
      twin(() => file.writeAtSync(source, position), () => file.writeAt(source, position)),
    );
  }

  lseek(offset: number, whence: number): Steps<number> {
    checkInteger("the offset", offset, Number.MIN_SAFE_INTEGER);
    if (whence !== SEEK_SET && whence !== SEEK_CUR && whence !== SEEK_END) {
      throw new InvalidValueError(
        `Cannot lseek from ${whence}: expected SEEK_SET, SEEK_CUR or SEEK_END`,
      );
    }
    return this.#inTurn("lseek", "change", seek(this.#seekable("lseek"), offset, whence));
  }

  ftruncate(size: number): Steps<void> {
    checkPosition("ftruncate", "size", size);
    const file = this.#needRegular("ftruncate");
    if (!this.modes.isWritable) {
      throw new InvalidValueError("Cannot ftruncate: the descriptor is not open for writing");
    }
    return twin(() => file.resizeSync(size), () => file.resize(size));
  }

  fsync(): Steps<void> {
    const file = this.#needRegular("fsync");
    return twin(() => file.forceSync(), () => file.force());
  }

  /** The channel, if it is like a regular file. */
  get #regular(): SeekableChannel | undefined {
    const { channel } = this;
    const isRegular = channel instanceof SeekableChannel && channel.isSeekable && !this.isNull;
    return isRegular ? channel : undefined;
  }

  /** Forces the file after `write`, if it was opened to be durable. */
  *#durably(write: Steps<number>): Steps<number> {
    const file = this.#regular;
    const metadata = file?.[channelState].durability?.metadata;
    if (!file || metadata === undefined) return yield* write;
    const [count] = yield* twin(
      () => [runSync(write), file.forceSync(metadata)] as const,
      // Both at once, so that a close cannot come between them.
      () => Promise.all([runAsync(write), file.force(metadata)]),
    );
    return count;
  }

  #needRegular(call: string): SeekableChannel {
    const file = this.#regular;
    if (file) return file;
    throw new InvalidValueError(`Cannot ${call}: the descriptor is a pipe, a stream or a device`);
  }

  /** The channel to seek in, or `undefined` for the null device. */
  #seekable(call: string): SeekableChannel | undefined {
    if (this.isSeekable) return this.#regular;
    throw new NotSeekableError(`Cannot ${call}: the descriptor is not seekable`);
  }

  #checkAccess(need: "read" | "write"): void {
    if (need === "read" ? this.modes.isReadable : this.modes.isWritable) return;
    throw new BadDescriptorError(`Cannot ${need}: the descriptor was opened ${this.modes}`);
  }

  #inTurn<T>(call: string, need: "read" | "write" | "change", steps: Steps<T>): Steps<T> {
    const state = this.channel[channelState];
    return twin(() => state.runSync(call, need, steps), () => state.run(call, need, steps));
  }

  #read(target: Buffers): Steps<number | null> {
    const { channel } = this;
    this.#checkAccess("read");
    return twin(() => channel.readSync(target), () => channel.read(target));
  }

  *#readInto(count: number, into: ByteList): Steps<number | null> {
    if (count === 0) return 0;
    // Memory follows what is there to read, not what was asked for.
    const file = this.#regular;
    const left = file && count > CHUNK_SIZE
      ? (yield* file[sizeNow]()) - file[channelState].cursor
      : 0;
    const bytes = new Uint8Array(Math.min(count, Math.max(left, CHUNK_SIZE)));
    const length = yield* this.channel[readNext](bytes);
    if (length !== null) into.append(bytes.subarray(0, length));
    return length;
  }
}

function* seek(file: SeekableChannel | undefined, offset: number, whence: number): Steps<number> {
  if (!file) return 0;
  const from = whence === SEEK_CUR ? file[channelState].cursor : 0;
  const position = offset + (whence === SEEK_END ? yield* file[sizeNow]() : from);
  if (position < 0 || position > Number.MAX_SAFE_INTEGER) {
    throw new InvalidValueError(`Cannot lseek to ${position}: expected an offset from 0 to 2^53`);
  }
  return file[channelState].cursor = position;
}

/** Under O_APPEND, Linux's pwrite goes to the end whatever the position, and leaves the offset. */
function* appendInPlace(file: SeekableChannel, bytes: Uint8Array): Steps<void> {
  const before = file[channelState].cursor;
  try {
    file[channelState].cursor = yield* file[sizeNow]();
    yield* file[writeNext](bytes);
  } finally {
    file[channelState].cursor = before;
  }
}
