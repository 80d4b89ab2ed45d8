/**
 * A Cloudflare Worker that counts the lines of a large object in R2, and finds the longest:
 * `GET /access.log`. It hands spans of the object to other invocations of itself, each of which
 * finds its own lines. It needs an R2 binding named `BUCKET`, and a service binding to itself named
 * `SELF`.
 *
 * @module
 */
import { SourceChangedError } from "@millrace/bytes";
import { RangeChannel, type SeekableChannel } from "@millrace/channel";

/** The parts of the bindings that are used here. */
interface Env {
  BUCKET: {
    head(key: string): Promise<{ size: number; etag: string } | null>;
    get(key: string, options: object): Promise<{ body?: ReadableStream<Uint8Array> } | null>;
  };
  SELF: { fetch(request: Request): Promise<Response> };
}

/** One invocation's share. The ETag makes all of them read the same version. */
interface Job {
  key: string;
  size: number;
  etag: string;
  start: number;
  end: number;
}

interface Tally {
  /** How many newlines there are, as with `wc -l`. */
  lines: number;
  /** The longest line's length in bytes, without its newline. */
  longest: number;
}

/** A request may start only so many invocations, and a small span is not worth one. */
const MOST_JOBS = 16;
const LEAST_SPAN = 8 << 20;

async function tally(records: SeekableChannel): Promise<Tally> {
  const buffer = new Uint8Array(1 << 20);
  let [lines, longest, lineStart, offset] = [0, 0, 0, 0];
  for (let count; (count = await records.read(buffer)) !== null; offset += count) {
    const bytes = buffer.subarray(0, count);
    for (let i = -1; (i = bytes.indexOf(0x0a, i + 1)) >= 0; lines++) {
      longest = Math.max(longest, offset + i - lineStart);
      lineStart = offset + i + 1;
    }
  }
  return { lines, longest: Math.max(longest, offset - lineStart) };
}

async function work({ key, size, etag, start, end }: Job, { BUCKET }: Env): Promise<Tally> {
  async function fetchRange(offset: number, stop: number) {
    const part = await BUCKET.get(key, {
      range: { offset, length: stop - offset },
      onlyIf: { etagMatches: etag },
    });
    if (!part?.body) throw new SourceChangedError(`Cannot count ${key}: it has been replaced`);
    return part.body;
  }
  await using object = new RangeChannel({ size, fetchRange });
  const records = await object.sliceRecords(start, end, "\n", { encoding: "utf-8" });
  object.advise(start, end);
  return await tally(records);
}

async function fanOut(url: URL, env: Env): Promise<Response> {
  const key = decodeURIComponent(url.pathname.slice(1));
  const head = await env.BUCKET.head(key);
  if (!head) return new Response("No such object\n", { status: 404 });
  const { size, etag } = head;
  const span = Math.max(Math.ceil(size / MOST_JOBS), LEAST_SPAN);
  const jobs = Array.from(
    { length: Math.ceil(size / span) },
    (_, i): Job => ({ key, size, etag, start: i * span, end: (i + 1) * span }),
  );
  const tallies = await Promise.all(jobs.map(async (job): Promise<Tally> => {
    const answer = await env.SELF.fetch(
      new Request(url, { method: "POST", body: JSON.stringify(job) }),
    );
    if (!answer.ok) throw new Error((await answer.text()).trim());
    return await answer.json();
  }));
  return Response.json({
    lines: tallies.reduce((sum, { lines }) => sum + lines, 0),
    longest: Math.max(0, ...tallies.map(({ longest }) => longest)),
    invocations: jobs.length,
  });
}

export default {
  async fetch(request: Request, env: Env): Promise<Response> {
    try {
      if (request.method === "POST") return Response.json(await work(await request.json(), env));
      return await fanOut(new URL(request.url), env);
    } catch (error) {
      const status = error instanceof URIError ? 400 : 502;
      return new Response(`${(error as Error).message}\n`, { status });
    }
  },
};
