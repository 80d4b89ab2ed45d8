import { RangeChannel } from "@millrace/channel";
import { DataInputStream } from "@millrace/data";
import fc from "fast-check";
import assert from "node:assert/strict";
import { test } from "node:test";
import { channelContract } from "../../tests/support/channel_contract.ts";
import {
  assertPattern,
  expectAt,
  pattern,
  scan,
  streamed,
  until,
} from "../../tests/support/range_server.ts";

const KIB = 1024;
const MIB = 1024 * KIB;
const BLOCK = 64 * KIB;

const tick = () => new Promise((resolve) => setTimeout(resolve));
const never = () => new Promise(() => {});

test("RangeChannel fetches whole blocks, once, and never past the end", async () => {
  const { channel, log } = streamed(10 * BLOCK + 5);
  assert.equal(channel.sizeSync(), 10 * BLOCK + 5);
  await expectAt(channel, 3 * BLOCK + 7, 10);
  await expectAt(channel, 3 * BLOCK + 900, 10);
  assert.equal(await channel.readAt(new Uint8Array(100), 10 * BLOCK - 1), 6);
  assert.equal(await channel.readAt(new Uint8Array(1), 10 * BLOCK + 5), null);
  assert.deepEqual(log.ranges, [[3 * BLOCK, 4 * BLOCK], [9 * BLOCK, 10 * BLOCK + 5]]);
  await channel.close();
  assert.deepEqual([channel.requestCount, channel.bytesFetched], [2, 2 * BLOCK + 5]);
});

test("RangeChannel is exact at offsets near 2^53", async () => {
  const size = Number.MAX_SAFE_INTEGER;
  for (const blockSize of [BLOCK, 1000]) {
    const { channel } = streamed(size, { blockSize });
    await expectAt(channel, size - 70_000, 70_000);
  }
});

test("RangeChannel serves Sync calls from the cache, and otherwise names the call to await", async () => {
  const { channel } = streamed(MIB);
  const bytes = new Uint8Array(8);
  assert.throws(() => channel.readSync(bytes), { code: "EAGAIN", message: /await read\(\)/ });
  assert.deepEqual([channel.position, channel.requestCount], [0, 0]);
  await expectAt(channel, 0, 1);
  assert.equal(channel.readSync(bytes), 8);
  assertPattern(bytes, 0);
  assert.equal(channel.readAtSync(bytes, BLOCK - 3), 3);
  assert.throws(() => channel.readAtSync(bytes, BLOCK), { code: "EAGAIN" });
  assert.equal(channel.readAtSync(bytes, MIB), null);
});

test("RangeChannel shares a request between reads that overlap or touch", async () => {
  const { channel, log } = streamed(64 * MIB);
  const reads = [[7, 9], [5, BLOCK + 1], [6, 2], [8, 1], [5, 3], [100, 1]];
  await Promise.all(reads.map(([block, length]) => expectAt(channel, block * BLOCK, length)));
  assert.deepEqual(log.ranges, [[5 * BLOCK, 9 * BLOCK], [100 * BLOCK, 101 * BLOCK]]);
});

test("RangeChannel lets a later read join a request in flight", async () => {
  let release;
  const gate = new Promise((resolve) => release = resolve);
  const { channel, log } = streamed(MIB, {}, { before: () => gate });
  const first = expectAt(channel, 4 * BLOCK, 2 * BLOCK);
  await tick();
  const later = [expectAt(channel, 5 * BLOCK, 9), expectAt(channel, 4 * BLOCK - 1, 2)];
  await tick();
  release();
  await Promise.all([first, ...later]);
  assert.deepEqual(log.ranges, [[4 * BLOCK, 6 * BLOCK], [3 * BLOCK, 4 * BLOCK]]);
});

for (const [concurrency, peak] of [[undefined, 4], [1, 1]]) {
  test(`RangeChannel keeps at most ${peak} requests in flight`, async () => {
    const { channel, log } = streamed(1024 * MIB, { concurrency }, { before: tick });
    await Promise.all(Array.from({ length: 24 }, (_, i) => expectAt(channel, i * 9 * MIB, 99)));
    assert.deepEqual([log.peak, log.open, channel.requestCount], [peak, 0, 24]);
  });
}

test("RangeChannel drops the least recently used block", async () => {
  const { channel } = streamed(MIB, { blockSize: 10, cacheSize: 35 });
  for (const position of [100, 200, 300, 100, 400]) await expectAt(channel, position, 10);
  for (const position of [100, 300, 400]) {
    assert.equal(channel.readAtSync(new Uint8Array(1), position), 1);
  }
  assert.throws(() => channel.readAtSync(new Uint8Array(1), 200), { code: "EAGAIN" });
});

test("RangeChannel scans in growing requests, reading at most 1 MiB ahead", async () => {
  const { channel, log } = streamed(32 * MIB);
  const total = await scan(
    channel,
    50_000,
    (at) => assert.ok(channel.bytesFetched <= at + MIB + BLOCK),
  );
  assert.deepEqual([total, channel.bytesFetched], [32 * MIB, 32 * MIB]);
  assert.deepEqual(log.ranges.map(([start, end]) => (end - start) / BLOCK), [
    1,
    4,
    16,
    64,
    256,
    171,
  ]);
});

test("RangeChannel keeps requests to half the cache when answers come whole", async () => {
  let longest = 0;
  const fetchRange = (
    start,
    end,
  ) => (longest = Math.max(longest, end - start), pattern(start, end));
  assert.equal(await scan(new RangeChannel({ size: 24 * MIB, fetchRange }), BLOCK), 24 * MIB);
  assert.equal(longest, 4 * MIB);
});

test("RangeChannel fills a target larger than its cache with one request", async () => {
  const { channel } = streamed(4 * MIB, { cacheSize: BLOCK });
  await expectAt(channel, 5, 3 * MIB);
  assert.equal(channel.requestCount, 1);
});

test("RangeChannel.advise makes one request of many small reads, and none of its own", async () => {
  const { channel, log } = streamed(64 * MIB);
  channel.advise(10 * MIB + 5, 14 * MIB);
  await tick();
  assert.equal(channel.requestCount, 0);
  for (let at = 10 * MIB + 5; at < 14 * MIB - 9; at += 40_000) await expectAt(channel, at, 9);
  assert.deepEqual(log.ranges, [[10 * MIB, 14 * MIB]]);
  // A read that runs over the advice starts a scan from the smallest step.
  await expectAt(channel, 14 * MIB, 9);
  assert.deepEqual(log.ranges[1], [14 * MIB, 14 * MIB + 4 * BLOCK]);
  assert.throws(() => channel.advise(-1, 5), RangeError);
});

test("RangeChannel keeps a connection free of paused bodies, for other readers", async () => {
  const { channel, log } = streamed(1024 * MIB);
  for (let i = 0; i < 6; i++) {
    channel.advise(i * 100 * MIB, Infinity);
    await expectAt(channel, i * 100 * MIB, 1);
  }
  await until(() => log.open === 3);
  assert.deepEqual([log.peak, log.ranges.length], [4, 6]);
  assert.ok(channel.bytesFetched <= 8 * MIB);
  channel.closeSync();
  assert.equal(log.open, 0);
});

test("RangeChannel resumes a stream that breaks, and reports one that brings nothing", async () => {
  let failures = 1;
  const before = (at) => {
    if (at === 300 && failures-- > 0) throw new Error("reset");
  };
  const { channel, log } = streamed(1000, {}, { chunk: 100, before });
  await expectAt(channel, 0, 1000);
  assert.deepEqual(log.ranges, [[0, 1000], [300, 1000]]);

  failures = 2;
  const broken = streamed(1000, {}, { chunk: 100, before }).channel;
  await assert.rejects(broken.read(new Uint8Array(9)), { code: "EIO", message: /reset/ });
  assert.equal(await scan(broken, 9), 1000);
});

test("RangeChannel refuses an answer of the wrong length or kind", async () => {
  const answers = [
    [(start, end) => pattern(start, end + 1), { code: "EPROTO", message: /gave 11 bytes/ }],
    [() => new Blob([pattern(0, 100)]), { code: "EPROTO" }],
    [() => new Blob([pattern(0, 100)]).stream(), { code: "EPROTO", message: /past offset 30/ }],
    [(start, end) => pattern(start, end - 1), { code: "EIO", message: /29, 1 bytes short/ }],
    [() => new Response("", { status: 404 }), { name: "FileNotFoundError" }],
    [() => Promise.reject(new Error("denied")), { code: "EIO", message: /denied/ }],
    [() => undefined, TypeError],
    [() => ["text"], TypeError],
  ];
  for (const [fetchRange, error] of answers) {
    const channel = new RangeChannel({ size: 100, fetchRange }, { blockSize: 10 });
    await assert.rejects(channel.readAt(new Uint8Array(5), 20), error);
    assert.throws(() => channel.readAtSync(new Uint8Array(5), 20), { code: "EAGAIN" });
  }
});

test("RangeChannel ends its requests on close and on abort, and releases a late answer", async () => {
  for (const stop of ["close", "abort"]) {
    const controller = new AbortController();
    let answer, signal, isCancelled;
    const fetchRange = (_start, _end, given) =>
      new Promise((resolve) => [answer, signal] = [resolve, given]);
    const channel = new RangeChannel({ size: 9, fetchRange }, controller);
    const expected = stop === "close" ? { name: "InterruptedIOError" } : { message: "enough" };
    const read = channel.read(new Uint8Array(1));
    await until(() => signal);
    if (stop === "close") channel.closeSync();
    else controller.abort(new Error("enough"));
    await assert.rejects(read, expected);
    assert.ok(signal.aborted);
    answer(new ReadableStream({ cancel: () => void (isCancelled = true) }));
    await until(() => isCancelled);
  }
});

test("RangeChannel outlives an aborted stream above it", async () => {
  const controller = new AbortController();
  const { channel } = streamed(MIB, {}, { before: (at) => at === 0 && never() });
  const read = new DataInputStream(channel, { signal: controller.signal, keepOpen: true })
    .readInt();
  await tick();
  controller.abort(new Error("enough"));
  await assert.rejects(read, { message: "enough" });
  assert.equal(channel.position, 0);
  await expectAt(channel, 9 * BLOCK, 4);
  await channel.close();
});

test("RangeChannel checks its arguments", () => {
  const source = { size: 1, fetchRange: pattern };
  assert.throws(() => new RangeChannel({ size: 1 }), TypeError);
  assert.throws(() => new RangeChannel({ ...source, size: 0.5 }), RangeError);
  const options = [{ blockSize: 0 }, { blockSize: 9, cacheSize: 8 }, { concurrency: 0 }, {
    maxRequestSize: NaN,
  }];
  for (const bad of options) assert.throws(() => new RangeChannel(source, bad), RangeError);
});

test("RangeChannel gives the right bytes for any mix of reads, advice and limits", async () => {
  const size = 3000;
  const upTo = (max) => fc.integer({ min: 1, max });
  const options = fc.tuple(upTo(40), upTo(40), upTo(4), upTo(size)).map((
    [blockSize, blocks, concurrency, maxRequestSize],
  ) => ({ blockSize, cacheSize: blockSize * blocks, concurrency, maxRequestSize }));
  const read = fc.tuple(fc.nat(size - 1), upTo(400), fc.boolean());
  const readers = fc.array(fc.array(read, { maxLength: 5 }), { maxLength: 7 });
  const property = fc.asyncProperty(options, upTo(99), readers, async (options, chunk, readers) => {
    const { channel, log } = streamed(size, options, { chunk });
    await Promise.all(readers.map(async (reads) => {
      for (const [position, length, isAdvised] of reads) {
        if (isAdvised) channel.advise(position, position + 3 * length);
        await expectAt(channel, position, Math.min(length, size - position));
      }
    }));
    assert.ok(log.peak <= options.concurrency);
    assert.equal(channel.requestCount, log.ranges.length);
    await channel.close();
    await until(() => log.open === 0);
  });
  await fc.assert(property, { seed: 5, numRuns: 150 });
});

channelContract("RangeChannel, with a cache of three small blocks", {
  reading: (bytes, options) =>
    new RangeChannel(
      { size: bytes.length, fetchRange: (start, end) => bytes.subarray(start, end) },
      { ...options, blockSize: 7, cacheSize: 21 },
    ),
  isSeekable: true,
  isSync: false,
});

test("RangeChannel refuses a Response that holds the whole object", async () => {
  const headers = { "content-length": `${8 * MIB}` };
  const fetchRange = () => new Response(pattern(0, 8 * MIB), { headers });
  await using channel = new RangeChannel({ size: 8 * MIB, fetchRange });
  channel.advise(MIB, 7 * MIB);
  await assert.rejects(channel.readAt(new Uint8Array(4), MIB), { code: "EPROTO" });
});
