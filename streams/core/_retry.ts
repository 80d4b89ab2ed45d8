/** Lets code that makes Sync calls read a source that must be awaited, by undoing and repeating it. */
import { IOError } from "@millrace/bytes";
import type { Steps } from "@millrace/bytes/internal";
import type { InputBuffer, Pin } from "./_input_buffer.ts";

/** Runs `calls`, and undoes their reads if one throws. `pin` is not used within another attempt. */
export function attempt<T>(buffer: InputBuffer, pin: Pin, calls: { run(): T }): T {
  const start = buffer.position;
  const isOutermost = !buffer.pin;
  if (isOutermost) {
    pin.start = start;
    buffer.setPin(pin);
  }
  try {
    return calls.run();
  } catch (error) {
    buffer.moveTo(start);
    throw error;
  } finally {
    if (isOutermost) buffer.setPin(undefined);
  }
}

/**
 * Attempts `calls` until they no longer would have had to wait. Between two attempts, `fetch` gets
 * the `count` bytes that they lacked into the buffer, and as many more as it sees fit. It goes on
 * from an attempt that has been made with `pin` already.
 */
export function* retry<T>(
  buffer: InputBuffer,
  name: string,
  pin: Pin,
  calls: { run(): T },
  fetch: (count: number) => Steps<unknown>,
): Steps<T> {
  buffer.check(name);
  if (buffer.pin) return attempt(buffer, pin, calls);
  pin.start = buffer.position;
  buffer.setPin(pin);
  try {
    for (const fetched = new Set<number>();;) {
      if (pin.shortfall) yield* buffer.guard(name, fetchShortfall(buffer, name, fetch, fetched));
      try {
        return attempt(buffer, pin, calls);
      } catch (error) {
        if (!pin.shortfall) throw error;
      }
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
  // A seek drops the buffer, so only a channel with a cache can serve the calls after it.
  if (fetched.has(end)) {
    const reason = "it seeks, and the channel must be awaited again after each seek";
    throw new IOError(`Cannot ${name}: ${reason}`, { code: "ENOTSUP" });
  }
  fetched.add(end);
  pin.shortfall = undefined;
  pin.isFetching = true;
  try {
    buffer.moveTo(start);
    yield* fetch(end - start);
  } finally {
    pin.isFetching = false;
    buffer.moveTo(pin.start);
  }
}
