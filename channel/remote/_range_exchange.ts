import type { Source } from "@millrace/bytes";
import {
  CHUNK_SIZE,
  type Input,
  onAbort,
  progress,
  runAsync,
  type Steps,
  toInput,
  wait,
} from "@millrace/bytes/internal";
import type { Origin } from "./_range_origin.ts";

/** Wraps a failure that another request may get past. It never reaches the caller. */
export class Setback {
  /** `delay` is how many milliseconds the server asked to be left alone for. */
  constructor(readonly error: unknown, readonly delay = 0) {}
}

/** The code of the error for an answer that is not what it claims to be. */
export const BAD_ANSWER = "EPROTO";

/** One request and its body. Closing it, or aborting its parent signal, ends both. */
export class Exchange {
  /** Where in the object the body's next byte belongs. */
  offset = 0;
  /** Where in the object the body should end. */
  end = Infinity;
  #origin: Origin;
  #controller = new AbortController();
  #unlisten: () => void;
  #body: Input | undefined;
  #hasEnded = false;

  constructor(origin: Origin, signal: AbortSignal | undefined) {
    this.#origin = origin;
    this.#unlisten = onAbort(signal, (reason) => this.#stop(reason));
  }

  /** Makes the request. `bodyOf` lets an answer that comes too late be released. */
  send<T>(
    request: (signal: AbortSignal) => T | Promise<T>,
    bodyOf: (answer: T) => Source,
  ): Promise<T> {
    const start = () => {
      this.#origin.requestCount++;
      return request(this.#controller.signal);
    };
    const adopt = (answer: T): T => {
      this.#body = toInput(bodyOf(answer));
      if (this.#controller.signal.aborted) this.#release();
      return answer;
    };
    return this.#timed(wait(async () => adopt(await start())));
  }

  /** Reads what the body has next, or gives `null` at its end. */
  async readSome(target: Uint8Array): Promise<number | null> {
    const attempt = () => wait(() => this.#body!.read(target));
    try {
      const count = await this.#timed(progress("read", target.length, attempt));
      this.#hasEnded = count === null;
      this.offset += count ?? 0;
      this.#origin.bytesFetched += count ?? 0;
      return count;
    } catch (error) {
      throw new Setback(this.#origin.explain(error));
    }
  }

  /** Reads at least one of the bytes due. The last is held back until the body is seen to end. */
  async read(target: Uint8Array): Promise<number> {
    const { offset, end } = this;
    const count = await this.readSome(target.subarray(0, end - offset));
    if (count === null) {
      const cause = `the body ended at offset ${offset}, ${end - offset} bytes short`;
      throw new Setback(this.#origin.error("EIO", cause));
    }
    // With every byte here, a failure in place of the end does no harm.
    if (this.offset === end && await this.readSome(new Uint8Array(1)).catch(() => null)) {
      throw this.#origin.error(BAD_ANSWER, `the body goes on past offset ${end}, its range's end`);
    }
    return count;
  }

  /** Drops the bytes before `offset`. */
  async skipTo(offset: number): Promise<void> {
    const scratch = new Uint8Array(Math.min(offset - this.offset, CHUNK_SIZE));
    while (this.offset < offset) await this.read(scratch.subarray(0, offset - this.offset));
  }

  close(): void {
    this.#unlisten();
    // An abort would cost a finished request its connection.
    if (this.#hasEnded) this.#release();
    else this.#stop(undefined);
  }

  #stop(reason: unknown): void {
    this.#release();
    this.#controller.abort(reason);
  }

  #release(): void {
    const body = this.#body;
    this.#body = undefined;
    // Nobody is left to hear of a failure to let go.
    body?.close().catch(() => {});
  }

  /** Waits for `steps` until the timeout or an abort, whether or not they heed the signal. */
  async #timed<T>(steps: Steps<T>): Promise<T> {
    const { timeout } = this.#origin;
    const expire = () => this.#stop(this.#origin.error("ETIMEDOUT", `no data for ${timeout} ms`));
    const timer = timeout === Infinity ? undefined : setTimeout(expire, timeout);
    try {
      return await runAsync(steps, { signal: this.#controller.signal });
    } finally {
      if (timer !== undefined) clearTimeout(timer);
    }
  }
}
