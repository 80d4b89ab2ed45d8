// The line-counting example, with routes that try channels on workerd's own R2 binding and `fetch`.
import { HttpChannel, UploadChannel } from "@millrace/channel";
import { InputStream } from "@millrace/streams";
import counter from "../../examples/count_lines_worker.ts";

/** Stores the body. It tells of a failure, and whether the upload can still take a part. */
async function store(request, bucket, key, query) {
  const target = await bucket.createMultipartUpload(key);
  const upload = new UploadChannel(target, {
    partSize: Number(query.get("partSize")) || undefined,
  });
  try {
    await InputStream.from(request).transferTo(upload);
    if (query.has("abort")) await upload.abort();
    await upload.close();
    return Response.json({});
  } catch ({ message }) {
    const isLeft = await target.uploadPart(1, "more").then(() => true, () => false);
    return Response.json({ message, isLeft });
  }
}

async function copyOf(url) {
  await using channel = await HttpChannel.open(url, { headers: { "x-api-key": "made-up" } });
  return new Response(await InputStream.from(channel).readAllBytes());
}

export default {
  async fetch(request, env) {
    const { pathname, searchParams: query } = new URL(request.url);
    const key = pathname.slice(1);
    if (request.method === "PUT") return store(request, env.BUCKET, key, query);
    if (query.has("copy")) return copyOf(query.get("copy"));
    // After the object has been measured, and before its spans are read.
    if (query.has("replace") && request.method === "POST") {
      await env.BUCKET.put(key, "another object\n");
    }
    return counter.fetch(request, env);
  },
};
