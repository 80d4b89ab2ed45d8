/**
 * A Cloudflare Worker for zip archives in an R2 bucket. It holds no archive in memory, needs an R2
 * binding named `BUCKET` and no compatibility flag, and checks nobody's right to read or write.
 *
 * - `GET /site.zip/docs/index.html` serves one entry of an archive, without fetching the rest.
 *   It answers `Range` for a stored entry, and keeps directories and bytes between requests.
 * - `PUT /site/` takes a zip, and stores each entry as an object under `site/`.
 * - `GET /site/` sends the objects under `site/` as one zip.
 *
 * @module
 */
import { FormatError, IOError, SourceChangedError } from "@millrace/bytes";
import { RangeCache, RangeChannel, UploadChannel, type UploadTarget } from "@millrace/channel";
import { ZipFile, ZipInputStream, ZipOutputStream } from "@millrace/data/zip";
import { InputStream, OutputStream } from "@millrace/streams";

/** What R2 says of an object. */
interface Head {
  key: string;
  size: number;
  etag: string;
  uploaded: Date;
}

/** The part of an R2 binding that is used here. */
interface Bucket {
  head(key: string): Promise<Head | null>;
  get(
    key: string,
    options: { range?: { offset: number; length: number }; onlyIf: { etagMatches: string } },
  ): Promise<{ body?: ReadableStream<Uint8Array> } | null>;
  list(options: { prefix: string; cursor?: string }): Promise<{ objects: Head[]; cursor?: string }>;
  createMultipartUpload(key: string): Promise<UploadTarget>;
}

/** workerd's own. A body that passes through it is sent with a `Content-Length`. */
declare const FixedLengthStream: new (length: number) => TransformStream<Uint8Array, Uint8Array>;

/** An entry up to this size is verified before the status is sent. */
const SMALL = 1 << 20;

/** The most entries in one archive, and about the most that are kept of all archives. */
const MAX_ENTRIES = 100_000;

/** Gives the bytes of the version that `head` describes, or a range of them. */
async function bodyOf(
  bucket: Bucket,
  { key, etag }: Head,
  range?: { offset: number; length: number },
): Promise<ReadableStream<Uint8Array>> {
  const object = await bucket.get(key, { range, onlyIf: { etagMatches: etag } });
  if (object?.body) return object.body;
  throw new SourceChangedError(`Cannot read ${key}: it has been replaced`, { path: key });
}

// Requests share only what is finished: bytes and directories. A channel belongs to one request.
const cache = new RangeCache({ size: 16 << 20 });
const directories = new Map<string, ZipFile>();

/** Opens the version that `head` describes, and reads its directory only the first time. */
async function openArchive(bucket: Bucket, head: Head): Promise<ZipFile> {
  const { key, size, etag } = head;
  const fetchRange = (start: number, end: number) =>
    bodyOf(bucket, head, { offset: start, length: end - start });
  const channel = new RangeChannel({ size, etag, fetchRange }, { cache, cacheKey: key });
  const version = JSON.stringify([key, size, etag]);
  let directory = directories.get(version);
  if (!directory) {
    directory = await ZipFile.open(channel, { keepOpen: true, maxEntries: MAX_ENTRIES });
    await directory.close();
  }
  // The most recently used comes last, and the others make way for it.
  directories.delete(version);
  directories.set(version, directory);
  let weight = 0;
  for (const [name, { entries }] of [...directories].reverse()) {
    if (weight > MAX_ENTRIES) directories.delete(name);
    weight += entries.length + 100;
  }
  return directory.reopen(channel);
}

/** The span that a `Range` header asks for, unless it is absent, invalid or a list of spans. */
function spanOf(field: string | null, size: number): [start: number, end: number] | undefined {
  const [, first, last] = /^bytes=(\d*)-(\d*)$/.exec(field ?? "") ?? [];
  if (!first) return last ? [Math.max(size - Number(last), 0), size] : undefined;
  if (!last) return [Number(first), size];
  return Number(last) < Number(first) ? undefined : [Number(first), Math.min(+last + 1, size)];
}

/** Without a length, a body that fails midway would look complete to the client. */
function streamed(input: InputStream, length: number): ReadableStream<Uint8Array> {
  return input.toReadableStream().pipeThrough(new FixedLengthStream(length));
}

async function serve(
  bucket: Bucket,
  key: string,
  name: string,
  request: Request,
): Promise<Response> {
  const head = await bucket.head(key);
  if (!head) return new Response("No such archive\n", { status: 404 });
  // The body outlives this call, so the archive is left open. It ends with the request.
  const zip = await openArchive(bucket, head);
  const entry = zip.getEntry(name);
  if (!entry || entry.isDirectory) return new Response("No such entry\n", { status: 404 });
  const { size } = entry;
  const etag = `"${head.etag}"`;
  const headers = new Headers({ "content-type": "application/octet-stream", etag });
  const canSeek = entry.method === "stored" && !entry.isEncrypted;
  if (canSeek) headers.set("accept-ranges", "bytes");
  const isCurrent = (request.headers.get("if-range") ?? etag) === etag;
  const span = canSeek && isCurrent && spanOf(request.headers.get("range"), size);
  if (!span) {
    if (size <= SMALL) return new Response(await zip.readEntry(entry), { headers });
    return new Response(streamed(zip.getInputStream(entry), size), { headers });
  }
  const [start, end] = span;
  headers.set("content-range", `bytes ${start < end ? `${start}-${end - 1}` : "*"}/${size}`);
  if (start >= end) return new Response(null, { status: 416, headers });
  // A part cannot be checked against the entry's CRC.
  const content = await zip.getChannel(entry);
  const body = end - start <= SMALL
    ? await content.bytes(start, end)
    : streamed(InputStream.from(content.slice(start, end)), end - start);
  return new Response(body, { status: 206, headers });
}

/** Each object is whole or absent. After a failure, those stored before it stay. */
async function unpack(bucket: Bucket, prefix: string, request: Request): Promise<Response> {
  const zip = new ZipInputStream(request);
  let count = 0;
  try {
    for await (const { name, isDirectory } of zip.entries()) {
      if (isDirectory) continue;
      // Harmless in a key, but not for whoever downloads the folder and unzips it.
      if (name.split(/[\\/]/).some((part) => /^\.{0,2}$/.test(part))) {
        throw new FormatError(`Cannot store ${JSON.stringify(name)}: it is not a plain path`);
      }
      const upload = new UploadChannel(await bucket.createMultipartUpload(prefix + name));
      // An entry that is cut or fails its CRC makes the read throw, and `use` aborts the upload.
      await OutputStream.from(upload).use((output) => zip.transferTo(output));
      count++;
    }
    // Only now has the archive's directory been seen, and found to agree with the entries.
    return new Response(`Stored ${count} objects\n`, { status: 201 });
  } catch (error) {
    if (!(error instanceof IOError)) throw error;
    const status = ["EOF", "EBADMSG", "ENOTSUP"].includes(error.code) ? 400 : 502;
    return new Response(`${error.message}\nStored ${count} objects before that\n`, { status });
  } finally {
    await zip.close();
  }
}

/** After a failure the archive gets no directory, so that no tool takes it for whole. */
async function pack(bucket: Bucket, prefix: string): Promise<Response> {
  let page = await bucket.list({ prefix });
  if (page.objects.length === 0 && !page.cursor) {
    return new Response("No such folder\n", { status: 404 });
  }
  async function writeEntries(zip: ZipOutputStream): Promise<void> {
    for (;; page = await bucket.list({ prefix, cursor: page.cursor })) {
      for (const head of page.objects) {
        if (head.key.endsWith("/")) continue;
        const name = head.key.slice(prefix.length);
        await zip.putNextEntry({ name, size: head.size, lastModified: head.uploaded });
        const input = InputStream.from(await bodyOf(bucket, head));
        await input.transferTo(zip).finally(() => input.close());
      }
      if (!page.cursor) return;
    }
  }
  const body = OutputStream.produce((output) => new ZipOutputStream(output).use(writeEntries));
  return new Response(body, { headers: { "content-type": "application/zip" } });
}

export default {
  async fetch(request: Request, { BUCKET }: { BUCKET: Bucket }): Promise<Response> {
    try {
      const [, key, ...path] = new URL(request.url).pathname.split("/").map(decodeURIComponent);
      const name = path.join("/");
      if (key && path.length > 0) {
        if (request.method === "PUT" && !name) return await unpack(BUCKET, `${key}/`, request);
        if (["GET", "HEAD"].includes(request.method)) {
          return await (name ? serve(BUCKET, key, name, request) : pack(BUCKET, `${key}/`));
        }
      }
    } catch (error) {
      if (error instanceof IOError) return new Response(`${error.message}\n`, { status: 502 });
      if (!(error instanceof URIError)) throw error;
    }
    const usage = "Expected GET /<archive>/<entry>, GET /<folder>/ or PUT /<folder>/\n";
    return new Response(usage, { status: 400 });
  },
};
