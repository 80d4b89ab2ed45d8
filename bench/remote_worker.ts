/** A Worker that passes an object through, from a URL or from R2, by millrace or by a BYOB loop. */
import { HttpChannel, RangeChannel } from "@millrace/channel";
import { InputStream } from "@millrace/streams";

interface Bucket {
  head(key: string): Promise<{ size: number }>;
  get(key: string, options?: object): Promise<{ body: ReadableStream<Uint8Array> }>;
}

function byHand(body: ReadableStream<Uint8Array>): ReadableStream<Uint8Array> {
  const reader = body.getReader({ mode: "byob" });
  return new ReadableStream({
    async pull(controller) {
      const { done, value } = await reader.read(new Uint8Array(0x1_0000));
      if (done) controller.close();
      else controller.enqueue(value);
    },
  });
}

async function openInR2(bucket: Bucket): Promise<RangeChannel> {
  const fetchRange = async (start: number, end: number) =>
    (await bucket.get("object", { range: { offset: start, length: end - start } })).body;
  return new RangeChannel({ size: (await bucket.head("object")).size, fetchRange });
}

export default {
  async fetch(request: Request, { BUCKET }: { BUCKET: Bucket }): Promise<Response> {
    const { pathname, searchParams } = new URL(request.url);
    const url = searchParams.get("url");
    if (pathname === "/hand") {
      return new Response(byHand((url ? await fetch(url) : await BUCKET.get("object")).body!));
    }
    const channel = await (url ? HttpChannel.open(url) : openInR2(BUCKET));
    channel.advise(0, Infinity);
    return new Response(InputStream.from(channel).toReadableStream());
  },
};
