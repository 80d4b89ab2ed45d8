import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { test } from "node:test";
import { EOFError } from "@millrace/bytes";
import { respClient } from "../../examples/resp_client.ts";
import { freePorts } from "../edge/nginx.ts";
import { runOn, RUNTIMES } from "../edge/runtimes.ts";
import { until } from "../support/range_server.ts";
import { withDirectory } from "../support/scratch.ts";

/** Calls `use` with the port of a new redis-server on loopback. */
function withRedis(use) {
  return withDirectory(async (directory) => {
    const [port] = await freePorts(1);
    const log = `${directory}/log`;
    const settings = { bind: "127.0.0.1", port, dir: directory, logfile: log, save: "" };
    const flags = Object.entries(settings).flatMap(([name, value]) => [`--${name}`, `${value}`]);
    const server = spawn("redis-server", flags, { stdio: ["ignore", "ignore", "inherit"] });
    await once(server, "spawn");
    const exit = once(server, "exit");
    try {
      await until(() => existsSync(log) && readFileSync(log, "utf8").includes("Ready to accept"));
      return await use(port);
    } finally {
      server.kill();
      await exit;
    }
  });
}

for (const runtime of RUNTIMES) {
  test(`${runtime}: the RESP client pipelines, and goes on after a timeout`, () =>
    withRedis((port) => {
      const kinds = runtime === "Deno" ? ["node:net", "Deno.connect"] : ["node:net"];
      assert.equal(
        runOn(runtime, "../redis/session.ts", `${port}`),
        kinds.map((kind) => `${kind}: pipeline types large timeout overlap end\n`).join(""),
      );
    }));
}

test("a reply that is cut anywhere is an error, never a shorter value", async () => {
  for (const reply of ["+OK\r\n", ":123\r\n", "$2\r\nhi\r\n", "*2\r\n:1\r\n$-1\r\n"]) {
    for (let length = 0; length < reply.length; length++) {
      const rest = [...new TextEncoder().encode(reply.slice(0, length))];
      await using redis = respClient({
        read: (target) => Promise.resolve(rest.length ? (target[0] = rest.shift(), 1) : null),
        write: (bytes) => Promise.resolve(bytes.length),
      });
      await assert.rejects(redis.send([["PING"]]), EOFError);
    }
  }
});
