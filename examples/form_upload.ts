/**
 * Streams each file of a multipart form into an upload, whatever its size. In a Worker:
 *
 *     const names = await uploadForm(request, async () =>
 *       new UploadChannel(await env.BUCKET.createMultipartUpload(crypto.randomUUID())));
 */
import { FormatError, LimitError } from "@millrace/bytes";
import type { UploadChannel } from "@millrace/channel";
import { DataInputStream } from "@millrace/data";

/** A header's parameter. Browsers and curl quote its value, and .NET does so only where it must. */
const PARAMETER = /;\s*([^\s;=]+)\s*=\s*(?:"(.*?)"(?=\s*(?:;|$))|([^\s;]*))/gs;

/** Finds the name of a file in the headers of a part. Some senders give only `filename*`. */
function filenameIn(head: string): string | undefined {
  // A line that starts with a space or a tab continues the one before.
  const header = head.split(/\r\n(?![ \t])/).find((line) => /^content-disposition:/i.test(line));
  const values = new Map<string, string | undefined>();
  for (const [, key, quoted, bare] of header?.matchAll(PARAMETER) ?? []) {
    values.set(key!.toLowerCase(), quoted ?? bare);
  }
  return values.get("filename") ?? values.get("filename*");
}

/**
 * Gives the names of the files, and passes over other fields. A name is as the sender spelled it, so
 * check it before you use it as a key. Nothing is committed until the whole form has come. Until then
 * each upload holds its last part, which is why `maxFiles` is small.
 */
export async function uploadForm(
  request: Request,
  open: (filename: string) => UploadChannel | Promise<UploadChannel>,
  maxFiles = 8,
): Promise<string[]> {
  const type = request.headers.get("content-type") ?? "";
  const [, quoted, bare] = /^multipart\/form-data\s*;.*?\bboundary=(?:"([^"]+)"|([^\s;]+))/i
    .exec(type) ?? [];
  const boundary = quoted ?? bare;
  if (!boundary) throw new FormatError("Cannot read the form: it is not multipart");

  await using input = new DataInputStream(request);
  const files: { name: string; upload: UploadChannel }[] = [];
  try {
    await (await input.sectionUntil(`--${boundary}`)).close();
    for (let next; (next = String.fromCharCode(...await input.peek(2))) !== "--";) {
      // The headers are read within the part, because one with no content may lack the blank line.
      const part = await input.sectionUntil(`\r\n--${boundary}`);
      if (next !== "\r\n") throw new FormatError("Cannot read the form: a boundary runs on");
      const head = await part.readUntil("\r\n\r\n", { limit: 8192 });
      const name = head && filenameIn(new TextDecoder().decode(head));
      if (name) {
        if (files.length === maxFiles) throw new LimitError(`Cannot take over ${maxFiles} files`);
        const upload = await open(name);
        files.push({ name, upload });
        await part.transferTo(upload);
      }
      await part.close();
    }
    for (const { upload } of files) await upload.close();
    return files.map(({ name }) => name);
  } catch (error) {
    await Promise.allSettled(files.map(({ upload }) => upload.abort(error)));
    throw error;
  }
}
