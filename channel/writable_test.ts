import assert from "node:assert/strict";
import { test } from "node:test";
import { pattern, SINKS, tick, TWINS, webSink, writer } from "../tests/support/awkward.ts";
import { channelContract } from "../tests/support/channel_contract.ts";
import { WritableChannel } from "./mod.ts";

for (const { name, isSync, make } of SINKS) {
  channelContract(`WritableChannel over ${name}`, {
    isSync,
    writing(options) {
      const sink = make();
      return { channel: new WritableChannel(sink, options), written: sink.bytes };
    },
  });
}

for (const { name, call } of TWINS) {
  test(`WritableChannel writes no more after a failure (${name})`, async () => {
    const sink = writer({ failAt: 2 });
    const channel = new WritableChannel(sink);
    await assert.rejects(call(channel, "write", pattern(5)), /sink broke/);
    await assert.rejects(call(channel, "write", pattern(5)), /sink broke/);
    await call(channel, "close");
    assert.deepEqual([sink.bytes(), sink.closes], [pattern(2), 1]);
  });

  test(`WritableChannel closes its sink even if the flush fails (${name})`, async () => {
    const sink = Object.assign(writer(), { flushSync: () => assert.fail("no flush") });
    await assert.rejects(call(new WritableChannel(sink), "close"), /no flush/);
    assert.equal(sink.closes, 1);
  });
}

test("WritableChannel closes a web stream, keeps it open, or aborts it", async () => {
  const cases = [[{}, "closed"], [{ keepOpen: true }], [
    { signal: AbortSignal.abort() },
    "aborted",
  ]];
  for (const [options, ending] of cases) {
    const sink = webSink();
    await new WritableChannel(sink, options).close();
    await tick();
    assert.deepEqual([sink.ending, sink.locked], [ending, false]);
  }
});

test("WritableChannel refuses Sync calls that would wait, and goes on", async () => {
  const sink = webSink();
  const channel = new WritableChannel(sink);
  assert.throws(() => channel.writeSync(pattern(9)), { code: "EAGAIN", message: /await write/ });
  const pending = channel.write(pattern(2));
  assert.throws(() => channel.closeSync(), { code: "EBUSY" });
  await pending;
  assert.throws(() => channel.closeSync(), { code: "EAGAIN", message: /await close/ });
  await channel.close();
  assert.deepEqual([sink.bytes(), sink.ending], [pattern(2), "closed"]);
});
