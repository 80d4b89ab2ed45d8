import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { readFileSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import { chromium } from "playwright-core";
import { NOTE, writeArchive } from "./archives.ts";
import { bundle, PROJECT } from "./bundle.ts";
import { withNginx } from "./nginx.ts";

const MIB = 1 << 20;
const readConfig = (folder) => JSON.parse(readFileSync(join(PROJECT, folder, "deno.json"), "utf8"));

/** Every public entry point's file, by a name such as "data/zip". */
const ENTRY_POINTS = Object.fromEntries(
  readConfig(".").workspace.flatMap((folder) =>
    Object.entries(readConfig(folder).exports)
      .filter(([name]) => !name.startsWith("./internal"))
      .map(([name, file]) => [join(folder, name), `./${join(folder, file)}`])
  ),
);

/** Calls `use` with a page on nginx, which can import "/data/zip.js" and the like. */
function withPage(use) {
  return withNginx(async (nginx) => {
    const entryPoints = { ...ENTRY_POINTS, in_page: "./tests/edge/in_page.ts" };
    await bundle({ entryPoints, splitting: true, outdir: nginx.root });
    writeFileSync(
      join(nginx.root, "index.html"),
      `<link rel="icon" href="data:,"><input type="file">`,
    );
    const browser = await chromium.launch({
      executablePath: process.env.CHROMIUM ?? "/usr/bin/chromium",
      args: [
        "--disable-background-networking",
        "--disable-component-update",
        "--no-proxy-server",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
      ],
    });
    try {
      const page = await browser.newPage();
      const errors = [];
      page.on("pageerror", (error) => errors.push(error));
      await page.goto(nginx.url);
      await use(page, nginx);
      assert.deepEqual(errors, []);
    } finally {
      await browser.close();
    }
  });
}

/** Calls a function of in_page.ts inside the page. */
function call(page, name, ...args) {
  return page.evaluate(`import("/in_page.js").then((m) => m.${name}(...${JSON.stringify(args)}))`);
}

test("Chromium", (t) =>
  withPage(async (page, { root, url, otherOrigin, logged }) => {
    const records = Buffer.alloc(20 * MIB);
    const at = 15 * MIB - 2;
    records.writeInt32BE(-7, at);
    records.writeDoubleBE(0.1, at + 4);
    records.write("\0\x05héé", at + 12);
    writeFileSync(join(root, "records"), records);
    const record = [-7, 0.1, "héé"];

    await t.test("loads every entry point, with the exports that it has here", async () => {
      assert.ok(Object.keys(ENTRY_POINTS).length >= 10);
      for (const [name, file] of Object.entries(ENTRY_POINTS)) {
        const here = Object.keys(await import(join(PROJECT, file)));
        assert.ok(here.length > 0, name);
        assert.deepEqual(
          await page.evaluate(`import("/${name}.js").then(Object.keys)`),
          here,
          name,
        );
      }
    });

    await t.test("decodes a record in a Blob", async () => {
      assert.deepEqual(await call(page, "readBlob", "/records", at), { record, requests: 1 });
    });

    await t.test("decodes a record in a picked file, and notices when it changes", async () => {
      const path = join(root, "picked");
      writeFileSync(path, records);
      await page.setInputFiles("input", path);
      assert.deepEqual(await call(page, "readPicked", at), { record, requests: 1 });
      writeFileSync(path, "shorter");
      utimesSync(path, 1e9, 1e9);
      await assert.rejects(call(page, "readPicked", at), /SourceChangedError/);
    });

    const places = [
      ["a relative URL", "/records", 2],
      ["another origin", `${otherOrigin}/cors-exposed/records`, 2],
      ["another origin that hides Content-Range", `${otherOrigin}/cors/records`, 3],
    ];
    for (const [place, address, requests] of places) {
      await t.test(`decodes a record at ${place}`, async () => {
        assert.deepEqual(await call(page, "readUrl", address, at), { record, requests });
      });
    }

    await t.test("follows a redirect that it is not shown, and keeps the target", async () => {
      assert.deepEqual(await call(page, "readUrl", "/moved", at), { record, requests: 2 });
      assert.equal((await logged("/moved", 2)).requests, 2);
    });

    await t.test("opens a replaced object afresh, whatever its own cache holds", async () => {
      for (const time of [1e9, 1.1e9]) {
        writeFileSync(join(root, "replaced"), records);
        utimesSync(join(root, "replaced"), time, time);
        assert.deepEqual(await call(page, "readUrl", "/replaced", at), { record, requests: 2 });
      }
      assert.equal((await logged("/replaced", 4)).requests, 4);
    });

    await t.test("keeps the rules of an OpfsChannel, in a worker", async (t) => {
      const runner = "./tests/edge/browser_runner.ts";
      await bundle({
        entryPoints: ["./tests/edge/opfs_worker.ts"],
        alias: { "node:test": runner, "node:assert/strict": runner, "node:stream": runner },
        outdir: root,
      });
      const results = await call(page, "runWorker", "/opfs_worker.js");
      assert.ok(results.length > 40);
      for (const { title, failure } of results) await t.test(title, () => assert.ifError(failure));
    });

    await t.test("reads an entry of a remote zip", async () => {
      writeArchive(join(root, "a.zip"), { entries: 20, entrySize: MIB });
      assert.equal(await call(page, "readEntry", `${url}/a.zip`, NOTE.name), NOTE.text);
    });
  }));
