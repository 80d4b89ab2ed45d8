import type { IOError } from "@millrace/bytes";
import { errorFor, runAsync, translate, wait } from "@millrace/bytes/internal";
import { Exchange, Setback } from "./_range_exchange.ts";

/** The longest wait between attempts. A server that asks for more gets no other attempt. */
const MAX_DELAY = 60_000;

/** Where a ranged channel's bytes come from: its requests, their retries and their counts. */
export abstract class Origin {
  size = 0;
  requestCount = 0;
  bytesFetched = 0;
  /** Whether answers come whole, so that a long range would take as much memory. */
  isBuffering = false;
  /** The first bytes of the object, if they came while its size was being learnt. */
  head: Uint8Array | undefined;
  path: string | undefined;
  timeout = Infinity;
  retries = 0;
  retryDelay = 0;

  /** Asks for a range, and tells `exchange` which bytes its body holds. They include `start`. */
  protected abstract request(exchange: Exchange, start: number, end: number): Promise<void>;

  /** Makes an error about the object. */
  error(code: string, cause: string): IOError {
    const { path } = this;
    const message = `Cannot read ${path ?? "the range"}: ${cause}`;
    return errorFor(code, message, { path });
  }

  /** Turns what a request or a body threw into what the caller should see. */
  explain(thrown: unknown): unknown {
    return thrown instanceof TypeError ? thrown : translate(thrown, "read the range");
  }

  /** Gives a range block by block, reading no further than it is asked to. */
  async *blocks(
    start: number,
    end: number,
    blockSize: number,
    signal: AbortSignal,
  ): AsyncGenerator<Uint8Array, void> {
    let block: Uint8Array | undefined;
    let filled = 0;
    for (let offset = start, failures = 0; offset < end;) {
      const exchange = new Exchange(this, signal);
      const from = offset;
      try {
        await this.request(exchange, offset, end);
        await exchange.skipTo(offset);
        while (offset < Math.min(end, exchange.end)) {
          block ??= new Uint8Array(Math.min(blockSize, end - offset));
          const count = await exchange.read(block.subarray(filled));
          offset += count;
          filled += count;
          failures = 0;
          if (filled < block.length) continue;
          if (offset === end) exchange.close();
          yield block;
          block = undefined;
          filled = 0;
        }
      } catch (thrown) {
        exchange.close();
        if (offset === from) failures++;
        await this.#recover(thrown, failures, signal);
      } finally {
        exchange.close();
      }
    }
  }

  /** Runs `attempt`, with a new exchange each time, until it succeeds or the retries run out. */
  protected async retrying<T>(
    attempt: (exchange: Exchange) => Promise<T>,
    signal: AbortSignal | undefined,
  ): Promise<T> {
    for (let failures = 1;; failures++) {
      const exchange = new Exchange(this, signal);
      try {
        return await attempt(exchange).finally(() => exchange.close());
      } catch (thrown) {
        await this.#recover(thrown, failures, signal);
      }
    }
  }

  /** Waits until the next attempt is due, or throws. `failures` counts those that brought nothing. */
  async #recover(thrown: unknown, failures: number, signal?: AbortSignal): Promise<void> {
    signal?.throwIfAborted();
    if (!(thrown instanceof Setback)) throw thrown;
    if (failures > this.retries || thrown.delay > MAX_DELAY) throw thrown.error;
    if (failures === 0) return;
    // Jitter keeps the requests that failed together from coming back together.
    const backoff = this.retryDelay * 2 ** Math.min(failures - 1, 30) * (1 + Math.random() / 2);
    const delay = Math.max(thrown.delay, Math.min(backoff, MAX_DELAY));
    let timer: ReturnType<typeof setTimeout> | undefined;
    const sleep = () => new Promise((resolve) => timer = setTimeout(resolve, delay));
    await runAsync(wait(sleep), { signal }).finally(() => timer && clearTimeout(timer));
  }
}
