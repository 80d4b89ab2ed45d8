import { IOError, type Source } from "@millrace/bytes";
import {
  CHUNK_SIZE,
  errorFor,
  ignore,
  type Input,
  isA,
  onAbort,
  progress,
  runAsync,
  type Steps,
  toInput,
  translate,
  wait,
} from "@millrace/bytes/internal";

/** The longest wait between attempts. A server that asks for more gets no other attempt. */
const MAX_DELAY = 60_000;

/** Wraps a failure that another request may get past. It never reaches the caller. */
export class Setback {
  /** `delay` is how many milliseconds the server asked to be left alone for. */
  constructor(readonly error: unknown, readonly delay = 0) {}

  /** Whether that is too long to wait. */
  get isFinal(): boolean {
    return this.delay > MAX_DELAY;
  }
}

/** The code of the error for an answer that is not what it claims to be. */
export const BAD_ANSWER = "EPROTO";

/** Whether this is workerd, Cloudflare's runtime. */
export function isWorkerd(): boolean {
  return "WebSocketPair" in globalThis;
}

/** workerd gives a body 4 KiB at a time, unless the reader brings a buffer of its own. */
function inLargeChunks(body: Source): Source {
  if (!isWorkerd() || !isA(body, ReadableStream)) return body;
  let reader: ReadableStreamBYOBReader;
  try {
    reader = body.getReader({ mode: "byob" });
  } catch {
    // Not a byte stream, so its chunks are as its author made them.
    return body;
  }
  let buffer = new ArrayBuffer(4 * CHUNK_SIZE);
  // Each chunk has been copied out before the next is asked for.
  const next = async () => {
    const result = await reader.read(new Uint8Array(buffer));
    if (result.value) buffer = result.value.buffer;
    return result as IteratorResult<Uint8Array>;
  };
  const release = async () => ({ done: true as const, value: await reader.cancel() });
  return { [Symbol.asyncIterator]: () => ({ next, return: release }) };
}

/** One request and its body. Closing it, or aborting its parent signal, ends both. */
export class Exchange {
  /** Where in the object the body's next byte belongs. */
  offset = 0;
  /** Where in the object the body should end. */
  end = Infinity;
  /** The HTTP status of the answer, once it has one. */
  status: number | undefined;
  #peer: Peer;
  #controller = new AbortController();
  #unlisten: () => void;
  #body: Input | undefined;
  #hasEnded = false;

  constructor(peer: Peer, signal: AbortSignal | undefined) {
    this.#peer = peer;
    this.#unlisten = onAbort(signal, (reason) => this.#stop(reason));
  }

  /** Makes the request, in place of any earlier one. `bodyOf` lets an answer that comes too late be released. */
  send<T>(
    request: (signal: AbortSignal) => T | Promise<T>,
    bodyOf: (answer: T) => Source,
  ): Promise<T> {
    const start = () => {
      this.#release();
      this.#peer.requestCount++;
      return request(this.#controller.signal);
    };
    const adopt = (answer: T): T => {
      this.#body = toInput(inLargeChunks(bodyOf(answer)));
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
      this.#peer.bytesFetched += count ?? 0;
      return count;
    } catch (error) {
      throw new Setback(this.#peer.explain(error));
    }
  }

  /** Reads at least one of the bytes due. The last is held back until the body is seen to end. */
  async read(target: Uint8Array): Promise<number> {
    const { offset, end } = this;
    const count = await this.readSome(target.subarray(0, end - offset));
    if (count === null) {
      const cause = `the body ended at offset ${offset}, ${end - offset} bytes short`;
      throw new Setback(this.#peer.error("EIO", cause));
    }
    // With every byte here, a failure in place of the end does no harm.
    if (this.offset === end && await this.readSome(new Uint8Array(1)).catch(() => null)) {
      throw this.#peer.error(BAD_ANSWER, `the body goes on past offset ${end}, its range's end`);
    }
    return count;
  }

  /** Gives the next `length` bytes, or those that came before the body broke. */
  async salvage(length: number): Promise<Uint8Array> {
    const target = new Uint8Array(length);
    let count = 0;
    try {
      while (count < target.length) count += await this.read(target.subarray(count));
    } catch (thrown) {
      if (!(thrown instanceof Setback)) throw thrown;
    }
    return target.subarray(0, count);
  }

  /** Gives the whole body, or `undefined` as soon as it is longer than `limit`. */
  async readAll(limit: number): Promise<Uint8Array | undefined> {
    let whole = new Uint8Array(CHUNK_SIZE);
    while (await this.readSome(whole.subarray(this.offset)) !== null) {
      if (this.offset > limit) return undefined;
      const full = whole;
      if (this.offset === full.length) (whole = new Uint8Array(2 * full.length)).set(full);
    }
    return whole.subarray(0, this.offset);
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
    body?.close().catch(ignore);
  }

  /** Waits for `steps` until the timeout or an abort, whether or not they heed the signal. */
  async #timed<T>(steps: Steps<T>): Promise<T> {
    const { timeout } = this.#peer;
    const expire = () => this.#stop(this.#peer.error("ETIMEDOUT", `no data for ${timeout} ms`));
    const timer = timeout === Infinity ? undefined : setTimeout(expire, timeout);
    try {
      return await runAsync(steps, { signal: this.#controller.signal });
    } finally {
      if (timer !== undefined) clearTimeout(timer);
    }
  }
}

/** The far end of some exchanges. It counts them, retries them and words their errors. */
export class Peer {
  requestCount = 0;
  bytesFetched = 0;
  path: string | undefined;
  timeout = Infinity;
  retries = 0;
  retryDelay = 0;
  /** What follows "Cannot" in an error. */
  protected action = "read";

  /** Makes an error about the object. */
  error(code: string, cause: string, status?: number): IOError {
    const { path } = this;
    const message = `Cannot ${this.action} ${path ?? "the range"}: ${cause}`;
    return errorFor(code, message, { path, status });
  }

  /** Turns what a request or a body threw into what the caller should see. */
  explain(thrown: unknown): unknown {
    return isA(thrown, TypeError) ? thrown : translate(thrown, "read the range");
  }

  /** Runs `attempt`, with a new exchange each time, until it succeeds or the retries run out. */
  async retrying<T>(
    attempt: (exchange: Exchange) => Promise<T>,
    signal?: AbortSignal,
  ): Promise<T> {
    for (let failures = 1;; failures++) {
      const exchange = new Exchange(this, signal);
      try {
        return await attempt(exchange).finally(() => exchange.close());
      } catch (thrown) {
        await this.recover(thrown, exchange, failures, signal);
      }
    }
  }

  /** Waits until the next attempt is due, or throws. `failures` counts those that brought nothing. */
  async recover(
    thrown: unknown,
    { status }: Exchange,
    failures: number,
    signal?: AbortSignal,
  ): Promise<void> {
    signal?.throwIfAborted();
    const error = thrown instanceof Setback ? thrown.error : thrown;
    // The status is added in this one place, so that no error about a response lacks it.
    if (status !== undefined && error instanceof IOError) Object.assign(error, { status });
    if (!(thrown instanceof Setback) || failures > this.retries || thrown.isFinal) throw error;
    if (failures === 0) return;
    // Jitter keeps the requests that failed together from coming back together.
    const backoff = this.retryDelay * 2 ** Math.min(failures - 1, 30) * (1 + Math.random() / 2);
    const delay = Math.max(thrown.delay, Math.min(backoff, MAX_DELAY));
    let timer: ReturnType<typeof setTimeout> | undefined;
    const sleep = () => new Promise((resolve) => timer = setTimeout(resolve, delay));
    await runAsync(wait(sleep), { signal }).finally(() => timer && clearTimeout(timer));
  }
}
