import assert from "node:assert/strict";
import { test } from "node:test";
import { StringBufferInputStream } from "@millrace/streams";
import { inputContract } from "../tests/support/input_contract.ts";

inputContract("StringBufferInputStream", {
  of: (bytes) => new StringBufferInputStream(String.fromCharCode(...bytes)),
  ignoresClose: true,
});

test("gives the low byte of each unit, and resets to the start whatever was marked", () => {
  const input = new StringBufferInputStream("a€😀");
  input.nextByteSync();
  input.mark(9);
  input.reset();
  assert.deepEqual(input.readAllBytesSync(), Uint8Array.of(0x61, 0xac, 0x3d, 0x00));
  assert.throws(() => new StringBufferInputStream(new Uint8Array(1)), TypeError);
});
