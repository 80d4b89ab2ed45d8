/**
 * Hostile object streams, each read by a process whose heap is capped. Filling a heap is slow, so
 * only some shapes are tried unless `ALL_SHAPES` is set. Set it after a change to the estimates.
 */
import assert from "node:assert/strict";
import process from "node:process";
import { test } from "node:test";
import { runCapped, SLOW, WORKER_LIMITS } from "./capped.ts";
import { LARGE_VALUES, ODD_SHAPES, SHAPES } from "./object_shapes.ts";

const readUnderCap = (...args) => runCapped("object_child.ts", ...args);
const pick = (all, some) => process.env.ALL_SHAPES ? all : some;

/** The shapes that leave the least to spare. */
const TIGHTEST = ["empty maps", "objects of 10 doubles", "set of strings", "long strings"];
const QUICK = ["endless resets", "endless empty blocks", "endless nesting", "one BigInteger"];
const UNLIKE = [
  "fields named as indices",
  "primitive arrays",
  "classes with many fields",
  "shared defaults",
  "a second attempt at a large object",
];

for (const name of pick([...TIGHTEST, ...Object.keys(ODD_SHAPES)], ["empty maps", ...QUICK])) {
  test(`${name}: LimitError within 512 MiB, with the default limits`, SLOW, () => {
    assert.equal(readUnderCap(512, {}, name), "LimitError");
  });
}

for (const name of pick(Object.keys({ ...SHAPES, ...ODD_SHAPES }), [...TIGHTEST, ...UNLIKE])) {
  test(`${name}: LimitError within 64 MiB, with the limits for a Worker`, SLOW, () => {
    assert.equal(readUnderCap(64, WORKER_LIMITS, name), "LimitError");
  });
}

for (const name of pick(Object.keys(LARGE_VALUES), ["a list of 2.4 million longs"])) {
  test(`${name} is read and converted within 512 MiB`, SLOW, () => {
    assert.equal(readUnderCap(512, {}, name), "read");
  });
}

test("the cap ends a process that has no limit on memory", SLOW, () => {
  assert.match(readUnderCap(64, { maxMemory: 2 ** 40 }, "empty maps"), /^died .*out of memory/is);
});
