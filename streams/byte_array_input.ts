import type { ByteList } from "@millrace/bytes";
import { bytesInMemory, checkInteger, EMPTY, kindOf } from "@millrace/bytes/internal";
import { inputBuffer } from "./core/_keys.ts";
import { BufferedInputStream } from "./buffered_input.ts";

/**
 * An input stream over bytes in memory, which it does not copy. The mark starts at the offset and
 * never lapses, and closing has no effect.
 *
 * @example
 * ```ts
 * import { ByteArrayInputStream } from "@millrace/streams";
 * import assert from "node:assert/strict";
 *
 * const input = new ByteArrayInputStream(Uint8Array.of(1, 2, 3, 4), 1, 2);
 * assert.deepEqual(input.readAllBytesSync(), Uint8Array.of(2, 3));
 * input.reset();
 * assert.equal(input.nextByteSync(), 2);
 * ```
 */
export class ByteArrayInputStream extends BufferedInputStream {
  /** Reads `length` bytes from `offset`. As in Java, a range past the end is cut short. */
  constructor(bytes: ArrayBuffer | ArrayBufferView | ByteList, offset = 0, length?: number) {
    const all = bytesInMemory(bytes);
    if (!all) throw new TypeError(`Cannot use ${kindOf(bytes)} as bytes: expected a Uint8Array`);
    const end = checkInteger("the offset", offset) +
      checkInteger("the length", length ?? all.length);
    super(EMPTY);
    this[inputBuffer].load(all.subarray(offset, end));
  }

  /** Does nothing. */
  override close(): Promise<void> {
    return Promise.resolve();
  }

  /** Does nothing. */
  override closeSync(): void {}
}
