import type { ByteList } from "@millrace/bytes";
import { payloadOf } from "@millrace/bytes/internal";
import { crc32 } from "./_checksums.ts";

/**
 * The CRC-32 checksum of gzip, zip and PNG, fed in any number of parts.
 *
 * @example
 * ```ts
 * import { Crc32 } from "@millrace/streams/gzip";
 * import assert from "node:assert/strict";
 *
 * const bytes = new TextEncoder().encode("123456789");
 * assert.equal(new Crc32().update(bytes, 0, 4).update(bytes, 4).value, 0xcbf43926);
 * ```
 */
export class Crc32 {
  #value = 0;

  /** The checksum of the bytes so far, as an unsigned number. */
  get value(): number {
    return this.#value;
  }

  /** Adds some bytes, a part of them, or the low 8 bits of a number. */
  update(bytes: Uint8Array | ByteList | number, offset?: number, length?: number): this {
    this.#value = crc32(payloadOf(bytes, offset, length), this.#value);
    return this;
  }

  /** Starts again. */
  reset(): void {
    this.#value = 0;
  }
}
