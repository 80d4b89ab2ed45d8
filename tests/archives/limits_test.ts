/** With default limits, no archive exhausts a 512 MiB heap. */
import assert from "node:assert/strict";
import { test } from "node:test";
import { commandFor, outcomeOf } from "../support/child.ts";

const CASES = {
  "huge directory": /^ELIMIT .*maxDirectorySize/,
  "endless entries in a stream": /^ELIMIT .*maxEntries/,
  "many entries": /^ELIMIT .*maxEntries/,
  "costliest directory that is allowed": /^1000000 entries/,
  "longest names that are allowed": /^1023 entries/,
};

for (const [name, expected] of Object.entries(CASES)) {
  test(`${name}, in a 512 MiB heap`, { timeout: 300_000 }, () => {
    const flags = ["-A", "--v8-flags=--max-old-space-size=512"];
    const { status, stdout, stderr } = outcomeOf(
      commandFor(new URL("_huge.ts", import.meta.url), [name], flags),
    );
    assert.equal(status, 0, stderr);
    assert.match(stdout, expected);
  });
}
