/** Counts the pending calls that use a piece of memory, for an owner who must not free it early. */
import { whenSettled } from "./task.ts";

/** Missing until some memory is watched, so that other programs pay nothing. */
let uses: WeakMap<ArrayBufferLike, { count: number }> | undefined;

/** Gives the number of pending calls that use `memory`, which is kept up to date. */
export function watchUses(memory: ArrayBuffer): { readonly count: number } {
  const use = { count: 0 };
  (uses ??= new WeakMap()).set(memory, use);
  return use;
}

function useOf(part: unknown): { count: number } | undefined {
  if (typeof part !== "object") return undefined;
  try {
    const bytes = ArrayBuffer.isView(part) ? part : (part as { view(): Uint8Array }).view();
    return uses?.get(bytes.buffer);
  } catch {
    // It is detached, or is not bytes at all, and the call that it was given to will say so.
    return undefined;
  }
}

/** Counts a call that uses `buffers`. If any is watched, gives the function that ends the use. */
export function beginUse(buffers: unknown): (() => void) | undefined {
  if (!uses) return undefined;
  const watched = [buffers].flat().flatMap((part) => useOf(part) ?? []);
  if (watched.length === 0) return undefined;
  for (const use of watched) use.count++;
  return () => {
    for (const use of watched) use.count--;
  };
}

/** Counts `buffers` as in use until `call`, which `runAsync` gave, has settled. Gives `call` back. */
export function usingMemory<T>(buffers: unknown, call: Promise<T>): Promise<T> {
  const endUse = beginUse(buffers);
  if (endUse) whenSettled(call, endUse);
  return call;
}
