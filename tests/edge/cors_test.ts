import assert from "node:assert/strict";
import process from "node:process";
import { test } from "node:test";
import { chromium } from "playwright-core";
import { withRangeServer } from "../support/range_server.ts";
import { bundle } from "./bundle.ts";

/** Runs in the page: opens a URL, reads its last byte, and says what its `fetch` was given. */
const READ = `async (url, options) => {
  const given = [];
  const noting = (url, init) => {
    given.push([init.method, ...init.headers.keys()].join(" "));
    return fetch(url, init);
  };
  try {
    const channel = await millrace.HttpChannel.open(url, { ...options, fetch: noting, retries: 0 });
    await channel.bytes(channel.sizeSync() - 1, channel.sizeSync());
    return { given };
  } catch ({ code, message }) {
    return { given, code, message };
  }
}`;

test("Chromium reads across origins", async (t) => {
  const entry = { entryPoints: ["channel/mod.ts"], format: "iife", globalName: "millrace" };
  const { outputFiles } = await bundle({ ...entry, write: false });
  const browser = await chromium.launch({
    executablePath: process.env.CHROMIUM ?? "/usr/bin/chromium",
    args: ["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
  });
  t.after(() => browser.close());
  const page = await browser.newPage();
  const html = {
    headers: { "content-type": "text/html" },
    body: `<link rel="icon" href="data:,">`,
  };
  const tamper = (reply) => Object.assign(reply, html);
  await withRangeServer({ tamper }, ({ url }) => page.goto(url));
  await page.addScriptTag({ content: outputFiles[0].text });

  /** Reads from another origin, which allows `methods` with no preflight and shows `exposed`. */
  function read(methods, exposed, options = {}) {
    const cors = { "access-control-allow-origin": "*", "access-control-expose-headers": exposed };
    const tamper = (reply, { method }) =>
      methods.includes(method) && Object.assign(reply.headers, cors);
    return withRangeServer({ tamper }, async ({ url, requests }) => {
      const outcome = await page.evaluate(`(${READ})(...${JSON.stringify([url, options])})`);
      assert.ok(requests.every(({ method }) => method !== "OPTIONS"));
      return outcome;
    });
  }
  const known = { size: 1 << 20, etag: '"v1"' };

  await t.test("gives a signer no header that the browser would drop", async () => {
    assert.deepEqual(await read(["GET", "HEAD"], null), {
      given: ["GET range", "HEAD", "GET range"],
    });
  });

  await t.test("says what to do when HEAD is refused and the size is hidden", async () => {
    const { code, message } = await read(["GET"], null);
    assert.equal(code, "ENOTSUP");
    assert.match(message, /Content-Range in Access-Control-Expose-Headers, or pass the size/);
  });

  await t.test("needs no preflight for a tail or a known version", async () => {
    const exposed = "Content-Range, ETag";
    assert.deepEqual(await read(["GET"], exposed, { tail: 9 }), {
      given: ["GET range", "GET range"],
    });
    assert.deepEqual(await read(["GET"], exposed, known), { given: ["GET range"] });
    assert.equal((await read(["GET"], exposed, { ...known, etag: '"v0"' })).code, "ESTALE");
    assert.equal((await read(["GET"], null, known)).code, "ENOTSUP");
  });
});
