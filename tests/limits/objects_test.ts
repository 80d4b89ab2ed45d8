/** Hostile object streams, each read by a process whose heap is capped. */
import assert from "node:assert/strict";
import process from "node:process";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { commandFor, outcomeOf } from "../support/child.ts";
import { LARGE_VALUES, ODD_SHAPES, SHAPES } from "./object_shapes.ts";

const CHILD = new URL("object_child.ts", import.meta.url);
const SLOW = { timeout: 300_000 };

/** The set in docs/objects.md. A Worker's 128 MB must hold its buffers too, so the heap gets half. */
const WORKER = { maxDepth: 1000, maxBytes: 8 * 2 ** 20, maxMemory: 40 * 2 ** 20 };

function readUnderCap(heapMiB, limits, name) {
  const cap = `--max-old-space-size=${heapMiB}`;
  const args = [JSON.stringify(limits), name];
  // Bun's heap cannot be capped, so Deno stands in for it.
  const command = globalThis.Deno || globalThis.Bun
    ? ["deno", "run", "-qA", `--v8-flags=${cap}`, fileURLToPath(CHILD), ...args]
    : commandFor(CHILD, args);
  const { status, stdout, stderr } = outcomeOf(command, {
    env: { ...process.env, NODE_OPTIONS: cap },
  });
  return status === 0 ? stdout.trim() : `died with ${status}: ${stderr}`;
}

/** Filling 512 MiB is slow, so it is done only with the shapes that leave the least to spare. */
const TIGHTEST = ["empty maps", "objects of 10 doubles", "set of strings", "long strings"];

for (const name of [...TIGHTEST, ...Object.keys(ODD_SHAPES)]) {
  test(`${name}: LimitError within 512 MiB, with the default limits`, SLOW, () => {
    assert.equal(readUnderCap(512, {}, name), "LimitError");
  });
}

for (const name of Object.keys({ ...SHAPES, ...ODD_SHAPES })) {
  test(`${name}: LimitError within 64 MiB, with the limits for a Worker`, SLOW, () => {
    assert.equal(readUnderCap(64, WORKER, name), "LimitError");
  });
}

for (const name of Object.keys(LARGE_VALUES)) {
  test(`${name} is read and converted within 512 MiB`, SLOW, () => {
    assert.equal(readUnderCap(512, {}, name), "read");
  });
}

test("the cap ends a process that has no limit on memory", SLOW, () => {
  assert.match(readUnderCap(64, { maxMemory: 2 ** 40 }, "empty maps"), /^died .*out of memory/is);
});
