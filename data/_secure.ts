/**
 * What a typed read does when its bytes are not all in the buffer. These are not private methods,
 * because on Bun naming one halves a hot path's speed, even in a branch that never runs.
 */
import type { Steps } from "@millrace/bytes/internal";
import {
  type HasInputBuffer,
  type InputBuffer,
  inputBuffer,
  need,
  runReadSync,
} from "@millrace/streams/internal";
import { checkByteCount, needVarint, peekUnsigned, varintSize } from "./_reads.ts";

type Stream = HasInputBuffer & { littleEndian: boolean };

/** Waits for a value's bytes, then calls the Sync twin before any other call can come between. */
export function awaitBytes<T>(
  stream: Stream,
  name: string,
  bytes: number | Steps<void>,
  decode: () => T,
): Promise<T> {
  const buffer = stream[inputBuffer];
  const steps = typeof bytes === "number" ? need(buffer, bytes, name) : bytes;
  return buffer.start(stream, buffer.guard(name, steps as Steps<T>, () => decode.call(stream)));
}

/** Secures an integer of `byteCount` bytes. */
export function* needIntN(stream: Stream, byteCount: number): Steps<void> {
  yield* need(stream[inputBuffer], checkByteCount(byteCount), "read int");
}

/** Reads an unsigned integer of `size` bytes. */
export function takeUnsigned(stream: Stream, name: string, size: number): number {
  const buffer = stream[inputBuffer];
  if (buffer.pos + size > buffer.limit) buffer.secure(name, size);
  const value = peekUnsigned(buffer, size, stream.littleEndian);
  buffer.consume(size);
  return value;
}

/** Gets a whole varint into the buffer, and gives its size. */
export function secureVarint(stream: Stream, name: string): number {
  runReadSync(stream, name, needVarint(stream[inputBuffer]));
  return varintSize(stream[inputBuffer]);
}

/** Reads a varint, which `peek` decodes. */
export function takeVarint<T>(
  stream: Stream,
  name: string,
  peek: (buffer: InputBuffer, size: number) => T,
): T {
  const buffer = stream[inputBuffer];
  const size = varintSize(buffer) || secureVarint(stream, name);
  const value = peek(buffer, size);
  buffer.consume(size);
  return value;
}

/** The index after the string of `readUTF` that is next, or -1 if it is not all within the limit. */
export function utfEnd({ pos, limit, view }: InputBuffer, littleEndian: boolean): number {
  if (pos + 2 > limit) return -1;
  const end = pos + 2 + view.getUint16(pos, littleEndian);
  return end <= limit ? end : -1;
}
