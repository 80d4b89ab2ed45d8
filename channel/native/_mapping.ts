import { IOError, LimitError } from "@millrace/bytes";
import { closedError, watchUses } from "@millrace/bytes/internal";
import type { MapMode } from "../mapped_byte_buffer.ts";
import { claim } from "./_claims.ts";
import { builtin } from "../file/_fs.ts";
import { libc, orThrow } from "./_libc.ts";
import { blank, free, freeAfter, mapFile, type Pages } from "./_pages.ts";

const MS_SYNC = 4;

/** The widest element of a typed array. */
const ALIGNMENT = 8;

let collector: FinalizationRegistry<() => void> | undefined;

/** Empties every view of `memory`. Bun leaves it as it is while a call of its own is using it. */
function detach(memory: ArrayBuffer & { transfer?(length: number): unknown }): void {
  if (memory.transfer) return void memory.transfer(0);
  // Node 20 has no `transfer`, but a byte stream takes over the buffers that it is given.
  new ReadableStream({ type: "bytes", start: (stream) => stream.enqueue(new Uint8Array(memory)) });
}

/** Made apart from the mapping, so that the collector's callback holds on to none of its memory. */
function releaser(pages: Pages, unclaim: () => void): () => void {
  return () => {
    blank(pages);
    unclaim();
  };
}

/**
 * A region of a file, in memory.
 *
 * @internal
 */
export class Mapping {
  readonly bytes: Uint8Array<ArrayBuffer>;
  #path: string | undefined;
  #pages: Pages;
  #uses: { readonly count: number };
  #release: (() => void) | undefined;

  /** Maps a region, which may lie past the end of the file as long as nobody touches it. */
  constructor(fd: number, mode: MapMode, position: number, size: number, path?: string) {
    // An index that is aligned in the ArrayBuffer is then aligned in memory, as Atomics needs.
    const lead = position % ALIGNMENT;
    const { constants } = builtin<{ constants: { MAX_LENGTH: number } }>("node:buffer");
    const tooLarge = (reason: string) =>
      new LimitError(`Cannot map ${size} bytes of ${path}: ${reason}; map it in parts`, { path });
    if (lead + size > constants.MAX_LENGTH) {
      throw tooLarge(`this runtime can view ${constants.MAX_LENGTH - lead} from there`);
    }
    const skipped = position % orThrow(libc().call("getpagesize"), "map", path);
    // The system refuses to map nothing.
    const length = skipped + Math.max(size, 1);
    const unclaim = claim(fd, size > 0 ? position + size : 0, path);
    let pages: Pages | undefined;
    try {
      const outcome = mapFile(fd, position - skipped, length, mode === "rw");
      if (outcome === "ENOMEM") throw tooLarge("the process has no room for it");
      pages = { address: orThrow(outcome, "map", path), length };
      // An empty region has a byte behind it, so that a length of 0 always means detached.
      this.bytes = size === 0
        ? new Uint8Array(new ArrayBuffer(1), 0, 0)
        : new Uint8Array(libc().view(pages.address + skipped - lead, lead + size), lead);
    } catch (error) {
      if (pages) free(pages);
      unclaim();
      throw error;
    }
    this.#path = path;
    this.#pages = pages;
    this.#uses = watchUses(this.bytes.buffer);
    this.#release = releaser(pages, unclaim);
    // Every slice and view holds the ArrayBuffer. Nothing tells whether it was transferred before
    // it was collected, so its addresses are never freed.
    collector ??= new FinalizationRegistry((release) => release());
    collector.register(this.bytes.buffer, this.#release, pages);
  }

  /** Whether `unmap` has yet to be called. */
  get isMapped(): boolean {
    return this.#release !== undefined;
  }

  /** Waits until the region's changes are on the device. */
  force(): void {
    if (!this.isMapped) throw closedError("force", "mapping");
    const { address, length } = this.#pages;
    orThrow(libc().call("msync", address, length, MS_SYNC), "force", this.#path);
  }

  /** Empties every view of the region, and lets go of the file. */
  unmap(): void {
    if (!this.#release) return;
    const memory = this.bytes.buffer;
    const wasTransferred = memory.byteLength === 0;
    if (!wasTransferred && this.#uses.count === 0) detach(memory);
    if (memory.byteLength > 0 || this.#uses.count > 0) {
      const message = `Cannot unmap ${this.#path}: a read or write is using it; await that first`;
      throw new IOError(message, { code: "EBUSY", path: this.#path });
    }
    collector?.unregister(this.#pages);
    this.#release();
    this.#release = undefined;
    if (!wasTransferred) freeAfter(memory, this.#pages);
  }
}
