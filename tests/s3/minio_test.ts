/** Uploads to MinIO, which verifies checksums where this version of radosgw passes over them. */
import { HttpChannel, UploadChannel } from "@millrace/channel";
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { test } from "node:test";
import { crc32 } from "node:zlib";
import { runOn } from "../edge/runtimes.ts";
import { pattern, scan } from "../support/range_server.ts";
import { listenersOf } from "./listeners.ts";
import { withMinio } from "./minio.ts";
import { signed } from "./signed.ts";

const PART = 5 << 20;
const CONTENT = pattern(0, PART + 1000);
const base64Of = (crc) => Buffer.from(crc.toString(16).padStart(8, "0"), "hex").toString("base64");
const sha256 = (bytes) => createHash("sha256").update(bytes).digest();

test("MinIO", (t) =>
  withMinio(async ({ url, pid }) => {
    const fetch = signed();
    const locked = { "x-amz-bucket-object-lock-enabled": "true" };
    assert.equal((await fetch(`${url}/bucket`, { method: "PUT", headers: locked })).status, 200);

    let count = 0;
    /** Gives the error of an upload, if any, and whether the object is there, whole. */
    async function upload(headers, { content = CONTENT, through = fetch } = {}) {
      const object = `${url}/bucket/${count++}`;
      const options = { fetch: through, headers, partSize: PART, retryDelay: 1 };
      const channel = UploadChannel.toS3(object, options);
      const error = await channel.write(content).then(() => channel.close()).catch((e) => e);
      if ((await fetch(object, { method: "HEAD" })).status === 404) return { error, exists: false };
      const stored = await HttpChannel.open(object, { fetch });
      assert.equal(await scan(stored, PART), content.length);
      await stored.close();
      return { error, exists: true };
    }
    const STORED = { error: undefined, exists: true };
    async function expectRefusal(headers, options) {
      const { error, exists } = await upload(headers, options);
      assert.deepEqual([error?.status, exists], [400, false]);
      assert.match(error.message, /checksum/i);
    }

    await t.test("listens on loopback alone", () => {
      assert.deepEqual(new Set(listenersOf(pid)), new Set(["0100007F"]));
    });

    for (const name of ["CRC32", "CRC32C", "CRC64NVME", "SHA1", "SHA256"]) {
      await t.test(`takes parts with ${name} under Object Lock, and refuses a bad one`, async () => {
        const headers = { "x-amz-checksum-algorithm": name, "x-amz-object-lock-legal-hold": "ON" };
        assert.deepEqual(await upload(headers), STORED);
        assert.deepEqual(await upload(headers, { content: new Uint8Array() }), STORED);
        const through = (url, init) =>
          fetch(url, init.method === "PUT" ? { ...init, body: init.body.with(9, 255) } : init);
        await expectRefusal(headers, { through });
      });
    }

    await t.test("verifies the CRC of the whole object", async () => {
      for (const content of [CONTENT, CONTENT.subarray(0, 10), new Uint8Array()]) {
        const headers = (crc) => ({ "x-amz-checksum-crc32": base64Of(crc >>> 0) });
        assert.deepEqual(await upload(headers(crc32(content)), { content }), STORED);
        await expectRefusal(headers(crc32(content) ^ 1), { content });
      }
      await expectRefusal({ "x-amz-checksum-crc32c": "AAAAAA==" });
      await expectRefusal({ "x-amz-checksum-crc64nvme": "AAAAAAAAAAA=" });
    });

    await t.test("verifies a checksum of the parts' checksums", async () => {
      const sums = [CONTENT.subarray(0, PART), CONTENT.subarray(PART)].map(sha256);
      const headers = (list) => ({
        "x-amz-checksum-sha256": `${sha256(Buffer.concat(list)).toString("base64")}-2`,
      });
      assert.deepEqual(await upload(headers(sums)), STORED);
      await expectRefusal(headers(sums.toReversed()));
    });

    await t.test("Bun's S3 writer is a sink whose close commits, and whose abort does not", async () => {
      await fetch(`${url}/plain`, { method: "PUT" });
      assert.equal(runOn("Bun", "../s3/bun_writer.ts", url), "done\n");
    });

    await t.test("a commit whose answer is lost has an unknown outcome", async () => {
      for (const headers of [{}, { "if-none-match": "*" }]) {
        let commits = 0;
        const through = async (url, init) => {
          const answer = await fetch(url, init);
          if (typeof init.body !== "string" || commits++ > 0) return answer;
          await answer.text();
          throw new TypeError("the connection dropped");
        };
        const { error, exists } = await upload(headers, { through });
        assert.deepEqual([error.code, exists, commits], ["EIO", true, 2]);
        assert.match(error.message, /outcome is unknown/);
      }
    });
  }));
