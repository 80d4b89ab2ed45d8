import { RangeCache, RangeChannel } from "@millrace/channel";
import { BufferedInputStream } from "@millrace/streams";
import fc from "fast-check";
import assert from "node:assert/strict";
import { test } from "node:test";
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
const lengths = ({ ranges }) => ranges.map(([start, end]) => end - start);
const asked = (log) => lengths(log).reduce((sum, length) => sum + length, 0);

const ORDERS = {
  "at once": (readers) =>
    Promise.all(readers.map(async (reader) => {
      while (!(await reader.next()).done);
    })),
  "in turns": async (readers) => {
    for (const reader of readers) if (!(await reader.next()).done) readers.push(reader);
  },
};

for (const [order, run] of Object.entries(ORDERS)) {
  for (const isAdvised of [false, true]) {
    test(`Readers ${order}, ${isAdvised ? "with" : "without"} advice, share the cache`, async () => {
      // An eighth of the default sizes, and of an object of 48 MiB.
      const [size, cacheSize, blockSize] = [6 * MIB, MIB, 8 * KIB];
      for (const [count, readAhead] of [[2], [4], [5], [6], [16], [48], [6, MIB / 2]]) {
        const { channel, log } = streamed(size, { cacheSize, blockSize, readAhead });
        const part = Math.floor(size / count);
        const read = async function* (start) {
          if (isAdvised) channel.advise(start, start + part);
          for (let at = start; at < start + part; at += 5000) {
            yield await expectAt(channel, at, Math.min(5000, start + part - at));
          }
        };
        await run(Array.from({ length: count }, (_, i) => read(i * part)));
        const cost = `${count} readers: ${log.ranges.length} requests, ${asked(log)} bytes`;
        assert.ok(asked(log) <= 1.1 * size && log.peak <= 4, cost);
        assert.ok(log.ranges.length <= (readAhead ? 8 : 2.5) * size / (cacheSize / count), cost);
        await channel.close();
      }
    });
  }
}

test("With one connection, readers that take turns do not drop each other's bodies", async () => {
  const [size, options] = [6 * MIB, { cacheSize: MIB, blockSize: 8 * KIB, concurrency: 1 }];
  for (const count of [6, 8]) {
    const { channel, log } = streamed(size, options);
    const part = size / count;
    const read = async function* (start) {
      channel.advise(start, start + part);
      for (let at = 0; at < part; at += 8 * KIB) yield await expectAt(channel, start + at, 8 * KIB);
    };
    await ORDERS["in turns"](Array.from({ length: count }, (_, i) => read(i * part)));
    assert.ok(asked(log) <= 1.25 * size, `${count} readers: ${asked(log)} bytes`);
    await channel.close();
  }
});

test("With one connection, look-ups elsewhere do not make a scan start over", async () => {
  const { channel, log } = streamed(64 * MIB, { concurrency: 1 });
  for (let i = 0; i < 512; i++) {
    await expectAt(channel, i * BLOCK, BLOCK);
    if (i % 16 === 0) await expectAt(channel, 64 * MIB - (i + 1) * BLOCK / 2, 9);
  }
  assert.ok(asked(log) <= 44 * MIB, `${lengths(log)}`);
  await channel.close();
});

test("A body whose reader has gone makes way in the end, and never blocks a read", async () => {
  for (const concurrency of [1, 4]) {
    const { channel, log } = streamed(2 ** 40, { concurrency });
    for (let i = 0; i < 3; i++) {
      channel.advise(i * 2 ** 30, (i + 1) * 2 ** 30);
      await expectAt(channel, i * 2 ** 30, 1);
    }
    await Promise.all(
      Array.from({ length: 60 }, (_, i) => expectAt(channel, (i + 9) * 2 ** 30, 1)),
    );
    await until(() => log.open === 0);
  }
});

test("Reading backwards fetches each block once", async () => {
  for (const readAhead of [0, MIB]) {
    for (const step of [4 * KIB, 16 * KIB, 25_000]) {
      const { channel, log } = streamed(4 * MIB, { cacheSize: MIB, readAhead });
      for (let end = 4 * MIB; end >= step; end -= step) await expectAt(channel, end - step, step);
      assert.equal(asked(log), 4 * MIB, `steps of ${step}`);
    }
  }
});

test("A scan whose reads start together, out of order, is still a scan", async () => {
  const { channel, log } = streamed(4 * MIB);
  for (let at = 0; at < 4 * MIB; at += BLOCK) {
    await Promise.all([at + BLOCK / 2, at].map((start) => expectAt(channel, start, BLOCK / 2)));
  }
  assert.ok(log.ranges.length <= 6, `${lengths(log)}`);
});

test("200 small reads within 20 MB take at most 16 requests", async () => {
  for (let seed = 1; seed <= 5; seed++) {
    const { channel, log } = streamed(32 * MIB);
    const random = (i) => Math.abs(Math.sin(seed * 1000 + i) * 1e5 % 1);
    const places = Array.from({ length: 200 }, (_, i) => Math.floor(random(i) * 2e7));
    await Promise.all(places.map((at) => expectAt(channel, at, 4 * KIB)));
    assert.ok(log.ranges.length <= 16 && asked(log) <= 2e7 + BLOCK, `${lengths(log)}`);
  }
});

test("Reads of a block or more fetch just their bytes, as columns do", async () => {
  const { channel, log } = streamed(32 * MIB);
  const starts = Array.from({ length: 10 }, (_, i) => 999 + i * 500_000);
  const reads = starts.flatMap((at) => [at, at + 150_000]);
  await Promise.all(reads.map((at) => expectAt(channel, at, 150_000)));
  assert.deepEqual(log.ranges, starts.map((at) => [at, at + 300_000]));
});

test("A large read is split, and asks for nothing that is held", async () => {
  const { channel, log } = streamed(64 * MIB, {}, { before: tick, chunk: MIB });
  assertPattern(await channel.bytes(MIB, 17 * MIB), MIB);
  assert.deepEqual([lengths(log), log.peak], [Array(4).fill(4 * MIB), 4]);
  for (const at of [17, 25]) await expectAt(channel, at * MIB, 8 * MIB);
  assert.deepEqual(lengths(log).slice(4), Array(8).fill(2 * MIB));
  await expectAt(channel, 51 * MIB, 1);
  await expectAt(channel, 50 * MIB, 2 * MIB);
  assert.equal(asked(log), 34 * MIB);
});

test("A part that breaks is resumed alone, and one that fails ends the others", async () => {
  let failures = 1;
  const before = (at) => {
    if (at === 5 * MIB && failures-- > 0) throw new Error("reset");
  };
  const { channel, log } = streamed(16 * MIB, {}, { before });
  await expectAt(channel, 0, 16 * MIB);
  assert.deepEqual(log.ranges.slice(4), [[5 * MIB, 8 * MIB]]);

  const refuse = (at) => at === 0 ? Promise.reject(new Error("denied")) : new Promise(() => {});
  const stuck = streamed(16 * MIB, {}, { before: refuse });
  await assert.rejects(stuck.channel.bytes(0, 16 * MIB), /denied/);
  await until(() => stuck.log.open === 0);
});

test("readAhead keeps every connection busy, within its bytes", async () => {
  const readAhead = 4 * MIB;
  const { channel, log } = streamed(32 * MIB, { readAhead, cacheSize: MIB }, { chunk: MIB });
  let most = 0;
  await scan(channel, 50_000, (at) => most = Math.max(most, asked(log) - at));
  assert.ok(most > readAhead / 2 && most <= readAhead + BLOCK, `${most}`);
  assert.deepEqual([asked(log), log.peak, Math.max(...lengths(log))], [32 * MIB, 4, MIB]);
});

test("readAhead starts again after a seek", async () => {
  const { channel, log } = streamed(64 * MIB, { readAhead: 8 * MIB }, { chunk: MIB });
  for (let at = 0; at < 4 * MIB; at += BLOCK) await expectAt(channel, at, BLOCK);
  await until(() => log.open === 0);
  log.ranges.length = 0;
  channel.position = 32 * MIB;
  await scan(channel, BLOCK);
  assert.ok(asked(log) === 32 * MIB && log.ranges.length < 64, `${lengths(log)}`);
});

test("readAhead wastes little on readers that take long turns", async () => {
  // An eighth of the default sizes, of an object of 48 MiB, and of turns of 600 KB.
  const [size, cacheSize, blockSize, step] = [6 * MIB, MIB, 8 * KIB, 2500];
  for (const [count, readAhead] of [[12, 2 * MIB], [16, MIB / 2], [24, 2 * MIB]]) {
    const { channel, log } = streamed(size, { cacheSize, blockSize, readAhead });
    const part = size / count;
    const read = async function* (start) {
      for (let at = 0; at < part; at += step) {
        await expectAt(channel, start + at, Math.min(step, part - at));
        if ((at + step) % (30 * step) === 0) yield await tick();
      }
    };
    await ORDERS["in turns"](Array.from({ length: count }, (_, i) => read(i * part)));
    assert.ok(asked(log) <= 1.25 * size, `${count} readers: ${asked(log)} bytes`);
    await channel.close();
  }
});

test("readAhead stops at the end of advice, and closing ends all its parts", async () => {
  const before = (at) => at > 0 && new Promise(() => {});
  const { channel, log } = streamed(64 * MIB, { readAhead: 8 * MIB }, { before });
  channel.advise(0, 7 * MIB);
  await expectAt(channel, 0, 9);
  await tick();
  assert.deepEqual([log.open, asked(log)], [4, 7 * MIB]);
  await channel.close();
  await until(() => log.open === 0);
});

test("A part that fails ahead of the reader is asked for again when it is needed", async () => {
  let failures = 1;
  const before = (at) => {
    if (at === 3 * MIB && failures-- > 0) throw new Error("denied");
  };
  const { channel, log } = streamed(8 * MIB, { readAhead: 4 * MIB }, { before, chunk: 50_000 });
  channel.advise(0, Infinity);
  assert.equal(await scan(channel, BLOCK), 8 * MIB);
  assert.equal(log.ranges.filter(([start]) => start === 3 * MIB).length, 2);
});

for (const readAhead of [0, 8 * MIB]) {
  test(`Skips and jumps are not taken for a scan, with a readAhead of ${readAhead}`, async () => {
    const { channel, log } = streamed(64 * MIB, { readAhead });
    const input = new BufferedInputStream(channel);
    for (let i = 0; i < 50; i++) {
      assertPattern(await input.readNBytes(512), i * 300_512);
      await input.skipNBytes(300_000);
    }
    for (let i = 0; i < 50; i++) await expectAt(channel, 32 * MIB + i * 17 % 50 * BLOCK, 9);
    await tick();
    assert.deepEqual(lengths(log), Array(100).fill(BLOCK));
  });
}

/** Reads the first bytes of an object of the pattern from `shift` on, and gives the requests. */
async function readShared(options, { size = MIB, shift = 0, ...source }) {
  const fetchRange = (start, end) => pattern(start + shift, end + shift);
  await using channel = new RangeChannel({ size, fetchRange, ...source }, options);
  assertPattern(await channel.bytes(5, 2 * BLOCK), shift + 5);
  assert.equal(channel.etag, source.etag);
  return channel.requestCount;
}

test("A RangeCache serves only the same key, size and strong ETag", async () => {
  const cache = new RangeCache({ size: 4 * MIB });
  const cases = [
    ["a", { etag: "1" }, 1],
    ["a", { etag: "1" }, 0],
    ["b", { etag: "1", shift: 1 }, 1],
    ["a", { etag: "2", shift: 2 }, 1],
    ["a", { etag: "1", shift: 3, size: MIB + 1 }, 1],
    ["a", { shift: 4 }, 1],
    ["a", { shift: 5 }, 1],
    ["a", { etag: 'W/"1"', shift: 6 }, 1],
    ["a", { etag: 'W/"1"', shift: 7 }, 1],
    ["a", { etag: "1" }, 0],
  ];
  for (const [cacheKey, source, requests] of cases) {
    assert.equal(await readShared({ cache, cacheKey }, source), requests);
  }
  await assert.rejects(readShared({ cache }, { etag: "1" }), /cacheKey/);
  await assert.rejects(readShared({ cache: new Map(), cacheKey: "a" }, {}), TypeError);
  assert.throws(() => new RangeCache({ size: 0 }), RangeError);
});

test("A RangeCache drops the least recently used, and what a bad answer brought", async () => {
  const cache = new RangeCache({ size: 4 * BLOCK });
  const read = (cacheKey) => readShared({ cache, cacheKey }, { etag: "1" });
  const requests = [];
  for (const key of "abacab") requests.push(await read(key));
  assert.deepEqual(requests, [1, 1, 0, 1, 0, 1]);
  const fetchRange = () => new Blob([pattern(9, MIB)]).stream();
  await assert.rejects(readShared({ cache, cacheKey: "d" }, { etag: "1", fetchRange }), /goes on/);
  assert.equal(await read("d"), 1);
});

test("Channels never wait for each other's requests", async () => {
  const options = { cache: new RangeCache({ size: MIB }), cacheKey: "a" };
  const fetchRange = () => new Promise(() => {});
  const stuck = new RangeChannel({ size: MIB, etag: "1", fetchRange }, options);
  const pending = assert.rejects(stuck.bytes(0, 9), { code: "EINTR" });
  await tick();
  assert.equal(await readShared(options, { etag: "1" }), 1);
  await stuck.close();
  await pending;
});

test("Any mix of scans, read-ahead and a shared cache gives the right bytes", async () => {
  const size = 3000;
  const upTo = (max) => fc.integer({ min: 1, max });
  const limits = fc.tuple(upTo(40), upTo(40), upTo(4), upTo(size), fc.nat(999), upTo(size));
  const job = fc.tuple(fc.nat(size - 1), upTo(200), upTo(12), fc.boolean(), fc.nat(1));
  const property = fc.asyncProperty(limits, upTo(99), fc.array(job), async (given, chunk, jobs) => {
    const [blockSize, blocks, concurrency, maxRequestSize, readAhead, shared] = given;
    const cache = new RangeCache({ size: shared });
    const options = { blockSize, cacheSize: blockSize * blocks, concurrency, maxRequestSize };
    const pair = [readAhead, 0].map((readAhead) =>
      streamed(size, { ...options, readAhead, cache, cacheKey: "a" }, { chunk })
    );
    await Promise.all(jobs.map(async ([start, step, count, isAdvised, which]) => {
      const { channel } = pair[which];
      const end = Math.min(start + step * count, size);
      if (isAdvised) channel.advise(start, end);
      for (let at = start; at < end; at += step) {
        await expectAt(channel, at, Math.min(step, end - at));
      }
    }));
    for (const { channel, log } of pair) {
      assert.ok(log.peak <= concurrency && lengths(log).every(Number.isInteger));
      assert.ok(Math.max(...lengths(log)) <= Math.max(maxRequestSize, blockSize));
      await channel.close();
      await until(() => log.open === 0);
    }
  });
  await fc.assert(property, { seed: 7, numRuns: 200 });
});
