import { IOError } from "@millrace/bytes";
import { checkInteger, kindOf } from "@millrace/bytes/internal";
import { type Exchange, Peer, Setback } from "./_exchange.ts";
import { retryAfter } from "./_http_fields.ts";

/** How HTTP requests are made, and made again. */
export interface RequestOptions {
  /** Sent to the URL's own origin. */
  headers?: RequestInit["headers"];
  /** Makes the requests, perhaps signing them. The global `fetch` by default. */
  fetch?: (url: string, init: RequestInit) => Promise<Response>;
  /** How many times running a request that came to nothing is made again. 3 by default. */
  retries?: number;
  /** Milliseconds before the first retry, doubled for each next one. 200 by default. */
  retryDelay?: number;
  /**
   * Milliseconds to wait for a response's headers, and for each piece of its body. By default 30,000
   * for a read, and 300,000 for an upload, where it includes the time to send a part. `Infinity` turns
   * it off.
   */
  timeout?: number;
}

/** The longest that `setTimeout` can wait. */
const MAX_TIMEOUT = 0x7fff_ffff;

/** Whether requests are a browser's, and so subject to CORS and to its cache. */
export function isBrowser(): boolean {
  return "document" in globalThis || "importScripts" in globalThis;
}

/** Parses an http or https URL. The runtime's own error would quote it, secrets and all. */
export function parseUrl(url: string | URL, base?: string): URL | undefined {
  try {
    const parsed = new URL(url, base);
    return /^https?:$/.test(parsed.protocol) ? parsed : undefined;
  } catch {
    return undefined;
  }
}

/** Copies the caller's headers. The runtime's own error would quote a value, secret or not. */
function parseHeaders(headers: RequestOptions["headers"]): Headers {
  try {
    return new Headers(headers);
  } catch {
    throw new TypeError("Cannot use the headers: a name or a value is not valid in HTTP");
  }
}

/** Takes the credentials and the query out of any URL that `text` quotes. */
export function withoutSecrets(text: string): string {
  return text
    .replace(/(?<=\/\/)[^/?]*@/g, "")
    .replace(/(\(https?:[^\s?]*)\?\S*\)/g, "$1)")
    // Any other query may hold spaces, so there is no telling where it ends.
    .replace(/\?.*/s, "");
}

/** The caller's URL, headers and `fetch`, and which of their failures are worth another attempt. */
export class HttpClient extends Peer {
  readonly url: URL;
  readonly headers: Headers;
  #fetch: RequestOptions["fetch"];

  constructor(url: string | URL, options: RequestOptions, defaultTimeout: number) {
    super();
    const { headers, fetch, retries = 3, retryDelay = 200, timeout = defaultTimeout } = options;
    if (fetch !== undefined && typeof fetch !== "function") {
      throw new TypeError(`Cannot use ${kindOf(fetch)} as fetch: expected a function`);
    }
    this.retries = checkInteger("the retries", retries);
    this.retryDelay = checkInteger("the retry delay", retryDelay);
    if (timeout !== Infinity) this.timeout = checkInteger("the timeout", timeout, 1, MAX_TIMEOUT);
    this.#fetch = fetch;
    this.headers = parseHeaders(headers);
    const parsed = parseUrl(url, globalThis.location?.href);
    if (!parsed) throw new TypeError("Cannot open the URL: it is not a valid http or https one");
    const { origin, pathname, username, password } = this.url = parsed;
    this.path = origin + pathname;
    // `fetch` refuses a URL with credentials.
    parsed.username = parsed.password = "";
    if ((username || password) && !this.headers.has("authorization")) {
      const decode = (_: string, hex: string) => String.fromCharCode(parseInt(hex, 16));
      const pair = `${username}:${password}`.replace(/%([\da-f]{2})/gi, decode);
      this.headers.set("authorization", `Basic ${btoa(pair)}`);
    }
  }

  /** Whether `fetch` is the caller's own, and so may sign whatever it is given. */
  get maySign(): boolean {
    return this.#fetch !== undefined && this.#fetch !== globalThis.fetch;
  }

  fetch(url: URL, init: RequestInit): Promise<Response> {
    // Called bare, since a runtime's `fetch` refuses any other receiver.
    const send = this.#fetch ?? fetch;
    // A browser's cache would go on serving the first block of a version that is gone.
    if (isBrowser()) init.cache = "no-store";
    return send(url.href, init);
  }

  /** Makes one request, and throws a `Setback` if it is worth making again. */
  async send(
    exchange: Exchange,
    request: (signal: AbortSignal) => Promise<Response>,
  ): Promise<Response> {
    const response = await exchange.send(request, ({ body }) => body ?? []).catch((thrown) => {
      const error = this.explain(thrown);
      throw error.code === "EACCES" || error.status !== undefined ? error : new Setback(error);
    });
    const status = exchange.status = response.status;
    if (status !== 408 && status !== 429 && status < 500) return response;
    throw new Setback(this.error("EIO", `HTTP status ${status}`), retryAfter(response.headers));
  }

  /** Words what `fetch` or a body threw. It gives no `cause`: runtimes quote the whole URL. */
  override explain(thrown: unknown): IOError {
    if (thrown instanceof IOError && thrown.path === this.path) return thrown;
    const texts = [];
    let code = "EIO";
    let error = thrown instanceof IOError ? thrown.cause ?? thrown : thrown;
    while (error !== undefined && texts.length < 3) {
      const fields: Partial<IOError> = Object(error);
      texts.push(withoutSecrets(String(fields.message ?? error)));
      if (fields.name === "NotCapable") code = "EACCES";
      error = fields.cause;
    }
    return this.error(code, texts.join(": "));
  }
}
