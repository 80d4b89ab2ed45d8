import type { SignalOptions } from "@millrace/bytes";
import {
  checkCallbackOptions,
  checkInteger,
  checkLimit,
  CHUNK_SIZE,
  partRules,
} from "@millrace/bytes/internal";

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
}

/** The options of a ranged channel, checked and with their defaults. */
export type Limits = Required<Omit<RangeChannelOptions, "signal">>;

/** Checks the options, and fills in the defaults. */
export function limitsOf(options: RangeChannelOptions): Limits {
  checkCallbackOptions(options, "an object", partRules("call `slice(start, end)` on the channel"));
  const { cacheSize = 0x80_0000, concurrency = 4, maxRequestSize = 0x800_0000 } = options;
  checkInteger("the cache size", cacheSize, 1);
  const { blockSize = Math.min(CHUNK_SIZE, cacheSize) } = options;
  return {
    cacheSize,
    blockSize: checkInteger("the block size", blockSize, 1, cacheSize),
    concurrency: checkInteger("the concurrency", concurrency, 1),
    maxRequestSize: checkLimit("the largest request", maxRequestSize),
  };
}
