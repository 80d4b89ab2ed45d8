import { type HttpChannelOptions, HttpOrigin } from "./_http_origin.ts";
import { RangeChannel, type RangeChannelOptions, type RangeSource } from "./range.ts";

export type { RequestOptions } from "./_http_client.ts";
export type { HttpChannelOptions };

/**
 * A read-only channel over a URL, read with range requests. It checks every response against the
 * range asked for, resumes one that is cut off, and fails with `SourceChangedError` if the object
 * is replaced.
 *
 * @example
 * ```ts
 * import { HttpChannel } from "@millrace/channel";
 * import assert from "node:assert/strict";
 *
 * // A stand-in for the network. Leave `fetch` out to use the real one.
 * const headers = { "content-range": "bytes 0-4/5" };
 * const fetch = () => Promise.resolve(new Response("hello", { status: 206, headers }));
 *
 * await using channel = await HttpChannel.open("http://localhost/greeting.txt", { fetch });
 * assert.equal(await channel.readAt(new Uint8Array(8), 3), 2);
 * assert.equal(channel.requestCount, 1);
 * ```
 */
export class HttpChannel extends RangeChannel {
  private constructor(source: RangeSource, options: RangeChannelOptions) {
    super(source, options);
  }

  /**
   * Makes one request, which brings the size, the version, and the first block or the `tail`. Given
   * both `size` and `etag`, it makes none.
   */
  static async open(url: string | URL, options: HttpChannelOptions = {}): Promise<HttpChannel> {
    const origin = new HttpOrigin(url, options);
    await origin.open(options.signal);
    // The base class also takes an `Origin`, which its public signature leaves out.
    return new HttpChannel(origin as unknown as RangeSource, options);
  }
}
