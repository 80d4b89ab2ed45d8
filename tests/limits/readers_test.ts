/** Endless and very large input to every reader, in a process whose heap is capped. */
import assert from "node:assert/strict";
import { test } from "node:test";
import { runCapped, SLOW, WORKER_LIMITS } from "./capped.ts";
import { ENDLESS, LARGEST } from "./readers.ts";

function assertEnds(expected, heapMiB, limits, name) {
  const output = runCapped("reader_child.ts", heapMiB, limits, name);
  assert.match(output, new RegExp(`^${expected} \\d+$`));
  return Number(output.split(" ")[1]);
}

// objects_test.ts and tests/archives/limits_test.ts try these two with the default limits.
const { "objects": _objects, "zip entries": _entries, ...OTHERS } = ENDLESS;

for (
  const name of [...Object.keys(OTHERS), "read(n) of one-byte text", "read(n) of two-byte text"]
) {
  test(`${name}: LimitError within 512 MiB, with the default limits`, SLOW, () => {
    assertEnds("LimitError", 512, {}, name);
  });
}

for (const name of ["210 Mi one-byte units", "105 Mi two-byte units"]) {
  test(`${name} are read and joined within 512 MiB`, SLOW, () => {
    assertEnds("read", 512, {}, name);
  });
}

for (
  const name of [
    "300 Mi one-byte units",
    "a zip directory of 70 MiB",
    "a string of 250 Mi two-byte units",
  ]
) {
  test(`${name}: refused in a heap of 512 MiB, and read in one of 2 GiB`, SLOW, () => {
    assertEnds("LimitError", 512, {}, name);
    assertEnds("read", 2048, {}, name);
  });
}

for (const [expected, cases] of [["LimitError", ENDLESS], ["read", LARGEST]]) {
  for (const name of Object.keys(cases)) {
    test(`${name}: ${expected} within 128 MB in all, with the limits for a Worker`, SLOW, () => {
      const bytes = assertEnds(expected, 64, WORKER_LIMITS, name);
      assert.ok(bytes < 128e6, `it took ${bytes} bytes`);
    });
  }
}
