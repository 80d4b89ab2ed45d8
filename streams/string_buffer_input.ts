import { checkType } from "@millrace/bytes/internal";
import { ByteArrayInputStream } from "./byte_array_input.ts";

/**
 * An input stream of the low 8 bits of each UTF-16 unit in a string, as in Java. That is right for
 * ASCII and Latin-1 only: for other text, read the bytes that `TextEncoder` gives. `reset` goes back
 * to the start, and closing has no effect.
 *
 * @example
 * ```ts
 * import { StringBufferInputStream } from "@millrace/streams";
 * import assert from "node:assert/strict";
 *
 * assert.deepEqual(new StringBufferInputStream("né").readAllBytesSync(), Uint8Array.of(0x6e, 0xe9));
 * ```
 */
export class StringBufferInputStream extends ByteArrayInputStream {
  /** Reads `text`. */
  constructor(text: string) {
    const { length } = checkType("string", "text", text);
    super(new Uint8Array(length).map((_, i) => text.charCodeAt(i)));
  }

  /** False, as in Java, although `reset` works. */
  override get markSupported(): boolean {
    return false;
  }

  /** Does nothing. */
  override mark(_readLimit?: number): void {}
}
