import assert from "node:assert/strict";
import { test } from "node:test";
import zlib from "node:zlib";
import { ByteList } from "@millrace/bytes";
import { chunksOf, TWINS, utf8, webSink, writer } from "../../tests/support/awkward.ts";
import { outputContract } from "../../tests/support/output_contract.ts";
import { seeded } from "../../tests/support/random.ts";
import { join, prose } from "../../tests/support/zlib_paths.ts";
import { DeflaterOutputStream, GzipOutputStream } from "./mod.ts";

const CONTENT = prose(150_000, seeded(6));
const NOISE = seeded(7).bytes(300_000);
const inflateSoFar = (bytes) =>
  join(zlib.gunzipSync(bytes, { finishFlush: zlib.constants.Z_SYNC_FLUSH }));

for (const native of [false, true]) {
  outputContract(`GzipOutputStream (native: ${native})`, {
    wrap: (sink, options) => new GzipOutputStream(sink, { ...options, native }),
    decode: (bytes) => join(zlib.gunzipSync(bytes)),
  });
  outputContract(`DeflaterOutputStream (native: ${native})`, {
    wrap: (sink, options) => new DeflaterOutputStream(sink, { ...options, native }),
    decode: (bytes) => join(zlib.inflateSync(bytes)),
  });
}

for (const { name, call } of TWINS) {
  test(`higher levels compress more, and all round-trip (${name})`, async () => {
    const sizes = [];
    for (const level of [0, 1, 9]) {
      const list = new ByteList();
      const output = new DeflaterOutputStream(list, { format: "raw", level });
      await call(output, "write", CONTENT);
      await call(output, "close");
      assert.ok(zlib.inflateRawSync(list.view()).equals(CONTENT));
      sizes.push(list.length);
    }
    assert.ok(sizes[0] > CONTENT.length && sizes[1] < CONTENT.length && sizes[2] < sizes[1]);
  });

  test(`a flush makes everything readable, and another adds nothing (${name})`, async () => {
    const list = new ByteList();
    const output = new GzipOutputStream(list);
    await call(output, "write", utf8("hello"));
    await call(output, "flush");
    const { length } = list;
    assert.deepEqual(inflateSoFar(list.view()), utf8("hello"));
    await call(output, "flush");
    assert.equal(list.length, length);
  });

  test(`closing adds no flush marker, nor does flushing without syncFlush (${name})`, async () => {
    for (const syncFlush of [true, false]) {
      const list = new ByteList();
      const output = new GzipOutputStream(list, { syncFlush });
      await call(output, "write", 0x61);
      if (!syncFlush) await call(output, "flush");
      await call(output, "close");
      const java = "1f8b08000000000000ff4b040043beb7e801000000";
      assert.equal(Buffer.from(list.view()).toString("hex"), java);
    }
  });

  test(`finish ends the data once, and leaves the sink open (${name})`, async () => {
    const sink = writer();
    const output = new GzipOutputStream(sink);
    await call(output, "write", 1);
    await call(output, "finish");
    const finished = sink.bytes();
    assert.deepEqual([join(zlib.gunzipSync(finished)), sink.closes], [Uint8Array.of(1), 0]);
    for (const method of ["finish", "flush", "close"]) await call(output, method);
    assert.deepEqual([sink.bytes(), sink.closes], [finished, 1]);

    const late = new GzipOutputStream(writer());
    await call(late, "finish");
    await assert.rejects(call(late, "write", 1), { code: "EINVAL", message: /finished/ });
  });

  test(`nothing follows a failure, in a write or in finish (${name})`, async () => {
    for (const [method, ...args] of [["write", NOISE], ["finish"]]) {
      const sink = writer({ failAt: 12 });
      const output = new GzipOutputStream(sink);
      await assert.rejects(call(output, method, ...args), /the sink broke/);
      await assert.rejects(call(output, "finish"), /the sink broke/);
      await assert.rejects(call(output, "close"), /the sink broke/);
      assert.deepEqual([sink.bytes().length, sink.closes], [12, 1]);
    }
  });
}

test("an abort leaves no trailer, even in a sink that is kept open", async () => {
  const [controller, list] = [new AbortController(), new ByteList()];
  const output = new GzipOutputStream(list, { signal: controller.signal, keepOpen: true });
  await output.write(NOISE);
  controller.abort();
  await assert.rejects(output.close(), { name: "AbortError" });
  assert.throws(() => zlib.gunzipSync(list.view()), /unexpected end/);
});

test("a large write reaches the sink as it is compressed", async () => {
  const sizes = [];
  const sink = { writeSync: (bytes) => (sizes.push(bytes.length), bytes.length) };
  await new GzipOutputStream(sink).write(NOISE);
  assert.ok(sizes.length >= 2 && Math.max(...sizes) < 150_000, `${sizes}`);
});

test("Sync writes to a sink that must be awaited go in whole or not at all", async () => {
  const sink = webSink();
  const output = new GzipOutputStream(sink);
  const [first, second] = chunksOf(NOISE, 250_000);
  assert.equal(output.writeSync(first), first.length);
  assert.throws(() => output.writeSync(second), { code: "EAGAIN" });
  await output.write(second);
  assert.throws(() => output.finishSync(), { code: "EAGAIN", message: /await finish\(\)/ });
  await output.close();
  assert.ok(zlib.gunzipSync(sink.bytes()).equals(NOISE));
});

test("a wrong option leaves a web stream unlocked", () => {
  const sink = webSink();
  assert.throws(() => new GzipOutputStream(sink, { level: 11 }), RangeError);
  assert.equal(sink.locked, false);
});
