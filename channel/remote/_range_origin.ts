import type { Piece, Span } from "./_block_cache.ts";
import { Exchange, type Peer } from "./_exchange.ts";

/** Where a ranged channel's bytes come from: an object, and the requests for its ranges. */
export interface Origin extends Peer {
  size: number;
  etag?: string;
  /** Whether an answer has shown the ETag to be weak, though the caller gave it without that mark. */
  isTagWeak?: boolean;
  /** Whether answers come whole, so that a long range would take as much memory. */
  isBuffering?: boolean;
  /** What names the object in a shared cache, unless the caller has a name for it. */
  key?: string;
  /** The bytes that came while its size was being learnt. */
  opening?: Piece;
  /** Where a tail starts that opening did not fetch. The first read there asks for all of it. */
  tailStart?: number;
  /** Asks for a range, and tells `exchange` which bytes its body holds. They include `start`. */
  request(exchange: Exchange, start: number, end: number): Promise<void>;
}

/** Gives a range, cut at the borders of blocks, reading no further than it is asked to. */
export async function* fetchBlocks(
  origin: Origin,
  { start, end }: Span,
  blockSize: number,
  signal: AbortSignal,
): AsyncGenerator<Uint8Array, void> {
  let block: Uint8Array | undefined;
  let filled = 0;
  for (let offset = start, failures = 0; offset < end;) {
    const exchange = new Exchange(origin, signal);
    const from = offset;
    try {
      await origin.request(exchange, offset, end);
      await exchange.skipTo(offset);
      while (offset < Math.min(end, exchange.end)) {
        block ??= new Uint8Array(Math.min(blockSize - offset % blockSize, end - offset));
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
      await origin.recover(thrown, exchange, failures, signal);
    } finally {
      exchange.close();
    }
  }
}
