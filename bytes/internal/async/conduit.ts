import { BrokenPipeError } from "../../errors.ts";
import { ByteList } from "../../list.ts";
import { isSync, type Steps, wait } from "./steps.ts";

/**
 * The bytes between the two ends of a pipe, of streams or of channels, and whether each end is still there.
 *
 * @internal
 */
export class Conduit {
  #bytes = new ByteList();
  #capacity: number;
  #hasReader = true;
  #writer: "open" | "closed" | "failed" = "open";
  /** Only one end can be waiting: for a byte, or for room. */
  #wake: (() => void) | undefined = undefined;

  /** Makes a conduit that holds up to `capacity` bytes. */
  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  /** The number of bytes here. */
  get length(): number {
    return this.#bytes.length;
  }

  /** Gives some bytes, or `null` once the writer has closed and none are left. */
  *read(target: Uint8Array): Steps<number | null> {
    while (this.length === 0) {
      if (this.#writer === "closed") return null;
      if (this.#writer === "failed") throw new BrokenPipeError("Cannot read: the writer gave up");
      yield* this.#change();
    }
    const part = this.#bytes.view().subarray(0, target.length);
    target.set(part);
    this.#bytes.delete(0, part.length);
    this.#wake?.();
    return part.length;
  }

  /** Takes some of `bytes`. A Sync call takes all or none, because it cannot wait for the rest. */
  *write(bytes: Uint8Array): Steps<number> {
    const least = (yield* isSync()) ? bytes.length : 1;
    while (this.#hasReader && this.#capacity - this.length < least) yield* this.#change();
    if (!this.#hasReader) throw new BrokenPipeError("Cannot write: the pipe has no reader");
    const part = bytes.subarray(0, this.#capacity - this.length);
    this.#bytes.append(part);
    this.#wake?.();
    return part.length;
  }

  /** Drops the bytes, and fails the writes. */
  closeReader(): void {
    this.#hasReader = false;
    this.#bytes = new ByteList();
    this.#wake?.();
  }

  /** Ends the input: with an error if `hasFailed`, so that it does not look complete. */
  closeWriter(hasFailed: boolean): void {
    if (this.#writer !== "open") return;
    this.#writer = hasFailed ? "failed" : "closed";
    this.#wake?.();
  }

  #change(): Steps<void> {
    return wait(() => new Promise((resolve) => this.#wake = resolve));
  }
}
