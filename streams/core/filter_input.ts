import type { Source, WrapOptions } from "@millrace/bytes";
import {
  CHUNK_SIZE,
  EMPTY,
  extraCalls,
  inherits,
  NO_OPTIONS,
  type ReadHooks,
  type Steps,
  twinsOf,
} from "@millrace/bytes/internal";
import type { InputBuffer } from "./reading/_input_buffer.ts";
import { IN_MEMORY, inputBuffer, sourceIs } from "./_keys.ts";
import { Pin, type Shortfall } from "./reading/_pin.ts";
import { retry, runOnce } from "./reading/_retry.ts";
import type { InputBelow } from "./reading/_supply.ts";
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
  declare protected readonly source: InputStream;
  /** @internal */
  declare [sourceIs]: "kept" | "owned" | "private";

  /** Wraps `source`. */
  constructor(source: Source, options: WrapOptions = NO_OPTIONS) {
    const stream = options === IN_MEMORY ? undefined : streamOf(source, options);
    super(options);
    if (!stream) {
      this.source = undefined!;
      this[sourceIs] = "kept";
      return;
    }
    this.source = stream;
    // A stream made here is closed in any case, which unlocks a web stream.
    this[sourceIs] = stream !== source ? "private" : options.keepOpen ? "kept" : "owned";
  }

  /** Whether {@linkcode reset} can work, as it does when the wrapped stream's can. */
  override get markSupported(): boolean {
    return super.markSupported || this.source.markSupported;
  }

  /** Remembers this place, for at least the next `readLimit` bytes, if marks are supported. */
  override mark(readLimit?: number): void {
    super.mark(readLimit);
    if (!marksBelow(this)) return;
    this.source.mark(readLimit);
    this[inputBuffer].markBelow(this[inputBuffer].heldBytes().slice());
  }

  /** Goes back to the mark. Throws `InvalidValueError` if there is none, or it has lapsed. */
  override reset(): void {
    if (!marksBelow(this)) return super.reset();
    const buffer = this[inputBuffer];
    buffer.check("reset");
    this.source.reset();
    const { start = 0, held = EMPTY } = buffer.marked ?? {};
    buffer.restart(start + held.length);
    buffer.putBack(held);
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
    return isPlainFilter(this) ? this.source.available() : 0;
  }

  /** Hook: seeks in {@linkcode source}, unless a subclass has to see the bytes. */
  protected override onSkip(count: number): number {
    return isPlainFilter(this) ? this.source[extraCalls]().skip!(count) : 0;
  }

  /** @internal */
  override "~below"(plain: object = FilterInputStream.prototype): InputBelow {
    const { source } = this;
    const isPrivate = this[sourceIs] === "private";
    const isPlain = isPlainFilter(this);
    const isLone = twinsOf(this, "readSome") === "sync";
    return {
      owned: this[sourceIs] === "kept" ? undefined : source,
      hooks: isLone ? retriedHooks(source, (target) => this.readSomeSync(target)) : undefined,
      // A subclass whose hooks leave the bytes as they are passes its own prototype as `plain`.
      sourceBuffer: inherits(this, plain, "readSome") ? () => source[inputBuffer] : undefined,
      arrival: isPlain ? () => source[inputBuffer].arrival(isPrivate) : undefined,
      readNow: isPlain && isPrivate ? (target) => source[inputBuffer].readNow(target) : undefined,
      isPrompt: source[inputBuffer].supply.below.isPrompt,
    };
  }
}

function streamOf(source: Source, { keepOpen }: WrapOptions): InputStream {
  return source instanceof InputStream ? source : InputStream.from(source, { keepOpen });
}

function marksBelow(filter: FilterInputStream): boolean {
  return filter[inputBuffer].size === 0 && filter.markSupported;
}

/** Makes both twins out of a Sync hook that has none. */
function retriedHooks(source: InputStream, hook: ReadHooks["readSomeSync"]): ReadHooks {
  return {
    readSomeSync: (target) =>
      runOnce(source[inputBuffer], new Pin(Infinity), { run: () => hook(target) }),
    readSome(target) {
      const buffer = source[inputBuffer];
      // The hook may have closed the source, and have no more use for it.
      if (!source.isOpen) return hook(target);
      const fetch = (shortfall: Shortfall) => fetchFor(buffer, shortfall, target);
      return buffer.start(
        source,
        retry(buffer, "read", new Pin(Infinity), { run: () => hook(target), fetch }),
      );
    },
  };
}

/** Whether a filter passes bytes on as they are, so that they need not go through its hooks. */
export function isPlainFilter(filter: FilterInputStream): boolean {
  // Not by `inherits`, whose look-ups by name are too slow for a question that each chunk asks.
  const plain = FilterInputStream.prototype;
  return filter["readSome"] === plain["readSome"] &&
    filter["readSomeSync"] === plain["readSomeSync"];
}

/** Gets what a hook lacked, and with it as many bytes as would fill its target. */
function* fetchFor(buffer: InputBuffer, shortfall: Shortfall, target: Uint8Array): Steps<void> {
  const wanted = Math.min(target.length, CHUNK_SIZE);
  for (let count; (count = shortfall.lacking()) > 0;) {
    if (!(yield* buffer.fill(Math.max(count, wanted)))) return;
  }
}
