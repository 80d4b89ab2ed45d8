/** Lets code that makes Sync calls read a source that must be awaited, by undoing and repeating it. */
import { IOError } from "@millrace/bytes";
import { isSync, type Steps } from "@millrace/bytes/internal";
import type { InputBuffer } from "./_input_buffer.ts";

/** Runs `calls`, and undoes their reads if one throws. They may keep `limit` bytes in memory. */
export function attempt<T>(buffer: InputBuffer, calls: () => T, limit = Infinity): T {
  const { pin, position } = buffer;
  if (!pin) buffer.setPin({ start: position, limit });
  try {
    return calls();
  } catch (error) {
    buffer.moveTo(position);
    throw error;
  } finally {
    if (!pin) buffer.setPin(undefined);
  }
}

/**
 * Attempts `calls` until they no longer would have had to wait. Between two attempts, `fetch` gets
 * the `count` bytes that they lacked into the buffer, and as many more as it sees fit.
 */
export function* retry<T>(
  buffer: InputBuffer,
  name: string,
  calls: () => T,
  fetch: (count: number) => Steps<unknown>,
  limit = Infinity,
): Steps<T> {
  buffer.check(name);
  if (buffer.pin || (yield* isSync())) return attempt(buffer, calls, limit);
  buffer.setPin({ start: buffer.position, limit });
  const pin = buffer.pin!;
  try {
    for (const fetched = new Set<number>();;) {
      try {
        return attempt(buffer, calls);
      } catch (error) {
        if (!pin.shortfall) throw error;
      }
      yield* fetchShortfall(buffer, name, fetch, fetched);
    }
  } finally {
    buffer.setPin(undefined);
  }
}

function* fetchShortfall(
  buffer: InputBuffer,
  name: string,
  fetch: (count: number) => Steps<unknown>,
  fetched: Set<number>,
): Steps<void> {
  const pin = buffer.pin!;
  const { start, end } = pin.shortfall!;
  pin.shortfall = undefined;
  // A seek drops the buffer, so only a channel with a cache can serve the calls after it.
  if (fetched.has(end)) {
    const reason = "it seeks, and the channel must be awaited again after each seek";
    throw new IOError(`Cannot ${name}: ${reason}`, { code: "ENOTSUP" });
  }
  fetched.add(end);
  buffer.moveTo(start);
  try {
    yield* buffer.guard(name, fetch(end - start));
  } finally {
    buffer.moveTo(pin.start);
  }
}
