/** What a connection holds while it waits, after timeouts, and after a large record. */
import assert from "node:assert/strict";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { commandFor, outcomeOf } from "../support/child.ts";
import { SLOW } from "./capped.ts";

const CHILD = new URL("live_child.ts", import.meta.url);

function testAtMost(name, most, ...measure) {
  test(name, SLOW, () => {
    const args = [JSON.stringify(measure)];
    // Bun counts its memory in another way, so Deno stands in for it.
    const { status, stdout, stderr } = outcomeOf(
      globalThis.Deno || globalThis.Bun
        ? [
          "deno",
          "run",
          "-qA",
          "--v8-flags=--expose-gc",
          fileURLToPath(CHILD),
          ...args,
        ]
        : commandFor(CHILD, args),
    );
    assert.equal(status, 0, stderr);
    console.log(`${name}: ${parseInt(stdout)} bytes`);
    assert.ok(parseInt(stdout) <= most, `it holds ${stdout}`);
  });
}

for (const size of [10, 2000, 7000, 60_000, 1e6]) {
  const name = (kind) => `an idle connection on ${kind} costs little, after ${size} bytes each way`;
  testAtMost(name("web streams"), 32_768, "idle", "web streams", size);
  // Deno's imitation of a socket has a read buffer of its own, which is over the whole allowance.
  if (!globalThis.Deno && !globalThis.Bun) {
    testAtMost(name("sockets"), 32_768, "idle", "sockets", size);
  }
}

const FLAT = 512 * 1024;
testAtMost(
  "a million timeouts leave memory flat",
  FLAT,
  "timeouts",
  "direct",
  1e6,
  3,
);
for (
  const shape of ["tee", "Deno-style reader", "Node stream", "sequence", "pipe"]
) {
  testAtMost(
    `30,000 timeouts leave memory flat (${shape})`,
    FLAT,
    "timeouts",
    shape,
    30_000,
    3,
  );
}
for (const shape of ["direct", "Deno-style reader", "sequence"]) {
  const name = `timeouts with 4 MiB of a record held leave memory flat (${shape})`;
  testAtMost(name, FLAT, "timeouts", shape, 40, 2 ** 22);
}

for (
  const [kind, after] of [["web stream", 0], ["web stream", 2], [
    "Deno-style reader",
    2,
  ]]
) {
  const name = `storage is released after a record of 40 MiB and ${after} bytes more (${kind})`;
  testAtMost(name, 2 ** 21, "released", kind, after);
}

for (const loop of ["views of one stream", "many input streams", "many output streams"]) {
  testAtMost(`a loop that never pauses holds little (${loop})`, 2 ** 23, "unbroken", loop);
}
