import { SourceChangedError } from "@millrace/bytes";
import { kindOf, runSync } from "@millrace/bytes/internal";
import { disk } from "../file/_disk.ts";
import { RangeChannel, type RangeChannelOptions } from "./range.ts";

async function readSlice(blob: Blob, start: number, end: number): Promise<ArrayBuffer> {
  const message = "Cannot read the blob: its file has changed, or can no longer be read";
  const bytes = await blob.slice(start, end).arrayBuffer().catch((cause) => {
    throw cause?.name === "NotReadableError" ? new SourceChangedError(message, { cause }) : cause;
  });
  if (bytes.byteLength < end - start) throw new SourceChangedError(message);
  return bytes;
}

/** The `lastModified` that Bun gives a file which it cannot find. */
const NEVER_MODIFIED = 2 ** 52 - 1;

/** A `Bun.file` that is missing has size 0, and its slices read as empty. The disk says why. */
function checkExists({ size, name, lastModified }: Partial<File>): void {
  if (size === 0 && name && lastModified === NEVER_MODIFIED) runSync(disk("open", "stat", name));
}

/**
 * A read-only channel over a `Blob` or a `File`, which loads only the parts that are read. For a
 * file on disk use `FileChannel`: Node's `openAsBlob` gives a file of 4 GiB or more the wrong size.
 * A `Bun.file` that is missing gets `FileNotFoundError`.
 *
 * @example
 * ```ts
 * import { BlobChannel } from "@millrace/channel";
 * import assert from "node:assert/strict";
 *
 * await using channel = new BlobChannel(new Blob(["head", "tail"]));
 * const tail = new Uint8Array(4);
 * await channel.readAt(tail, channel.sizeSync() - 4);
 * assert.equal(new TextDecoder().decode(tail), "tail");
 * ```
 */
export class BlobChannel extends RangeChannel {
  /** Each slice is loaded whole, so `maxRequestSize` is 4 MiB by default. */
  constructor(blob: Blob, options: RangeChannelOptions = {}) {
    if (typeof blob?.arrayBuffer !== "function" || typeof blob.slice !== "function") {
      throw new TypeError(`Cannot read from ${kindOf(blob)}: expected a Blob`);
    }
    checkExists(blob);
    super(
      { size: blob.size, fetchRange: (start, end) => readSlice(blob, start, end) },
      { ...options, maxRequestSize: options.maxRequestSize ?? 0x40_0000 },
    );
  }
}
