import { type Source, WouldBlockError, type WrapOptions } from "@millrace/bytes";
import { abilities, CHUNK_SIZE, type Steps, wait } from "@millrace/bytes/internal";
import { below, call, core, isTransparent, loneHook } from "./_keys.ts";
import { InputStream } from "./input.ts";

/**
 * An input stream that passes on another's bytes. Override `readSomeSync` to change or watch them,
 * and every way of reading goes through it. If it throws, its reads are undone, and over a source
 * that must be awaited it is then called again. So read before you change any state.
 *
 * @example
 * ```ts
 * import { FilterInputStream } from "@millrace/streams";
 * import assert from "node:assert/strict";
 *
 * class Inverted extends FilterInputStream {
 *   protected override readSomeSync(target: Uint8Array): number | null {
 *     const count = this.source.readSync(target);
 *     for (let i = 0; i < (count ?? 0); i++) target[i] = ~target[i]!;
 *     return count;
 *   }
 * }
 * assert.equal(await new Inverted(new Blob([Uint8Array.of(1)])).nextByte(), 254);
 * ```
 */
export class FilterInputStream extends InputStream {
  /** The stream that is wrapped. */
  protected readonly source: InputStream;
  #marked: { position: number; held: Uint8Array } | undefined = undefined;

  /** Wraps `source`. */
  constructor(source: Source, options: WrapOptions = {}) {
    const { keepOpen } = options;
    const stream = source instanceof InputStream ? source : InputStream.from(source, { keepOpen });
    super(options);
    this.source = stream;
    // A stream made here is closed in any case, which unlocks a web stream.
    if (!keepOpen || stream !== source) this[below] = stream;
  }

  /** Whether {@linkcode reset} can work, as it does when the wrapped stream's can. */
  override get markSupported(): boolean {
    return super.markSupported || this.source.markSupported;
  }

  /** Remembers this place, for at least the next `readLimit` bytes, if marks are supported. */
  override mark(readLimit?: number): void {
    super.mark(readLimit);
    if (!this.#marksBelow()) return;
    this.source.mark(readLimit);
    this.#marked = { position: this[core].position, held: this[core].unread().slice() };
  }

  /** Goes back to the mark. Throws `InvalidValueError` if there is none, or it has lapsed. */
  override reset(): void {
    if (!this.#marksBelow()) return super.reset();
    const buffer = this[core];
    buffer.check("reset");
    this.source.reset();
    const { position = 0, held = new Uint8Array() } = this.#marked ?? {};
    buffer.rewind(position + held.length);
    buffer.prepend(held);
  }

  /** Hook: reads from {@linkcode source}. */
  protected override readSome(target: Uint8Array): Promise<number | null> {
    return this.source.read(target);
  }

  /** Sync twin of {@linkcode readSome}. Overridden alone, it serves async calls too. */
  protected override readSomeSync(target: Uint8Array): number | null {
    return this.source.readSync(target);
  }

  /** Hook: how many bytes {@linkcode source} is known to have left, unless a subclass may drop some. */
  protected override onAvailable(): number {
    return this[isTransparent]() ? this.source.available() : 0;
  }

  /** Hook: seeks in {@linkcode source}, unless a subclass has to see the bytes. */
  protected override onSkip(count: number): number {
    return this[isTransparent]() ? this.source[abilities]().skip!(count) : 0;
  }

  /** @internal */
  [isTransparent](): boolean {
    const { readSome, readSomeSync } = FilterInputStream.prototype;
    return this.readSome === readSome && this.readSomeSync === readSomeSync;
  }

  /** @internal */
  override [loneHook](target: Uint8Array): Steps<number | null> {
    return this.#waitThenRead(target);
  }

  #marksBelow(): boolean {
    return this[core].size === 0 && this.markSupported;
  }

  /** Gets bytes into the source's own buffer, until the sync hook finds enough there. */
  *#waitThenRead(target: Uint8Array): Steps<number | null> {
    const { source } = this;
    for (let hasEnded = false;;) {
      try {
        return source[core].atomically(() => this.readSomeSync(target), hasEnded);
      } catch (error) {
        if (hasEnded || !(error instanceof WouldBlockError)) throw error;
      }
      const wanted = Math.min(target.length, CHUNK_SIZE);
      hasEnded = !(yield* wait(() => source[call]("read", source[core].fill(wanted))));
    }
  }
}
