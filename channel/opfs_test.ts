// A real handle is tried in tests/edge/opfs_worker.ts.
import assert from "node:assert/strict";
import { test } from "node:test";
import { OpfsChannel } from "./mod.ts";

test("OpfsChannel flushes its handle on force, and closes it once", () => {
  const calls = [];
  const note = (name) => () => void calls.push(name);
  const channel = new OpfsChannel({ getSize: () => 0, flush: note("flush"), close: note("close") });
  channel.forceSync();
  channel.closeSync();
  channel.closeSync();
  assert.deepEqual(calls, ["flush", "close"]);
});

test("OpfsChannel translates its handle's errors, and fails for good after a write does", () => {
  const cause = new DOMException("No space", "QuotaExceededError");
  const write = () => {
    throw cause;
  };
  const channel = new OpfsChannel({ getSize: () => 0, write, flush() {} });
  assert.throws(() => channel.writeSync(Uint8Array.of(1)), { code: "ENOSPC", cause });
  assert.throws(() => channel.forceSync(), { code: "ENOSPC" });
});
