import assert from "node:assert/strict";
import { test } from "node:test";
import { content } from "../types/round_trip.ts";
import { runWorker } from "./run_worker.ts";

test("each source and sink of workerd carries the bytes", () =>
  runWorker({ entryPoints: ["tests/types/cloudflare.ts"] }, "2026-12-11", async (url) => {
    assert.equal(await (await fetch(url, { method: "PUT", body: content() })).text(), "done");
  }));
