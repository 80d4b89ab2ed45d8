import { Miniflare } from "miniflare";
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { execFileSync } from "node:child_process";
import { test } from "node:test";
import { assertPattern, pattern, withRangeServer } from "../support/range_server.ts";
import { bundle } from "./bundle.ts";

const MIB = 1 << 20;

/** Lines of many lengths. One ends on a span's edge, one covers a whole span, and the last is open. */
function largeText(size) {
  const text = Buffer.alloc(size, "x");
  for (let at = 0, i = 0; at < size - 1; at += 1 + i++ ** 2 % 251) text[at] = 0x0a;
  text[8 * MIB - 1] = text[16 * MIB] = 0x0a;
  return text.fill("y", 23 * MIB, 33 * MIB);
}

test("R2 on workerd", async (t) => {
  const { outputFiles } = await bundle({ entryPoints: ["tests/edge/r2_worker.ts"], write: false });
  const miniflare = new Miniflare({
    name: "counter",
    serviceBindings: { SELF: "counter" },
    r2Buckets: ["BUCKET"],
    modules: [{ type: "ESModule", path: "counter.js", contents: outputFiles[0].text }],
    compatibilityDate: "2026-04-01",
    cf: false,
    host: "127.0.0.1",
  });
  t.after(() => miniflare.dispose());
  const [origin, bucket] = [await miniflare.ready, await miniflare.getR2Bucket("BUCKET")];
  // A connection that was kept would time out while a large text is being made.
  const get = (path, init) =>
    fetch(new URL(path, origin), { headers: { connection: "close" }, ...init });
  const put = async (path, body) => await (await get(path, { method: "PUT", body })).json();

  await t.test("a multipart upload is a target as it stands", async () => {
    for (const size of [0, 1, 8 * MIB, 16 * MIB + 1]) {
      assert.deepEqual(await put("/object", pattern(0, size)), {});
      const stored = new Uint8Array(await (await bucket.get("object")).arrayBuffer());
      assert.equal(stored.length, size);
      assertPattern(stored, 0);
    }
  });

  await t.test("a failed upload leaves no object, and no upload", async () => {
    for (const [query, cause] of [["abort", /aborted/], [`partSize=${MIB}`, /complete.*smaller/]]) {
      const { message, isLeft } = await put(`/failed?${query}`, pattern(0, 3 * MIB));
      assert.match(message, cause);
      assert.deepEqual([isLeft, await bucket.head("failed")], [false, null]);
    }
  });

  await t.test("slices fanned out to invocations agree with wc", async () => {
    const texts = [["", 0], ["a\n\nbc\n", 1], [largeText(100 * MIB), 13]];
    for (const [text, invocations] of texts) {
      await bucket.put("text", new Uint8Array(Buffer.from(text)));
      const wc = execFileSync("wc", ["-l", "-L"], { input: text, env: { LC_ALL: "C" } });
      const [lines, longest] = wc.toString().match(/\d+/g).map(Number);
      assert.deepEqual(await (await get("/text")).json(), { lines, longest, invocations });
    }
  });

  await t.test("a missing or replaced object is not counted", async () => {
    await put("/short", "one\n");
    for (
      const [path, status, text] of [["/none", 404, /No such/], ["/short?replace", 502, /replaced/]]
    ) {
      const response = await get(path);
      assert.match(await response.text(), text);
      assert.equal(response.status, status);
    }
  });

  await t.test("a redirect is followed once, without the caller's headers", () =>
    withRangeServer({}, (store) => {
      const tamper = (reply) =>
        Object.assign(reply, { status: 302, end: 0, headers: { location: store.url } });
      return withRangeServer({ tamper }, async (front) => {
        const copy = new Uint8Array(await (await get(`/?copy=${front.url}`)).arrayBuffer());
        assert.equal(copy.length, store.size);
        assertPattern(copy, 0);
        const keys = ({ requests }) => requests.map(({ headers }) => headers["x-api-key"]);
        assert.deepEqual([keys(front), new Set(keys(store))], [["made-up"], new Set([undefined])]);
      });
    }));
});
