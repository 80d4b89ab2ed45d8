import { checkInteger, checkLimit, CHUNK_SIZE } from "@millrace/bytes/internal";
import type { RangeChannelOptions } from "./range.ts";

/** The options of a ranged channel, checked and with their defaults. */
export type Limits = Required<Omit<RangeChannelOptions, "signal">>;

/** Checks the options, and fills in the defaults. */
export function limitsOf(options: RangeChannelOptions): Limits {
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
