import assert from "node:assert/strict";
import { test } from "node:test";
import { ByteArrayInputStream } from "@millrace/streams";
import { pattern } from "../tests/support/awkward.ts";
import { inputContract } from "../tests/support/input_contract.ts";

inputContract("ByteArrayInputStream", {
  of: (bytes) => new ByteArrayInputStream(Uint8Array.from([1, ...bytes, 1]), 1, bytes.length),
  ignoresClose: true,
});

test("works in the caller's bytes, and outlives close", () => {
  const bytes = pattern(9);
  const input = new ByteArrayInputStream(bytes, 2, 100);
  bytes[2] = 99;
  input.closeSync();
  assert.equal(input.available(), 7);
  assert.deepEqual(input.readAllBytesSync(), bytes.slice(2));
  input.reset();
  assert.equal(input.nextByteSync(), 99);
});

test("refuses what is not bytes, and a negative range", () => {
  assert.throws(() => new ByteArrayInputStream("text"), TypeError);
  assert.throws(() => new ByteArrayInputStream(pattern(3), -1), RangeError);
  assert.throws(() => new ByteArrayInputStream(pattern(3), 0, -1), RangeError);
});
