import { type ByteList, LimitError, type Source, type WrapOptions } from "@millrace/bytes";
import { checkInteger, checkOptions, payloadOf } from "@millrace/bytes/internal";
import type { Read } from "./core/reading/_input_buffer.ts";
import { inputBuffer } from "./core/_keys.ts";
import { readingOn } from "./core/reading/_read_on.ts";
import { FilterInputStream } from "./core/filter_input.ts";

/** Options of a {@linkcode PushbackInputStream}. */
export interface PushbackInputOptions extends WrapOptions {
  /** The most bytes that can be pushed back and not yet read again: 1 by default, as in Java. */
  size?: number;
}

/**
 * An input stream that takes bytes back, to give them again. It does not read ahead, and keeps no
 * marks.
 *
 * @example
 * ```ts
 * import { PushbackInputStream } from "@millrace/streams";
 * import assert from "node:assert/strict";
 *
 * await using input = new PushbackInputStream(new Blob(["GIF89a"]), { size: 3 });
 * input.unread(await input.readNBytes(3));
 * assert.equal(new TextDecoder().decode(await input.readAllBytes()), "GIF89a");
 * ```
 */
export class PushbackInputStream extends FilterInputStream {
  #size: number;
  /** The offset at which the pushed bytes end. What a failed read left beyond it takes no room. */
  #pushedEnd = 0;
  #read = readingOn(() => this[inputBuffer].held > 0 && this.source.available() > 0);

  /** Wraps `source`. */
  constructor(source: Source, options: PushbackInputOptions = {}) {
    const size = checkInteger("size", checkOptions(options, "{ size: 16 } or so").size ?? 1, 1);
    super(source, options);
    this.#size = size;
  }

  /** False, as in Java. */
  override get markSupported(): boolean {
    return false;
  }

  /**
   * Makes some bytes, a part of them, or the low 8 bits of a number the next to be read. They need
   * not be the ones that were read. If they do not all fit, it throws `LimitError` and takes none.
   */
  unread(bytes: Uint8Array | ByteList | number, offset?: number, length?: number): void {
    const buffer = this[inputBuffer];
    buffer.check("unread");
    const part = payloadOf(bytes, offset, length);
    this.#pushedEnd = Math.max(this.#pushedEnd, buffer.position);
    const room = this.#size - (this.#pushedEnd - buffer.position);
    if (part.length > room) {
      throw new LimitError(`Cannot unread ${part.length} bytes: room for ${room}; raise \`size\``);
    }
    buffer.unread(part);
  }

  /** @internal */
  override get "~someBytes"(): Read<number | null, Uint8Array> {
    return this.#read;
  }
}
