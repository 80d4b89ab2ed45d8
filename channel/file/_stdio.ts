import { denoRuntime, denoStream } from "./_deno.ts";
import { denoStdout } from "./_deno_stdout.ts";
import { Handle } from "./_handle.ts";
import { nodeFile } from "./_node.ts";
import { immediate } from "./_system.ts";
import { Channel } from "../base.ts";

const NAMES = ["stdin", "stdout", "stderr"] as const;

class StdioChannel extends Channel {
  #fileno: 0 | 1 | 2;
  #opened: Handle | undefined = undefined;

  constructor(fileno: 0 | 1 | 2) {
    super({ readable: fileno === 0, writable: fileno !== 0 });
    this.#fileno = fileno;
  }

  get #handle(): Handle {
    if (this.#opened) return this.#opened;
    const deno = denoRuntime();
    const path = NAMES[this.#fileno];
    const stream = !deno
      ? nodeFile(this.#fileno)
      : path === "stdout"
      ? denoStdout(deno.stdout)
      : denoStream(deno[path]);
    return this.#opened = new Handle({ ...stream, close: () => immediate(() => {}) }, { path });
  }

  protected override async readSome(target: Uint8Array): Promise<number | null> {
    return await this.#handle.move("read", target, null) || null;
  }

  protected override readSomeSync(target: Uint8Array): number | null {
    return this.#handle.moveSync("read", target, null) || null;
  }

  protected override writeSome(bytes: Uint8Array): Promise<number> {
    return this.#handle.move("write", bytes, null);
  }

  protected override writeSomeSync(bytes: Uint8Array): number {
    return this.#handle.moveSync("write", bytes, null);
  }

  protected override onCloseSync(): void {
    this.#opened?.closeSync();
  }
}

/**
 * Makes a channel over a standard stream, which it does not touch until it is used. Closing the
 * channel leaves the stream open, because the runtime and other channels use it too.
 */
export function stdioChannel(fileno: 0 | 1 | 2): Channel {
  return new StdioChannel(fileno);
}
