import { ByteBuffer } from "@millrace/bytes";
import type { Call } from "./file/_system.ts";

/** `"r"` cannot be changed, `"rw"` is written back by `force`, and `"private"` never is. */
export type MapMode = "r" | "rw" | "private";

/**
 * A region of a channel, from its `map`. It is a copy, not shared memory: it does not see later
 * writes to the channel, and the channel sees no change to it until `force`. Only a
 * `NativeFileChannel` gives one that shares memory with its file.
 *
 * @example
 * ```ts
 * import { MemoryChannel } from "@millrace/channel";
 * import assert from "node:assert/strict";
 *
 * using channel = new MemoryChannel(new Uint8Array(3));
 * const region = channel.mapSync("rw", 1, 2);
 * region.putShort(0x0102);
 * region.forceSync();
 * assert.deepEqual(channel.toBytes(), Uint8Array.of(0, 1, 2));
 * ```
 */
export class MappedByteBuffer extends ByteBuffer {
  #writeBack: Call<void> | undefined;

  /** @internal */
  constructor(bytes: Uint8Array, mode: MapMode, writeBack: Call<void>) {
    super(bytes, mode === "r");
    if (mode === "rw") this.#writeBack = writeBack;
  }

  /** In mode `"rw"`, writes the whole region back and forces the channel, which must be open. */
  force(): Promise<void> {
    return this.#writeBack?.async() ?? Promise.resolve();
  }

  /** Sync twin of {@linkcode force}. */
  forceSync(): void {
    this.#writeBack?.sync();
  }
}
