/** A part of a stream as a stream of its own. */
import type { BytesLike } from "@millrace/bytes";
import {
  Delimiter,
  extraCalls,
  readSteps,
  runAsync,
  runSync,
  type Scan,
  type Steps,
  twin,
} from "@millrace/bytes/internal";
import { InputStream, InvalidValueError, type PeekableInputStream } from "@millrace/streams";
import {
  checkCount,
  type InputBuffer,
  inputBuffer,
  perform,
  performSync,
  type Read,
} from "@millrace/streams/internal";

/** A section up to this size is read at once, so that Sync calls and `seek` work in it. */
const LARGEST_IN_MEMORY = 0x4_0000;

/** Whether a section is read as it is used. In memory, or within a record, every byte is kept anyway. */
export function isLong(buffer: InputBuffer, count: number): boolean {
  return count > LARGEST_IN_MEMORY && !buffer.hasEnded && !buffer.pin;
}

/** The bytes that a section of `count` needs before it is given out. */
export function needSection(buffer: InputBuffer, count: number): number {
  const size = checkCount(buffer, count);
  if (!isLong(buffer, size)) return size;
  // Calls that are pending on a file's channel decide where it starts, and a read waits for those.
  return buffer.canJump && buffer.supply.below.shared!.isBusy ? 1 : 0;
}

/** The same for a section that a delimiter ends. */
export function needSectionUntil(
  buffer: InputBuffer,
  given: BytesLike,
  _: unknown,
  scan?: Scan,
): number {
  const found = Delimiter.of(given).find(buffer.bytes, buffer.pos, buffer.end, scan);
  return found >= 0 ? found : isLong(buffer, buffer.held) ? 0 : buffer.held + 1;
}

/** A part of another stream, which it reads as it is read itself. Closing it moves past the rest. */
abstract class LongSection extends InputStream {
  protected readonly whole: InputStream;
  protected readonly buffer: InputBuffer;
  protected readonly offset: number;
  /** How many bytes have been taken from `whole`. */
  protected passed = 0;

  constructor(whole: PeekableInputStream) {
    super();
    this.whole = whole;
    this.buffer = whole[inputBuffer];
    this.offset = whole.position;
  }

  /** Moves on by some bytes, and gives how many, or `null` at the end. Any `target` gets them. */
  protected abstract pass(target?: Uint8Array): Steps<number | null>;

  /** Moves past what marks the end. */
  protected passEnd(): void {}

  protected override readSome(target: Uint8Array): Promise<number | null> {
    return runAsync(this.#pass(target));
  }

  protected override readSomeSync(target: Uint8Array): number | null {
    return runSync(this.#pass(target));
  }

  protected override onClose(): Promise<void> {
    return runAsync(this.#passRest());
  }

  protected override onCloseSync(): void {
    runSync(this.#passRest());
  }

  protected checkUnmoved(): void {
    if (this.buffer.position === this.offset + this.passed) return;
    throw new InvalidValueError("Cannot read section: its stream was used before it was closed");
  }

  *#pass(target?: Uint8Array): Steps<number | null> {
    const count = yield* this.pass(target);
    this.passed += count ?? 0;
    return count;
  }

  *#passRest(): Steps<void> {
    while (this.whole.isOpen) if ((yield* this.#pass()) === null) return this.passEnd();
  }
}

/** Exactly `count` bytes of another stream. */
export class CountedSection extends LongSection {
  #count: number;

  constructor(whole: PeekableInputStream, count: number) {
    super(whole);
    this.#count = count;
  }

  protected override onAvailable(): number {
    return Math.min(this.whole.available(), this.#count - this.passed);
  }

  protected override onSkip(count: number): number {
    this.checkUnmoved();
    const skipped = this.whole[extraCalls]().skip!(Math.min(count, this.#count - this.passed));
    this.passed += skipped;
    return skipped;
  }

  protected *pass(target?: Uint8Array): Steps<number | null> {
    const { whole } = this;
    const left = this.#count - this.passed;
    if (left === 0) return null;
    this.checkUnmoved();
    const count = yield* target
      ? readSteps(whole, target.subarray(0, left))
      : twin(() => whole.skipSync(left), () => whole.skip(left));
    if (count) return count;
    throw this.buffer.eofError("read section", this.offset, this.#count, this.passed);
  }
}

/** The bytes of another stream that come before a delimiter. */
export class DelimitedSection extends LongSection {
  #delimiter: Delimiter;
  /** Counts from the buffer's position. Once the delimiter has been found, it is all that matches. */
  #scan: Scan = { seen: 0, matched: 0 };

  /** Gives the bytes that cannot be the start of the delimiter, and waits if there are none. */
  #read: Read<number | null, Uint8Array | undefined> = {
    name: "sectionUntil",
    isExact: true,
    isStacked: true,
    need: (buffer) => {
      const scan = this.#scan;
      const { length } = this.#delimiter.bytes;
      // A file drops what it has read ahead when its channel is used.
      if (scan.seen > buffer.held) scan.seen = scan.matched = 0;
      if (scan.matched < length) {
        const found = this.#delimiter.find(buffer.bytes, buffer.pos, buffer.end, scan);
        if (found >= 0) Object.assign(scan, { seen: found, matched: length });
      }
      return scan.seen > scan.matched || scan.matched === length ? 0 : buffer.held + 1;
    },
    take: (buffer, _, target) => {
      const count = Math.min(this.#scan.seen - this.#scan.matched, target?.length ?? Infinity);
      if (target) buffer.takeInto(target, count);
      else buffer.consume(count);
      this.#scan.seen -= count;
      return count || null;
    },
  };

  constructor(whole: PeekableInputStream, delimiter: Delimiter) {
    super(whole);
    this.#delimiter = delimiter;
  }

  protected pass(target?: Uint8Array): Steps<number | null> {
    this.checkUnmoved();
    return twin(
      () => performSync(this.whole[inputBuffer], this.#read, target, undefined),
      () => perform(this.whole, this.#read, target, undefined),
    );
  }

  protected override passEnd(): void {
    this.buffer.consume(this.#delimiter.bytes.length);
  }
}
