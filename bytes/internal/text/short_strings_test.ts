import assert from "node:assert/strict";
import { test } from "node:test";
import { seeded } from "../../../tests/support/random.ts";
import { decodeUtf8 } from "./decode_utf8.ts";

test("short strings are right whether they repeat, differ or change in place", () => {
  const { int } = seeded(1);
  const bytes = new Uint8Array(300);
  const memory = { bytes, view: new DataView(bytes.buffer) };
  // Few letters make strings repeat. Many make the look-ups stop, and later start again.
  for (const [highest, count] of [[1, 5000], [127, 40_000], [1, 40_000]]) {
    for (let i = 0; i < count; i++) {
      const start = int(0, 280);
      const part = bytes.subarray(start, start + int(0, 14));
      for (let k = 0; k < part.length; k++) part[k] = int(0, highest);
      assert.equal(decodeUtf8(memory, start, start + part.length), String.fromCharCode(...part));
    }
  }
});
