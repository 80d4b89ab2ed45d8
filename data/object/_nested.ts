import type { Step, Steps } from "@millrace/bytes/internal";

/**
 * A recursive algorithm that no depth can overflow the stack of. To call itself, it yields the
 * generator of that call, and `flatten` resumes it with the result. Calling with `yield*` would use
 * the native stack, and every step would pass through all the callers. An error ends the whole
 * algorithm: a caller within it cannot catch the error.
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
