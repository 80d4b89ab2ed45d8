import { InvalidValueError, type Source, type WrapOptions } from "@millrace/bytes";
import {
  checkLimit,
  extraCalls,
  readSteps,
  runAsync,
  runSync,
  type Steps,
} from "@millrace/bytes/internal";
import { below, inputBuffer } from "./core/_keys.ts";
import type { InputBelow } from "./core/reading/_supply.ts";
import { FilterInputStream } from "./core/filter_input.ts";

/**
 * An input stream that ends after a number of bytes, and never takes more from its source. With
 * `keepOpen`, the source carries on from there.
 *
 * @example
 * ```ts
 * import { InputStream, LimitedInputStream } from "@millrace/streams";
 * import assert from "node:assert/strict";
 *
 * await using input = InputStream.from(new Blob(["headbody"]));
 * const head = new LimitedInputStream(input, 4, { keepOpen: true });
 * assert.equal(new TextDecoder().decode(await head.readAllBytes()), "head");
 * assert.equal(new TextDecoder().decode(await input.readAllBytes()), "body");
 * ```
 */
export class LimitedInputStream extends FilterInputStream {
  /** How many more bytes may be taken from the source. */
  #left: number;
  #leftAtMark: number | undefined = undefined;

  /** Gives the next `count` bytes of `source`, or fewer if it ends first. */
  constructor(source: Source, count: number, options?: WrapOptions) {
    checkLimit("the count", count);
    super(source, options);
    this.#left = count;
  }

  /** How many bytes are yet to be consumed. Above 0 at the end of input, the source fell short. */
  get remaining(): number {
    return this.#left + this[inputBuffer].held;
  }

  /** Remembers this place, by moving the source's mark, if it supports marks. */
  override mark(readLimit?: number): void {
    super.mark(readLimit);
    this.#leftAtMark = this.#left;
  }

  /** Goes back to the mark. Throws `InvalidValueError` if there is none, or it has lapsed. */
  override reset(): void {
    this[inputBuffer].check("reset");
    // A mark that the source had already may lie outside these bytes.
    if (this.#leftAtMark === undefined && this.markSupported) {
      throw new InvalidValueError("Cannot reset: there is no mark");
    }
    super.reset();
    this.#left = this.#leftAtMark!;
  }

  /** Hook: reads from the source, up to the limit. */
  protected override readSome(target: Uint8Array): Promise<number | null> {
    return runAsync(this.#readSome(target));
  }

  /** Sync twin of {@linkcode readSome}. */
  protected override readSomeSync(target: Uint8Array): number | null {
    return runSync(this.#readSome(target));
  }

  /** Hook: what the source has, up to the limit. */
  protected override onAvailable(): number {
    return Math.min(this.source.available(), this.#left);
  }

  /** Hook: seeks in the source, up to the limit. */
  protected override onSkip(count: number): number {
    const skipped = this.source[extraCalls]().skip!(Math.min(count, this.#left));
    this.#left -= skipped;
    return skipped;
  }

  /** @internal */
  override "~below"(): InputBelow {
    return super[below](LimitedInputStream.prototype);
  }

  *#readSome(target: Uint8Array): Steps<number | null> {
    if (this.#left === 0) return null;
    const count = yield* readSteps(this.source, target.subarray(0, this.#left));
    this.#left -= count ?? 0;
    return count;
  }
}
