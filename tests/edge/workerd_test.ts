import { Miniflare } from "miniflare";
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { assertPattern, withRangeServer } from "../support/range_server.ts";
import { withDirectory } from "../support/scratch.ts";
import { buildZip } from "../support/zip_builder.ts";
import { NOTE, readEntry, writeArchive } from "./archives.ts";
import { bundle } from "./bundle.ts";

const MIB = 1 << 20;

async function withWorker(compatibilityDate, use) {
  const built = await bundle({ entryPoints: ["tests/edge/metered_worker.ts"], write: false });
  const miniflare = new Miniflare({
    modules: [{ type: "ESModule", path: "worker.js", contents: built.outputFiles[0].text }],
    compatibilityDate,
    r2Buckets: ["BUCKET"],
    host: "127.0.0.1",
    // Or it would fetch sample request metadata from the internet.
    cf: false,
  });
  try {
    const origin = await miniflare.ready;
    const get = (path, init) => fetch(new URL(path, origin), init);
    await withDirectory(async (directory) => {
      const bucket = await miniflare.getR2Bucket("BUCKET");
      async function upload(key, shape) {
        const path = join(directory, key);
        writeArchive(path, shape);
        return { path, size: (await bucket.put(key, new Uint8Array(readFileSync(path)))).size };
      }
      await use({ get, upload, bucket });
    });
  } finally {
    await miniflare.dispose();
  }
}

const testWorker = (t, date) =>
  withWorker(date, async ({ get, upload, bucket }) => {
    const { path, size } = await upload("large.zip", { entries: 4096, entrySize: 65536 });
    const media = await upload("media.zip", { entries: 3, entrySize: 20 * MIB });
    assert.ok(size >= 256 * MIB);

    const cases = [
      ["large.zip", path, NOTE.name, 3, MIB / 2],
      ["large.zip", path, "assets/003000.bin", 3, MIB / 2],
      ["media.zip", media.path, "assets/000001.bin", 2, 21 * MIB],
    ];
    for (const [key, path, name, mostGets, mostBytes] of cases) {
      await t.test(`serves "${name}" out of ${key} in R2`, async (t) => {
        const response = await get(`/${key}/${name}`);
        const body = Buffer.from(await response.arrayBuffer());
        assert.equal(response.status, 200);
        assert.ok(body.equals(readEntry(path, name)));
        const { heads, gets, bytes } = await (await get("/?account")).json();
        t.diagnostic(`${statSync(path).size} bytes: ${heads} head, ${gets} gets, ${bytes} fetched`);
        assert.ok(heads === 1 && gets <= mostGets && bytes <= mostBytes);
      });
    }

    await t.test("answers a bad request, a bad archive and a replaced one", async () => {
      await bucket.put("empty.zip", "");
      await upload("small.zip", { entries: 1, entrySize: 1 });
      const answers = [
        ["/large.zip", 400, /Expected/],
        ["/large.zip/%ff", 400, /Expected/],
        ["/missing.zip/a", 404, /archive/],
        ["/large.zip/a", 404, /entry/],
        ["/empty.zip/a", 502, /zip/],
        ["/small.zip/a?replace", 502, /replaced/],
      ];
      for (const [address, status, text] of answers) {
        const response = await get(address);
        assert.match(await response.text(), text);
        assert.equal(response.status, status);
      }
    });

    await t.test("never passes a damaged entry off as whole", async () => {
      const entries = [["small", 5], ["large", 2 * MIB]]
        .map(([name, size]) => ({ name, content: new Uint8Array(size), crc32: 1 }));
      await bucket.put("damaged.zip", new Uint8Array(buildZip(entries)));
      const small = await get("/damaged.zip/small");
      assert.match(await small.text(), /CRC-32/);
      assert.equal(small.status, 502);
      await assert.rejects(get("/damaged.zip/large").then((response) => response.arrayBuffer()));
    });

    await t.test("reads a URL, through a retry and a cut body", () => {
      const tamper = (reply, _, i) =>
        Object.assign(reply, [{ status: 503 }, {}, { cutAfter: 999 }][i]);
      return withRangeServer({ tamper }, async ({ url, size, requests }) => {
        assertPattern(new Uint8Array(await (await get(`/?tail=${url}`)).arrayBuffer()), size - 8);
        assert.equal(requests.length, 4);
        for (const { headers } of requests) {
          assert.match(headers["accept-encoding"] ?? "", /^(identity)?$/);
        }
      });
    });
  });

// From 2026-08-04 a worker has Node's modules by default, `node:zlib` among them.
for (const [date, hasZlib] of [["2026-04-01", false], ["2026-12-11", true]]) {
  test(`a worker's first inflate raises no error at ${date}`, () =>
    withWorker(date, async ({ get }) => {
      const response = await get("/?inflate", { method: "POST", body: gzipSync(NOTE.text) });
      const answer = await response.text();
      assert.equal(answer, JSON.stringify({ text: NOTE.text, uncaught: [], hasZlib }));
    }));

  test(`workerd at the compatibility date ${date}`, (t) => testWorker(t, date));
}
