import type { Sink, WrapOptions } from "@millrace/bytes";
import { checkOptions, type Output, toOutput } from "@millrace/bytes/internal";
import { channelState } from "./_keys.ts";
import { Channel } from "./base.ts";

/**
 * Any sink, as a channel that can only be written.
 *
 * @example
 * ```ts
 * import { ByteList } from "@millrace/bytes";
 * import { WritableChannel } from "@millrace/channel";
 * import assert from "node:assert/strict";
 *
 * const list = new ByteList();
 * using channel = new WritableChannel(list);
 * channel.writeSync([Uint8Array.of(1), Uint8Array.of(2, 3)]);
 * assert.deepEqual(list.toBytes(), Uint8Array.of(1, 2, 3));
 * ```
 */
export class WritableChannel extends Channel {
  #output: Output;

  /** Writes to `sink`, and in the end flushes it, and closes it unless `keepOpen` is set. */
  constructor(sink: Sink, options: WrapOptions = {}) {
    const { keepOpen, signal } = checkOptions(options, "{ keepOpen: true } or so");
    const output = toOutput(sink, keepOpen);
    super({ readable: false, signal });
    this[channelState].below = this.#output = output;
  }

  /** Hook: writes to the sink. */
  protected override writeSome(bytes: Uint8Array): Promise<number> {
    return this.#output.write(bytes);
  }

  /** Sync twin of {@linkcode writeSome}. */
  protected override writeSomeSync(bytes: Uint8Array): number {
    return this.#output.writeSync(bytes);
  }

  /** Hook: flushes the sink. */
  protected override async onClose(): Promise<void> {
    if (!this[channelState].failure) await this.#output.flush();
  }

  /** Sync twin of {@linkcode onClose}. */
  protected override onCloseSync(): void {
    if (!this[channelState].failure) this.#output.flushSync();
  }
}
