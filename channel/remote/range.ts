import type { Source } from "@millrace/bytes";
import {
  bytesInMemory,
  checkInteger,
  checkLimit,
  isA,
  kindOf,
  onAbort,
  runAsync,
  wouldBlock,
} from "@millrace/bytes/internal";
import { contentLength } from "./_http_fields.ts";
import { BAD_ANSWER, type Exchange, Peer } from "./_exchange.ts";
import { limitsOf, type RangeChannelOptions } from "./_range_limits.ts";
import type { Origin } from "./_range_origin.ts";
import { RangeScheduler } from "./_range_scheduler.ts";
import { channelState } from "../_keys.ts";
import { SeekableChannel } from "../seekable.ts";

export { RangeCache } from "./_block_cache.ts";
export type { RangeChannelOptions };

/** An object that can be fetched a range at a time. It must not change while it is read. */
export interface RangeSource {
  /** Its size in bytes. */
  size: number;
  /** What tells this version from the others. A `RangeCache` needs it. */
  etag?: string;
  /**
   * Gives the bytes from `start` up to but not including `end`, best as a stream. The range is never
   * empty and never passes `size`. `signal` aborts when the bytes are no longer wanted.
   */
  fetchRange(start: number, end: number, signal: AbortSignal): Source | Promise<Source>;
}

class CallerOrigin extends Peer implements Origin {
  size: number;
  etag?: string;
  isBuffering = false;
  #source: RangeSource;

  constructor(source: RangeSource) {
    super();
    if (typeof source?.fetchRange !== "function") {
      throw new TypeError(`Cannot read ranges of ${kindOf(source)}: expected { size, fetchRange }`);
    }
    this.size = checkInteger("the size", source.size);
    if (typeof source.etag === "string") this.etag = source.etag;
    this.#source = source;
  }

  async request(exchange: Exchange, start: number, end: number): Promise<void> {
    const answer = await exchange
      .send((signal) => this.#source.fetchRange(start, end, signal), (answer) => answer)
      .catch((error) => Promise.reject(this.explain(error)));
    const length = isA(answer, Blob) ? answer.size : bytesInMemory(answer)?.length;
    if (isA(answer, Response)) exchange.status = answer.status;
    // A server that ignores the range sends the whole object, and says so here.
    const stated = isA(answer, Response) ? contentLength(answer.headers) : length;
    if (stated !== undefined && stated > end - start) {
      throw this.error(BAD_ANSWER, `fetchRange(${start}, ${end}) gave ${stated} bytes`);
    }
    this.isBuffering = length !== undefined;
    exchange.offset = start;
    exchange.end = end;
  }
}

/**
 * A read-only channel over anything that serves ranges, such as an R2 bucket or an S3 client. Small
 * reads go through a block cache, reads that lie close share a request, and a scan streams. An async
 * read fills its target unless the object ends. A Sync read gives what the cache has. In a
 * Cloudflare Worker, make one for each request: I/O belongs to the request that started it.
 *
 * @example
 * ```ts
 * import { RangeChannel } from "@millrace/channel";
 * import assert from "node:assert/strict";
 *
 * await using channel = new RangeChannel({
 *   size: 2 ** 40,
 *   fetchRange: (start, end) => new Uint8Array(end - start).fill(7),
 * });
 * const record = new Uint8Array(16);
 * await channel.readAt(record, 2 ** 39);
 * assert.equal(channel.readAtSync(record, 2 ** 39 + 16), 16);
 * assert.deepEqual([channel.requestCount, channel.bytesFetched], [1, 65536]);
 * ```
 */
export class RangeChannel extends SeekableChannel {
  #origin: Origin;
  #scheduler: RangeScheduler;
  #unlisten: () => void;

  /** Fetches nothing until the first read. */
  constructor(source: RangeSource, options: RangeChannelOptions = {}) {
    const origin = source instanceof Peer ? source as unknown as Origin : new CallerOrigin(source);
    const limits = limitsOf(options);
    const scheduler = new RangeScheduler(origin, limits);
    super({ writable: false, signal: options.signal });
    this[channelState].blockSize = limits.blockSize;
    this.#origin = origin;
    this.#scheduler = scheduler;
    this.#unlisten = onAbort(options.signal, (reason) => scheduler.stop(reason));
  }

  /** The ETag of the version that is being read, or `undefined` if that is unknown. */
  get etag(): string | undefined {
    return this.#origin.etag;
  }

  /** How many requests have been made, with retries and without redirects. It outlasts closing. */
  get requestCount(): number {
    return this.#origin.requestCount;
  }

  /** How many bytes have been taken from their bodies: a dropped one may have sent more. */
  get bytesFetched(): number {
    return this.#origin.bytesFetched;
  }

  /**
   * Says that the bytes from `start` up to `end` are about to be read in order, so that one request
   * serves them however small the reads are. It fetches nothing itself.
   */
  advise(start: number, end: number): void {
    this.#scheduler.advise(checkInteger("the start", start), checkLimit("the end", end));
  }

  /** Hook: copies out of the cache, and fetches the rest. */
  protected override readSomeAt(target: Uint8Array, position: number): Promise<number | null> {
    return runAsync(this.#scheduler.fill(target, position));
  }

  /** Hook: copies out of the cache. */
  protected override readSomeAtSync(target: Uint8Array, position: number): number | null {
    if (position >= this.#origin.size) return null;
    return this.#scheduler.copy(target, position) || wouldBlock();
  }

  /** Hook: gives the size, which is known from the start. */
  protected override onSizeSync(): number {
    return this.#origin.size;
  }

  /** Hook: ends the requests in flight, and empties the cache. */
  protected override onCloseSync(): void {
    this.#unlisten();
    this.#scheduler.stop();
  }
}
