/** The reads that only a stream with a buffer offers. */
import type { BytesLike } from "@millrace/bytes";
import { checkLimit, Delimiter, type Scan, TOKEN_LIMIT } from "@millrace/bytes/internal";
import type { InputBuffer, Read } from "./_input_buffer.ts";
import { limitError } from "./_pin.ts";
import { checkCount, type LimitOptions } from "./_reads.ts";

export const REQUEST: Read<boolean, number> = {
  name: "request",
  isExact: false,
  need: checkCount,
  take: (buffer, size) => size <= buffer.held,
};

export const PEEK: Read<Uint8Array<ArrayBuffer>, number> = {
  name: "peek",
  isExact: false,
  need: checkCount,
  take: ({ bytes, pos, held }, size) => bytes.slice(pos, pos + Math.min(size, held)),
};

/** The checked limit on one line or token. */
export function tokenLimitOf(options: LimitOptions | undefined): number {
  return options?.limit === undefined ? TOKEN_LIMIT : checkLimit("the limit", options.limit);
}

/**
 * The `need` of a read up to a delimiter of `length` bytes, given where a search found it to end, or
 * -1. `action` is for the error if more than `limit` bytes come before it.
 */
export function needUpTo(
  buffer: InputBuffer,
  found: number,
  length: number,
  limit: number,
  action = "read up to the delimiter",
): number {
  const size = found < 0 ? buffer.held + 1 : found;
  if (size - length > limit) throw limitError(action, buffer.position, limit);
  return size;
}

export const READ_UNTIL: Read<Uint8Array<ArrayBuffer> | null, BytesLike, LimitOptions | undefined> =
  {
    name: "readUntil",
    isExact: false,
    need(buffer, given, options, scan?: Scan) {
      const limit = tokenLimitOf(options);
      const delimiter = Delimiter.of(given);
      const found = delimiter.find(buffer.bytes, buffer.pos, buffer.end, scan);
      return needUpTo(buffer, found, delimiter.bytes.length, limit);
    },
    take(buffer, size, given, options) {
      const { held } = buffer;
      // At the end of input, no delimiter is left to allow for.
      if (size > held) {
        return held ? buffer.take(needUpTo(buffer, held, 0, tokenLimitOf(options))) : null;
      }
      const { length } = Delimiter.of(given).bytes;
      const bytes = buffer.take(size - length);
      buffer.consume(length);
      return bytes;
    },
  };
