import type { WrapOptions } from "@millrace/bytes";
import { runAsync, runSync, type Steps, toOutput, twin } from "@millrace/bytes/internal";
import type { Channel, PathLike, SeekableChannel } from "@millrace/channel";
import {
  type ChannelDescriptor,
  type DescriptorOpenOptions,
  descriptors,
  SEEK_END,
} from "@millrace/descriptor";
import { descriptorOf } from "./_descriptor.ts";
import { below } from "../core/_keys.ts";
import { OutputStream } from "../core/output.ts";

/** Options of opening a {@linkcode FileOutputStream}. */
export interface FileOutputOptions extends DescriptorOpenOptions {
  /** Keep what the file holds, and make every write go to its current end. */
  append?: boolean;
  /** Fail with `FileExistsError` if the file exists. */
  createNew?: boolean;
}

function flagsOf(options: FileOutputOptions): string {
  // Java's second argument. Taken for options, it would empty the file that it means to keep.
  if (typeof options !== "object") {
    throw new TypeError(`Cannot use ${options} as options: expected { append: ${options} }`);
  }
  return (options.append ? "a" : "w") + (options.createNew ? "x" : "");
}

/** Java starts an appending stream at the end, and open(2) does not. */
function* atEnd(file: ChannelDescriptor): Steps<ChannelDescriptor> {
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
  /** The descriptor that it writes. If that is redirected, the stream follows. */
  readonly descriptor: ChannelDescriptor;

  /** Writes `file`. A channel gets a number in the default table until the stream closes. */
  constructor(file: ChannelDescriptor | Channel, options: WrapOptions = {}) {
    const [descriptor, keepOpen] = descriptorOf(file, options);
    super(options);
    this.descriptor = descriptor;
    this[below] = toOutput(descriptor, keepOpen);
    if (options.signal?.aborted) this[below].abort?.(options.signal.reason);
  }

  /** Creates or empties the file at `path`, through the default table and its mounts. */
  static async open(
    path: PathLike,
    options: FileOutputOptions = {},
  ): Promise<FileOutputStream> {
    const descriptor = await descriptors.open(path, flagsOf(options), options);
    return new FileOutputStream(await runAsync(atEnd(descriptor)), { signal: options.signal });
  }

  /** Sync twin of {@linkcode open}. */
  static openSync(
    path: PathLike,
    options: FileOutputOptions = {},
  ): FileOutputStream {
    const descriptor = descriptors.openSync(path, flagsOf(options), options);
    return new FileOutputStream(runSync(atEnd(descriptor), "open"), { signal: options.signal });
  }

  /** The channel that it writes. Over a pipe or a stream, that has only the members of `Channel`. */
  get channel(): SeekableChannel {
    return this.descriptor.channel as SeekableChannel;
  }

  /** Hook: writes to the descriptor. */
  protected override writeSome(bytes: Uint8Array): Promise<number> {
    return this.descriptor.write(bytes);
  }

  /** Sync twin of {@linkcode writeSome}. */
  protected override writeSomeSync(bytes: Uint8Array): number {
    return this.descriptor.writeSync(bytes);
  }
}
