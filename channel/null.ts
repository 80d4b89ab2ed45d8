import { Channel } from "./base.ts";

/**
 * A channel like `/dev/null`: it is always at its end, and discards what is written.
 *
 * @example
 * ```ts
 * import { NullChannel } from "@millrace/channel";
 * import assert from "node:assert/strict";
 *
 * using channel = new NullChannel();
 * assert.equal(channel.writeSync(new Uint8Array(3)), 3);
 * assert.equal(channel.readSync(new Uint8Array(3)), null);
 * ```
 */
export class NullChannel extends Channel {
  /** Hook: gives the end of input. */
  protected override readSomeSync(): null {
    return null;
  }

  /** Hook: takes everything. */
  protected override writeSomeSync(bytes: Uint8Array): number {
    return bytes.length;
  }
}
