/** How the public methods of an input stream make their reads. */
import { resolved, runSync, signalOf, type Steps } from "@millrace/bytes/internal";
import type { InputBuffer, Read } from "./_input_buffer.ts";
import { inputBuffer } from "../_keys.ts";
import { waitFor, waitSync } from "./_wait.ts";

/** An input stream, as far as its buffer goes. */
export interface HasInputBuffer {
  /** The buffer that it works in. */
  readonly [inputBuffer]: InputBuffer;
}

/** Makes a read with the arguments `a` and `b`. `options` may hold a signal. */
export function perform<T, A, B>(
  stream: HasInputBuffer,
  read: Read<T, A, B>,
  a: A,
  b: B,
  options?: unknown,
): Promise<T> {
  const buffer = stream[inputBuffer];
  try {
    signalOf(options)?.throwIfAborted();
    buffer.check(read.name);
    const size = read.need(buffer, a, b);
    if (size > buffer.held) return performLacking(stream, read, size, a, b, options);
    return promiseOf(read, read.take(buffer, size, a, b));
  } catch (error) {
    return Promise.reject(error);
  }
}

/** Apart from `perform`, which on Deno is slower with these cases in it. */
function performLacking<T, A, B>(
  stream: HasInputBuffer,
  read: Read<T, A, B>,
  size: number,
  a: A,
  b: B,
  options: unknown,
): Promise<T> {
  const buffer = stream[inputBuffer];
  if (buffer.hasEnded) return promiseOf(read, waitSync(buffer, read, size, a, b));
  return runRead(stream, read.name, waitFor(buffer, read, a, b), options);
}

function promiseOf<T>({ isStacked }: { isStacked?: boolean }, result: T): Promise<T> {
  return isStacked ? resolved(result) : Promise.resolve(result);
}

/** Sync twin of `perform`. */
export function performSync<T, A, B>(
  buffer: InputBuffer,
  read: Read<T, A, B>,
  a: A,
  b: B,
  options?: unknown,
): T {
  if (options !== undefined) signalOf(options)?.throwIfAborted();
  if (buffer.limit < 0) buffer.check(read.name);
  const size = read.need(buffer, a, b);
  return size <= buffer.held ? read.take(buffer, size, a, b) : waitSync(buffer, read, size, a, b);
}

/** Runs `steps` as one async call on `stream`. `name` is the method's, for errors. */
export function runRead<T>(
  stream: HasInputBuffer,
  name: string,
  steps: Steps<T>,
  options?: unknown,
): Promise<T> {
  const buffer = stream[inputBuffer];
  return buffer.start(stream, buffer.guard(name, steps), signalOf(options));
}

/** Sync twin of `runRead`. */
export function runReadSync<T>(
  stream: HasInputBuffer,
  name: string,
  steps: Steps<T>,
  options?: unknown,
): T {
  signalOf(options)?.throwIfAborted();
  return runSync(stream[inputBuffer].guard(name, steps), name);
}
