import { ByteList, type IOError } from "@millrace/bytes";
import { codeForStatus } from "@millrace/bytes/internal";
import { BAD_ANSWER, type Exchange, Peer, Setback } from "../remote/_exchange.ts";
import { HttpClient, type RequestOptions, withoutSecrets } from "../remote/_http_client.ts";
import type { UploadTarget } from "./_parts.ts";
import { escapeXml, textOf } from "./_xml.ts";

/** The longest answer that is read. A real one has a few hundred bytes. */
const MAX_ANSWER = 0x10_0000;

/** The error codes that are worth another attempt, whatever status they come under. */
const PASSING_FAULTS = ["InternalError", "RequestTimeout", "ServiceUnavailable", "SlowDown"];

/** What a URL parser would drop or resolve, so that another key would be written. */
const LOST_IN_URL = /[#\\\t\n\r]|[\0- ]$|^[^?]*\/(\.|%2e){1,2}([/?]|$)/i;

/** Headers that describe the object. S3 takes them when the upload starts, and refuses some later. */
const OF_THE_OBJECT =
  /^(content-|cache-control|expires|x-amz-(?!.*-customer-|request-payer|expected-bucket|(security|s3session)-token|content-sha256|mp-object-size))/;

/** Headers that make the commit conditional. */
const OF_THE_COMMIT = /^(if-(none-)?match|x-amz-mp-object-size)$/;

/** One kind of request. */
interface Call<T> {
  method: string;
  query: string;
  body?: string | Uint8Array<ArrayBuffer>;
  /** Which of the headers that belong to a single request are this one's. */
  takes?: RegExp;
  /** Gives the result out of an answer that reports no error. */
  parse(xml: string, headers: Headers): T;
}

/** A multipart upload to S3, or to a store that speaks its protocol. A part's receipt is its ETag. */
export class S3Target extends Peer implements UploadTarget<string> {
  protected override action = "upload";
  #client: HttpClient;
  /** The query that names the upload, from the request that starts it. */
  #upload: Promise<string> | undefined;
  #controller = new AbortController();

  constructor(url: string | URL, options: RequestOptions) {
    super();
    this.#client = new HttpClient(this, url, options, 300_000);
    if (LOST_IN_URL.test(String(url))) {
      throw new TypeError(
        'Cannot upload to the URL: percent-encode its key, which can have no "." or ".." segment',
      );
    }
  }

  override explain(thrown: unknown): IOError {
    return this.#client.explain(thrown);
  }

  async uploadPart(number: number, body: Uint8Array<ArrayBuffer>): Promise<string> {
    const query = `partNumber=${number}&${await (this.#upload ??= this.#start())}`;
    const parse = (_: string, headers: Headers) =>
      headers.get("etag") || this.#lacks("an ETag, which across origins it must expose");
    return await this.#call({ method: "PUT", query, body, parse }, this.#controller.signal);
  }

  async complete(tags: string[]): Promise<void> {
    const parts = tags.map((tag, i) =>
      `<Part><PartNumber>${i + 1}</PartNumber><ETag>${escapeXml(tag)}</ETag></Part>`
    );
    const body = `<CompleteMultipartUpload>${parts.join("")}</CompleteMultipartUpload>`;
    const parse = (xml: string) => {
      // The status is sent before the work is done, so only the body can tell of success.
      if (
        /<\/CompleteMultipartUploadResult\s*>|<CompleteMultipartUploadResult[^<>]*\/>/.test(xml)
      ) return;
      throw new Setback(this.error(BAD_ANSWER, "the answer does not confirm the commit"));
    };
    const query = await this.#upload!;
    await this.#call({ method: "POST", query, body, takes: OF_THE_COMMIT, parse });
  }

  async abort(): Promise<void> {
    this.#controller.abort();
    const query = await this.#upload?.catch(() => undefined);
    if (query === undefined) return;
    await this.#call({ method: "DELETE", query, parse() {} }).catch((error: IOError) => {
      // It is gone already.
      if (error.status !== 404) throw error;
    });
  }

  #start(): Promise<string> {
    const parse = (xml: string) =>
      `uploadId=${encodeURIComponent(textOf(xml, "UploadId") || this.#lacks("an UploadId"))}`;
    const call = { method: "POST", query: "uploads", takes: OF_THE_OBJECT, parse };
    return this.#call(call, this.#controller.signal);
  }

  #call<T>({ method, query, body, takes, parse }: Call<T>, signal?: AbortSignal): Promise<T> {
    const url = new URL(this.#client.url);
    url.search += url.search ? `&${query}` : query;
    const request = (signal: AbortSignal) => {
      const headers = new Headers();
      this.#client.headers.forEach((value, name) => {
        const owner = [OF_THE_OBJECT, OF_THE_COMMIT].find((names) => names.test(name));
        if (!owner || owner === takes) headers.set(name, value);
      });
      if (typeof body === "string") headers.set("content-type", "application/xml");
      // A redirect would take the bytes and the headers elsewhere, and turn a POST into a GET.
      return this.#client.fetch(url, { method, headers, body, signal, redirect: "manual" });
    };
    return this.retrying(async (exchange) => {
      const response = await this.#client.send(exchange, request).catch(async (thrown) => {
        if (!(thrown instanceof Setback) || exchange.status === undefined) throw thrown;
        // The status has settled that it is retried, but only the body says what is wrong.
        const xml = await this.#readAnswer(exchange).catch(() => "");
        throw this.#refusal(exchange.status, xml, thrown);
      });
      const xml = await this.#readAnswer(exchange);
      if (!response.ok || /<Error[\s/>]/.test(xml)) throw this.#refusal(response.status, xml);
      return parse(xml, response.headers);
    }, signal);
  }

  async #readAnswer(exchange: Exchange): Promise<string> {
    const [answer, chunk] = [new ByteList(), new Uint8Array(4096)];
    for (let count; (count = await exchange.readSome(chunk)) !== null;) {
      answer.append(chunk.subarray(0, count));
      if (answer.length > MAX_ANSWER) throw this.error(BAD_ANSWER, "the answer is over 1 MiB long");
    }
    return answer.toString();
  }

  #refusal(status: number, xml: string, setback?: Setback): IOError | Setback {
    const code = textOf(xml, "Code") ?? "";
    const reasons = [`HTTP status ${status}`, code, textOf(xml, "Message")].filter(Boolean);
    const error = this.error(codeForStatus(status), withoutSecrets(reasons.join(": ")));
    return setback || PASSING_FAULTS.includes(code) ? new Setback(error, setback?.delay) : error;
  }

  #lacks(what: string): never {
    throw this.error(BAD_ANSWER, `the server's answer lacks ${what}`);
  }
}
