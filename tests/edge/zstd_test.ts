import { Miniflare } from "miniflare";
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { test } from "node:test";
import { pattern } from "../support/awkward.ts";
import { concat } from "../support/tar_builder.ts";
import { bundle, PROJECT } from "./bundle.ts";

/** Answers with the body, decompressed and compressed again, or with the code of the error. */
const WORKER = `
  import { ByteList } from "@millrace/bytes";
  import { ZstdInputStream, ZstdOutputStream } from "@millrace/streams/zstd";
  export default {
    async fetch(request) {
      try {
        const list = new ByteList();
        await using input = new ZstdInputStream(request);
        await new ZstdOutputStream(list).use(async (output) => {
          await output.write(await input.readNBytes(9));
          await output.flush();
          await input.transferTo(output);
        });
        return new Response(list.toBytes());
      } catch (error) {
        return new Response(error.code ?? error.stack, { status: 400 });
      }
    },
  };`;

const zstd = (input, ...flags) =>
  concat(execFileSync("zstd", flags, { input, maxBuffer: 2 ** 26 }));

async function withWorker(compatibilityDate, use) {
  const built = await bundle({ stdin: { contents: WORKER, resolveDir: PROJECT }, write: false });
  const modules = [{ type: "ESModule", path: "worker.js", contents: built.outputFiles[0].text }];
  // Without `cf: false`, it would fetch sample request metadata from the internet.
  const miniflare = new Miniflare({ modules, compatibilityDate, host: "127.0.0.1", cf: false });
  try {
    const url = await miniflare.ready;
    await use((body) => fetch(url, { method: "POST", body }));
  } finally {
    await miniflare.dispose();
  }
}

test("zstd on workerd reads every frame, and notices a cut or a wrong checksum", () =>
  withWorker("2026-12-11", async (post) => {
    const parts = [pattern(2_000_000), "", "end"];
    const frames = concat(...parts.map((part) => zstd(part)));
    assert.equal(await (await post(frames.subarray(0, -1))).text(), "EOF");
    assert.equal(await (await post(frames.with(-1, frames.at(-1) ^ 1))).text(), "EBADMSG");
    const again = new Uint8Array(await (await post(frames)).arrayBuffer());
    assert.deepEqual(zstd(again, "-d"), concat(...parts));
  }));

test("zstd on workerd without Node's modules is ENOTSUP", () =>
  withWorker("2026-04-01", async (post) => {
    assert.equal(await (await post(zstd("a"))).text(), "ENOTSUP");
  }));
