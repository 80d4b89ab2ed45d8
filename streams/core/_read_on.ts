import { partOf, type Steps } from "@millrace/bytes/internal";
import type { InputBuffer } from "./_input_buffer.ts";
import { read } from "./_reads.ts";

/**
 * A read, on a stream that does not read ahead, that goes on while `hasMore` knows of more below.
 * Java's pushback and line-number streams fill the target, and ported code counts on that.
 */
export function* readOn(
  buffer: InputBuffer,
  hasMore: () => boolean,
  ...part: Parameters<typeof partOf>
): Steps<number | null> {
  const target = partOf(...part);
  try {
    while (buffer.held < target.length && hasMore()) {
      if (!(yield* buffer.fill(target.length - buffer.held))) break;
    }
  } catch (error) {
    if (buffer.held === 0 || !buffer.defer(error)) throw error;
  }
  return yield* read(buffer, target);
}
