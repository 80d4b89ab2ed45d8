import type { SignalOptions, WrapOptions } from "@millrace/bytes";
import {
  checkCallbackOptions,
  checkInteger,
  extraCalls,
  mustWait,
  partRules,
  type Steps,
  toInput,
  twin,
  unless,
} from "@millrace/bytes/internal";
import type { Channel, PathLike, SeekableChannel } from "@millrace/channel";
import { channelState } from "@millrace/channel/internal";
import { type ChannelDescriptor, descriptors, O_RDONLY, SEEK_CUR } from "@millrace/descriptor";
import { runRead, runReadSync } from "../core/reading/_run_read.ts";
import { inputBuffer } from "../core/_keys.ts";
import { BYTES_ONLY, SKIP } from "../core/reading/_reads.ts";
import type { InputBelow } from "../core/reading/_supply.ts";
import { InputStream } from "../core/input.ts";
import { Lease } from "./_descriptor.ts";
import { waitFor } from "../core/reading/_wait.ts";

const BY_FLAGS = /* @__PURE__ */ unless(
  /^(r|rs|0)$/,
  "open a descriptor with the flags, and wrap that",
);
const FOREIGN_OPTIONS = /* @__PURE__ */ Object.assign(
  {},
  BYTES_ONLY,
  /* @__PURE__ */ partRules("skip to the start, and wrap the stream in a LimitedInputStream"),
  {
    flags: BY_FLAGS,
    flag: BY_FLAGS,
    fd: "pass a descriptor or a channel to the constructor",
  },
);

function signalOf(options: SignalOptions): AbortSignal | undefined {
  return checkCallbackOptions(options, "{ signal }", FOREIGN_OPTIONS).signal;
}

/**
 * Reads a file, or any other channel or descriptor. It has no buffer, so it shares one position with
 * {@linkcode channel} and {@linkcode descriptor}, and every read is a call on the file.
 *
 * @example
 * ```ts
 * import { MemoryChannel } from "@millrace/channel";
 * import { FileInputStream } from "@millrace/streams/file";
 * import assert from "node:assert/strict";
 *
 * await using input = new FileInputStream(new MemoryChannel(Uint8Array.of(1, 2, 3)));
 * input.channel.position = 2;
 * await input.skip(-1);
 * assert.equal(await input.nextByte(), 2);
 * assert.equal(input.available(), 1);
 * ```
 */
export class FileInputStream extends InputStream {
  #lease: Lease;
  /** How far the stream had read when it was last known to be in step with the channel. */
  #fetched = 0;
  /** The channel's cursor at that time. */
  #cursor = 0;

  /** Reads `file`. A channel gets a number in the default table until either of them closes. */
  constructor(file: ChannelDescriptor | Channel, options: WrapOptions = {}) {
    const lease = new Lease(file, options);
    super(options);
    this.#lease = lease;
  }

  /**
   * Opens the file at `path`, through the default table and its mounts. Unless its channel or
   * descriptor has been taken, the file also closes when the stream is collected.
   */
  static async open(path: PathLike, options: SignalOptions = {}): Promise<FileInputStream> {
    const signal = signalOf(options);
    return FileInputStream.#own(await descriptors.open(path, O_RDONLY, { signal }), signal);
  }

  /** Sync twin of {@linkcode open}. */
  static openSync(path: PathLike, options: SignalOptions = {}): FileInputStream {
    const signal = signalOf(options);
    return FileInputStream.#own(descriptors.openSync(path, O_RDONLY, { signal }), signal);
  }

  static #own(descriptor: ChannelDescriptor, signal?: AbortSignal): FileInputStream {
    const stream = new FileInputStream(descriptor, { signal });
    stream.#lease.closeIfDropped();
    return stream;
  }

  /** The descriptor that it reads. If that is redirected, the stream follows. */
  get descriptor(): ChannelDescriptor {
    return this.#lease.take();
  }

  /** The channel that it reads. Over a pipe or a stream, that has only the members of `Channel`. */
  get channel(): SeekableChannel {
    return this.descriptor.channel as SeekableChannel;
  }

  /**
   * Moves by `count` bytes, backwards or past the end too, and gives `count`. Going before the start
   * throws `InvalidValueError`. What cannot seek is read, as by any other stream.
   */
  override skip(count: number, options?: SignalOptions): Promise<number> {
    return runRead(this, "skip", this.#skip(count), options);
  }

  /** Sync twin of {@linkcode skip}. */
  override skipSync(count: number): number {
    return runReadSync(this, "skip", this.#skip(count));
  }

  /** Hook: reads from the descriptor. */
  protected override readSome(target: Uint8Array): Promise<number | null> {
    return this.#lease.descriptor.read(target);
  }

  /** Sync twin of {@linkcode readSome}. */
  protected override readSomeSync(target: Uint8Array): number | null {
    return this.#lease.descriptor.readSync(target);
  }

  /** Hook: how far it is to the end of the file, and 0 past it. */
  protected override onAvailable(): number {
    const { descriptor } = this.#lease;
    const channel = descriptor.channel as SeekableChannel;
    descriptor.checkOpen();
    if (!channel.isSeekable) return descriptor[extraCalls]().available!();
    try {
      return Math.max(channel.sizeSync() - channel.position, 0);
    } catch (error) {
      // A size that must be waited for is only unknown. Any other failure is the caller's to hear.
      if (mustWait(error)) return 0;
      throw error;
    }
  }

  /** Hook: seeks forward, no further than the end. */
  protected override onSkip(count: number): number {
    return this.#lease.descriptor[extraCalls]().skip!(count);
  }

  /** @internal */
  override "~below"(): InputBelow {
    const { descriptor, keepOpen } = this.#lease;
    const shared = {
      seek: (position: number) => this.#seek(position),
      cursorAfterCall: () => this.#cursorAfterCall(),
    };
    return { owned: toInput(descriptor, keepOpen), shared, isPrompt: descriptor.isSeekable };
  }

  #cursorAfterCall(): number | undefined {
    if (!this.#lease.descriptor.isSeekable) return undefined;
    if (this[inputBuffer].fetched !== this.#fetched) this.#noteInStep();
    return this.#fetched + this.#channelCursor - this.#cursor;
  }

  /** Each read and each seek of the stream's own leaves it in step with the channel. */
  #noteInStep(): void {
    this.#fetched = this[inputBuffer].fetched;
    this.#cursor = this.#channelCursor;
  }

  get #channelCursor(): number {
    return (this.#lease.descriptor.channel as SeekableChannel)[channelState].cursor;
  }

  #seek(position: number): void {
    const buffer = this[inputBuffer];
    try {
      this.#lease.descriptor.lseekSync(position - buffer.fetched, SEEK_CUR);
      buffer.restart(position);
      this.#noteInStep();
    } catch {
      // The stream keeps its bytes, and the error of the read is the one to hear.
    }
  }

  *#skip(count: number): Steps<number> {
    const buffer = this[inputBuffer];
    const { descriptor } = this.#lease;
    checkInteger("the count", count, Number.MIN_SAFE_INTEGER);
    // While the buffer is pinned, the skip may have to be undone, so it reads and does not seek.
    if (count >= 0 && (!descriptor.isSeekable || buffer.pin)) {
      return yield* waitFor(buffer, SKIP, count, undefined);
    }
    const offset = count - buffer.held;
    yield* twin(
      () => descriptor.lseekSync(offset, SEEK_CUR),
      () => descriptor.lseek(offset, SEEK_CUR),
    );
    buffer.restart(buffer.position + count);
    return descriptor.isNull ? 0 : count;
  }
}
