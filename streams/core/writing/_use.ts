import {
  type Closeable,
  closeSteps,
  ignore,
  isA,
  type Steps,
  twin,
} from "@millrace/bytes/internal";

/** Something that can give up, as well as close. */
interface Abortable extends Closeable {
  readonly isOpen: boolean;
  abort(reason: unknown): Promise<void>;
  abortSync(reason: unknown): void;
}

/** Calls `body`, then closes `output`. If `body` throws, aborts it instead. */
export function* closeOrAbort<O extends Abortable, T>(
  output: O,
  body: (output: O) => T | PromiseLike<T>,
  check: () => void,
): Steps<T> {
  const callSync = () => {
    const result = body(output);
    if (!isA(result, Promise)) return result as T;
    result.catch(ignore);
    throw new TypeError("Cannot useSync with an async function: await use() instead");
  };
  let result: T;
  try {
    result = yield* twin(callSync, () => Promise.resolve(body(output)));
  } catch (error) {
    yield* twin(() => output.abortSync(error), () => output.abort(error));
    throw error;
  }
  const { isOpen } = output;
  yield* closeSteps(output);
  // An abort, or a close that the body made, may have lost bytes, and a second close says nothing.
  if (!isOpen) check();
  return result;
}
