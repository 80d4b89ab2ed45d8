import { BrokenPipeError, ByteList, type SignalOptions } from "@millrace/bytes";
import {
  type Abilities,
  abilities,
  checkInteger,
  CHUNK_SIZE,
  isSync,
  type Steps,
  wait,
  wouldBlock,
} from "@millrace/bytes/internal";
import { readNext, writeNext } from "./_keys.ts";
import { Channel } from "./base.ts";

/** Options of {@linkcode pipe}. */
export interface PipeOptions extends SignalOptions {
  /** How many bytes the pipe holds before a write has to wait. 64 KiB by default. */
  capacity?: number;
}

/** What the two ends share. */
class Conduit {
  readonly bytes = new ByteList();
  hasReader = true;
  hasWriter = true;
  #waiters: (() => void)[] = [];

  /** Waits until the other end has done something. */
  change(): Steps<void> {
    return wait(() => new Promise((resolve) => this.#waiters.push(resolve)));
  }

  notify(): void {
    for (const wake of this.#waiters.splice(0)) wake();
  }
}

class ReadEnd extends Channel {
  #conduit: Conduit;

  constructor(conduit: Conduit, signal?: AbortSignal) {
    super({ writable: false, signal });
    this.#conduit = conduit;
  }

  override *[readNext](target: Uint8Array): Steps<number | null> {
    const conduit = this.#conduit;
    while (conduit.bytes.length === 0) {
      if (!conduit.hasWriter) return null;
      yield* conduit.change();
    }
    const part = conduit.bytes.view().subarray(0, target.length);
    target.set(part);
    conduit.bytes.consume(part.length);
    conduit.notify();
    return part.length;
  }

  override [abilities](): Abilities {
    return { available: () => this.#conduit.bytes.length };
  }

  protected override onCloseSync(): void {
    this.#conduit.hasReader = false;
    this.#conduit.bytes.clear();
    this.#conduit.notify();
  }
}

class WriteEnd extends Channel {
  #conduit: Conduit;
  #capacity: number;

  constructor(conduit: Conduit, capacity: number, signal?: AbortSignal) {
    super({ readable: false, signal });
    this.#conduit = conduit;
    this.#capacity = capacity;
  }

  override *[writeNext](bytes: Uint8Array): Steps<void> {
    const conduit = this.#conduit;
    for (let rest = bytes;; yield* conduit.change()) {
      if (!conduit.hasReader) throw new BrokenPipeError("Cannot write: the pipe has no reader");
      const part = rest.subarray(0, this.#capacity - conduit.bytes.length);
      if (part.length < rest.length && (yield* isSync())) wouldBlock();
      conduit.bytes.append(part);
      if (part.length > 0) conduit.notify();
      rest = rest.subarray(part.length);
      if (rest.length === 0) return;
    }
  }

  protected override onCloseSync(): void {
    this.#conduit.hasWriter = false;
    this.#conduit.notify();
  }
}

/**
 * Makes a pipe within this process, and gives its read end and its write end. A write waits while
 * the pipe is full, and fails with `BrokenPipeError` once the read end is closed. A read gives
 * `null` once the write end is closed and the pipe is empty.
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
  const { capacity = CHUNK_SIZE, signal } = options;
  checkInteger("the capacity", capacity, 1);
  const conduit = new Conduit();
  return [new ReadEnd(conduit, signal), new WriteEnd(conduit, capacity, signal)];
}
