import { Miniflare } from "miniflare";
import assert from "node:assert/strict";
import { test } from "node:test";
import { content } from "../types/round_trip.ts";
import { bundle } from "./bundle.ts";

test("each source and sink of workerd carries the bytes", async () => {
  const built = await bundle({ entryPoints: ["tests/types/cloudflare.ts"], write: false });
  const miniflare = new Miniflare({
    modules: [{ type: "ESModule", path: "worker.js", contents: built.outputFiles[0].text }],
    compatibilityDate: "2026-12-11",
    r2Buckets: ["BUCKET"],
    host: "127.0.0.1",
    // Or it would fetch sample request metadata from the internet.
    cf: false,
  });
  try {
    const response = await fetch(await miniflare.ready, { method: "PUT", body: content() });
    assert.equal(await response.text(), "done");
  } finally {
    await miniflare.dispose();
  }
});
