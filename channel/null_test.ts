import assert from "node:assert/strict";
import { test } from "node:test";
import { TWINS } from "../tests/support/awkward.ts";
import { NullChannel } from "./mod.ts";

for (const { name, call } of TWINS) {
  test(`NullChannel takes everything and gives nothing, until closed (${name})`, async () => {
    const channel = new NullChannel();
    assert.equal(await call(channel, "write", [new Uint8Array(2), new Uint8Array(3)]), 5);
    assert.equal(await call(channel, "read", new Uint8Array(1)), null);
    assert.equal(await call(channel, "read", new Uint8Array()), 0);
    await call(channel, "close");
    await assert.rejects(call(channel, "write", new Uint8Array(1)), { code: "EBADF" });
  });
}
