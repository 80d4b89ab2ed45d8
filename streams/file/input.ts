import { IOError, type SignalOptions, type WrapOptions } from "@millrace/bytes";
import { abilities, checkInteger, type Steps, toInput, twin } from "@millrace/bytes/internal";
import type { Channel, PathLike, SeekableChannel } from "@millrace/channel";
import { type ChannelDescriptor, descriptors, SEEK_CUR } from "@millrace/descriptor";
import { descriptorOf } from "./_descriptor.ts";
import { below, call, callSync, core } from "../core/_keys.ts";
import { skip } from "../core/_reads.ts";
import { InputStream } from "../core/input.ts";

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
  /** The descriptor that it reads. If that is redirected, the stream follows. */
  readonly descriptor: ChannelDescriptor;
  /** Bytes before this stream offset were fetched for a wrapper, whose Sync calls need them here. */
  #fetchedUntil = 0;

  /** Reads `file`. A channel gets a number in the default table until the stream closes. */
  constructor(file: ChannelDescriptor | Channel, options: WrapOptions = {}) {
    const [descriptor, keepOpen] = descriptorOf(file, options);
    super(options);
    this.descriptor = descriptor;
    this[below] = toInput(descriptor, keepOpen);
    this[core].giveBack = (count) => this.#giveBack(count);
  }

  /** Opens the file at `path`, through the default table and its mounts. */
  static async open(
    path: PathLike,
    { signal }: SignalOptions = {},
  ): Promise<FileInputStream> {
    return new FileInputStream(await descriptors.open(path, "r", { signal }), { signal });
  }

  /** Sync twin of {@linkcode open}. */
  static openSync(path: PathLike, { signal }: SignalOptions = {}): FileInputStream {
    return new FileInputStream(descriptors.openSync(path, "r", { signal }), { signal });
  }

  /** The channel that it reads. Over a pipe or a stream, that has only the members of `Channel`. */
  get channel(): SeekableChannel {
    return this.descriptor.channel as SeekableChannel;
  }

  /**
   * Moves by `count` bytes, backwards or past the end too, and gives `count`. Going before the start
   * throws `InvalidValueError`. What cannot seek is read, as by any other stream.
   */
  override skip(count: number): Promise<number> {
    return this[call]("skip", this.#skip(count));
  }

  /** Sync twin of {@linkcode skip}. */
  override skipSync(count: number): number {
    return this[callSync]("skip", this.#skip(count));
  }

  /** Hook: reads from the descriptor. */
  protected override readSome(target: Uint8Array): Promise<number | null> {
    return this.descriptor.read(target);
  }

  /** Sync twin of {@linkcode readSome}. */
  protected override readSomeSync(target: Uint8Array): number | null {
    return this.descriptor.readSync(target);
  }

  /** Hook: how far it is to the end of the file, and 0 past it. */
  protected override onAvailable(): number {
    const { channel, descriptor } = this;
    descriptor.checkOpen();
    if (!channel.isSeekable) return descriptor[abilities]().available!();
    try {
      return Math.max(channel.sizeSync() - channel.position, 0);
    } catch (error) {
      // A size that must be waited for is only unknown. Any other failure is the caller's to hear.
      if (error instanceof IOError && ["EAGAIN", "EBUSY"].includes(error.code)) return 0;
      throw error;
    }
  }

  /** Hook: seeks forward, no further than the end. */
  protected override onSkip(count: number): number {
    return this.descriptor[abilities]().skip!(count);
  }

  /** @internal */
  override [call]<T>(name: string, steps: Steps<T>, signal?: AbortSignal): Promise<T> {
    return super[call](name, this.#noteFetched(steps), signal);
  }

  *#noteFetched<T>(steps: Steps<T>): Steps<T> {
    const result = yield* steps;
    this.#fetchedUntil = this[core].position + this[core].held;
    return result;
  }

  /** Puts what a failed read took back in the file, so that the shared position has not moved. */
  #giveBack(count: number): boolean {
    if (this[core].position < this.#fetchedUntil || !this.descriptor.isSeekable) return false;
    try {
      this.descriptor.lseekSync(-count, SEEK_CUR);
      return true;
    } catch {
      // The stream keeps them, and the error of the read is the one to hear.
      return false;
    }
  }

  *#skip(count: number): Steps<number> {
    const { descriptor, [core]: buffer } = this;
    checkInteger("the count", count, Number.MIN_SAFE_INTEGER);
    if (count >= 0 && !descriptor.isSeekable) return yield* skip(buffer, count);
    const offset = count - buffer.held;
    yield* twin(
      () => descriptor.lseekSync(offset, SEEK_CUR),
      () => descriptor.lseek(offset, SEEK_CUR),
    );
    buffer.restart(buffer.position + count);
    this.#fetchedUntil = buffer.position;
    return descriptor.isNull ? 0 : count;
  }
}
