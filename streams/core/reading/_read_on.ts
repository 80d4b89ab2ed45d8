import type { Steps } from "@millrace/bytes/internal";
import type { InputBuffer, Read } from "./_input_buffer.ts";
import { READ, readSome } from "./_reads.ts";

/**
 * A read, for a stream that does not read ahead, that goes on while `hasMore` knows of more below.
 * Java's pushback and line-number streams fill the target, and ported code counts on that.
 */
export function readingOn(hasMore: () => boolean): Read<number | null, Uint8Array> {
  return { ...READ, inParts: (buffer, target) => readOn(buffer, hasMore, target) };
}

function* readOn(
  buffer: InputBuffer,
  hasMore: () => boolean,
  target: Uint8Array,
): Steps<number | null> {
  try {
    while (buffer.held < target.length && hasMore()) {
      if (!(yield* buffer.fill(target.length - buffer.held))) break;
    }
  } catch (error) {
    if (buffer.held === 0 || !buffer.defer(error)) throw error;
  }
  return yield* readSome(buffer, target);
}
