import assert from "node:assert/strict";
import { test } from "node:test";
import zlib from "node:zlib";
import { ByteList } from "@millrace/bytes";
import { FilterOutputStream } from "@millrace/streams";
import { chunksOf, TWINS, webSink, writer } from "../../tests/support/awkward.ts";
import { seeded } from "../../tests/support/random.ts";
import { join, prose } from "../../tests/support/zlib_paths.ts";
import { replaceNativeZlib } from "./_native_zlib.ts";
import { DeflaterOutputStream, GzipOutputStream } from "./mod.ts";

const BLOCK = 256 * 1024;
const CONTENT = join(prose(5 * BLOCK, seeded(1)), seeded(2).bytes(BLOCK + 50_000));
const NATIVE = { native: true, level: 1 };
const INFLATE = { gzip: zlib.gunzipSync, zlib: zlib.inflateSync, raw: zlib.inflateRawSync };
const [ASYNC, SYNC] = TWINS;

/** Writes `parts`, each with the next of `twins`. Gives the result, and the size of each write below. */
async function compress(parts, twins, options) {
  const [list, sizes] = [new ByteList(), []];
  const sink = {
    writeSync: (bytes) => (list.append(bytes), sizes.push(bytes.length), bytes.length),
  };
  const output = new DeflaterOutputStream(sink, { format: "gzip", ...NATIVE, ...options });
  const steps = [...parts.map((part) => part === "flush" ? [part] : ["write", part]), ["close"]];
  for (const [i, step] of steps.entries()) await twins[i % twins.length].call(output, ...step);
  return { bytes: Buffer.from(list.view()), sizes };
}

async function withZlib(standIn, body) {
  replaceNativeZlib(standIn);
  try {
    return await body(standIn);
  } finally {
    replaceNativeZlib(undefined);
  }
}

/** A zlib whose threads end only when the test calls what it finds in `jobs`. */
function heldZlib() {
  const jobs = [];
  const deflateRaw = (bytes, options, done) =>
    jobs.push(() => done(null, zlib.deflateRawSync(bytes, options)));
  return { ...zlib, deflateRaw, jobs };
}

const turn = () => new Promise((resolve) => setTimeout(resolve, 0));

test("every format round-trips, at sizes around each threshold, alike in both twins", async () => {
  for (const [format, inflate] of Object.entries(INFLATE)) {
    for (const size of [0, 1, 4095, 4096, 16_384, BLOCK - 1, BLOCK, BLOCK + 1]) {
      const content = CONTENT.subarray(0, size);
      const { bytes } = await compress([content], [ASYNC], { format });
      assert.ok(inflate(bytes).equals(content), `${format} ${size}`);
      assert.ok(bytes.equals((await compress([content], [SYNC], { format })).bytes));
    }
  }
});

test("a short stream has the default's bytes at each level, and higher ones compress more", async () => {
  const content = CONTENT.subarray(0, 50_000);
  const sizes = {};
  for (let level = -1; level <= 9; level++) {
    for (const format of ["zlib", "gzip"]) {
      const parts = [content.subarray(0, 9), "flush", content.subarray(0, 9)];
      const short = (native) => compress(parts, [SYNC], { format, level, native });
      assert.deepEqual(await short(true), await short(false));
    }
    const { bytes } = await compress([content], [ASYNC], { level });
    assert.ok(zlib.gunzipSync(bytes).equals(content));
    sizes[level] = bytes.length;
  }
  assert.ok(sizes[0] > content.length && sizes[1] < content.length && sizes[9] < sizes[1]);
  assert.equal(sizes[-1], sizes[6]);
});

test("the bytes depend on neither the twins nor the cuts, and the writes below not on the twins", async () => {
  for (const level of [0, 1]) {
    const { bytes } = await compress([CONTENT], [SYNC], { level });
    assert.ok(zlib.gunzipSync(bytes).equals(CONTENT));
    for (const size of [1001, BLOCK, CONTENT.length]) {
      const runs = [];
      for (const twins of [[SYNC], [ASYNC], [ASYNC, SYNC]]) {
        runs.push(await compress(chunksOf(CONTENT, size), twins, { level }));
        assert.ok(runs.at(-1).bytes.equals(bytes), `level ${level}, writes of ${size}`);
        assert.deepEqual(runs.at(-1).sizes, runs[0].sizes);
      }
    }
  }
});

test("a block refers to the content before it, across short flushes too", async () => {
  const noise = seeded(3).bytes(3000);
  const parts = [noise, "flush", noise.subarray(0, 9), "flush", noise];
  const { bytes } = await compress(parts, [ASYNC], { level: 6 });
  assert.ok(zlib.gunzipSync(bytes).equals(join(noise, noise.subarray(0, 9), noise)));
  // Deno passes over a dictionary in raw deflate.
  const usesDictionary = zlib.deflateRawSync(noise, { dictionary: noise }).length < 1000;
  assert.equal(bytes.length < 4000, usesDictionary);
});

for (const { name, call } of TWINS) {
  test(`a flush passes on the blocks in flight, and another adds nothing (${name})`, async () => {
    const list = new ByteList();
    const output = new GzipOutputStream(list, NATIVE);
    const content = CONTENT.subarray(0, 2 * BLOCK + 5);
    await output.write(content);
    await call(output, "flush");
    const { length } = list;
    const finishFlush = zlib.constants.Z_SYNC_FLUSH;
    assert.ok(zlib.gunzipSync(list.view(), { finishFlush }).equals(content));
    await call(output, "flush");
    assert.equal(list.length, length);
    await call(output, "finish");
    assert.ok(zlib.gunzipSync(list.view()).equals(content));
    await assert.rejects(call(output, "write", 1), { code: "EINVAL" });
  });

  test(`nothing follows a failure of the sink, with blocks in flight (${name})`, async () => {
    const sink = writer({ failAt: 12 });
    const output = new GzipOutputStream(sink, NATIVE);
    await output.write(CONTENT, 0, 3 * BLOCK);
    await assert.rejects(call(output, "write", CONTENT), /the sink broke/);
    await assert.rejects(call(output, "close"), /the sink broke/);
    assert.deepEqual([sink.bytes().length, sink.closes], [12, 1]);
  });
}

test("without syncFlush, a flush does not change the bytes", async () => {
  const parts = chunksOf(CONTENT, 400_000).flatMap((part) => [part, "flush"]);
  const { bytes } = await compress(parts, [ASYNC, ASYNC, SYNC], { syncFlush: false });
  assert.ok(bytes.equals((await compress([CONTENT], [SYNC])).bytes));
});

test("small awaited writes keep four threads busy, and then wait for the oldest", () =>
  withZlib(heldZlib(), async ({ jobs }) => {
    const list = new ByteList();
    const output = new GzipOutputStream(list, NATIVE);
    let [taken, isClosed] = [0, false];
    const writing = output.use(async () => {
      // One array for every write: the stream must not read it once a write has settled.
      const reused = new Uint8Array(4096);
      for (const part of chunksOf(CONTENT, reused.length)) {
        reused.set(part);
        taken += await output.write(reused, 0, part.length);
      }
    }).finally(() => isClosed = true);
    await turn();
    assert.deepEqual([jobs.length, taken], [4, 4 * BLOCK - 4096]);
    // The newest ends first.
    for (; !isClosed; await turn()) {
      assert.ok(jobs.length <= 4);
      jobs.pop()?.();
    }
    await writing;
    assert.ok(list.equals((await compress([CONTENT], [SYNC])).bytes));
  }));

test("Sync calls do not wait for a thread, and the threads that they overtake do not pile up", () =>
  withZlib(heldZlib(), async ({ jobs }) => {
    const list = new ByteList();
    const output = new GzipOutputStream(list, NATIVE);
    for (const part of chunksOf(CONTENT, BLOCK)) {
      await output.write(part);
      output.flushSync();
    }
    output.closeSync();
    assert.equal(jobs.length, 4);
    for (const end of jobs) end();
    await turn();
    assert.ok(zlib.gunzipSync(list.view()).equals(CONTENT));
  }));

test("an abort waits for no thread, and nothing that one makes reaches a sink that is kept open", async () => {
  const calls = [["write", CONTENT], ["flush"], ["finish"], ["close"]];
  for (const [method, ...args] of calls) {
    await withZlib(heldZlib(), async ({ jobs }) => {
      const list = new ByteList();
      const output = new GzipOutputStream(list, { ...NATIVE, keepOpen: true });
      await output.write(CONTENT, 0, BLOCK + 5);
      const refused = assert.rejects(output[method](...args), /given up/);
      await turn();
      const { length } = list;
      await output.abort(new Error("given up"));
      await refused;
      assert.ok(jobs.length > 0);
      for (; jobs.length > 0; await turn()) jobs.shift()();
      assert.equal(list.length, length, method);
    });
  }
});

test("a block whose thread fails is compressed by the caller", async () => {
  const expected = await compress([CONTENT], [SYNC]);
  const error = new Error("no thread");
  for (const deflateRaw of [(_bytes, _options, done) => done(error), () => assert.fail(error)]) {
    const { bytes } = await withZlib({ ...zlib, deflateRaw }, () => compress([CONTENT], [ASYNC]));
    assert.ok(bytes.equals(expected.bytes));
  }
});

test("a failure of zlib fails the stream, which writes no trailer", () => {
  const deflateRawSync = (bytes, options) =>
    bytes.length > 1 ? assert.fail("no memory") : zlib.deflateRawSync(bytes, options);
  return withZlib({ ...zlib, deflateRawSync }, () => {
    const sink = writer();
    const output = new GzipOutputStream(sink, NATIVE);
    output.writeSync(CONTENT, 0, 5000);
    assert.throws(() => output.finishSync(), /no memory/);
    assert.throws(() => output.closeSync(), /no memory/);
    assert.deepEqual([sink.bytes().length, sink.closes], [0, 1]);
  });
});

test("Sync writes to a sink that must be awaited go in whole or not at all", async () => {
  const sink = webSink();
  const output = new GzipOutputStream(sink, NATIVE);
  await output.write(CONTENT, 0, BLOCK);
  assert.equal(output.writeSync(CONTENT, BLOCK, 5 * BLOCK), 5 * BLOCK);
  assert.throws(() => output.writeSync(CONTENT, 6 * BLOCK), { code: "EAGAIN" });
  await output.write(CONTENT, 6 * BLOCK);
  await output.close();
  assert.ok(zlib.gunzipSync(sink.bytes()).equals(CONTENT));
});

test("a filter with a lone Sync hook writes through it to a sink that must be awaited", async () => {
  class Lone extends FilterOutputStream {
    writeSomeSync(bytes) {
      return this.sink.writeSync(bytes);
    }
  }
  const sink = webSink();
  const gzip = new GzipOutputStream(sink, NATIVE);
  await gzip.write(CONTENT, 0, 2 * BLOCK);
  await new Lone(gzip).use(async (output) => {
    for (const part of chunksOf(CONTENT.subarray(2 * BLOCK), 100_000)) await output.write(part);
  });
  // Closing a filter flushes its sink.
  assert.ok((await compress([CONTENT, "flush"], [SYNC])).bytes.equals(sink.bytes()));
});

test("with no zlib, or one that cannot flush, the bytes are the default's", async () => {
  const parts = [CONTENT.subarray(0, BLOCK + 5)];
  const expected = await compress(parts, [SYNC], { native: false });
  const standIns = [
    null,
    { ...zlib, deflateRawSync: () => assert.fail("not implemented") },
    { ...zlib, deflateRawSync: (bytes, { level }) => zlib.deflateRawSync(bytes, { level }) },
  ];
  for (const standIn of standIns) {
    const { bytes } = await withZlib(standIn, () => compress(parts, [ASYNC]));
    assert.ok(bytes.equals(expected.bytes));
  }
});
