import type { ByteList, WrapOptions } from "@millrace/bytes";
import {
  BOOLEAN,
  checkOptions,
  runAsync,
  runSync,
  type Steps,
  toOutput,
  twin,
  unless,
} from "@millrace/bytes/internal";
import type { Channel, PathLike, SeekableChannel } from "@millrace/channel";
import { channelState, type Replacement } from "@millrace/channel/internal";
import {
  type ChannelDescriptor,
  type DescriptorOpenOptions,
  descriptors,
  SEEK_END,
} from "@millrace/descriptor";
import { committing, openAtomic } from "./_atomic.ts";
import { Lease } from "./_descriptor.ts";
import type { OutputBelow } from "../core/writing/_drain.ts";
import { outputBuffer } from "../core/_keys.ts";
import { OutputStream } from "../core/output.ts";

/** Options of opening a {@linkcode FileOutputStream}. */
export interface FileOutputOptions extends DescriptorOpenOptions {
  /** Keep what the file holds, and make every write go to its current end. */
  append?: boolean;
  /** Fail with `FileExistsError` if the file exists. */
  createNew?: boolean;
  /**
   * Write beside the file, and replace it in one step when the stream closes. After a failure or an
   * abort it is as it was. It keeps its mode. This cannot go with `append`.
   */
  atomic?: boolean;
  /**
   * With `false`, an `atomic` stream gives the file `mode`, less the umask, even if it exists. Use
   * that for a file that may have an ACL, whose mask would otherwise become the group's rights.
   */
  keepMode?: boolean;
}

const BY_FLAGS =
  "pass { append: true } or { createNew: true }, or open a descriptor with the flags";
const RULES = {
  append: BOOLEAN,
  createNew: BOOLEAN,
  atomic: BOOLEAN,
  keepMode: BOOLEAN,
  start: /* @__PURE__ */ unless(/^0$/, "open a RandomAccessFile, and seek"),
  fd: "pass a descriptor or a channel to the constructor",
};

function flagsOf(options: FileOutputOptions): string {
  const flags = (options?.append ? "a" : "w") + (options?.createNew ? "x" : "");
  const byFlags = (given: unknown) => given === flags ? undefined : BY_FLAGS;
  // Ignoring `flags`, `start` or `fd` would empty a file that the caller means to keep.
  checkOptions(options, "{ append: true } or so", { ...RULES, flags: byFlags, flag: byFlags });
  if (options.atomic && options.append) {
    throw new TypeError("Cannot use `atomic` with `append`: an atomic stream replaces the file");
  }
  if (options.keepMode === false && !options.atomic) {
    throw new TypeError(
      "Cannot use `keepMode: false` without `atomic`: the file would keep its mode",
    );
  }
  return flags;
}

function* openInPlace(
  path: PathLike,
  flags: string,
  options: DescriptorOpenOptions,
): Steps<ChannelDescriptor> {
  const file = yield* twin(
    () => descriptors.openSync(path, flags, options),
    () => descriptors.open(path, flags, options),
  );
  // Java starts an appending stream at the end, and open(2) does not.
  if (!file.modes.isAppend || !file.isSeekable) return file;
  try {
    yield* twin(() => file.lseekSync(0, SEEK_END), () => file.lseek(0, SEEK_END));
    return file;
  } catch (error) {
    file.close().catch(() => {});
    throw error;
  }
}

/**
 * Writes a file, or any other channel or descriptor. It has no buffer, so it shares one position
 * with {@linkcode channel} and {@linkcode descriptor}, and every write is a call on the file. To get
 * the bytes onto the device, call `descriptor.fsync`.
 *
 * @example
 * ```ts
 * import { MemoryChannel } from "@millrace/channel";
 * import { FileOutputStream } from "@millrace/streams/file";
 * import assert from "node:assert/strict";
 *
 * const file = new MemoryChannel();
 * await using output = new FileOutputStream(file);
 * await output.write(Uint8Array.of(1, 2, 3));
 * output.channel.position = 1;
 * await output.write(9);
 * assert.deepEqual(file.toBytes(), Uint8Array.of(1, 9, 3));
 * ```
 */
export class FileOutputStream extends OutputStream {
  #lease: Lease;
  #replacement: Replacement | undefined;

  /** Writes `file`. A channel gets a number in the default table until either of them closes. */
  constructor(file: ChannelDescriptor | Channel, options: WrapOptions = {}) {
    const lease = new Lease(file, options);
    super(options);
    this.#lease = lease;
  }

  /**
   * Creates or empties the file at `path`, through the default table and its mounts. Unless its
   * channel or descriptor has been taken, the file also closes when the stream is collected. An
   * `atomic` stream that is collected leaves the path as it was.
   */
  static open(path: PathLike, options: FileOutputOptions = {}): Promise<FileOutputStream> {
    return runAsync(FileOutputStream.#open(path, options));
  }

  /** Sync twin of {@linkcode open}. */
  static openSync(path: PathLike, options: FileOutputOptions = {}): FileOutputStream {
    return runSync(FileOutputStream.#open(path, options), "open");
  }

  static *#open(path: PathLike, options: FileOutputOptions): Steps<FileOutputStream> {
    const flags = flagsOf(options);
    const { descriptor, replacement } = options.atomic
      ? yield* openAtomic(path, options)
      : { descriptor: yield* openInPlace(path, flags, options), replacement: undefined };
    const stream = new FileOutputStream(descriptor, { signal: options.signal });
    stream.#replacement = replacement;
    // Only the stream can commit, so once it is collected its channel is of no use to anyone.
    stream.#lease.closeIfDropped({ evenIfTaken: options.atomic });
    return stream;
  }

  /** The descriptor that it writes. If that is redirected, the stream follows. */
  get descriptor(): ChannelDescriptor {
    return this.#lease.take();
  }

  /** The channel that it writes. Over a pipe or a stream, that has only the members of `Channel`. */
  get channel(): SeekableChannel {
    return this.descriptor.channel as SeekableChannel;
  }

  /** Writes some bytes, a part of them, or the low 8 bits of a number, and gives the count. */
  override write(
    ...args: [bytes: Uint8Array | ByteList | number, offset?: number, length?: number]
  ): Promise<number> {
    const call = super.write(...args);
    // The write may wait in this stream's queue, where an `fsync` would not see it.
    this.#lease.descriptor.channel[channelState].expect(this[outputBuffer].drain.queue);
    return call;
  }

  /** Hook: writes to the descriptor. */
  protected override writeSome(bytes: Uint8Array): Promise<number> {
    return this.#lease.descriptor.write(bytes);
  }

  /** Sync twin of {@linkcode writeSome}. */
  protected override writeSomeSync(bytes: Uint8Array): number {
    return this.#lease.descriptor.writeSync(bytes);
  }

  /** @internal */
  override "~below"(): OutputBelow {
    const { descriptor, keepOpen } = this.#lease;
    const replacement = this.#replacement;
    const output = replacement
      ? committing(descriptor, replacement)
      : toOutput(descriptor, keepOpen);
    return { output, isPrompt: descriptor.isSeekable };
  }
}
