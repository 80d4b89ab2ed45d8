import type { Sink } from "@millrace/bytes";
import { checkInteger, decodeText, refuseAfter } from "@millrace/bytes/internal";
import { outputBuffer } from "./core/_keys.ts";
import type { OutputBelow } from "./core/writing/_drain.ts";
import { BufferedOutputStream } from "./buffered_output.ts";
import { InputStream } from "./core/input.ts";
import { OutputStream } from "./core/output.ts";

/** The sink of them all, which no byte ever reaches. */
let nowhere: OutputStream | undefined;

/**
 * An output stream that keeps its bytes in memory. Closing and aborting have no effect.
 *
 * @example
 * ```ts
 * import { ByteArrayOutputStream } from "@millrace/streams";
 * import assert from "node:assert/strict";
 *
 * const output = new ByteArrayOutputStream();
 * output.writeSync(Uint8Array.of(0x68, 0x69));
 * assert.equal(output.toString(), "hi");
 * ```
 */
export class ByteArrayOutputStream extends BufferedOutputStream {
  /** Starts with room for `capacity` bytes, and grows as it must. */
  constructor(capacity = 32) {
    super(nowhere ??= OutputStream.discard(), { keepOpen: true });
    this[outputBuffer].holdUpTo(Infinity, checkInteger("the capacity", capacity));
  }

  /** The number of bytes kept. */
  get size(): number {
    return this[outputBuffer].pos;
  }

  /** Forgets the bytes, and keeps the capacity. */
  reset(): void {
    this[outputBuffer].clear();
  }

  /** Gives a copy of the bytes. */
  toByteArray(): Uint8Array<ArrayBuffer> {
    return this[outputBuffer].heldBytes().slice();
  }

  /** Gives the bytes as text, UTF-8 by default. Invalid bytes throw `UTFDataFormatError`. */
  override toString(encoding?: string): string {
    refuseAfter(1, "toString", arguments, "slice `toByteArray()` first");
    return decodeText(this[outputBuffer].heldBytes(), encoding);
  }

  /** Writes the bytes to `sink`, which stays open, and gives the count. They stay here too. */
  writeTo(sink: Sink): Promise<number> {
    // A copy, because this stream may be reset and written again while the sink takes its time.
    return InputStream.from(this.toByteArray()).transferTo(sink);
  }

  /** Sync twin of {@linkcode writeTo}. */
  writeToSync(sink: Sink): number {
    return InputStream.from(this[outputBuffer].heldBytes()).transferToSync(sink);
  }

  /** Does nothing. */
  override close(): Promise<void> {
    return Promise.resolve();
  }

  /** Does nothing. */
  override closeSync(): void {}

  /**
   * It has nothing to withhold, and stays of use.
   *
   * @internal
   */
  override "~abort"(): void {}

  /** @internal */
  override "~below"(): OutputBelow {
    return {};
  }
}
