/** Counts the pending calls that use a piece of memory, for an owner who must not free it early. */
import { whenSettled } from "./task.ts";

/** Missing until some memory is watched, so that other programs pay nothing. */
let loans: WeakMap<ArrayBufferLike, { count: number }> | undefined;

/** Gives the number of pending calls that use `memory`, which is kept up to date. */
export function watchLoans(memory: ArrayBuffer): { readonly count: number } {
  const loan = { count: 0 };
  (loans ??= new WeakMap()).set(memory, loan);
  return loan;
}

function loanOf(part: unknown): { count: number } | undefined {
  if (typeof part !== "object") return undefined;
  try {
    const bytes = ArrayBuffer.isView(part) ? part : (part as { view(): Uint8Array }).view();
    return loans?.get(bytes.buffer);
  } catch {
    // It is detached, or is not bytes at all, and the call that it was given to will say so.
    return undefined;
  }
}

/** Counts a call that uses `buffers`. If any is watched, gives the function that ends the loan. */
export function borrow(buffers: unknown): (() => void) | undefined {
  if (!loans) return undefined;
  const watched = [buffers].flat().flatMap((part) => loanOf(part) ?? []);
  if (watched.length === 0) return undefined;
  for (const loan of watched) loan.count++;
  return () => {
    for (const loan of watched) loan.count--;
  };
}

/** Counts `buffers` as in use until `call`, which `runAsync` gave, has settled. Gives `call` back. */
export function borrowing<T>(buffers: unknown, call: Promise<T>): Promise<T> {
  const endLoan = borrow(buffers);
  if (endLoan) whenSettled(call, endLoan);
  return call;
}
