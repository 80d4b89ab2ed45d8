/** A Worker's sources and sinks. tests/edge/sources_test.ts runs it. */
import { UploadChannel } from "@millrace/channel";
import { connect, content, receive, send } from "./round_trip.ts";
import { tryWeb } from "./web.ts";

/** Only compiled. */
export async function compileCloudflare(socket: Socket, store: KVNamespace): Promise<void> {
  await connect(socket.writable, socket.readable);
  await receive((await store.get("key", "stream"))!);
}

export default {
  async fetch(request, { BUCKET }) {
    await receive(request);
    await tryWeb();
    await send(new UploadChannel(await BUCKET.createMultipartUpload("key")));
    await receive((await BUCKET.get("key"))!);
    await receive((await BUCKET.get("key"))!.body);
    for (const stream of [new IdentityTransformStream(), new FixedLengthStream(content().length)]) {
      await connect(stream.writable, stream.readable);
    }
    await send(new crypto.DigestStream("SHA-256"));
    return new Response("done");
  },
} satisfies ExportedHandler<{ BUCKET: R2Bucket }>;
