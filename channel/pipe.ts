import type { SignalOptions } from "@millrace/bytes";
import {
  checkInteger,
  checkOptions,
  CHUNK_SIZE,
  Conduit,
  type ExtraCalls,
  extraCalls,
  type Steps,
  writeAll,
} from "@millrace/bytes/internal";
import { channelState } from "./_keys.ts";
import { Channel } from "./base.ts";

/** Options of {@linkcode pipe}. */
export interface PipeOptions extends SignalOptions {
  /** How many bytes the pipe holds before a write has to wait. 64 KiB by default. */
  capacity?: number;
}

class ReadEnd extends Channel {
  #conduit: Conduit;

  constructor(conduit: Conduit, signal?: AbortSignal) {
    super({ writable: false, signal });
    this.#conduit = conduit;
  }

  override "~readNext"(target: Uint8Array): Steps<number | null> {
    return this.#conduit.read(target);
  }

  override "~extraCalls"(): ExtraCalls {
    return { available: () => this.#conduit.length };
  }

  protected override onCloseSync(): void {
    this.#conduit.closeReader();
  }
}

class WriteEnd extends Channel {
  #conduit: Conduit;

  constructor(conduit: Conduit, signal?: AbortSignal) {
    super({ readable: false, signal });
    this.#conduit = conduit;
  }

  override "~writeNext"(bytes: Uint8Array): Steps<number> {
    return writeAll(bytes, (rest) => this.#conduit.write(rest));
  }

  override "~extraCalls"(): ExtraCalls {
    const abort = (reason: unknown) => {
      this[channelState].abort(reason);
      this.#conduit.closeWriter(true);
    };
    return { ...super[extraCalls](), abort };
  }

  protected override onCloseSync(): void {
    this.#conduit.closeWriter(this[channelState].failure !== undefined);
  }
}

/**
 * Makes a pipe within this process, and gives its read end and its write end. A write waits while
 * the pipe is full, and fails with `BrokenPipeError` once the read end is closed. A read gives
 * `null` once the write end is closed and the pipe is empty, or `BrokenPipeError` if the writer gave up.
 *
 * @example
 * ```ts
 * import { pipe } from "@millrace/channel";
 * import assert from "node:assert/strict";
 *
 * const [reader, writer] = pipe();
 * await writer.write(Uint8Array.of(1, 2));
 * await writer.close();
 * assert.equal(await reader.read(new Uint8Array(8)), 2);
 * assert.equal(await reader.read(new Uint8Array(8)), null);
 * ```
 */
export function pipe(options: PipeOptions = {}): [reader: Channel, writer: Channel] {
  const { capacity = CHUNK_SIZE, signal } = checkOptions(options, "{ capacity: 1024 } or so");
  const conduit = new Conduit(checkInteger("the capacity", capacity, 1));
  return [new ReadEnd(conduit, signal), new WriteEnd(conduit, signal)];
}
