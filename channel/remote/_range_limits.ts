import type { SignalOptions } from "@millrace/bytes";
import {
  checkCallbackOptions,
  checkInteger,
  checkLimit,
  checkType,
  CHUNK_SIZE,
  kindOf,
  partRules,
} from "@millrace/bytes/internal";
import type { RangeCache } from "./_block_cache.ts";

/** How a ranged channel trades memory and bytes for requests. */
export interface RangeChannelOptions extends SignalOptions {
  /** The unit of fetching and caching, in bytes. 64 KiB by default. */
  blockSize?: number;
  /** The most bytes that the cache holds. 8 MiB by default. */
  cacheSize?: number;
  /** The most requests in flight. 4 by default. */
  concurrency?: number;
  /** The most bytes that one request asks for, but at least a block. 128 MiB by default. */
  maxRequestSize?: number;
  /**
   * The most bytes that a scan holds ahead of its reader, fetched as `concurrency` parts at once.
   * The cache grows to fit them. Off by default, because each part is a request.
   */
  readAhead?: number;
  /** Shares fetched bytes with other channels. It is used only for an object with a strong ETag. */
  cache?: RangeCache;
  /** Names the object in `cache`, with its size and ETag. An `HttpChannel`'s default is its URL. */
  cacheKey?: string;
}

/** The options of a ranged channel, checked and with their defaults. */
export interface Limits extends RangeChannelOptions {
  blockSize: number;
  cacheSize: number;
  concurrency: number;
  maxRequestSize: number;
  readAhead: number;
  /** The most bytes that the channel holds: `cacheSize`, or more if `readAhead` needs it. */
  budget: number;
  /** So few bytes that reading through them is cheaper than a new request, and fits in the cache. */
  reach: number;
}

/** Checks the options, and fills in the defaults. */
export function limitsOf(options: RangeChannelOptions): Limits {
  checkCallbackOptions(options, "an object", partRules("call `slice(start, end)` on the channel"));
  const { cacheSize = 0x80_0000, concurrency = 4, maxRequestSize = 0x800_0000 } = options;
  checkInteger("the cache size", cacheSize, 1);
  const { blockSize = Math.min(CHUNK_SIZE, cacheSize), readAhead = 0, cacheKey } = options;
  // A string is the `cache` of `fetch`, in options that serve both.
  const cache = typeof options.cache === "string" ? undefined : options.cache ?? undefined;
  // Not `instanceof`, which would keep the class in a bundle that makes no such cache.
  if (cache !== undefined && !cache["~share"]) {
    throw new TypeError(`Cannot use ${kindOf(cache)} as the cache: expected a RangeCache`);
  }
  return {
    cacheSize,
    blockSize: checkInteger("the block size", blockSize, 1, cacheSize),
    concurrency: checkInteger("the concurrency", concurrency, 1),
    maxRequestSize: checkLimit("the largest request", maxRequestSize),
    readAhead: checkInteger("the read-ahead", readAhead),
    budget: Math.max(cacheSize, readAhead && readAhead + 2 * blockSize),
    reach: Math.min(0x10_0000, cacheSize / concurrency / 2),
    cache,
    cacheKey: cacheKey === undefined ? undefined : checkType("string", "the cache key", cacheKey),
  };
}
