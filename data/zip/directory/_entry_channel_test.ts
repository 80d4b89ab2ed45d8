import { HttpChannel, MemoryChannel, RangeCache, SeekableChannel } from "@millrace/channel";
import assert from "node:assert/strict";
import { test } from "node:test";
import { TWINS } from "../../../tests/support/awkward.ts";
import { channelContract } from "../../../tests/support/channel_contract.ts";
import { assertPattern, pattern, withRangeServer } from "../../../tests/support/range_server.ts";
import { buildZip } from "../../../tests/support/zip_builder.ts";
import { ZipFile } from "../mod.ts";

const MIB = 1 << 20;
const stored = (name, content, more) => ({ name, content, method: 0, ...more });
const zipOf = (...entries) => new Uint8Array(buildZip(entries));
const SMALL = zipOf(stored("a", pattern(0, 9)), stored("b", pattern(9, 99)));

channelContract("A stored entry's channel", {
  async reading(bytes, options) {
    const zip = await ZipFile.open(zipOf(stored("a", bytes), stored("b", pattern(0, 9))), options);
    return zip.getChannel("a");
  },
  isSeekable: true,
  isSync: true,
});

for (const { name, call } of TWINS) {
  test(`getChannel refuses what cannot be read at a position (${name})`, async () => {
    const content = pattern(0, 99);
    const faults = [
      [{ method: 8 }, { name: "NotSeekableError", message: /compressed/ }],
      [{ flags: 1 }, { name: "NotSeekableError", message: /encrypted/ }],
      [{ size: 100 }, { name: "FormatError", message: /stored in 99 bytes/ }],
      [{ size: 999, compressedSize: 999 }, { name: "FormatError", message: /directory/ }],
    ];
    for (const [fault, error] of faults) {
      const zip = ZipFile.openSync(zipOf(stored("a", content, fault)));
      await assert.rejects(call(zip, "getChannel", "a"), error);
    }
    const damaged = ZipFile.openSync(SMALL.with(0, 0));
    await assert.rejects(call(damaged, "getChannel", "a"), /header is damaged/);
    await assert.rejects(call(damaged, "getChannel", "c"), { name: "FileNotFoundError" });
  });
}

test("An entry's channel leaves the archive open, and ends with it", async () => {
  for (const source of [SMALL, new Blob([SMALL]), new MemoryChannel(SMALL)]) {
    const zip = await ZipFile.open(source);
    await (await zip.getChannel("a")).close();
    const channel = await zip.getChannel("b");
    assertPattern(await channel.bytes(0, 90), 9);
    await zip.close();
    await assert.rejects(channel.bytes(0, 1), { code: "EBADF" });
  }
});

test("reopen keeps the entries, after a close too, and refuses another size", async () => {
  const first = ZipFile.openSync(new MemoryChannel(SMALL));
  first.closeSync();
  for (const source of [SMALL, new Blob([SMALL]), new MemoryChannel(SMALL)]) {
    await using zip = first.reopen(source);
    assertPattern(await zip.readEntry(first.entries[1]), 9);
  }
  const shorter = new MemoryChannel(SMALL.subarray(1));
  assert.throws(() => first.reopen(shorter), { name: "SourceChangedError", message: /size/ });
  assert.ok(shorter.isOpen);

  class Slow extends SeekableChannel {
    onSize = () => shorter.size();
  }
  await assert.rejects(first.reopen(new Slow()).readEntry("a"), { name: "SourceChangedError" });
});

const entries = Array.from({ length: 2000 }, (_, i) => stored(`${i}`, pattern(i, i + 500)));
const content = zipOf(...entries, stored("film", pattern(0, 8 * MIB)));

test("An entry takes 4 requests, 2 with a tail, 1 reopened and 0 from a warm cache", () =>
  withRangeServer({ content }, async (server) => {
    const { url, size, etag, requests } = server;
    const cache = new RangeCache({ size: MIB });
    let zip;
    async function read(options, open = (channel) => ZipFile.open(channel)) {
      requests.length = 0;
      zip = await open(await HttpChannel.open(url, options));
      assertPattern(await zip.readEntry("1000").finally(() => zip.close()), 1000);
      return requests.length;
    }
    const reopen = (channel) => zip.reopen(channel);
    assert.equal(await read({}), 4);
    assert.equal(await read({ tail: MIB / 4 }), 2);
    assert.equal(await read({ size, etag, cache }, reopen), 1);
    assert.equal(await read({ size, etag, cache }, reopen), 0);
    assert.equal(await read({ size, etag, cache }), 2);
    assert.equal(await read({ size, etag, cache }), 0);

    server.etag = '"v2"';
    await assert.rejects(read({ size, etag }, reopen), { name: "SourceChangedError" });
    assert.equal(requests.length, 1);
    await assert.rejects(read({}, reopen), { name: "SourceChangedError", message: /reopen.*ETag/ });
  }));

test("A byte deep in a stored entry costs one block", () =>
  withRangeServer({ content }, async ({ url }) => {
    const source = await HttpChannel.open(url);
    await using zip = await ZipFile.open(source);
    const [requests, bytes] = [source.requestCount, source.bytesFetched];
    const film = await zip.getChannel("film");
    assertPattern(await film.bytes(7 * MIB, 7 * MIB + 1), 7 * MIB);
    // The other is for the entry's header.
    assert.deepEqual([source.requestCount - requests, source.bytesFetched - bytes], [2, 2 * 65536]);
  }));

test("A short tail that holds the directory is enough to open an archive", async () => {
  const inner = zipOf(stored("a", pattern(1, 9)));
  const files = [stored("a", pattern(0, 9)), stored("film", pattern(0, MIB))];
  const cases = [
    [{}, 2],
    [{ zip64: true }, 2],
    [{ end: { comment: "a commit's name" } }, 2],
    // These take the full search, which finds the outer record.
    [{ end: { comment: inner } }, 3],
    [{ end: { comment: Uint8Array.of(...new Uint8Array(20_000), ...inner) } }, 3],
  ];
  for (const [options, count] of cases) {
    const content = new Uint8Array(buildZip(files, options));
    await withRangeServer({ content }, async ({ url, requests }) => {
      await using zip = await ZipFile.open(await HttpChannel.open(url, { tail: 16 << 10 }));
      assert.deepEqual(await zip.readEntry("a"), pattern(0, 9));
      assert.equal(requests.length, count);
    });
  }
});

test("A false end record in the comment is passed over, with any tail", () => {
  const files = [stored("film", pattern(0, MIB))];
  const start = zipOf(...files).length + 2000;
  // Its size and its offset lead up to it, as a real one's do.
  const fake = new Uint8Array(buildZip([], { end: { size: 46, offset: start - 46 } }));
  const comment = Uint8Array.of(...new Uint8Array(2000), ...fake);
  const content = new Uint8Array(buildZip(files, { end: { comment } }));
  return withRangeServer({ content }, async ({ url }) => {
    for (const tail of [MIB / 4, 16 << 10]) {
      await using zip = await ZipFile.open(await HttpChannel.open(url, { tail }));
      assert.equal(zip.entries[0].name, "film");
    }
  });
});
