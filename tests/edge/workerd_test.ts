import { Miniflare } from "miniflare";
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { mkdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import { setTimeout } from "node:timers/promises";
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
      await use({ get, upload, bucket, directory });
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

    await t.test("keeps the directory and the bytes for the next request", async () => {
      for (const [name, gets] of [["assets/001000.bin", 1], ["assets/001000.bin", 0]]) {
        await (await get(`/large.zip/${name}`)).arrayBuffer();
        assert.equal((await (await get("/?account")).json()).gets, gets);
      }
    });

    const film = readEntry(media.path, "assets/000002.bin");
    async function expectRange(key, range, start, end) {
      const response = await get(`/${key}/assets/000002.bin`, { headers: { range } });
      assert.ok(Buffer.from(await response.arrayBuffer()).equals(film.subarray(start, end)));
      assert.equal(response.status, 206);
      assert.equal(response.headers.get("content-range"), `bytes ${start}-${end - 1}/${20 * MIB}`);
    }

    await t.test("answers Range for a stored entry", async () => {
      await expectRange("media.zip", "bytes=19000000-19000000", 19e6, 19e6 + 1);
      assert.ok((await (await get("/?account")).json()).bytes <= 2 * 65536);
      await expectRange("media.zip", "bytes=-5", 20 * MIB - 5, 20 * MIB);
      await expectRange("media.zip", "bytes=19000000-", 19e6, 20 * MIB);
      await expectRange("media.zip", "bytes=20000000-99999999", 2e7, 20 * MIB);
      const others = [
        ["assets/003000.bin", { range: "bytes=65536-" }, 416],
        ["assets/003000.bin", { range: "bytes=0-1,5-6" }, 200],
        ["assets/003000.bin", { "range": "bytes=0-1", "if-range": '"old"' }, 200],
        [NOTE.name, { range: "bytes=0-1" }, 200],
      ];
      for (const [name, headers, status] of others) {
        const response = await get(`/large.zip/${name}`, { headers });
        await response.arrayBuffer();
        assert.equal(response.status, status);
      }
    });

    await t.test("serves many requests at once, from cold and from warm", async () => {
      await bucket.put("busy.zip", new Uint8Array(readFileSync(media.path)));
      async function expectWhole() {
        const response = await get("/busy.zip/assets/000002.bin");
        assert.ok(Buffer.from(await response.arrayBuffer()).equals(film));
      }
      for (let round = 0; round < 2; round++) {
        const parts = Array.from({ length: 40 }, (_, i) => {
          const [start, end] = [i * 300_001, i * 300_001 + (i % 4 ? 99_999 : 2 * MIB)];
          return expectRange("busy.zip", `bytes=${start}-${end - 1}`, start, end);
        });
        await Promise.all([expectWhole(), expectWhole(), ...parts]);
      }
    });

    await t.test("reads the directory again once the archive is replaced", async () => {
      for (const text of ["one", "two"]) {
        const content = Buffer.from(text);
        await bucket.put("changing.zip", new Uint8Array(buildZip([{ name: text, content }])));
        assert.equal(await (await get(`/changing.zip/${text}`)).text(), text);
      }
    });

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

/** The large one takes two parts of an upload. */
const FILES = {
  "a/note.txt": Buffer.from(NOTE.text),
  "b empty": Buffer.alloc(0),
  "c/large.bin": randomBytes(9 * MIB),
  "d Mühle?.txt": Buffer.from("last"),
};

const testFolders = (t, date) =>
  withWorker(date, async ({ get, bucket, directory }) => {
    const options = {
      cwd: directory,
      maxBuffer: Infinity,
      env: { ...process.env, LC_ALL: "C.UTF-8" },
    };
    for (const folder of ["a", "c"]) mkdirSync(join(directory, folder));
    for (const name in FILES) writeFileSync(join(directory, name), FILES[name]);
    // To a pipe, so that the sizes come after the data.
    const archive = execFileSync("zip", ["-q", "-", "a", ...Object.keys(FILES)], options);

    // A connection that was kept could time out while the test is busy.
    const headers = { connection: "close" };
    async function put(prefix, body) {
      const response = await get(`/${prefix}`, { method: "PUT", body, headers });
      const text = await response.text();
      assert.equal((await (await get("/?account", { headers })).json()).uploads, 0);
      const names = (await bucket.list({ prefix })).objects.map(({ key }) =>
        key.slice(prefix.length)
      );
      for (const name of names) {
        assert.ok(
          FILES[name].equals(Buffer.from(await (await bucket.get(prefix + name)).arrayBuffer())),
        );
      }
      return { status: response.status, text, names };
    }

    await t.test("takes an uploaded zip into R2, entry by entry", async () => {
      const names = Object.keys(FILES);
      assert.deepEqual(await put("site/", archive), {
        status: 201,
        text: "Stored 4 objects\n",
        names,
      });
    });

    await t.test("a cut or damaged upload fails, and leaves no part of an entry", async () => {
      const damaged = Buffer.from(archive);
      damaged[5 * MIB] ^= 1;
      const cases = [
        [archive.subarray(0, 8.5 * MIB), 2],
        [archive.subarray(0, archive.lastIndexOf("PK\x03\x04")), 3],
        [archive.subarray(0, -1), 4],
        [damaged, 2],
        [Buffer.alloc(0), 0],
        [buildZip([{ name: "../up", content: new Uint8Array(1) }]), 0],
      ];
      for (const [i, [body, count]] of cases.entries()) {
        const { status, text, names } = await put(`bad${i}/`, body);
        assert.match(text, new RegExp(`^Cannot .*\nStored ${count} objects before that`));
        assert.deepEqual([status, names], [400, Object.keys(FILES).slice(0, count)]);
      }
    });

    await t.test("an upload whose connection breaks is aborted", async () => {
      const uploadsAre = async (count, keys) => {
        for (let tries = 0; tries < 300; tries++, await setTimeout(100)) {
          const { uploads } = await (await get("/?account", { headers })).json();
          const { objects } = await bucket.list({ prefix: "broken/" });
          if (uploads === count && objects.length === keys) return;
        }
        assert.fail(`There were never ${count} uploads and ${keys} objects`);
      };
      const controller = new AbortController();
      const body = new ReadableStream({ start: (it) => it.enqueue(archive.subarray(0, 5 * MIB)) });
      const init = { method: "PUT", body, duplex: "half", signal: controller.signal };
      const failing = assert.rejects(get("/broken/", init));
      await uploadsAre(1, 2);
      controller.abort();
      await failing;
      await uploadsAre(0, 2);
    });

    await t.test("streams a folder out as one zip that unzip accepts", async () => {
      const response = await get("/site/", { headers });
      writeFileSync(join(directory, "out.zip"), Buffer.from(await response.arrayBuffer()));
      execFileSync("unzip", ["-q", "out.zip", "-d", "out"], options);
      for (const name in FILES) {
        assert.ok(readFileSync(join(directory, "out", name)).equals(FILES[name]));
      }
      assert.equal((await get("/none/", { headers })).status, 404);
    });

    await t.test("a download fails if an object is replaced midway", async () => {
      const download = get("/site/?replace", { headers });
      await assert.rejects(download.then((response) => response.arrayBuffer()), TypeError);
    });
  });

// A stand-in for Cloudflare's cache, which miniflare lacks, answers the first range with 200.
for (const [date, mode] of [["2024-09-01", null], ["2026-04-01", "no-store"]]) {
  test(`a worker asks again after a first 200, with the cache mode ${mode} at ${date}`, () =>
    withWorker(date, ({ get }) => {
      const whole = { status: 200, end: 9 * MIB, headers: {} };
      const tamper = (reply, _, i) => i === 0 && Object.assign(reply, whole);
      return withRangeServer({ size: 9 * MIB, tamper }, async ({ url }) => {
        assert.deepEqual(await (await get(`/?modes=${url}`)).json(), [mode, mode]);
      });
    }));
}

// From 2026-08-04 a worker has Node's modules by default, `node:zlib` among them.
for (const [date, hasZlib] of [["2026-04-01", false], ["2026-12-11", true]]) {
  test(`a worker's first inflate raises no error at ${date}`, () =>
    withWorker(date, async ({ get }) => {
      const response = await get("/?inflate", { method: "POST", body: gzipSync(NOTE.text) });
      const answer = await response.text();
      assert.equal(answer, JSON.stringify({ text: NOTE.text, uncaught: [], hasZlib }));
    }));

  test(`workerd at the compatibility date ${date}`, (t) => testWorker(t, date));
  test(`folders go in and out as zips at ${date}`, (t) => testFolders(t, date));
}
