import type { IOError } from "@millrace/bytes";
import { checkInteger, checkType, codeForStatus } from "@millrace/bytes/internal";
import type { Piece } from "./_block_cache.ts";
import { isBrowser, type RequestOptions } from "./_http_client.ts";
import {
  contentLength,
  isEncoded,
  isSameTag,
  parseContentRange,
  strongTag,
} from "./_http_fields.ts";
import { BAD_ANSWER, type Exchange, isWorkerd, Setback } from "./_exchange.ts";
import { limitsOf, type RangeChannelOptions } from "./_range_limits.ts";
import type { Origin } from "./_range_origin.ts";
import { RoutingClient } from "./_http_route.ts";

/** How an `HttpChannel` makes its requests. */
export interface HttpChannelOptions extends RangeChannelOptions, RequestOptions {
  /** The object's size, for a server that does not show it. */
  size?: number;
  /** The version to read. Any other is a `SourceChangedError`. With `size`, opening asks nothing. */
  etag?: string;
  /**
   * Opens with a request for the last `tail` bytes, at most `cacheSize`, where a format keeps its
   * index. It is passed over where a server refuses such a range, and across origins in a browser.
   * With `size` and `etag`, the first read among those bytes makes the request.
   */
  tail?: number;
  /**
   * Whether your own `fetch` may be given another origin that a redirect leads to. The channel then
   * keeps that target, and sends it none of `headers`. A signer must sign only for its own origin.
   */
  fetchAnyOrigin?: boolean;
}

/** An object behind a URL. Every response is checked against the range and the version asked for. */
export class HttpOrigin extends RoutingClient implements Origin {
  size = 0;
  etag?: string;
  isTagWeak?: boolean;
  key = this.url.href;
  opening?: Piece;
  tailStart?: number;
  #blockSize: number;
  /** The most that is read of a body to get at the bytes that were asked for. */
  #bodyLimit: number;
  #size: number | undefined;
  #tail: number;
  /** The ETag and `Last-Modified` that every answer is compared with, once they are known. */
  #tag: string | undefined;
  #modified: string | null = null;
  /** Whether the ETag is the caller's, and no answer has borne it out yet. */
  #isTagUnproven: boolean;
  /** Cleared once the server has answered 412 to the ETag that it still gives. */
  #takesIfMatch = true;
  #isCors: boolean;
  #hasShownRange = false;

  constructor(url: string | URL, options: HttpChannelOptions) {
    const { blockSize, cacheSize, maxRequestSize } = limitsOf(options);
    if (options.size !== undefined) checkInteger("the size", options.size);
    super(url, options);
    this.#size = options.size;
    this.#blockSize = blockSize;
    this.#bodyLimit = cacheSize - cacheSize % blockSize;
    const { tail = 0 } = options;
    const etag = options.etag ?? undefined;
    this.#tail = Math.min(checkInteger("the tail", tail), this.#bodyLimit);
    this.#isTagUnproven = etag !== undefined && checkType("string", "the ETag", etag) !== "";
    if (this.#size !== undefined && this.#isTagUnproven) {
      this.tailStart = Math.max(this.#size - Math.min(this.#tail, maxRequestSize), 0);
    }
    this.#tag = etag || undefined;
    this.#isCors = isBrowser() && this.url.origin !== globalThis.location?.origin;
  }

  /** Learns the size and version from a GET, since a signed URL refuses HEAD. */
  async open(signal: AbortSignal | undefined): Promise<void> {
    if (this.#size === undefined || !this.#isTagUnproven) {
      // Across origins a suffix range needs a preflight. With the size known, a plain range serves.
      if (this.#tail > 0 && this.#size !== 0 && !(this.#isCors && this.#size === undefined)) {
        this.opening = await this.retrying((exchange) => this.#readTail(exchange), signal);
      }
      this.opening ??= await this.#openAtHead(signal);
    }
    signal?.throwIfAborted();
    this.size = this.#size!;
    this.etag = this.#tag;
  }

  async #openAtHead(signal: AbortSignal | undefined): Promise<Piece | undefined> {
    const read = (length: number) =>
      this.retrying((exchange) => this.#readHead(exchange, length), signal);
    let head = await read(this.#blockSize);
    if (head === null) head = await read(1) ?? undefined;
    this.#size ??= await this.retrying((exchange) => this.#askSize(exchange), signal).catch(
      (error) => {
        // CORS may allow GET alone, and a browser does not say why it refused.
        const isRefused = this.#isCors && error?.code === "EIO" && error.status === undefined;
        throw isRefused ? this.#lacksSize("which failed") : error;
      },
    );
    if (head && head.length > this.#size) throw this.#changed("size");
    if (!head || head.length < Math.min(this.#blockSize, this.#size)) return undefined;
    return { start: 0, end: head.length, bytes: head };
  }

  async request(exchange: Exchange, start: number, end: number): Promise<void> {
    const response = await this.#get(exchange, `${start}-${end - 1}`);
    this.#accept(response);
    if (isPartial(response)) return this.#locate(exchange, response, start, end);
    const length = contentLength(response.headers);
    // A body of just the range's length may be that range under the wrong status.
    if (length !== end - start) this.#checkSize(length);
    if (length !== this.size || start > this.#bodyLimit) throw this.#lacksRanges();
    exchange.end = length;
  }

  /** Gives `undefined` unless the answer is plainly the tail, so that the head is tried next. */
  async #readTail(exchange: Exchange): Promise<Piece | undefined> {
    const known = this.#size;
    const asked = known ? `${Math.max(known - this.#tail, 0)}-${known - 1}` : `-${this.#tail}`;
    // Servers refuse a suffix in many ways, 500 and 501 among them.
    const response = await this.#get(exchange, asked).catch((thrown) => {
      if (!(thrown instanceof Setback) || exchange.status === 429) throw thrown;
    });
    if (response?.status !== 200 && response?.status !== 206) return undefined;
    const range = parseContentRange(response.headers.get("content-range") ?? "");
    // A 200 that is no longer than the tail may be the tail, under the wrong status.
    if (!range?.size || range.end !== range.size) return undefined;
    const { start, end } = range;
    if (end - start > this.#bodyLimit) return undefined;
    this.#accept(response);
    this.#locate(exchange, response, start, end);
    const bytes = await exchange.salvage(end - start);
    return { start, end: exchange.offset, bytes };
  }

  /** Gives `null` for a 416 that leaves open whether the object is empty or only shorter. */
  async #readHead(exchange: Exchange, length: number): Promise<Uint8Array | undefined | null> {
    const end = Math.min(length, this.#size || Infinity);
    const response = await this.#get(exchange, `0-${end - 1}`);
    const size = parseContentRange(response.headers.get("content-range") ?? "")?.size;
    if (response.status !== 416) this.#accept(response);
    if (response.status === 416 || size === 0) {
      // Only an empty object lacks its first byte, but some servers refuse to clamp a range.
      if (size === undefined && end > 1) return null;
      this.#checkSize(size ?? 0);
      return undefined;
    }
    if (!isPartial(response)) return await this.#readWhole(exchange, response);
    this.#locate(exchange, response, 0, end);
    // The headers were what was needed. A block that is cut can be fetched when it is read.
    return await exchange.salvage(Math.min(exchange.end, end));
  }

  /** Reads the answer of a server that ignored the range, if the cache can keep all of it. */
  async #readWhole(exchange: Exchange, response: Response): Promise<Uint8Array> {
    const length = contentLength(response.headers) ?? 0;
    const whole = length <= this.#bodyLimit && await exchange.readAll(this.#bodyLimit);
    if (!whole) throw this.#lacksRanges();
    // CORS hides a content coding, and a browser checks the length itself.
    if (whole.length < length && !this.#isCors) {
      const cause = `the body ended after ${whole.length} of ${length} bytes`;
      throw new Setback(this.error("EIO", cause));
    }
    this.#checkSize(whole.length);
    return whole;
  }

  async #askSize(exchange: Exchange): Promise<number> {
    const response = await this.ask(exchange);
    if (response.status === 200) {
      this.#accept(response);
      const size = contentLength(response.headers);
      if (size !== undefined) return size;
    }
    throw this.#lacksSize(`HTTP status ${response.status}`);
  }

  /** Asks for `range` of the known version. Some servers refuse even the ETag that they gave. */
  async #get(exchange: Exchange, range: string): Promise<Response> {
    // Across origins `If-Match` would need a preflight, which the server may refuse.
    const isFree = this.#takesIfMatch && !this.#isCors && !this.headers.has("if-match");
    const tag = isFree ? strongTag(this.#tag) : undefined;
    let response = await this.ask(exchange, range, tag);
    // Cloudflare's cache may answer the first range of an object that it lacks with all of it.
    const isWhole = response.status === 200 && !isPartial(response);
    const isLarge = (contentLength(response.headers) ?? Infinity) > this.#bodyLimit;
    if (isWorkerd() && !this.#hasShownRange && isWhole && isLarge) {
      response = await this.ask(exchange, range, tag);
    }
    if (!tag || response.status !== 412) return response;
    const current = strongTag(response.headers.get("etag"));
    if (current && current !== tag) return response;
    const plain = await this.ask(exchange, range);
    if (!plain.ok) return plain;
    if (!isSameTag(plain.headers.get("etag") ?? "", tag)) {
      exchange.status = response.status;
      return response;
    }
    this.#takesIfMatch = false;
    return plain;
  }

  protected override async ask(exchange: Exchange, range?: string, tag?: string) {
    const response = await super.ask(exchange, range, tag);
    this.#isCors = response.type === "cors";
    return response;
  }

  /** Throws unless the response is a success, and of the version seen before. */
  #accept({ status, headers }: Response): void {
    if (status !== 200 && status !== 206) {
      const code = status === 412 || status === 416 ? "ESTALE" : codeForStatus(status);
      throw this.error(code, `HTTP status ${status}${code === "ESTALE" ? ": it has changed" : ""}`);
    }
    const etag = headers.get("etag");
    this.#checkVersion(etag, headers.get("last-modified"));
    if (etag?.startsWith("W/")) this.isTagWeak = true;
    // A server that has no ETags may also ignore `If-Match`, so a success alone proves nothing.
    this.#isTagUnproven &&= etag === null;
    if (!this.#isTagUnproven) return;
    const advice = "list ETag in Access-Control-Expose-Headers, or leave the etag option out";
    throw this.error("ENOTSUP", `the answer shows no ETag to check its version by; ${advice}`);
  }

  /** Throws if the validators (RFC 9110, section 8.8) are another version's, or else learns them. */
  #checkVersion(etag: string | null, modified: string | null): void {
    if (etag && this.#tag && !isSameTag(etag, this.#tag)) throw this.#changed("ETag");
    // Only a strong tag settles it: a weak one may stay the same when the bytes change.
    if (etag === strongTag(this.#tag)) return;
    if (modified && this.#modified && modified !== this.#modified) {
      throw this.#changed("Last-Modified");
    }
    this.#tag ??= etag ?? undefined;
    this.#modified ??= modified;
  }

  /** Checks a partial response against the range asked for, and tells `exchange` what it holds. */
  #locate(exchange: Exchange, { status, headers }: Response, start: number, end: number): void {
    const bad = (fault: string) =>
      this.error(BAD_ANSWER, `HTTP status ${status} for bytes ${start}-${end - 1} has ${fault}`);
    if (isEncoded(headers)) throw bad(`Content-Encoding ${headers.get("content-encoding")}`);
    const field = headers.get("content-range");
    const length = contentLength(headers);
    if (field === null && /^multipart\/byteranges/i.test(headers.get("content-type") ?? "")) {
      throw bad("several parts");
    }
    // Where CORS hides the field, the length is all that can be checked.
    const range = field === null
      ? { start, end: Math.min(start + (length ?? Infinity), end), size: undefined }
      : parseContentRange(field);
    this.#checkSize(range?.size);
    if (
      !range || start < range.start || start >= range.end || start - range.start > this.#bodyLimit
    ) {
      throw bad(field === null ? "no bytes" : `Content-Range "${field}"`);
    }
    if (length !== undefined && length > range.end - range.start) {
      throw bad(`Content-Length ${length}`);
    }
    // Section 15.3.7.1 requires the field, and nothing has hidden it so far.
    if (field === null && this.#hasShownRange && !this.#isCors) throw bad("no Content-Range");
    this.#hasShownRange ||= field !== null;
    exchange.offset = range.start;
    exchange.end = range.end;
  }

  #checkSize(size: number | undefined): void {
    this.#size ??= size;
    if (size === undefined || size === this.#size) return;
    throw this.error("ESTALE", `its size has changed from ${this.#size} to ${size}`);
  }

  #changed(what: string): IOError {
    return this.error("ESTALE", `its ${what} has changed`);
  }

  #lacksSize(outcome: string): IOError {
    return this.error(
      "ENOTSUP",
      `neither Content-Range nor HEAD (${outcome}) tells its size; ` +
        "list Content-Range in Access-Control-Expose-Headers, or pass the size option",
    );
  }

  #lacksRanges(): IOError {
    return this.error("ENOTSUP", "HTTP status 200: the server does not support range requests");
  }
}

/** Whether it holds a part. Some servers say so only with `Content-Range`, under status 200. */
function isPartial({ status, headers }: Response): boolean {
  return status === 206 || headers.has("content-range");
}
