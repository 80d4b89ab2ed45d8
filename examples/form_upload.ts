/**
 * Streams each file of a multipart form into an upload, whatever its size. In a Worker:
 *
 *     const names = await uploadForm(request, async () =>
 *       new UploadChannel(await env.BUCKET.createMultipartUpload(crypto.randomUUID())));
 */
import { FormatError, LimitError } from "@millrace/bytes";
import type { UploadChannel } from "@millrace/channel";
import { DataInputStream } from "@millrace/data";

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
    for (let next; (next = await input.readString(2, "latin1")) !== "--";) {
      if (next !== "\r\n") throw new FormatError("Cannot read the form: a boundary runs on");
      const head = await input.readStringUntil("\r\n\r\n", { limit: 8192, fatal: false });
      const name = /^content-disposition:.*;\s*filename="(.*?)"\s*(;|$)/im.exec(head)?.[1];
      const content = await input.sectionUntil(`\r\n--${boundary}`);
      if (name) {
        if (files.length === maxFiles) throw new LimitError(`Cannot take over ${maxFiles} files`);
        const upload = await open(name);
        files.push({ name, upload });
        await content.transferTo(upload);
      }
      await content.close();
    }
    for (const { upload } of files) await upload.close();
    return files.map(({ name }) => name);
  } catch (error) {
    await Promise.allSettled(files.map(({ upload }) => upload.abort(error)));
    throw error;
  }
}
