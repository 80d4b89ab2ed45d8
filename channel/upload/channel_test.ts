import { ByteList } from "@millrace/bytes";
import { MemoryChannel, UploadChannel, WritableChannel } from "@millrace/channel";
import { DataOutputStream } from "@millrace/data";
import { BufferedOutputStream } from "@millrace/streams";
import { GzipOutputStream } from "@millrace/streams/gzip";
import assert from "node:assert/strict";
import { test } from "node:test";
import { gunzipSync } from "node:zlib";
import { pattern, tick } from "../../tests/support/awkward.ts";
import { channelContract } from "../../tests/support/channel_contract.ts";

/** A target in memory. Each call awaits `before(name)` first, and `log` has those that ended. */
function store(before = tick) {
  const self = {
    log: [],
    sizes: [],
    async uploadPart(number, bytes) {
      self.sizes.push(bytes.length);
      await call(number);
      return bytes;
    },
    async complete(parts) {
      await call("complete");
      self.object = parts.reduce((list, part) => list.append(part), new ByteList()).toBytes();
    },
    abort: () => call("abort"),
  };
  const call = async (name) => (await before(name), self.log.push(name));
  return self;
}

const failingAt = (...names) =>
  store(async (name) => {
    await tick();
    if (names.includes(name)) throw new Error(`${name} broke`);
  });

/** A target whose parts wait until `release(number)`. */
function held() {
  const gates = {};
  const target = store((name) =>
    typeof name === "number" && new Promise((open) => gates[name] = open)
  );
  return Object.assign(target, { release: (number) => (gates[number](), tick()) });
}

function assertAborted({ log, object }) {
  assert.deepEqual([log.indexOf("abort"), object], [log.length - 1, undefined], `${log}`);
}

const isEnough = (reason) => reason === "enough";

channelContract("UploadChannel", {
  isSync: false,
  takesSignal: false,
  writing() {
    const target = store();
    return { channel: new UploadChannel(target, { partSize: 64 }), written: () => target.object };
  },
});

test("UploadChannel makes equal parts, and one for an empty object", async () => {
  for (const [size, sizes] of [[0, [0]], [3, [3]], [8, [4, 4]], [9, [4, 4, 1]]]) {
    const target = store();
    const upload = new UploadChannel(target, { partSize: 4, concurrency: 1 });
    await upload.write(pattern(size));
    assert.equal(target.object, undefined);
    await upload.close();
    await upload.abort();
    await upload.close();
    assert.deepEqual([target.sizes, target.object, target.log.at(-1)], [
      sizes,
      pattern(size),
      "complete",
    ]);
  }
  const target = store();
  await using upload = new UploadChannel(target);
  await upload.write(new Uint8Array(9 << 20));
  assert.deepEqual(target.sizes, [8 << 20]);
});

test("UploadChannel holds no more parts than its concurrency, and keeps their order", async () => {
  const target = held();
  const upload = new UploadChannel(target, { partSize: 4, concurrency: 3 });
  await upload.write(pattern(12));
  let isTaken = false;
  const writing = upload.write(Uint8Array.of(7)).then(() => isTaken = true);
  await tick();
  assert.deepEqual([isTaken, target.sizes.length], [false, 3]);
  await target.release(3);
  await writing;
  const closing = upload.close();
  for (const number of [2, 4, 1]) await target.release(number);
  await closing;
  assert.deepEqual(target.object, Uint8Array.of(...pattern(12), 7));
});

test("UploadChannel aborts whichever call fails, and no close succeeds after that", async () => {
  for (const name of [1, 2, 3, 4, 5, 6, "complete"]) {
    const target = failingAt(name);
    const upload = new UploadChannel(target, { partSize: 4, concurrency: 2 });
    const broke = { name: "IOError", message: RegExp(`^Cannot .*: ${name} broke`) };
    await upload.write(pattern(22)).catch((error) => assert.match(error.message, broke.message));
    await Promise.all([
      assert.rejects(upload.close(), broke),
      assert.rejects(upload.close(), broke),
    ]);
    assertAborted(target);
    assert.throws(() => upload.closeSync(), broke);
    await upload[Symbol.asyncDispose]();
  }
});

test("UploadChannel aborts after a failed part even if it is never closed", async () => {
  const target = failingAt(1);
  const upload = new UploadChannel(target, { partSize: 4 });
  await upload.write(pattern(5));
  await tick().then(tick).then(tick);
  assertAborted(target);
  await assert.rejects(upload.write(pattern(1)), /upload part 1: 1 broke/);
});

test("UploadChannel takes 10,000 parts, and not a byte more", async () => {
  const [full, over] = [store(() => {}), store(() => {})];
  const [first, second] = [full, over].map((target) => new UploadChannel(target, { partSize: 1 }));
  await first.write(pattern(10_000));
  await first.close();
  assert.deepEqual(full.object, pattern(10_000));
  const limit = { name: "LimitError", message: /partSize/ };
  await assert.rejects(second.write(pattern(10_001)), limit);
  await assert.rejects(second.close(), limit);
  assertAborted(over);
});

test("UploadChannel's abort fails a waiting write, and follows the parts in flight", async () => {
  const target = held();
  const upload = new UploadChannel(target, { partSize: 4, concurrency: 1 });
  const writing = upload.write(pattern(9));
  await tick();
  const aborting = upload.abort("enough");
  await assert.rejects(writing, isEnough);
  await tick();
  await target.release(1);
  await aborting;
  assert.deepEqual([target.log, upload.isOpen], [[1, "abort"], false]);
  await assert.rejects(upload.close(), isEnough);
});

test("UploadChannel's abort does not wait for ever, and sweeps up a late part", async () => {
  const target = held();
  const upload = new UploadChannel(target, { partSize: 4 });
  await upload.write(pattern(4));
  await upload.abort();
  await assert.rejects(upload.close(), { code: "ECANCELED" });
  await target.release(1);
  assert.deepEqual(target.log, ["abort", 1, "abort"]);
});

test("UploadChannel reports a failed abort from abort, and the first error from close", async () => {
  const upload = new UploadChannel(failingAt(1, "abort"));
  await assert.rejects(upload.close(), /1 broke/);
  await assert.rejects(upload.abort(), /Cannot abort the upload: abort broke/);
});

test("UploadChannel heeds its signal until the commit begins", async () => {
  for (const moment of ["start", 1, 2, "complete"]) {
    const controller = new AbortController();
    const reach = (name) => name === moment && controller.abort("enough");
    const target = store((name) => (reach(name), tick()));
    reach("start");
    const upload = new UploadChannel(target, { partSize: 4, signal: controller.signal });
    const outcome = await upload.write(pattern(5)).finally(() => upload.close()).catch((e) => e);
    assert.equal(outcome, moment === "complete" ? 5 : "enough");
    if (moment === "complete") assert.deepEqual(target.log, [1, 2, "complete"]);
    else assertAborted(target);
  }
});

test("UploadChannel never commits a write that was cut short", async () => {
  const controller = new AbortController();
  const target = store(() => tick().then(() => controller.abort("enough")));
  const upload = new UploadChannel(target, { partSize: 4, concurrency: 1 });
  const transfer = new MemoryChannel(pattern(99)).transferTo(0, 99, upload, {
    signal: controller.signal,
  });
  await assert.rejects(transfer, isEnough);
  await assert.rejects(upload.close(), isEnough);
  assertAborted(target);
});

test("UploadChannel refuses Sync calls, and goes on", async () => {
  const target = store();
  const upload = new UploadChannel(target);
  assert.throws(() => upload.writeSync(pattern(9)), { code: "EAGAIN", message: /await write/ });
  await upload.write(pattern(2));
  assert.throws(() => upload.closeSync(), { code: "EAGAIN", message: /await close/ });
  await upload.close();
  assert.deepEqual(target.object, pattern(2));
});

test("UploadChannel checks its arguments", () => {
  for (const target of [undefined, Promise.resolve(store()), { ...store(), abort: 1 }]) {
    assert.throws(() => new UploadChannel(target), { name: "TypeError", message: /uploadPart/ });
  }
  for (const options of [{ partSize: 0 }, { partSize: "9" }, { concurrency: Infinity }]) {
    assert.throws(() => new UploadChannel(store(), options), RangeError);
  }
});

const STACKS = {
  "a buffer": (sink, options) => new BufferedOutputStream(sink, { bufferSize: 16, ...options }),
  "a channel": (sink, options) => new WritableChannel(sink, options),
  "data over gzip": (sink, options) => new DataOutputStream(new GzipOutputStream(sink), options),
};
for (const [name, wrap] of Object.entries(STACKS)) {
  const stack = (target, options) => wrap(new UploadChannel(target, { partSize: 64 }), options);

  test(`UploadChannel under ${name} commits at the close`, async () => {
    const target = store();
    const output = stack(target);
    await output.write(pattern(999));
    await output.close();
    const bytes = /gzip/.test(name) ? new Uint8Array(gunzipSync(target.object)) : target.object;
    assert.deepEqual(bytes, pattern(999));
  });

  test(`UploadChannel under ${name} is aborted with it`, async () => {
    const [target, controller] = [store(), new AbortController()];
    const output = stack(target, { signal: controller.signal });
    await output.write(pattern(999));
    controller.abort("enough");
    await output.close().catch((reason) => assert.equal(reason, "enough"));
    assertAborted(target);
  });

  test(`UploadChannel under ${name} fails its close`, async () => {
    for (const call of [1, "complete"]) {
      const target = failingAt(call);
      const output = stack(target);
      await output.write(pattern(30));
      await assert.rejects(output.close(), /broke/);
      assertAborted(target);
    }
  });
}
