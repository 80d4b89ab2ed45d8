import { ByteBuffer } from "@millrace/bytes";
import { inputBuffer } from "./core/_keys.ts";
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
  // Not in the base class, because it would add `ByteBuffer` to a bundle of `DataInputStream`.

  /**
   * The bytes in the buffer, read-only and borrowed until the next call on this stream. Getting from
   * it consumes nothing: `skip` does that.
   */
  get buffer(): ByteBuffer {
    return ByteBuffer.wrap(this[inputBuffer].heldBytes()).asReadOnlyBuffer();
  }
}
