import { type MapMode, MappedByteBuffer } from "../mapped_byte_buffer.ts";
import type { Mapping } from "./_mapping.ts";

/**
 * A region of a file, from a `NativeFileChannel`'s `map`. It shares memory with the file and with
 * other processes, and outlives its channel. **If anything else cuts the file short, touching the
 * part that is gone kills the process**, as in C.
 *
 * @example
 * ```ts
 * import { NativeFileChannel } from "@millrace/channel/native";
 * import assert from "node:assert/strict";
 *
 * const path = await Deno.makeTempFile();
 * await using file = await NativeFileChannel.open(path, { read: true, write: true });
 * using region = await file.map("rw", 0, 2);
 * region.putShort(0x0102);
 * assert.deepEqual(await Deno.readFile(path), Uint8Array.of(1, 2));
 * await Deno.remove(path);
 * ```
 */
export class NativeMappedByteBuffer extends MappedByteBuffer {
  #mapping: Mapping;

  /** @internal */
  constructor(mapping: Mapping, mode: MapMode, flush: () => Promise<void> | undefined) {
    super(mapping.bytes, mode, {
      sync: () => mapping.force(),
      async async() {
        // msync blocks, and not every runtime can make it on another thread. So the channel, if it
        // is open, writes the pages first, and leaves msync nothing to wait for.
        const flight = mapping.isMapped && flush();
        if (flight) await flight;
        if (!flight || mapping.isMapped) mapping.force();
      },
    });
    this.#mapping = mapping;
  }

  /** In mode `"rw"`, waits until the region's changes are on the device, as msync(2) does. */
  override force(): Promise<void> {
    return super.force();
  }

  /**
   * Ends the mapping. This buffer and all its slices and views then throw or are empty. It fails
   * with `EBUSY` while a channel or stream is reading or writing them. A second call does nothing.
   */
  unmap(): void {
    this.#mapping.unmap();
  }

  /** Ends the mapping, for `using`. */
  // @ts-ignore: the declarations must compile in a project whose `lib` lacks this symbol.
  [Symbol.dispose](): void {
    this.unmap();
  }
}
