import {
  BadDescriptorError,
  ByteList,
  InvalidValueError,
  NotSeekableError,
  type WrapOptions,
} from "@millrace/bytes";
import {
  checkInteger,
  CHUNK_SIZE,
  type Closeable,
  type ExtraCalls,
  type extraCalls,
  kindOf,
  runAsync,
  runSync,
  type Steps,
  twin,
} from "@millrace/bytes/internal";
import { type Buffers, type Channel, NullChannel, SeekableChannel } from "@millrace/channel";
import {
  channelState,
  gather,
  type Need,
  readNext,
  sizeNow,
  writeNext,
} from "@millrace/channel/internal";
import { O_APPEND, SEEK_CUR, SEEK_END, SEEK_SET } from "./constants.ts";
import { ModeFlags } from "./mode_flags.ts";

/** How many descriptors, in all tables, keep each owner open. One with `keepOpen` does not count. */
const holders = new WeakMap<Closeable, number>();

/** Whether any descriptor keeps `channel` open. */
export function isHeld(channel: Channel): boolean {
  return holders.has(channel);
}

function checkOffset(name: string, value: number): number {
  return checkInteger(name, value, Number.MIN_SAFE_INTEGER);
}

/** A negative position is well-formed in C, and refused by the kernel. */
function checkPosition(call: string, name: string, value: number): void {
  if (checkOffset(`the ${name}`, value) >= 0) return;
  throw new InvalidValueError(`Cannot ${call}: the ${name} ${value} is negative`);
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
  /** Where the bytes and the offset are. */
  readonly channel: Channel;
  /** What the last descriptor closes: the channel, or the file stream that it belongs to. */
  readonly owner: Owner;
  /** The flags of the open. */
  readonly modes: ModeFlags;
  /** Cancels the calls. */
  readonly signal: AbortSignal | undefined;
  /** False if seeking has been turned off. */
  maySeek = true;
  #keepOpen: boolean;

  /** Describes an open of `channel`. */
  constructor(
    channel: Channel,
    modes: ModeFlags,
    { keepOpen = false, signal }: WrapOptions = {},
    owner: Owner = channel,
  ) {
    this.channel = channel;
    this.owner = owner;
    this.modes = modes;
    this.signal = signal;
    this.#keepOpen = keepOpen;
  }

  /** Describes another open of the channel. It appends, keeps it open and refuses seeks if this one does. */
  narrowed(modes: ModeFlags, { keepOpen, signal = this.signal }: WrapOptions = {}): OpenFile {
    const flags = ModeFlags.from(modes.flags | this.modes.flags & O_APPEND);
    const file = new OpenFile(this.channel, flags, {
      keepOpen: keepOpen || this.#keepOpen,
      signal,
    }, this.owner);
    file.maySeek = this.maySeek;
    return file;
  }

  /** Whether it keeps nothing and gives nothing. */
  get isNull(): boolean {
    return this.channel instanceof NullChannel;
  }

  /** Whether it has an offset. That of the null device is always 0. */
  get isSeekable(): boolean {
    return this.maySeek && (this.channel.isSeekable || this.isNull);
  }

  /** Whether the owner closes when one more descriptor lets go. */
  get isLast(): boolean {
    return !this.#keepOpen && holders.get(this.owner) === 1;
  }

  /** Whether it was attached with `keepOpen`. */
  get isKeptOpen(): boolean {
    return this.#keepOpen;
  }

  /** Counts one descriptor more, or one fewer. */
  count(change: 1 | -1): void {
    if (this.#keepOpen) return;
    const count = (holders.get(this.owner) ?? 0) + change;
    // Deleting the entry is far cheaper than leaving it to the garbage collector.
    if (count === 0) holders.delete(this.owner);
    else holders.set(this.owner, count);
  }

  /** read(2). */
  read(target: Buffers): Steps<number | null> {
    const { channel } = this;
    this.#checkAccess("read");
    return twin(() => channel.readSync(target), () => channel.read(target));
  }

  /** read(2), of up to `count` bytes onto the end of a list. */
  readInto(count: number, into: ByteList | undefined): Steps<number | null> {
    checkPosition("read", "count", count);
    if (!(into instanceof ByteList)) {
      throw new TypeError(`Cannot read into ${kindOf(into)}: expected a ByteList`);
    }
    this.#checkAccess("read");
    return this.#inTurn("read", "read", this.#readInto(count, into));
  }

  /** write(2). */
  write(source: Buffers): Steps<number> {
    const { channel } = this;
    this.#checkAccess("write");
    const file = this.modes.isAppend ? this.#regular : undefined;
    return this.#durably(
      file
        ? twin(() => file.appendSync(source), () => file.append(source))
        : twin(() => channel.writeSync(source), () => channel.write(source)),
    );
  }

  /** pread(2). */
  pread(target: Buffers, position: number): Steps<number | null> {
    checkPosition("pread", "position", position);
    const file = this.#seekable("pread");
    this.#checkAccess("read");
    if (!file) return this.read(target);
    return twin(() => file.readAtSync(target, position), () => file.readAt(target, position));
  }

  /** pwrite(2). */
  pwrite(source: Buffers, position: number): Steps<number> {
    checkPosition("pwrite", "position", position);
    const file = this.#seekable("pwrite");
    this.#checkAccess("write");
    if (!file) return this.write(source);
    if (this.modes.isAppend && !file[channelState].appends) {
      const append = (bytes: Uint8Array) =>
        file[channelState].unlessFailed(appendInPlace(file, bytes));
      return this.#inTurn("pwrite", "write", gather(source, append));
    }
    return this.#durably(
      twin(() => file.writeAtSync(source, position), () => file.writeAt(source, position)),
    );
  }

  /** lseek(2). */
  lseek(offset: number, whence: number): Steps<number> {
    checkOffset("the offset", offset);
    if (whence !== SEEK_SET && whence !== SEEK_CUR && whence !== SEEK_END) {
      throw new InvalidValueError(
        `Cannot lseek from ${whence}: expected SEEK_SET, SEEK_CUR or SEEK_END`,
      );
    }
    return this.#inTurn("lseek", "change", seek(this.#seekable("lseek"), offset, whence));
  }

  /** ftruncate(2). */
  ftruncate(size: number): Steps<void> {
    checkPosition("ftruncate", "size", size);
    const file = this.#needRegular("ftruncate");
    if (!this.modes.isWritable) {
      throw new InvalidValueError("Cannot ftruncate: the descriptor is not open for writing");
    }
    return twin(() => file.resizeSync(size), () => file.resize(size));
  }

  /** fsync(2). */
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

  #inTurn<T>(call: string, need: Need, steps: Steps<T>): Steps<T> {
    const order = this.channel[channelState];
    return twin(() => order.runSync(call, need, steps), () => order.run(call, need, steps));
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
  const from = whence === SEEK_END
    ? yield* file[sizeNow]()
    : whence === SEEK_CUR
    ? file[channelState].cursor
    : 0;
  const position = from + offset;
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
