/** The reads that every input stream offers. */
import type { SignalOptions, Sink, TransferOptions } from "@millrace/bytes";
import {
  checkInteger,
  checkLimit,
  checkOptions,
  CHUNK_SIZE,
  EMPTY,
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
import type { InputBuffer, Read } from "./_input_buffer.ts";
import { limitError } from "./_pin.ts";
import { request } from "./_wait.ts";

/** The default limit on reading everything: 1 GiB. */
export const READ_ALL_LIMIT = 0x4000_0000;

/** The rule for Node's `encoding`, where it would turn bytes into text. */
export const BYTES_ONLY: Record<string, OptionRule> = {
  encoding: /* @__PURE__ */ unless(/^buffer$/, "this gives bytes; for text, use a TextReader"),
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

/** Gives back a count of bytes. Since it may come from the input, a bad one's error gives the offset. */
export function checkCount(buffer: InputBuffer, count: number): number {
  // A count that was parsed from text may be held as a double, which `pos` would then become.
  return typeof count === "number" && (count | 0) === count && count >= 0
    ? count | 0
    : checkOddCount(buffer, count);
}

function checkOddCount(buffer: InputBuffer, count: number, least = 0): number {
  return checkInteger(`the count at offset ${buffer.position}`, count, least);
}

/** A part of a target, as Java names it. The call's options may stand in place of the offset. */
export function targetOf(
  target: Uint8Array,
  offset?: unknown,
  length?: number,
  position?: unknown,
): Uint8Array {
  if (isCallOptions(offset)) [offset, position] = [undefined, position ?? offset];
  if (isCallOptions(position)) position = position.position;
  return partOf(target, offset as number | undefined, length, position);
}

/** Their signal may be undefined. Node's options that name a part are not these, and are refused. */
function isCallOptions(value: unknown): value is { position?: unknown } {
  return typeof value === "object" && value !== null && !("offset" in value || "length" in value);
}

export const READ: Read<number | null, Uint8Array> = {
  name: "read",
  isExact: false,
  isStacked: true,
  need: (_, target) => target.length,
  take(buffer, size, target) {
    const count = Math.min(size, buffer.held);
    buffer.takeInto(target, count);
    return count === 0 && size > 0 ? null : count;
  },
  inParts: readSome,
};

export function* readSome(buffer: InputBuffer, target: Uint8Array): Steps<number | null> {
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

export const NEXT_BYTE: Read<number | null> = {
  name: "nextByte",
  isExact: false,
  need: () => 1,
  take: (buffer) => buffer.held > 0 ? buffer.takeByte() : null,
};

export const NEXT_CHUNK: Read<Uint8Array<ArrayBuffer> | null> = {
  name: "read",
  isExact: false,
  need: (buffer) => Math.min(buffer.held || CHUNK_SIZE, CHUNK_SIZE),
  take: (buffer, size) => buffer.held > 0 ? buffer.take(size) : null,
};

/**
 * As `NEXT_CHUNK`, for a consumer that pays much for each chunk, as a Worker's response does. Chunks
 * are read straight into their own arrays, and double in size while the source fills them.
 */
export function growingChunks(): typeof NEXT_CHUNK {
  const next = { target: EMPTY, length: CHUNK_SIZE };
  return { ...NEXT_CHUNK, inParts: (buffer) => readChunk(buffer, next) };
}

function* readChunk(
  buffer: InputBuffer,
  next: { target: Uint8Array<ArrayBuffer>; length: number },
): Steps<Uint8Array<ArrayBuffer> | null> {
  if (next.target === EMPTY) next.target = new Uint8Array(next.length);
  const { target } = next;
  const count = yield* buffer.read(target);
  if (count === null) return null;
  if (count < target.length) return target.slice(0, count);
  next.target = EMPTY;
  next.length = Math.min(next.length * 2, 4 * CHUNK_SIZE);
  return target;
}

export const READ_N_BYTES: Read<Uint8Array<ArrayBuffer>, number> = {
  name: "readNBytes",
  isExact: false,
  need: checkCount,
  take: (buffer, size) => buffer.take(Math.min(size, buffer.held)),
};

export const READ_ALL_BYTES: Read<Uint8Array<ArrayBuffer>, LimitOptions | undefined> = {
  name: "readAllBytes",
  isExact: false,
  need(buffer, options) {
    const { limit = READ_ALL_LIMIT } = options === undefined
      ? {}
      : checkOptions(options, "{ limit: 1024 } or so", BYTES_ONLY);
    if (buffer.held > checkLimit("the limit", limit)) {
      throw limitError("read all bytes", buffer.position, limit);
    }
    // A small read first, since clearing 64 KiB takes longer than reading a small file.
    return Math.min(limit + 1, buffer.held < FIRST_READ ? FIRST_READ : Infinity);
  },
  take: (buffer) => buffer.take(buffer.held),
};

/** As in Java, a negative count skips nothing. */
function skipCount(buffer: InputBuffer, count: number): number {
  return typeof count === "number" && (count | 0) === count && count >= 0
    ? count | 0
    : Math.max(checkOddCount(buffer, count, Number.MIN_SAFE_INTEGER), 0);
}

/** Calls that may be undone keep what they skip, unless the stream can seek back to it. */
const keepsSkipped = (buffer: InputBuffer) => buffer.pin !== undefined && !buffer.canJump;

export const SKIP: Read<number, number> = {
  name: "skip",
  isExact: false,
  isStacked: true,
  need: skipCount,
  take(buffer, size) {
    const count = Math.min(size, buffer.held);
    buffer.consume(count);
    return count;
  },
  inParts: (buffer, count) => keepsSkipped(buffer) ? undefined : skipUpTo(buffer, count),
};

export const SKIP_N_BYTES: Read<void, number> = {
  name: "skipNBytes",
  isExact: true,
  need: skipCount,
  take: (buffer, size) => buffer.consume(size),
  inParts: (buffer, count) => keepsSkipped(buffer) ? undefined : skipAll(buffer, count),
};

/** Before a skip that may have to wait: holds its first bytes. False if the input ends within those. */
function* holdSkipped(buffer: InputBuffer, count: number): Steps<boolean> {
  if (count <= buffer.available()) return true;
  return yield* request(buffer, Math.min(count, Math.max(ATOMIC_SKIP, buffer.held + 1)));
}

function* skipUpTo(buffer: InputBuffer, count: number): Steps<number> {
  try {
    // A call that is cancelled gives no count, so it must have dropped nothing.
    const isCancellable = buffer.supply.task?.options.signal !== undefined;
    if (isCancellable && !(yield* holdSkipped(buffer, count))) count = buffer.held;
  } catch (error) {
    if (buffer.held === 0 || !buffer.defer(error)) throw error;
  }
  return yield* skipSome(buffer, count);
}

function* skipSome(buffer: InputBuffer, count: number): Steps<number> {
  let skipped = 0;
  try {
    while (skipped < count) {
      skipped += buffer.skipUnread(count - skipped);
      if (skipped < count && !(yield* buffer.fill(Math.min(count - skipped, CHUNK_SIZE)))) break;
    }
  } catch (error) {
    // Calls that will be made again must not take a pause for the end of input.
    if (skipped === 0 || buffer.pin || !buffer.defer(error)) throw error;
  }
  return skipped;
}

function* skipAll(buffer: InputBuffer, count: number): Steps<void> {
  const offset = buffer.position;
  // Whatever would stop the skip shows now, while nothing is consumed.
  if (!(yield* holdSkipped(buffer, count))) {
    throw buffer.eofError("skip", offset, count, buffer.held);
  }
  for (let skipped = 0; skipped < count;) {
    const more = yield* skipSome(buffer, count - skipped);
    if (more === 0) throw buffer.eofError("skip", offset, count, skipped);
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
  } catch (error) {
    // A write that was interrupted goes on, and must not see what later reads bring.
    buffer.neverOverwrite();
    throw error;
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
