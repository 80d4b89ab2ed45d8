import { Miniflare } from "miniflare";
import assert from "node:assert/strict";
import { test } from "node:test";
import { bundle, PROJECT } from "./bundle.ts";

const WORKER = `
  import { tryNativeDeflate } from "./tests/runtimes/native_deflate.ts";
  export default { fetch: async () => Response.json(await tryNativeDeflate()) };`;

for (const [compatibilityDate, hasZlib] of [["2026-04-01", false], ["2026-12-11", true]]) {
  const codec = hasZlib ? "zlib" : "pako";
  test(`\`native\` compresses with ${codec} on workerd at ${compatibilityDate}`, async () => {
    const built = await bundle({ stdin: { contents: WORKER, resolveDir: PROJECT }, write: false });
    const miniflare = new Miniflare({
      modules: [{ type: "ESModule", path: "worker.js", contents: built.outputFiles[0].text }],
      compatibilityDate,
      host: "127.0.0.1",
      // Or it would fetch sample request metadata from the internet.
      cf: false,
    });
    try {
      assert.equal(await (await fetch(await miniflare.ready)).text(), `${hasZlib}`);
    } finally {
      await miniflare.dispose();
    }
  });
}
