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

/** Reads at least one byte at `position`, or gives `null` at the end. */
export type ReadAt = (target: Uint8Array, position: number) => Steps<number | null>;

/** Writes all of `bytes` at `position`. */
export type WriteAt = (bytes: Uint8Array, position: number) => Steps<unknown>;

/**
 * Moves `count` bytes, or all that there are if those are fewer, and never reads more. Positions
 * count from the first of them. `consumes` says that bytes which were read cannot be read again.
 */
function* copy(
  read: ReadAt,
  write: WriteAt,
  count: number,
  options: TransferOptions,
  consumes = false,
): Steps<number> {
  let chunk = new Uint8Array(Math.min(checkLimit("the count", count), CHUNK_SIZE));
  let done = 0;
  let hasConsumed = false;
  try {
    while (done < count) {
      options.signal?.throwIfAborted();
      const length = yield* read(chunk.subarray(0, count - done), done);
      if (length === null) break;
      hasConsumed = consumes;
      yield* write(chunk.subarray(0, length), done);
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
  state: ChannelState,
  read: ReadAt,
  sink: Sink,
  count: number,
  options: TransferOptions,
): Steps<number> {
  const output = toOutput(sink, true);
  const write = (bytes: Uint8Array) =>
    twin(() => state.callOut(() => output.writeSync(bytes)), () => output.write(bytes));
  try {
    return yield* copy(read, (bytes) => writeAll(bytes, write), count, options);
  } finally {
    yield* closeSteps(output);
  }
}

/** Copies from a source that stays open to a channel, whose turn it is. */
export function* copyFromSource(
  state: ChannelState,
  source: Source,
  write: WriteAt,
  count: number,
  options: TransferOptions,
): Steps<number> {
  const input = toInput(source, true);
  const read = (target: Uint8Array) => {
    const sync = () => state.callOut(() => input.readSync(target));
    const async = () => state.callOut(() => input.read(target));
    return progress("read", target.length, () => twin(sync, async));
  };
  try {
    return yield* copy(
      read,
      (bytes, done) => state.finishing(write(bytes, done)),
      count,
      options,
      true,
    );
  } finally {
    yield* closeSteps(input);
  }
}

/** Fills `target` from `position`. `action` follows "Cannot" in the error if the content ends. */
export function* readFully(
  read: ReadAt,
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

/** A copy of `length` bytes from one position in a channel to another. */
interface Move {
  from: number;
  to: number;
  length: number;
  read: ReadAt;
  write: WriteAt;
  /** The state whose cursor moves on, as the first bytes reach their place. */
  moved: ChannelState;
}

/** Copies within a channel, whose turn it is, as memmove does. */
export function copyWithin(
  state: ChannelState,
  move: Move,
  options: TransferOptions,
): Steps<number> {
  const { from, to, length } = move;
  // Going forwards would overwrite bytes that have yet to be read.
  const isBackwards = from < to && to < from + length;
  const offsetOf = (chunk: Uint8Array, done: number) =>
    isBackwards ? length - done - chunk.length : done;
  const read: ReadAt = (target, done) =>
    readFully(move.read, target, from + offsetOf(target, done), "transfer");
  const write: WriteAt = (bytes, done) => {
    const offset = offsetOf(bytes, done);
    const placed = !isBackwards ? bytes.length : offset === 0 ? length : 0;
    return state.finishing(place(move, bytes, to + offset, placed));
  };
  return copy(read, write, length, options);
}

function* place({ write, moved }: Move, bytes: Uint8Array, at: number, count: number): Steps<void> {
  yield* write(bytes, at);
  moved.cursor += count;
}
