import { LimitError } from "@millrace/bytes";
import { EMPTY, ignore, type Steps, translate, wait } from "@millrace/bytes/internal";

/** Where the parts of an upload go. An R2 multipart upload is one as it stands. */
export interface UploadTarget<Part = unknown> {
  /** Stores a part. Numbers start at 1, calls may overlap, and the bytes are the target's to keep. */
  uploadPart(number: number, bytes: Uint8Array<ArrayBuffer>): Part | Promise<Part>;
  /** Commits the object. `parts` holds what `uploadPart` gave, in order. */
  complete(parts: Part[]): unknown;
  /** Discards the parts. */
  abort(): unknown;
}

/** The most that S3 and R2 allow. */
const MAX_PARTS = 10_000;

/** How many milliseconds the parts in flight get to settle before a failed upload is aborted. */
const GRACE = 2000;

/** Cuts bytes into parts, sends a few at once, and in the end either commits or discards them. */
export class Parts {
  /** What the upload failed with, and the promise that the target has been aborted. */
  failure: { error: unknown; discarding: Promise<void> } | undefined;
  /** The part being filled. It takes one of the `concurrency` places, which bounds the memory. */
  #filling = EMPTY;
  #filled = 0;
  /** What the target gave for each part. A part in flight has its place already. */
  #receipts: unknown[] = [];
  /** Each gives whether its part was stored, and never rejects. */
  #flights = new Set<Promise<boolean>>();
  /** Wakes the one call that waits for a flight to end. */
  #wake: (() => void) | undefined;
  #isCommitting = false;

  /** `onFailure` is called once, with the first failure. */
  constructor(
    private target: UploadTarget,
    private partSize: number,
    private concurrency: number,
    private onFailure: (error: unknown) => void,
  ) {}

  /** Takes what fits in the current part, after waiting for a place for it. Gives the count. */
  *add(bytes: Uint8Array): Steps<number> {
    if (this.#filled === 0) yield* this.#begin();
    const taken = bytes.subarray(0, this.partSize - this.#filled);
    this.#filling.set(taken, this.#filled);
    this.#filled += taken.length;
    if (this.#filled === this.partSize) this.#send();
    return taken.length;
  }

  /** Sends the last part, and commits. If anything has failed, it waits for the abort and throws. */
  *finish(): Steps<void> {
    try {
      // An empty object still needs a part.
      if (!this.failure && (this.#filled > 0 || this.#receipts.length === 0)) this.#send();
      yield* this.#untilFewerThan(1);
      this.#isCommitting = true;
      const complete = () => this.target.complete(this.#receipts);
      yield* wait(() => callTarget("complete the upload", complete));
    } catch (error) {
      this.#isCommitting = false;
      this.fail(error);
      const failure = this.failure!;
      yield* wait(() => failure.discarding.catch(ignore));
      throw failure.error;
    }
  }

  /** Gives the upload up. A commit that has begun cannot be called back, so then it does nothing. */
  fail(error: unknown): void {
    if (this.failure || this.#isCommitting) return;
    this.failure = { error, discarding: this.#discard() };
    // The first failure is the one that callers hear of, unless they ask for this one.
    this.failure.discarding.catch(ignore);
    this.#filling = EMPTY;
    this.#wake?.();
    this.onFailure(error);
  }

  *#begin(): Steps<void> {
    if (this.#receipts.length === MAX_PARTS) {
      throw new LimitError(
        `Cannot upload more than ${MAX_PARTS} parts of ${this.partSize} bytes: raise partSize`,
      );
    }
    yield* this.#untilFewerThan(this.concurrency);
    this.#filling = new Uint8Array(this.partSize);
  }

  *#untilFewerThan(flights: number): Steps<void> {
    while (!this.failure && this.#flights.size >= flights) {
      yield* wait(() => new Promise<void>((resolve) => this.#wake = resolve));
    }
    if (this.failure) throw this.failure.error;
  }

  #send(): void {
    const bytes = this.#filling.subarray(0, this.#filled);
    [this.#filling, this.#filled] = [EMPTY, 0];
    const number = this.#receipts.push(undefined);
    const flight = callTarget(`upload part ${number}`, () => this.target.uploadPart(number, bytes))
      .then((receipt) => {
        this.#receipts[number - 1] = receipt;
        return true;
      }, (error) => {
        this.fail(error);
        return false;
      })
      .then((isStored) => {
        this.#flights.delete(flight);
        this.#wake?.();
        return isStored;
      });
    this.#flights.add(flight);
  }

  /** A store may keep a part that arrives after the abort, so the abort waits for those in flight. */
  async #discard(): Promise<void> {
    // The failure may have come from within `uploadPart`, before that flight was noted.
    await Promise.resolve();
    let timer: ReturnType<typeof setTimeout> | undefined;
    const grace = new Promise((resolve) => timer = setTimeout(resolve, GRACE));
    await Promise.race([Promise.all(this.#flights), grace]);
    clearTimeout(timer);
    const abort = () => callTarget("abort the upload", () => this.target.abort());
    // A part that is stored even later gets another abort, whose failure nobody is left to hear of.
    for (const flight of this.#flights) {
      flight.then((isStored) => isStored && abort()).catch(ignore);
    }
    await abort();
  }
}

/** Calls the target, and translates what it throws. `action` follows "Cannot". */
async function callTarget(action: string, call: () => unknown): Promise<unknown> {
  try {
    return await call();
  } catch (error) {
    throw translate(error, action);
  }
}
