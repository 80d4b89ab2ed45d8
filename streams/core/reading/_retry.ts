/** Lets code that makes Sync calls read a source that must be awaited, by undoing and repeating it. */
import { IOError } from "@millrace/bytes";
import type { Steps } from "@millrace/bytes/internal";
import type { InputBuffer } from "./_input_buffer.ts";
import type { Pin, Shortfall } from "./_pin.ts";

/** Some Sync calls. */
export interface Calls<T> {
  /** Makes them, on a stream that works in `buffer`. */
  run(buffer: InputBuffer): T;
  /** Called when their reads have been undone. */
  undo?(): void;
}

/** Sync calls that can be made again. */
export interface Retried<T> extends Calls<T> {
  /** Gets what the last try lacked. */
  fetch(shortfall: Shortfall): Steps<unknown>;
  /** Called when there will be no more tries. */
  end?(): void;
}

/** What a try gives if its calls threw. The error is left on the pin: a second throw costs 1 µs. */
export const FAILED: unique symbol = Symbol();

/** Makes `calls`, and undoes their reads if one throws. */
export function tryOnce<T>(buffer: InputBuffer, pin: Pin, calls: Calls<T>): T | typeof FAILED {
  buffer.pinHere(pin);
  const result = tryPinned(buffer, pin, calls);
  buffer.unpin(pin);
  return result;
}

function tryPinned<T>(buffer: InputBuffer, pin: Pin, calls: Calls<T>): T | typeof FAILED {
  try {
    return calls.run(buffer);
  } catch (error) {
    pin.error = error;
    calls.undo?.();
    buffer.undo(pin);
    return FAILED;
  }
}

/** As `tryOnce`, but throws what the calls threw. */
export function runOnce<T>(buffer: InputBuffer, pin: Pin, calls: Calls<T>): T {
  const result = tryOnce(buffer, pin, calls);
  if (result === FAILED) throw pin.error;
  return result;
}

/**
 * Makes `calls` until they no longer would have had to wait. It goes on from a try that has been
 * made with `pin` already, if there was one.
 */
export function* retry<T>(
  buffer: InputBuffer,
  name: string,
  pin: Pin,
  calls: Retried<T>,
): Steps<T> {
  buffer.check(name);
  if (buffer.pin) return runOnce(buffer, pin, calls);
  let awaited: Set<number> | undefined;
  buffer.pinHere(pin);
  try {
    for (;;) {
      const { shortfall } = pin;
      if (shortfall) {
        pin.shortfall = undefined;
        pin.isFetching = true;
        try {
          buffer.moveTo(shortfall.start);
          yield* buffer.guard(name, calls.fetch(shortfall));
        } finally {
          pin.isFetching = false;
          buffer.moveTo(pin.start);
        }
        buffer.pinHere(pin);
      }
      const result = tryPinned(buffer, pin, calls);
      if (result !== FAILED) return result;
      if (!pin.shortfall) throw pin.error;
      // A file stream that skips back drops its buffer, and then needs a channel with a cache.
      if (!buffer.supply.below.shared || buffer.canJump) continue;
      const { fetched } = pin.shortfall;
      if (awaited?.has(fetched)) {
        throw new IOError(`Cannot ${name}: ${NO_CACHE}`, { code: "ENOTSUP" });
      }
      (awaited ??= new Set()).add(fetched);
    }
  } finally {
    calls.end?.();
    buffer.unpin(pin);
    pin.blocks = undefined;
  }
}

const NO_CACHE = "it seeks, and the channel must be awaited again after each seek";
