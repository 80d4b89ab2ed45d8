import { Buffer } from "node:buffer";
import { execFile } from "node:child_process";
import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { test } from "node:test";
import { promisify } from "node:util";
import { pattern, utf8 } from "../support/awkward.ts";
import { checkForm } from "../support/forms.ts";
import { withDirectory } from "../support/scratch.ts";

/** The type and the body that curl sends. */
async function formOf(files, directory) {
  const sent = [];
  const server = createServer(async (request, response) => {
    const chunks = [];
    for await (const chunk of request) chunks.push(chunk);
    sent.push(request.headers["content-type"], Buffer.concat(chunks));
    response.end();
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  try {
    const args = ["-qsS", "--noproxy", "*", "-H", "Expect:", "-F", "note=not a file"];
    for (const [name, bytes] of Object.entries(files)) {
      writeFileSync(`${directory}/${name}`, bytes);
      args.push("-F", `file=@${directory}/${name}`);
    }
    await promisify(execFile)("curl", [...args, `http://127.0.0.1:${server.address().port}/`]);
    return sent;
  } finally {
    await new Promise((resolve) => server.close(resolve));
  }
}

test("uploadForm commits the files that curl sends, or none if the body is cut short", async () => {
  const small = { "é b.txt": utf8("\r\n--\r\n\r\n"), "empty": new Uint8Array() };
  for (const files of [small, { ...small, "large": pattern(600_000), "last": utf8("z") }]) {
    await checkForm(...await withDirectory((directory) => formOf(files, directory)), files);
  }
});
