/** The sources and sinks that every platform has, each under its own declarations. */
import { ByteList } from "@millrace/bytes";
import { BlobChannel, HttpChannel, pipe, UploadChannel } from "@millrace/channel";
import type { Sink, Source } from "@millrace/data";
import { ZipFile } from "@millrace/data/zip";
import { InputStream } from "@millrace/streams";
import { connect, content, receive, send } from "./round_trip.ts";

/** Runs each of them. */
export async function tryWeb(): Promise<void> {
  const bytes = content();
  const streamOf = <T>(chunk: T) =>
    new ReadableStream<T>({ start: (stream) => (stream.enqueue(chunk), stream.close()) });
  await receive(bytes);
  await receive(bytes.buffer);
  await receive(new DataView(bytes.buffer));
  await receive([bytes.buffer]);
  await receive(new Blob([bytes]));
  await receive(new Blob([bytes]).stream());
  await receive(new File([bytes], "name"));
  await receive(new BlobChannel(new Blob([bytes])));
  await receive(new Response(bytes));
  await receive(new Response(bytes).body!);
  await receive(new Request("http://127.0.0.1/", { method: "PUT", body: bytes }));
  await receive(streamOf(bytes.buffer));
  await receive(streamOf(new DataView(bytes.buffer)));
  await receive(new Response(InputStream.from(bytes).toReadableStream()));

  const list = new ByteList();
  await send(list);
  await receive(list);
  const [source, sink] = pipe();
  await connect(sink, source);
  const plain = new TransformStream<Uint8Array, Uint8Array>();
  await connect(plain.writable, plain.readable);
  const gzip = new CompressionStream("gzip");
  await connect(gzip.writable, gzip.readable.pipeThrough(new DecompressionStream("gzip")));
}

/** Only compiled. */
export async function compileWeb(url: URL, blob: Blob, signal: AbortSignal): Promise<Sink[]> {
  await receive(await fetch(url));
  await receive(new TextEncoderStream().readable);
  await ZipFile.open(blob, { signal });
  await HttpChannel.open(url, { fetch, headers: new Headers() });
  return [UploadChannel.toS3(url, { fetch }), new TextDecoderStream().writable];
}

/** What would fail when it ran must not compile. */
export function compileRefusals(text: TransformStream<string, string>): [Source[], Sink[]] {
  return [[
    // @ts-expect-error A path is no source.
    "data.bin",
    // @ts-expect-error Nor is text.
    text.readable,
    // @ts-expect-error Nor are numbers.
    [1, 2],
    // @ts-expect-error A promise must be awaited.
    fetch("http://127.0.0.1/"),
  ], [
    // @ts-expect-error It takes text.
    text.writable,
    // @ts-expect-error It gives no count.
    { write() {} },
  ]];
}
