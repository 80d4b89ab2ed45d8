// The example worker behind a bucket that keeps its own account of what is asked of it.
import { HttpChannel } from "@millrace/channel";
import { GzipInputStream } from "@millrace/streams/gzip";
import worker from "../../examples/edge_worker.ts";

let account;

/** Reads the end of a URL, to try `HttpChannel` on workerd's own `fetch`. */
async function tail(url) {
  const channel = await HttpChannel.open(url);
  const bytes = new Uint8Array(8);
  await channel.readAt(bytes, channel.sizeSync() - 8);
  await channel.close();
  return new Response(bytes);
}

/** Says how each request to a URL asks to be cached. */
async function cacheModes(url) {
  const modes = [];
  const noting = (url, init) => (modes.push(init.cache ?? null), fetch(url, init));
  await (await HttpChannel.open(url, { fetch: noting })).close();
  return Response.json(modes);
}

/** Inflates a body, and reports any error that nothing catches, then or soon after. */
async function inflate(request) {
  const uncaught = [];
  addEventListener("error", ({ message }) => uncaught.push(message));
  addEventListener("unhandledrejection", ({ reason }) => uncaught.push(`${reason}`));
  const text = new TextDecoder().decode(await new GzipInputStream(request).readAllBytes());
  await new Promise((resolve) => setTimeout(resolve, 10));
  const hasZlib = Boolean(globalThis.process?.getBuiltinModule?.("node:zlib"));
  return Response.json({ text, uncaught, hasZlib });
}

export default {
  fetch(request, { BUCKET }) {
    const query = new URL(request.url).searchParams;
    if (query.has("account")) return Response.json(account);
    if (query.has("tail")) return tail(query.get("tail"));
    if (query.has("modes")) return cacheModes(query.get("modes"));
    if (query.has("inflate")) return inflate(request);
    account = { heads: 0, gets: 0, bytes: 0, uploads: 0 };
    async function head(key) {
      account.heads++;
      const object = await BUCKET.head(key);
      if (query.has("replace")) await BUCKET.put(key, "another object".repeat(99));
      return object;
    }
    function get(key, options) {
      account.gets++;
      account.bytes += options.range?.length ?? 0;
      return BUCKET.get(key, options);
    }
    // Short pages, so that a few objects need several.
    async function list(options) {
      const page = await BUCKET.list({ ...options, limit: 2 });
      if (query.has("replace") && options.cursor) {
        await BUCKET.put(page.objects[0].key, "another");
      }
      return page;
    }
    /** `uploads` counts those that have been neither completed nor aborted. */
    async function createMultipartUpload(key) {
      const [upload, own] = [await BUCKET.createMultipartUpload(key), account];
      own.uploads++;
      return {
        uploadPart: (number, bytes) => upload.uploadPart(number, bytes),
        complete: (parts) => upload.complete(parts).then(() => own.uploads--),
        abort: () => upload.abort().then(() => own.uploads--),
      };
    }
    return worker.fetch(request, { BUCKET: { head, get, list, createMultipartUpload } });
  },
};
