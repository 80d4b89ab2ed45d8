import assert from "node:assert/strict";
import { test } from "node:test";
import { gate, pattern, reader, SOURCES, TWINS, webSource } from "../tests/support/awkward.ts";
import { channelContract, drain } from "../tests/support/channel_contract.ts";
import { ReadableChannel } from "./mod.ts";

for (const { name, isSync, make } of SOURCES) {
  channelContract(`ReadableChannel over ${name}`, {
    isSync,
    reading: (bytes, options) => new ReadableChannel(make(bytes), options),
  });
}

for (const twin of TWINS) {
  test(`ReadableChannel closes its source unless it is kept open (${twin.name})`, async () => {
    for (const keepOpen of [false, true]) {
      const source = webSource([pattern(3)]);
      await twin.call(new ReadableChannel(source, { keepOpen }), "close");
      assert.deepEqual([source.locked, source.cancels], [false, keepOpen ? 0 : 1]);
    }
  });

  test(`ReadableChannel loses nothing to a fault, and does not spin (${twin.name})`, async () => {
    const channel = new ReadableChannel(reader(pattern(9), { failAt: 0 }));
    await assert.rejects(drain(channel, twin), { name: "IOError", message: /source broke/ });
    assert.deepEqual(await drain(channel, twin), pattern(9));
    await assert.rejects(drain(new ReadableChannel({ readSync: () => 0 }), twin), /no progress/);
  });
}

test("An interrupted read lets go of its target, and its bytes go to the next read", async () => {
  let arrive;
  const read = (target) => new Promise((done) => arrive = () => done(target.fill(7, 0, 2) && 2));
  const channel = new ReadableChannel({ read });
  const { DescriptorTable } = await import("@millrace/descriptor");
  const first = new DescriptorTable().attach(channel);
  const second = first.dup();
  const mine = new Uint8Array(2);
  const interrupted = assert.rejects(first.read(mine), { code: "EINTR" });
  await first.close();
  await interrupted;
  arrive();
  assert.deepEqual([...mine], [0, 0]);
  mine.fill(9);
  const next = new Uint8Array(2);
  await second.read(next);
  assert.deepEqual([...next], [7, 7]);
});

test("ReadableChannel serves a Sync read only from what has arrived", async () => {
  const channel = new ReadableChannel(webSource([pattern(3)]));
  const target = new Uint8Array(2);
  assert.throws(() => channel.readSync(target), { code: "EAGAIN", message: /await read\(\)/ });
  assert.equal(await channel.read(target), 2);
  assert.equal(channel.readSync(target), 1);
});

test("ReadableChannel ends waiting reads on close and on abort", async () => {
  const controller = new AbortController();
  const channels = [{}, controller].map(({ signal }) => new ReadableChannel(gate(), { signal }));
  const reads = [...channels, ...channels].map((channel) => channel.read(new Uint8Array(1)));
  channels[0].closeSync();
  controller.abort(new RangeError());
  const names = (await Promise.allSettled(reads)).map(({ reason }) => reason.name);
  assert.deepEqual(names, ["InterruptedIOError", "RangeError", "InterruptedIOError", "RangeError"]);
});
