import { type Sink, type Source, type TransferOptions, WouldBlockError } from "@millrace/bytes";
import {
  checkLimit,
  CHUNK_SIZE,
  closeSteps,
  eofError,
  errorFor,
  progress,
  type Steps,
  toInput,
  toOutput,
  twin,
  writeAll,
} from "@millrace/bytes/internal";
import type { ChannelState } from "./_state.ts";

const LARGEST_CHUNK = 16 * CHUNK_SIZE;

/** The two ends of a transfer. Each is told how many bytes went before. */
interface Ends {
  read(target: Uint8Array, done: number): Steps<number | null>;
  write(bytes: Uint8Array, done: number): Steps<unknown>;
  /** Whether bytes that were read cannot be read again. */
  consumes: boolean;
}

/** Moves `count` bytes, or all that there are if those are fewer, and never reads more. */
function* copy(ends: Ends, count: number, options: TransferOptions): Steps<number> {
  let chunk = new Uint8Array(Math.min(checkLimit("the count", count), CHUNK_SIZE));
  let done = 0;
  let hasConsumed = false;
  try {
    while (done < count) {
      options.signal?.throwIfAborted();
      const length = yield* ends.read(chunk.subarray(0, count - done), done);
      if (length === null) break;
      hasConsumed = ends.consumes;
      yield* ends.write(chunk.subarray(0, length), done);
      done += length;
      options.onProgress?.(done);
      // Only a source that keeps the chunk full earns a larger one.
      if (length === chunk.length && length < LARGEST_CHUNK && length < count - done) {
        chunk = new Uint8Array(length * 2);
      }
    }
    return done;
  } catch (cause) {
    if (!(cause instanceof WouldBlockError) || (done === 0 && !hasConsumed)) throw cause;
    // `WouldBlockError` would say that nothing had moved.
    const message = `Cannot finish the transfer without waiting: it stopped after ${done} bytes`;
    throw errorFor("EIO", message, { cause });
  }
}

/** Copies from a channel, whose turn it is, to a sink that stays open. */
export function* copyToSink(
  order: ChannelState,
  read: Ends["read"],
  sink: Sink,
  count: number,
  options: TransferOptions,
): Steps<number> {
  const output = toOutput(sink, true);
  const write = (bytes: Uint8Array) =>
    twin(() => order.callOut(() => output.writeSync(bytes)), () => output.write(bytes));
  try {
    return yield* copy(
      { read, write: (bytes) => writeAll(bytes, write), consumes: false },
      count,
      options,
    );
  } finally {
    yield* closeSteps(output);
  }
}

/** Copies from a source that stays open to a channel, whose turn it is. */
export function* copyFromSource(
  order: ChannelState,
  source: Source,
  write: Ends["write"],
  count: number,
  options: TransferOptions,
): Steps<number> {
  const input = toInput(source, true);
  const read = (target: Uint8Array) =>
    twin(
      () => order.callOut(() => input.readSync(target)),
      () => order.callOut(() => input.read(target)),
    );
  try {
    return yield* copy(
      {
        read: (target) => progress("read", target.length, () => read(target)),
        write: (bytes, done) => order.finishing(order.unlessFailed(write(bytes, done))),
        consumes: true,
      },
      count,
      options,
    );
  } finally {
    yield* closeSteps(input);
  }
}

/** A channel's content, as a copy within it needs it. */
export interface Content {
  read(target: Uint8Array, position: number): Steps<number | null>;
  write(bytes: Uint8Array, position: number): Steps<unknown>;
  /** Told how many more of the first bytes have reached their place, to move a cursor by. */
  advance(count: number): void;
}

/** Fills `target` from `position`. `action` follows "Cannot" in the error if the content ends. */
export function* readFully(
  read: Content["read"],
  target: Uint8Array,
  position: number,
  action: string,
): Steps<number> {
  for (let done = 0; done < target.length;) {
    const count = yield* read(target.subarray(done), position + done);
    if (count === null) throw eofError(action, position, target.length, done);
    done += count;
  }
  return target.length;
}

/** Copies `length` bytes within a channel, whose turn it is, as memmove does. */
export function* copyWithin(
  order: ChannelState,
  content: Content,
  { from, to, length }: { from: number; to: number; length: number },
  options: TransferOptions,
): Steps<number> {
  // Going forwards would overwrite bytes that have yet to be read.
  const isBackwards = from < to && to < from + length;
  const offsetOf = (chunk: Uint8Array, done: number) =>
    isBackwards ? length - done - chunk.length : done;
  const write = (bytes: Uint8Array, done: number) => {
    const atEnd = done + bytes.length === length ? length : 0;
    return place(content, bytes, to + offsetOf(bytes, done), isBackwards ? atEnd : bytes.length);
  };
  const ends: Ends = {
    read: (target, done) =>
      readFully(content.read, target, from + offsetOf(target, done), "transfer"),
    write: (bytes, done) => order.finishing(order.unlessFailed(write(bytes, done))),
    consumes: false,
  };
  return yield* copy(ends, length, options);
}

function* place(content: Content, bytes: Uint8Array, at: number, advance: number): Steps<void> {
  yield* content.write(bytes, at);
  content.advance(advance);
}
