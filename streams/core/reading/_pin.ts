import { LimitError, WouldBlockError } from "@millrace/bytes";
import { type ReadOf, requestRead } from "./_read.ts";
import type { Supply } from "./_supply.ts";

/** What a pin sees of its buffer. */
export interface Pinned {
  /** The number of bytes that it has. */
  readonly held: number;
  /** The stream offset of the first of them. */
  readonly position: number;
  /** The stream offset after the last. */
  readonly fetched: number;
  /** Where it gets more. */
  readonly supply: Supply;
}

/** A place that `reset` can go back to. */
export interface Mark {
  /** Its stream offset. */
  readonly start: number;
  /** It lapses once more than this many bytes have been read. */
  readonly limit: number;
  /** Set if the stream goes back by moving what it wraps: the bytes that it had buffered. */
  readonly held?: Uint8Array;
}

/** What a Sync read would have had to wait for. */
export interface Shortfall {
  /** The stream offset at which the read began. */
  readonly start: number;
  /** The offset of the first byte that had not come. */
  readonly fetched: number;
  /** With the buffer at `start`: how many more bytes the read is known to need, if that is above 0. */
  lacking(): number;
}

/** The error for a read that passes its limit. `action` follows "Cannot". */
export function limitError(action: string, offset: number, limit: number): LimitError {
  const message = `Cannot ${action} at offset ${offset}: over ${limit} bytes; raise \`limit\``;
  return new LimitError(message, { offset });
}

let notYet: WouldBlockError | undefined;

function notYetError(): WouldBlockError {
  const error = new WouldBlockError(
    "Cannot go on until more bytes have come: `decode` will run again",
  );
  // Until its stack is read, an error keeps the objects of those calls alive.
  return (error.stack, error);
}

/**
 * Ends a try of `decode` whose bytes have yet to come. A new error would cost 5 µs. And V8 throws
 * fastest from a function that it has not optimized, as it never does one that only throws.
 */
export function throwNotYet(): never {
  throw notYet ??= notYetError();
}

/**
 * What is known while some Sync calls may have to be undone. All offsets are the stream's.
 *
 * @internal
 */
export class Pin {
  /** The most bytes that the calls may read. */
  readonly limit: number;
  /**
   * Set for a record that `parse` or `records` reads. In the async twin a Sync call may not read from
   * below, where a terminal or a FIFO would block it beyond the reach of a signal.
   */
  readonly record: "sync" | "async" | undefined;
  /** Where the calls began. */
  start = 0;
  /** The stream's mark when they began. */
  mark: Mark | undefined;
  /** How many bytes they have passed over by seeking. Those do not count against the limit. */
  jumped = 0;
  /** On the outermost pin, the innermost that is nested in it. On those, the next one out. */
  nested: Pin | undefined;
  /** The first read that had to wait. What the calls did after it rests on an error that was made up. */
  shortfall: Shortfall | undefined;
  /** What the last try threw. */
  error: unknown;
  /** True while bytes are fetched between two tries. */
  isFetching = false;
  /** Whether the input was seen to end, and where: a source that is awaited cannot tell a Sync call. */
  inputEnd: number | undefined;
  /** What a seekable stream has waited for so far, by offset, so that it waits for each block once. */
  blocks: Map<number, Uint8Array> | undefined;

  /** Prepares for calls that may read up to `limit` bytes. */
  constructor(limit: number, record?: "sync" | "async") {
    this.limit = limit;
    this.record = record;
  }

  /** The furthest offset that this pin and those nested in it let the calls read up to. */
  get stop(): number {
    return Math.min(this.start + this.jumped + this.limit, this.nested?.stop ?? Infinity);
  }

  /** Throws `LimitError` if the calls may not read up to `end`. */
  checkReach(end: number): void {
    if (end - this.start - this.jumped > this.limit) {
      throw limitError("read the record", this.start, this.limit);
    }
    this.nested?.checkReach(end);
  }

  /** Whether a Sync call may not read from below. A file, which shares its position, answers promptly. */
  forbidsFill(buffer: Pinned): boolean {
    return this.record === "async" && !this.isFetching && !buffer.supply.below.shared;
  }

  /** Throws if the calls may not read more from below. */
  checkFill(buffer: Pinned): void {
    if (!this.isFetching) this.checkReach(buffer.fetched);
    if (this.forbidsFill(buffer)) throwNotYet();
  }

  /** Notes that a fill would have had to wait, so that the calls need one more byte at least. */
  noteBlockedFill(buffer: Pinned): void {
    if (this.shortfall || this.isFetching) return;
    this.noteShortfall(buffer, requestRead("request", false), buffer.held + 1, undefined);
  }

  /** Notes the read that the calls would have had to wait for. */
  noteShortfall<Buffer extends Pinned, A, B>(
    buffer: Buffer,
    read: ReadOf<Buffer, unknown, A, B>,
    a: A,
    b: B,
  ): void {
    const { stop } = this;
    const scan = { seen: 0, matched: 0 };
    const lacking = () => {
      try {
        const size = read.need(buffer, a, b, scan);
        const reach = read.isExact ? buffer.position + size : buffer.fetched;
        return reach > stop ? 0 : size - buffer.held;
      } catch {
        // The next try meets the same fault, where the calls can catch it.
        return 0;
      }
    };
    this.shortfall = { start: buffer.position, fetched: buffer.fetched, lacking };
  }

  /** Notes a seek forward by `distance`. */
  jump(distance: number): void {
    this.jumped += distance;
    this.nested?.jump(distance);
  }
}
