/**
 * Takes a file's pages out of the process without ever leaving JavaScript a dangling address.
 *
 * The runtime may still be reading the memory on another thread, and a transferred `ArrayBuffer`
 * goes on pointing at it. So the pages are first replaced by blank ones, which cost nothing until
 * they are touched, and the addresses are given back later, if at all.
 */
import { libc, type Outcome } from "./_libc.ts";

/** A range of addresses. */
export interface Pages {
  address: number;
  length: number;
}

/** The numbers of mmap(2). */
const READ_WRITE = 3, SHARED = 1, PRIVATE = 2, FIXED = 0x10, ANONYMOUS = 0x20, NO_RESERVE = 0x4000;

/** How much may wait for the collector, which never runs its callbacks in a loop of Sync calls. */
const MOST_RANGES = 16_384, MOST_BYTES = 2 ** 40;

/** Blank pages that wait to be given back, oldest first. */
const waiting = /* @__PURE__ */ new Set<Pages>();
let waitingBytes = 0;
let collector: FinalizationRegistry<Pages> | undefined;

/** Maps part of a file. The pages are always writable, since `view()` cannot refuse a write. */
export function mapFile(fd: number, offset: number, length: number, isShared: boolean): Outcome {
  const flags = isShared ? SHARED : PRIVATE | NO_RESERVE;
  return libc().call("mmap", 0, length, READ_WRITE, flags, fd, offset);
}

/** Gives the addresses back to the system. */
export function free(pages: Pages): void {
  libc().call("munmap", pages.address, pages.length);
}

/** Replaces the pages by blank ones, in one step. */
export function blank({ address, length }: Pages): void {
  libc().call("mmap", address, length, READ_WRITE, PRIVATE | FIXED | ANONYMOUS | NO_RESERVE, -1, 0);
}

/** Frees `pages` once `memory` is collected: a call that the runtime has in flight keeps it alive. */
export function freeAfter(memory: ArrayBuffer, pages: Pages): void {
  (collector ??= new FinalizationRegistry(stopWaiting)).register(memory, pages, pages);
  waiting.add(pages);
  waitingBytes += pages.length;
  for (const oldest of waiting) {
    if (oldest === pages || (waiting.size <= MOST_RANGES && waitingBytes <= MOST_BYTES)) break;
    collector.unregister(oldest);
    stopWaiting(oldest);
  }
}

function stopWaiting(pages: Pages): void {
  if (!waiting.delete(pages)) return;
  waitingBytes -= pages.length;
  free(pages);
}
