import { checkType, ignore } from "@millrace/bytes/internal";
import { type Exchange, isWorkerd, Setback } from "./_exchange.ts";
import { HttpClient, isBrowser, parseUrl, type RequestOptions } from "./_http_client.ts";

const REDIRECTS = [301, 302, 303, 307, 308];

/** As many as `fetch` itself follows. */
const MAX_REDIRECTS = 20;

/** A URL on the way to the object. */
interface Stop {
  url: URL;
  /** Whether the way here never left the first origin, so that the caller's headers may go too. */
  isTrusted: boolean;
}

/** A client for reading. It follows redirects, and sends later requests straight to their target. */
export class RoutingClient extends HttpClient {
  #fetchAnyOrigin: boolean;
  #first: Stop = { url: this.url, isTrusted: true };
  #kept = this.#first;
  /** Whether the kept stop has failed, so that requests start from the first until one succeeds. */
  #isDoubted = false;
  /** The exchanges that went straight to a redirect's target. */
  #shortCuts = new WeakSet<Exchange>();
  /** Becomes "follow" at the first redirect that has to be left to `fetch`. */
  #redirect: "manual" | "follow" = "manual";

  constructor(url: string | URL, options: RequestOptions & { fetchAnyOrigin?: boolean }) {
    super(url, options, 30_000);
    const { fetchAnyOrigin = false } = options;
    this.#fetchAnyOrigin = checkType("boolean", "fetchAnyOrigin", fetchAnyOrigin);
  }

  /** Makes a GET for `range`, with `tag` as its `If-Match`. Without a range, it makes a HEAD. */
  protected ask(exchange: Exchange, range?: string, tag?: string): Promise<Response> {
    if (this.#kept !== this.#first && !this.#isDoubted) this.#shortCuts.add(exchange);
    return this.send(exchange, (signal) => this.#follow(signal, range, tag));
  }

  /** When a redirect's target fails, the caller's URL is asked once more, without a wait. */
  override async recover(
    thrown: unknown,
    exchange: Exchange,
    failures: number,
    signal?: AbortSignal,
  ): Promise<void> {
    if (this.#shortCuts.has(exchange) && failures > 0 && failures <= this.retries + 1) {
      // A link that has expired may answer anything: GitHub's say 618.
      const mayPass = thrown instanceof Setback && !thrown.isFinal && (exchange.status ?? 0) < 600;
      // A mirror that is down is given up late, since the next may have another ETag.
      if (!mayPass || failures >= this.retries) this.#isDoubted = true;
      if (!mayPass || failures > this.retries) return;
    }
    await super.recover(thrown, exchange, failures, signal);
  }

  async #follow(signal: AbortSignal, range?: string, tag?: string): Promise<Response> {
    const init: RequestInit = { method: range ? "GET" : "HEAD", signal };
    // Cloudflare's cache may drop `If-Match`. Early compatibility dates cannot bypass it.
    if (isWorkerd() && "cache" in Request.prototype) init.cache = "no-store";
    for (let stop = this.#isDoubted ? this.#first : this.#kept, redirects = 0;; redirects++) {
      signal.throwIfAborted();
      const headers = new Headers(stop.isTrusted ? this.headers : undefined);
      if (range) headers.set("range", `bytes=${range}`);
      if (tag) headers.set("if-match", tag);
      // All but Bun add this to a range request themselves, and Node would then send it twice. A
      // browser drops it. Either would break a signature that covers it.
      if (range ? "Bun" in globalThis : !isBrowser()) headers.set("accept-encoding", "identity");
      const redirect = this.#redirect;
      const response = await this.fetch(stop.url, { ...init, headers, redirect });
      const { status, ok } = response;
      // A browser does not show where a redirect leads.
      const isHidden = response.type === "opaqueredirect" && redirect === "manual";
      if (!isHidden && !(REDIRECTS.includes(status) && response.headers.has("location"))) {
        if (ok) this.#isDoubted = false;
        // A link that was signed for HEAD would not serve a GET.
        if (ok && range) this.#keep(stop, response);
        return response;
      }
      response.body?.cancel().catch(ignore);
      const bad = (fault: string) => this.error("EIO", `HTTP status ${status} ${fault}`, status);
      if (!isHidden) {
        const url = locationOf(response, stop.url);
        if (!url) throw bad("with an invalid Location");
        if (redirects >= MAX_REDIRECTS) throw bad(`after ${MAX_REDIRECTS} redirects`);
        const next = this.#stopAt(url, stop);
        stop = next ?? stop;
        if (next) continue;
      }
      if (redirect === "follow") {
        throw bad("leads to another origin, and fetch did not follow it; see fetchAnyOrigin");
      }
      this.#redirect = "follow";
    }
  }

  #keep(stop: Stop, response: Response): void {
    const url = response.redirected ? parseUrl(response.url) : undefined;
    this.#kept = (url && this.#stopAt(url, stop)) ?? stop;
  }

  /**
   * The stop after `from`, if `fetch` may be given it. A signer that was given another origin would
   * send credentials there, and spoil a link that is signed already. Nor can the caller's `fetch` be
   * passed over, since it may be a proxy or a guard. So it follows such a redirect itself, unless
   * the caller has said that it is fit for any origin.
   */
  #stopAt(url: URL, from: Stop): Stop | undefined {
    const isTrusted = from.isTrusted && url.origin === from.url.origin;
    if (isTrusted || this.#fetchAnyOrigin || !this.maySign) return { url, isTrusted };
  }
}

function locationOf({ headers }: Response, base: URL): URL | undefined {
  // A header is given byte by byte, so UTF-8 in it would be encoded twice.
  const escape = (byte: string) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`;
  return parseUrl(headers.get("location")!.replace(/[\x80-\xff]/g, escape), base.href);
}
