import { ByteList, type Sink, type Source, type WrapOptions } from "@millrace/bytes";
import {
  adviceFor,
  asBytes,
  checkOptions,
  Cleanup,
  closedError,
  closeSteps,
  extraCalls,
  type Input,
  isA,
  kindOf,
  type Output,
  runAsync,
  runSync,
  toInput,
  toOutput,
} from "@millrace/bytes/internal";
import {
  Channel,
  FileChannel,
  MemoryChannel,
  ReadableChannel,
  SeekableChannel,
  WritableChannel,
} from "@millrace/channel";
import { channelState } from "@millrace/channel/internal";
import { narrow, OpenFile, type Owner } from "./_open_file.ts";
import { O_ACCMODE, O_APPEND, O_RDONLY, O_RDWR, O_WRONLY } from "./constants.ts";
import { type FlagsLike, ModeFlags } from "./mode_flags.ts";

/** A socket, or anything else that is both a source and a sink. */
class DuplexChannel extends Channel {
  #input: Input;
  #output: Output;

  constructor(socket: Source & Sink, keepOpen?: boolean) {
    super();
    this.#output = toOutput(socket, keepOpen);
    // Closing the output closes a plain socket. Only a Node stream needs its input closed as well.
    this.#input = toInput(socket, keepOpen || !("pipe" in socket));
    const both = new Cleanup().add(() => closeSteps(this.#output), () => closeSteps(this.#input));
    this[channelState].below = {
      ...this.#output,
      close: () => runAsync(both.run()),
      closeSync: () => runSync(both.run()),
    };
  }

  protected override readSome(target: Uint8Array): Promise<number | null> {
    return this.#input.read(target);
  }

  protected override readSomeSync(target: Uint8Array): number | null {
    return this.#input.readSync(target);
  }

  protected override writeSome(bytes: Uint8Array): Promise<number> {
    return this.#output.write(bytes);
  }

  protected override writeSomeSync(bytes: Uint8Array): number {
    return this.#output.writeSync(bytes);
  }
}

function modesFor(canRead: boolean, canWrite: boolean, appends = false): ModeFlags {
  const access = canRead ? (canWrite ? O_RDWR : O_RDONLY) : canWrite ? O_WRONLY : O_ACCMODE;
  return ModeFlags.from(appends ? access | O_APPEND : access);
}

/** The widest flags that `channel` can serve. */
export function modesOf(channel: Channel): ModeFlags {
  const appends = channel instanceof SeekableChannel && channel[channelState].appends;
  return modesFor(channel.isReadable, channel.isWritable, appends);
}

function modesOfForeign(target: object): ModeFlags {
  if (target instanceof ByteList) return ModeFlags.from(O_RDWR | O_APPEND);
  // A Node Buffer and a file of Bun's have a `write` of another kind.
  const isData = asBytes(target) !== undefined || isA(target, Blob);
  const isSink = !isData && ("getWriter" in target || "write" in target || "writeSync" in target);
  return modesFor(!isSink || "read" in target || "readSync" in target, isSink);
}

/** The members of a `ChannelDescriptor` that are used here. Importing it would make a cycle. */
type Opened = Pick<OpenFile, "channel" | "modes" | "isSeekable"> & { isOpen: boolean };

/**
 * The descriptor of an open file stream or `RandomAccessFile`, if it can seek. A subclass is left
 * out, since it may change the bytes on their way.
 */
export function descriptorOf(target: unknown): Opened | undefined {
  const file: { isOpen?: boolean; descriptor: Opened } = Object(target);
  if (!(extraCalls in file && file.isOpen)) return undefined;
  if (!Object.hasOwn(Object.getPrototypeOf(file), "descriptor")) return undefined;
  return file.descriptor.isOpen && file.descriptor.isSeekable ? file.descriptor : undefined;
}

/** Describes an open of anything that holds, gives or takes bytes. */
export function describe(
  target: Channel | Source | Sink,
  flags?: FlagsLike,
  options: WrapOptions = {},
): OpenFile {
  if (typeof target !== "object" || target === null) {
    const expected = `expected a channel, a source or a sink${adviceFor(target, "open")}`;
    throw new TypeError(`Cannot attach ${kindOf(target)}: ${expected}`);
  }
  checkOptions(options, "{ keepOpen: true } or so");
  if (target instanceof Channel) {
    if (!target.isOpen) throw closedError("attach", "channel");
    return new OpenFile(target, narrow(modesOf(target), flags), options);
  }
  if ("seekSync" in target && "statSync" in target) {
    const modes = ModeFlags.from(flags ?? O_RDWR);
    const channel = FileChannel.from(target as never, {
      readable: modes.isReadable,
      writable: modes.isWritable,
      append: modes.isAppend,
      keepOpen: options.keepOpen,
    });
    return new OpenFile(channel, modes, { signal: options.signal });
  }
  const opened = descriptorOf(target);
  if (opened) {
    const { isReadable, isWritable } = modesOfForeign(target);
    const has = opened.modes;
    const allowed = modesFor(isReadable && has.isReadable, isWritable && has.isWritable);
    const shared = ModeFlags.from(narrow(allowed, flags).flags | has.flags & O_APPEND);
    return new OpenFile(opened.channel, shared, options, target as unknown as Owner);
  }
  const modes = narrow(modesOfForeign(target), flags);
  const { keepOpen, signal } = options;
  const channel = !modes.isWritable
    ? new ReadableChannel(target as Source, { keepOpen })
    : !modes.isReadable
    ? new WritableChannel(target as Sink, { keepOpen })
    : target instanceof ByteList
    ? new MemoryChannel(target)
    : new DuplexChannel(target as Source & Sink, keepOpen);
  return new OpenFile(channel, modes, { signal });
}
