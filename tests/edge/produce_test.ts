/** `OutputStream.produce` as the body of a response, from each runtime's real server. */
import { Miniflare } from "miniflare";
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { get } from "node:http";
import { buffer, json } from "node:stream/consumers";
import { test } from "node:test";
import { setTimeout } from "node:timers/promises";
import { gunzipSync } from "node:zlib";
import { bundle, PROJECT } from "./bundle.ts";

const MIB = 1 << 20;

async function startProcess(t, program, ...flags) {
  const options = { cwd: PROJECT, stdio: ["ignore", "pipe", "ignore"] };
  const child = spawn(program, [...flags, "tests/edge/produce_server.ts"], options);
  t.after(() => child.kill());
  const [port] = await Promise.race([once(child.stdout, "data"), once(child, "close")]);
  return `http://127.0.0.1:${Number(port)}`;
}

async function startWorkerd(t) {
  const built = await bundle({ entryPoints: ["tests/edge/produce_worker.ts"], write: false });
  const miniflare = new Miniflare({
    modules: [{ type: "ESModule", path: "worker.js", contents: built.outputFiles[0].text }],
    compatibilityDate: "2026-04-01",
    host: "127.0.0.1",
    cf: false,
    // A socket of the worker's own, without miniflare's proxy in between.
    unsafeDirectSockets: [{ host: "127.0.0.1", port: 0 }],
  });
  t.after(() => miniflare.dispose());
  return await miniflare.unsafeGetDirectURL();
}

const SERVERS = {
  "Deno.serve": (t) => startProcess(t, "deno", "run", "-A", "--config=deno.json"),
  "Bun.serve": (t) => startProcess(t, "bun"),
  "node:http": (t) => startProcess(t, "tsx"),
  workerd: startWorkerd,
};

for (const [name, start] of Object.entries(SERVERS)) {
  test(`produce under ${name}`, { timeout: 60_000 }, async (t) => {
    const origin = await start(t);
    const request = (path) =>
      new Promise((resolve, reject) => {
        get(new URL(path, origin), { agent: false }, resolve).on("error", reject);
      });

    /** Asks for the server's state until `isDone` says so of it and the one before. */
    async function stateWhen(isDone) {
      let last = {};
      for (let tries = 0; tries < 50; tries++) {
        const state = await json(await request("/state"));
        if (isDone(state, last)) return state;
        last = state;
        await setTimeout(200);
      }
      assert.fail(`The state stayed at ${JSON.stringify(last)}`);
    }

    for (const [layer, decode] of [["plain", (bytes) => bytes], ["gzip", gunzipSync]]) {
      await t.test(`the body arrives whole (${layer})`, async () => {
        const parts = Array.from({ length: 64 }, (_, i) => Buffer.alloc(65536, i));
        const body = await buffer(await request(`/whole/${layer}`));
        assert.ok(decode(body).equals(Buffer.concat(parts)));
      });

      await t.test(`writes wait for the client, and fail once it leaves (${layer})`, async (t) => {
        const response = await request(`/endless/${layer}`);
        t.after(() => response.destroy());
        const stalled = await stateWhen((state, last) => state.written === last.written);
        t.diagnostic(`${name} took ${stalled.written} bytes for a client that read none`);
        assert.ok(stalled.written < 32 * MIB && !stalled.error);
        // Past what was taken, so the writes have gone on. Leaving the loop ends the connection.
        let left = stalled.written + 2 * MIB;
        for await (const chunk of response) if ((left -= chunk.length) < 0) break;
        assert.ok(left < 0);
        assert.equal((await stateWhen(({ error }) => error)).error, "BrokenPipeError");
      });

      for (const when of ["early", "late"]) {
        await t.test(`a throw, ${when}, is seen by the client (${layer})`, async () => {
          const outcome = await request(`/${when}/${layer}`)
            .then(async (response) => (await buffer(response), response.statusCode))
            .catch((error) => error.code);
          assert.ok(["ECONNRESET", 500].includes(outcome), `${outcome}`);
        });
      }
    }
  });
}
