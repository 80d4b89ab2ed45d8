import type { BytesLike } from "@millrace/bytes";
import { checkLimit, Matcher, type Steps, TOKEN_LIMIT, viewOf } from "@millrace/bytes/internal";
import { type InputBuffer, limitError } from "./_input_buffer.ts";
import type { LimitOptions } from "./_reads.ts";

/** Reads the bytes before the next `delimiter`, and consumes that too. */
export function* readUntil(
  buffer: InputBuffer,
  delimiter: BytesLike,
  { limit = TOKEN_LIMIT }: LimitOptions = {},
): Steps<Uint8Array<ArrayBuffer> | null> {
  checkLimit("the limit", limit);
  const needle = viewOf(delimiter);
  if (needle.length === 0) throw new RangeError("Cannot read until an empty delimiter");
  const matcher = new Matcher(needle);
  let length: number | undefined;
  for (let scanned = 0; length === undefined;) {
    const last = matcher.scan(buffer.bytes, buffer.pos + scanned, buffer.end);
    scanned = buffer.held;
    if (last >= 0) length = last + 1 - needle.length - buffer.pos;
    else if (scanned >= limit + needle.length || !(yield* buffer.fill(1))) length = scanned;
  }
  if (length > limit) throw limitError("read up to the delimiter", buffer.position, limit);
  if (buffer.held === 0) return null;
  const bytes = buffer.take(length);
  buffer.consume(Math.min(needle.length, buffer.held));
  return bytes;
}
