import { HttpChannel, UploadChannel } from "@millrace/channel";
import assert from "node:assert/strict";
import { test } from "node:test";
import { runOn, RUNTIMES } from "../edge/runtimes.ts";
import { pattern, scan } from "../support/range_server.ts";
import { listenersOf } from "./listeners.ts";
import { withRadosgw } from "./radosgw.ts";
import { KEYS, signed } from "./signed.ts";

const MIB = 1 << 20;

test("radosgw", (t) =>
  withRadosgw(async ({ url, pids }) => {
    const fetch = signed();
    const bucket = `${url}/bucket`;
    const textAt = async (url, init) => await (await fetch(url, init)).text();
    assert.equal((await fetch(bucket, { method: "PUT" })).status, 200);

    await t.test("listens on loopback alone", () => {
      for (const pid of pids) assert.deepEqual(new Set(listenersOf(pid)), new Set(["0100007F"]));
    });

    for (const runtime of RUNTIMES) {
      await t.test(`takes an empty object from ${runtime}, and 1 GiB in flat memory`, (t) => {
        const object = `${bucket}/${runtime}`;
        assert.equal(runOn(runtime, "../s3/upload.ts", object, "0").trim(), "[]");
        const growth = JSON.parse(runOn(runtime, "../s3/upload.ts", object, `${1024 * MIB}`));
        const [early, peak] = [Math.max(...growth.slice(0, 256)), Math.max(...growth)];
        t.diagnostic(`memory grew ${early} MiB by 256 MiB, ${peak} MiB in all`);
        assert.equal(growth.length, 1024);
        // The parts are 32 MiB. The rest is the copies that `fetch` makes, and garbage.
        assert.ok(peak < 384);
      });
    }

    await t.test("keeps an odd key, and the object's headers", async () => {
      const key = "a b/+&=?#%41<é>*";
      const object = `${bucket}/${encodeURIComponent(key)}`;
      const headers = { "content-type": "text/csv", "x-amz-meta-owner": "mill" };
      const upload = UploadChannel.toS3(object, { fetch, headers, partSize: 5 * MIB });
      await upload.write(pattern(0, 10 * MIB + 1));
      await upload.close();
      await using channel = await HttpChannel.open(object, { fetch });
      assert.equal(await scan(channel, MIB), 10 * MIB + 1);
      const head = await fetch(object, { method: "HEAD" });
      for (const [name, value] of Object.entries(headers)) {
        assert.equal(head.headers.get(name), value);
      }
      const listing = await textAt(`${bucket}?prefix=a&encoding-type=url`);
      assert.equal(decodeURIComponent(/<Key>(.*?)<\/Key>/.exec(listing)[1]), key);
    });

    const stranger = signed({ ...KEYS, secretAccessKey: "wrong" });
    const FAILURES = {
      "an abort": [{ code: "ECANCELED" }, {}, (upload) => upload.abort()],
      "a part with a bad signature": [{
        name: "PermissionError",
        status: 403,
        message: /SignatureDoesNotMatch/,
      }, {
        fetch: (url, init) => (url.includes("partNumber=3") ? stranger : fetch)(url, init),
      }],
      "parts that are too small": [{ status: 400, message: /EntityTooSmall/ }, {
        partSize: 4 * MIB,
      }],
    };
    for (const [cause, [expected, options, spoil]] of Object.entries(FAILURES)) {
      await t.test(`is left with no object and no parts after ${cause}`, async () => {
        const object = `${bucket}/failed`;
        let onPart;
        const firstPart = new Promise((resolve) => onPart = resolve);
        const watched = (url, init) =>
          (options.fetch ?? fetch)(url, init).finally(() => init.method === "PUT" && onPart());
        const upload = UploadChannel.toS3(object, {
          partSize: 5 * MIB,
          ...options,
          fetch: watched,
        });
        await upload.write(pattern(0, 5 * MIB));
        await firstPart;
        const [, id] = /<UploadId>(.*?)<\/UploadId>/.exec(await textAt(`${bucket}?uploads`));
        const parts = `${object}?uploadId=${encodeURIComponent(id)}`;
        assert.match(await textAt(parts), /<PartNumber>1</);

        await upload.write(pattern(0, 11 * MIB));
        await spoil?.(upload);
        await assert.rejects(upload.close(), expected);
        await assert.rejects(HttpChannel.open(object, { fetch }), { code: "ENOENT", status: 404 });
        assert.match(await textAt(parts), /NoSuch(Upload|Key)/);
        assert.doesNotMatch(await textAt(`${bucket}?uploads`), /<Upload>/);
      });
    }
  }));
