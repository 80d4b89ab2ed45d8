import type { IOError } from "@millrace/bytes";
import { codeForStatus, decodeText } from "@millrace/bytes/internal";
import { BAD_ANSWER, type Exchange, Setback } from "../remote/_exchange.ts";
import { HttpClient, type RequestOptions, withoutSecrets } from "../remote/_http_client.ts";
import { type Checksum, CHECKSUM_VALUE, settleChecksum } from "./_checksums.ts";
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

type Stage = "start" | "part" | "commit" | "abort";

/** Whether one of the caller's headers goes with the requests of `stage`. */
function isSentAt(stage: Stage, name: string): boolean {
  if (name === "x-amz-checksum-type") return stage === "start" || stage === "commit";
  if (OF_THE_COMMIT.test(name) || CHECKSUM_VALUE.test(name)) return stage === "commit";
  return stage === "start" || !OF_THE_OBJECT.test(name);
}

/** One kind of request. */
interface Call<T> {
  stage: Stage;
  method: string;
  query: string;
  body?: string | Uint8Array<ArrayBuffer>;
  /** Headers of this request alone. */
  own?: Record<string, string>;
  /** Gives the result out of an answer that reports no error. */
  parse(xml: string, headers: Headers): T;
}

/** A multipart upload to S3, or to a store that speaks its protocol. A part's receipt is its XML. */
export class S3Target extends HttpClient implements UploadTarget<string> {
  protected override action = "upload";
  /** The query that names the upload, from the request that starts it. */
  #upload: Promise<string> | undefined;
  #controller = new AbortController();
  #checksum: Checksum | undefined;
  /** Whether a commit has failed in a way that does not show that the store refused it. */
  #mayHaveCommitted = false;

  constructor(url: string | URL, options: RequestOptions) {
    super(url, options, 300_000);
    if (LOST_IN_URL.test(String(url))) {
      throw new TypeError(
        'Cannot upload to the URL: percent-encode its key, which can have no "." or ".." segment',
      );
    }
    this.#checksum = settleChecksum(this.headers);
  }

  async uploadPart(number: number, body: Uint8Array<ArrayBuffer>): Promise<string> {
    const query = `partNumber=${number}&${await (this.#upload ??= this.#start())}`;
    const own: Record<string, string> = {};
    let listed = "";
    if (this.#checksum) {
      const { name, of } = this.#checksum;
      const header = `x-amz-checksum-${name}`;
      const value = own[header] = await of(body);
      listed = `<Checksum${name}>${value}</Checksum${name}>`;
      // MinIO refuses even the right CRC of an empty object. The only part has it verified instead.
      if (body.length === 0 && this.headers.get(header) === value) this.headers.delete(header);
    }
    const parse = (_: string, headers: Headers) =>
      headers.get("etag") || this.#lacks("an ETag, which across origins it must expose");
    const call = { stage: "part", method: "PUT", query, body, own, parse } as const;
    const tag = escapeXml(await this.#call(call, this.#controller.signal));
    return `<Part><PartNumber>${number}</PartNumber><ETag>${tag}</ETag>${listed}</Part>`;
  }

  async complete(parts: string[]): Promise<void> {
    const body = `<CompleteMultipartUpload>${parts.join("")}</CompleteMultipartUpload>`;
    const parse = (xml: string) => {
      // The status is sent before the work is done, so only the body can tell of success.
      if (
        /<\/CompleteMultipartUploadResult\s*>|<CompleteMultipartUploadResult[^<>]*\/>/.test(xml)
      ) return;
      throw new Setback(this.error(BAD_ANSWER, "the answer does not confirm the commit"));
    };
    const query = await this.#upload!;
    const own = { "content-type": "application/xml" };
    try {
      await this.#call({ stage: "commit", method: "POST", query, body, own, parse });
    } catch (error) {
      throw this.#mayHaveCommitted ? this.#inDoubt(error as IOError) : error;
    }
  }

  async abort(): Promise<void> {
    this.#controller.abort();
    const query = await this.#upload?.catch(() => undefined);
    if (query === undefined) return;
    const call = { stage: "abort", method: "DELETE", query, parse() {} } as const;
    await this.#call(call).catch((error: IOError) => {
      // It is gone already.
      if (error.status !== 404) throw error;
    });
  }

  #start(): Promise<string> {
    const parse = (xml: string) =>
      `uploadId=${encodeURIComponent(textOf(xml, "UploadId") || this.#lacks("an UploadId"))}`;
    const call = { stage: "start", method: "POST", query: "uploads", parse } as const;
    return this.#call(call, this.#controller.signal);
  }

  #call<T>({ stage, method, query, body, own, parse }: Call<T>, signal?: AbortSignal): Promise<T> {
    const url = new URL(this.url);
    url.search += url.search ? `&${query}` : query;
    const request = (signal: AbortSignal) => {
      const headers = new Headers(own);
      this.headers.forEach((value, name) => {
        if (isSentAt(stage, name)) headers.set(name, value);
      });
      // A redirect would take the bytes and the headers elsewhere, and turn a POST into a GET.
      return this.fetch(url, { method, headers, body, signal, redirect: "manual" });
    };
    const attempt = async (exchange: Exchange) => {
      const response = await this.send(exchange, request).catch(async (thrown) => {
        if (!(thrown instanceof Setback) || exchange.status === undefined) throw thrown;
        // The status has settled that it is retried, but only the body says what is wrong.
        const xml = await this.#readAnswer(exchange).catch(() => "");
        throw this.#refusal(exchange.status, xml, thrown);
      });
      const xml = await this.#readAnswer(exchange);
      if (!response.ok || /<Error[\s/>]/.test(xml)) throw this.#refusal(response.status, xml);
      return parse(xml, response.headers);
    };
    return this.retrying((exchange) =>
      attempt(exchange).catch((thrown) => {
        // A 4xx is a refusal. Anything else that is worth a retry may be a success whose answer was lost.
        const isUnclear = thrown instanceof Setback || thrown?.code === BAD_ANSWER;
        const isRefused = Math.floor((exchange.status ?? 0) / 100) === 4;
        if (stage === "commit" && isUnclear && !isRefused) this.#mayHaveCommitted = true;
        throw thrown;
      }), signal);
  }

  /** After a commit that worked, its retry is refused, so a 404 or a 412 then proves nothing. */
  #inDoubt({ code, message, status }: IOError): IOError {
    const last = message.replace(`Cannot upload ${this.path}: `, "");
    const cause = `the outcome is unknown, as a commit may have worked with no answer to say so; ` +
      `look for the object. The last try: ${last}`;
    return this.error(code === BAD_ANSWER || code === "ETIMEDOUT" ? code : "EIO", cause, status);
  }

  async #readAnswer(exchange: Exchange): Promise<string> {
    const answer = await exchange.readAll(MAX_ANSWER);
    if (!answer) throw this.error(BAD_ANSWER, "the answer is over 1 MiB long");
    return decodeText(answer);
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
