/** The algorithms behind the methods of an input stream. Each runs under its buffer's guard. */
import type { SignalOptions, Sink, TransferOptions } from "@millrace/bytes";
import {
  checkInteger,
  checkLimit,
  checkOptions,
  CHUNK_SIZE,
  eofError,
  isSync,
  type OptionRule,
  type Output,
  partOf,
  type Steps,
  toOutput,
  unless,
  writeAll,
  writeSteps,
} from "@millrace/bytes/internal";
import { type InputBuffer, limitError } from "./_input_buffer.ts";

/** The default limit on reading everything: 1 GiB. */
export const READ_ALL_LIMIT = 0x4000_0000;

/** The rule for Node's `encoding`, where it would turn bytes into text. */
export const BYTES_ONLY: Record<string, OptionRule> = {
  encoding: unless(/^buffer$/, "this gives bytes; for text, use a TextReader"),
};

/** How much a read of everything asks for first. */
const FIRST_READ = 4096;

/** Up to this many bytes, an exact skip holds them all before it drops any. */
const ATOMIC_SKIP = 0x4_0000;

/** Options of a read that has no length of its own. */
export interface LimitOptions {
  /** The most bytes to accept. Past it, the read throws `LimitError` and consumes nothing. */
  limit?: number;
}

/**
 * Options of a read that has no length of its own. Its `signal` cancels only that call, which then
 * consumes nothing.
 */
export interface ReadOptions extends LimitOptions, SignalOptions {}

export function* read(
  buffer: InputBuffer,
  bytes: Uint8Array,
  offset?: number,
  length?: number,
  position?: unknown,
): Steps<number | null> {
  const target = partOf(bytes, offset, length, position);
  if (target.length === 0) return 0;
  let count = yield* buffer.read(target);
  if (count === null || buffer.size === 0) return count;
  try {
    // As in Java, a buffered stream goes on while it knows of more. Ported code counts on that.
    while (count < target.length && buffer.available() > 0) {
      const more: number | null = yield* buffer.read(target.subarray(count));
      if (more === null) break;
      count += more;
    }
  } catch (error) {
    if (buffer.defer(error)) return count;
    buffer.putBack(target.subarray(0, count));
    throw error;
  }
  return count;
}

export function* nextByte(buffer: InputBuffer): Steps<number | null> {
  return (yield* buffer.request(1)) ? buffer.takeByte() : null;
}

export function* nextChunk(buffer: InputBuffer): Steps<Uint8Array<ArrayBuffer> | null> {
  if (buffer.held === 0 && !(yield* buffer.fill(CHUNK_SIZE))) return null;
  return buffer.take(Math.min(buffer.held, CHUNK_SIZE));
}

export function* readNBytes(buffer: InputBuffer, count: number): Steps<Uint8Array<ArrayBuffer>> {
  yield* buffer.request(checkInteger("the count", count));
  return buffer.take(Math.min(count, buffer.held));
}

export function* readAllBytes(
  buffer: InputBuffer,
  options: LimitOptions = {},
): Steps<Uint8Array<ArrayBuffer>> {
  const { limit = READ_ALL_LIMIT } = checkOptions(options, "{ limit: 1024 } or so", BYTES_ONLY);
  const tooMany = checkLimit("the limit", limit) + 1;
  // A small read first, since clearing 64 KiB takes longer than reading a small file.
  const goesOn = buffer.held > 0 || (yield* buffer.fill(Math.min(tooMany, FIRST_READ)));
  if (goesOn && (yield* buffer.request(tooMany))) {
    throw limitError("read all bytes", buffer.position, limit);
  }
  return buffer.take(buffer.held);
}

export function* skip(buffer: InputBuffer, count: number): Steps<number> {
  checkInteger("the count", count, Number.MIN_SAFE_INTEGER);
  let skipped = 0;
  try {
    while (skipped < count) {
      skipped += buffer.skipUnread(count - skipped);
      if (skipped < count && !(yield* buffer.fill(Math.min(count - skipped, CHUNK_SIZE)))) break;
    }
  } catch (error) {
    // A hook that will be called again must not take a pause for the end of input.
    if (skipped === 0 || buffer.pin || !buffer.defer(error)) throw error;
  }
  return skipped;
}

export function* skipNBytes(buffer: InputBuffer, count: number): Steps<void> {
  const offset = buffer.position;
  checkInteger("the count", count, Number.MIN_SAFE_INTEGER);
  if (count > buffer.available()) {
    // Whatever would stop the skip shows now, while nothing is consumed.
    const enough = yield* buffer.request(Math.min(count, Math.max(ATOMIC_SKIP, buffer.held + 1)));
    if (!enough) throw eofError("skip", offset, count, buffer.held);
  }
  for (let skipped = 0; skipped < count;) {
    const more = yield* skip(buffer, count - skipped);
    if (more === 0) throw eofError("skip", offset, count, skipped);
    skipped += more;
  }
}

export function* transferTo(
  buffer: InputBuffer,
  sink: Sink,
  { onProgress, signal }: TransferOptions = {},
): Steps<number> {
  const output = toOutput(sink, true);
  let total = 0;
  const writeSome = (bytes: Uint8Array) => passOn(buffer, output, bytes);
  try {
    // A source that would block must say so before anything is written.
    if (buffer.held > 0 && (yield* isSync())) yield* buffer.fill(CHUNK_SIZE);
    while (buffer.held > 0 || (yield* buffer.fill(CHUNK_SIZE))) {
      total += yield* writeAll(buffer.heldBytes().subarray(0, onProgress && CHUNK_SIZE), writeSome);
      onProgress?.(total);
      if (yield* isSync()) signal?.throwIfAborted();
    }
    return total;
  } finally {
    // This only lets go of the sink, which never waits.
    output.closeSync();
  }
}

/** Bytes are consumed as the sink takes them, so a failure loses and repeats none. */
function* passOn(buffer: InputBuffer, output: Output, bytes: Uint8Array): Steps<number> {
  const count = yield* writeSteps(output, bytes);
  if (count > 0 && count <= bytes.length) buffer.consume(count);
  return count;
}
