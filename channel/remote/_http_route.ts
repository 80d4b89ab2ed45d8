import { type HttpClient, parseUrl } from "./_http_client.ts";

const REDIRECTS = [301, 302, 303, 307, 308];

/** As many as `fetch` itself follows. */
const MAX_REDIRECTS = 20;

/** A URL on the way to the object. */
interface Stop {
  url: URL;
  /** Whether the way here never left the first origin, so that the caller's headers may go too. */
  isTrusted: boolean;
}

function discard(response: Response): void {
  response.body?.cancel().catch(() => {});
}

/** The way from the caller's URL to the object. It follows redirects, and keeps where they lead. */
export class Route {
  #client: HttpClient;
  #fetchAnyOrigin: boolean;
  #first: Stop;
  #kept: Stop;
  /** Whether the kept stop has failed, so that requests start from the first until one succeeds. */
  #isDoubted = false;
  /** Becomes "follow" at the first redirect that has to be left to `fetch`. */
  #redirect: "manual" | "follow" = "manual";

  constructor(client: HttpClient, fetchAnyOrigin: boolean) {
    this.#client = client;
    this.#fetchAnyOrigin = fetchAnyOrigin;
    this.#kept = this.#first = { url: client.url, isTrusted: true };
  }

  /** Whether the next request goes straight to where a redirect once led. */
  get isShortCut(): boolean {
    return this.#kept !== this.#first && !this.#isDoubted;
  }

  /** Makes the next request start from the caller's URL. */
  forget(): void {
    this.#isDoubted = true;
  }

  /** Gives the object's own response. `addTo` adds the headers that every stop is sent. */
  async fetch(init: RequestInit, addTo: (headers: Headers) => void): Promise<Response> {
    for (let stop = this.#isDoubted ? this.#first : this.#kept, redirects = 0;; redirects++) {
      init.signal?.throwIfAborted();
      const headers = new Headers(stop.isTrusted ? this.#client.headers : undefined);
      addTo(headers);
      const redirect = this.#redirect;
      const response = await this.#client.fetch(stop.url, { ...init, headers, redirect });
      // A browser does not show where a redirect leads.
      const isHidden = response.type === "opaqueredirect" && redirect === "manual";
      if (!isHidden && !(REDIRECTS.includes(response.status) && response.headers.has("location"))) {
        if (response.ok) this.#isDoubted = false;
        // A link that was signed for HEAD would not serve a GET.
        if (response.ok && init.method === "GET") this.#keep(stop, response);
        return response;
      }
      discard(response);
      const next = isHidden ? undefined : this.#redirected(stop, response, redirects);
      if (next && this.#mayVisit(next)) stop = next;
      else if (redirect === "manual") this.#redirect = "follow";
      else {
        const fault = "leads to another origin, and fetch did not follow it; see fetchAnyOrigin";
        const { status } = response;
        throw this.#client.error("EIO", `HTTP status ${status} ${fault}`, status);
      }
    }
  }

  /**
   * A signer that was given another origin would send credentials there, and spoil a link that is
   * signed already. Nor can the caller's `fetch` be passed over, since it may be a proxy or a guard.
   * So it follows such a redirect itself, unless the caller has said that it is fit for any origin.
   */
  #mayVisit(stop: Stop): boolean {
    return stop.isTrusted || this.#fetchAnyOrigin || !this.#client.maySign;
  }

  #keep(stop: Stop, response: Response): void {
    const url = response.redirected ? parseUrl(response.url) : undefined;
    const reached = url && stopAt(url, stop);
    this.#kept = reached && this.#mayVisit(reached) ? reached : stop;
  }

  #redirected(from: Stop, { status, headers }: Response, redirects: number): Stop {
    // A header is given byte by byte, so UTF-8 in it would be encoded twice.
    const escape = (byte: string) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`;
    const url = parseUrl(headers.get("location")!.replace(/[\x80-\xff]/g, escape), from.url.href);
    if (url && redirects < MAX_REDIRECTS) return stopAt(url, from);
    const fault = url ? `after ${MAX_REDIRECTS} redirects` : "with an invalid Location";
    throw this.#client.error("EIO", `HTTP status ${status} ${fault}`, status);
  }
}

function stopAt(url: URL, from: Stop): Stop {
  return { url, isTrusted: from.isTrusted && url.origin === from.url.origin };
}
