import {
  abilities,
  eofError,
  readSteps,
  runAsync,
  runSync,
  type Steps,
  twin,
} from "@millrace/bytes/internal";
import { InputStream, InvalidValueError } from "@millrace/streams";
import { type InputBuffer, need } from "@millrace/streams/internal";

/** A section up to this size is read at once, so that Sync calls and `seek` work in it. */
const LARGEST_IN_MEMORY = 0x4_0000;

/** Gives the next `count` bytes of `whole`, which works in `buffer`, as a source. */
export function* sectionOf(
  whole: InputStream,
  buffer: InputBuffer,
  count: number,
): Steps<Uint8Array | InputStream> {
  const isInMemory = buffer.size === Infinity;
  // Within a record, every byte is kept anyway.
  if (count > LARGEST_IN_MEMORY && !isInMemory && !buffer.pin) {
    return new LongSection(whole, buffer, count);
  }
  yield* need(buffer, count, "read section");
  if (!isInMemory) return buffer.take(count);
  const bytes = buffer.heldBytes().subarray(0, count);
  buffer.consume(count);
  return bytes;
}

/** Exactly `count` bytes of another stream, which it reads as it is read itself. */
class LongSection extends InputStream {
  #whole: InputStream;
  #buffer: InputBuffer;
  #offset: number;
  #count: number;
  #left: number;

  constructor(whole: InputStream, buffer: InputBuffer, count: number) {
    super();
    this.#whole = whole;
    this.#buffer = buffer;
    this.#offset = buffer.position;
    this.#count = this.#left = count;
  }

  protected override readSome(target: Uint8Array): Promise<number | null> {
    return runAsync(this.#read(target));
  }

  protected override readSomeSync(target: Uint8Array): number | null {
    return runSync(this.#read(target));
  }

  protected override onAvailable(): number {
    return Math.min(this.#whole.available(), this.#left);
  }

  protected override onSkip(count: number): number {
    this.#checkUnmoved();
    const skipped = this.#whole[abilities]().skip!(Math.min(count, this.#left));
    this.#left -= skipped;
    return skipped;
  }

  protected override onClose(): Promise<void> {
    return runAsync(this.#passRest());
  }

  protected override onCloseSync(): void {
    runSync(this.#passRest());
  }

  *#read(target: Uint8Array): Steps<number | null> {
    if (this.#left === 0) return null;
    this.#checkUnmoved();
    return this.#passed(yield* readSteps(this.#whole, target.subarray(0, this.#left)));
  }

  *#passRest(): Steps<void> {
    const whole = this.#whole;
    while (this.#left > 0 && whole.isOpen) {
      this.#checkUnmoved();
      this.#passed(yield* twin(() => whole.skipSync(this.#left), () => whole.skip(this.#left)));
    }
  }

  #checkUnmoved(): void {
    if (this.#buffer.position === this.#offset + this.#count - this.#left) return;
    throw new InvalidValueError("Cannot read section: its stream was used before it was closed");
  }

  #passed(count: number | null): number {
    if (!count) throw eofError("read section", this.#offset, this.#count, this.#count - this.#left);
    this.#left -= count;
    return count;
  }
}
