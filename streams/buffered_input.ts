import { ByteBuffer, type BytesLike } from "@millrace/bytes";
import { runRead, runReadSync } from "./core/_input_buffer.ts";
import { inputBuffer } from "./core/_keys.ts";
import { readUntil } from "./core/_read_until.ts";
import type { LimitOptions } from "./core/_reads.ts";
import { PeekableInputStream } from "./core/peekable_input.ts";

/**
 * An input stream that reads ahead, so that it can peek, mark, and serve Sync calls on a source that
 * must be awaited. A read as large as the buffer bypasses it.
 *
 * @example
 * ```ts
 * import { BufferedInputStream } from "@millrace/streams";
 * import assert from "node:assert/strict";
 *
 * await using input = new BufferedInputStream(new Blob(["one||two"]));
 * assert.deepEqual(await input.peek(1), Uint8Array.of(0x6f));
 * assert.equal(new TextDecoder().decode((await input.readUntil("||"))!), "one");
 * assert.equal(input.position, 5);
 * ```
 */
export class BufferedInputStream extends PeekableInputStream {
  // These are not in the base class, because they would add a sixth to a bundle of DataInputStream.

  /**
   * The bytes in the buffer, read-only and borrowed until the next call on this stream. Getting from
   * it consumes nothing: `skip` does that.
   */
  get buffer(): ByteBuffer {
    return ByteBuffer.wrap(this[inputBuffer].heldBytes()).asReadOnlyBuffer();
  }

  /**
   * Gives the bytes before the next `delimiter`, and consumes both. With no delimiter left it gives
   * the rest, and then `null`. The limit is 64 MiB by default.
   */
  readUntil(delimiter: BytesLike, options?: LimitOptions): Promise<Uint8Array<ArrayBuffer> | null> {
    return runRead(this, "readUntil", readUntil(this[inputBuffer], delimiter, options));
  }

  /** Sync twin of {@linkcode readUntil}. */
  readUntilSync(delimiter: BytesLike, options?: LimitOptions): Uint8Array<ArrayBuffer> | null {
    return runReadSync(this, "readUntil", readUntil(this[inputBuffer], delimiter, options));
  }
}
