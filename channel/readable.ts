import type { Source, WrapOptions } from "@millrace/bytes";
import { checkOptions, type ExtraCalls, type Input, toInput } from "@millrace/bytes/internal";
import { channelState } from "./_keys.ts";
import { Channel } from "./base.ts";

/**
 * Any source, as a channel that can only be read.
 *
 * @example
 * ```ts
 * import { ReadableChannel } from "@millrace/channel";
 * import assert from "node:assert/strict";
 *
 * await using channel = new ReadableChannel(new Response("abc"));
 * const [head, rest] = [new Uint8Array(1), new Uint8Array(9)];
 * assert.equal(await channel.read([head, rest]), 3);
 * ```
 */
export class ReadableChannel extends Channel {
  #input: Input;

  /** Reads from `source`, and closes it in the end unless `keepOpen` is set. */
  constructor(source: Source, options: WrapOptions = {}) {
    const { keepOpen, signal } = checkOptions(options, "{ keepOpen: true } or so");
    const input = toInput(source, keepOpen);
    super({ writable: false, signal });
    this[channelState].below = this.#input = input;
  }

  /** Hook: reads the source. */
  protected override readSome(target: Uint8Array): Promise<number | null> {
    return this.#input.read(target);
  }

  /** Sync twin of {@linkcode readSome}. */
  protected override readSomeSync(target: Uint8Array): number | null {
    return this.#input.readSync(target);
  }

  /** @internal */
  override "~extraCalls"(): ExtraCalls {
    return { available: () => this.#input.available?.() ?? 0 };
  }
}
