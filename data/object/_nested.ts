import type { Step, Steps } from "@millrace/bytes/internal";

/**
 * A recursive algorithm. It yields the generator of each call that it would make, and is resumed
 * with that call's result. A chain of `yield*` would instead use the native stack, and be walked
 * from end to end at every step. An error ends the whole algorithm: a caller cannot catch it.
 */
export type Nested<T> = Generator<Step | Nested<unknown>, T, unknown>;

/** Runs `root` on a stack of its own, and passes on the steps that may wait. */
export function* flatten<T>(root: Nested<T>): Steps<T> {
  const callers: Nested<unknown>[] = [];
  let current: Nested<unknown> | undefined = root;
  let result: unknown;
  while (current) {
    const next: IteratorResult<Step | Nested<unknown>, unknown> = current.next(result);
    if (next.done) {
      result = next.value;
      current = callers.pop();
    } else if ("next" in next.value) {
      callers.push(current);
      current = next.value;
    } else {
      result = yield next.value;
    }
  }
  return result as T;
}
