import { ByteList, IOError } from "@millrace/bytes";
import type { ChannelOptions } from "./base.ts";
import { SeekableChannel } from "./seekable.ts";

/**
 * A file in memory.
 *
 * @example
 * ```ts
 * import { MemoryChannel } from "@millrace/channel";
 * import assert from "node:assert/strict";
 *
 * using channel = new MemoryChannel(Uint8Array.of(1, 2));
 * channel.position = 3;
 * channel.writeSync(Uint8Array.of(4));
 * assert.deepEqual(channel.toBytes(), Uint8Array.of(1, 2, 0, 4));
 * ```
 */
export class MemoryChannel extends SeekableChannel {
  #content: ByteList;

  /**
   * Starts with a copy of `bytes`. A `ByteList` is not copied but worked in, so channels over one
   * list are like opens of one file.
   */
  constructor(bytes?: ArrayBuffer | ArrayBufferView | ByteList, options?: ChannelOptions) {
    const content = bytes instanceof ByteList ? bytes : ByteList.from(bytes ?? []);
    super(options);
    this.#content = content;
  }

  /** Gives a copy of the whole content, even after closing. */
  toBytes(): Uint8Array<ArrayBuffer> {
    return this.#content.toBytes();
  }

  /** Hook: copies out of the content. */
  protected override readSomeAtSync(target: Uint8Array, position: number): number | null {
    const part = this.#content.view().subarray(position, position + target.length);
    target.set(part);
    return part.length || null;
  }

  /** Hook: copies into the content. */
  protected override writeSomeAtSync(bytes: Uint8Array, position: number): number {
    if (position + bytes.length > this.#content.length) this.onResizeSync(position + bytes.length);
    this.#content.view().set(bytes, position);
    return bytes.length;
  }

  /** Hook: gives the content's length. */
  protected override onSizeSync(): number {
    return this.#content.length;
  }

  /** Hook: sets the content's length. */
  protected override onResizeSync(size: number): void {
    try {
      this.#content.length = size;
    } catch (cause) {
      const message = `Cannot grow to ${size} bytes: that is more than memory can hold`;
      throw new IOError(message, { code: "EFBIG", cause });
    }
  }
}
