import { BlobChannel } from "@millrace/channel";
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { test } from "node:test";
import { channelContract } from "../../tests/support/channel_contract.ts";
import { expectAt, pattern, scan } from "../../tests/support/range_server.ts";
import { withDirectory } from "../../tests/support/scratch.ts";

test("BlobChannel loads only the part that is read, across the blob's own parts", async () => {
  const channel = new BlobChannel(new Blob([pattern(0, 200_000), pattern(200_000, 900_000)]));
  await expectAt(channel, 199_990, 20);
  assert.deepEqual([channel.requestCount, channel.bytesFetched], [1, 65536]);
  assert.equal(await scan(channel, 7000), 900_000);
});

test("BlobChannel reads a slice of a blob, and an empty one", async () => {
  await expectAt(new BlobChannel(new Blob(["xyz", pattern(0, 99)]).slice(3)), 50, 49);
  assert.equal(new BlobChannel(new Blob([])).readSync(new Uint8Array(1)), null);
});

test("BlobChannel reports a file that has changed or shrunk", async () => {
  const unreadable = () => Promise.reject(new DOMException("changed", "NotReadableError"));
  for (const slice of [{ arrayBuffer: unreadable }, new Blob(["ab"])]) {
    const channel = new BlobChannel(Object.assign(new Blob(["abc"]), { slice: () => slice }));
    await assert.rejects(channel.read(new Uint8Array(3)), { name: "SourceChangedError" });
  }
});

test("BlobChannel tells a missing Bun.file from an empty one", () =>
  withDirectory((directory) => {
    const path = `${directory}/file`;
    const file = () =>
      globalThis.Bun?.file(path) ?? new File([], path, { lastModified: 2 ** 52 - 1 });
    assert.throws(() => new BlobChannel(file()), { name: "FileNotFoundError", path });
    assert.equal(new BlobChannel(new File([], path)).sizeSync(), 0);
    writeFileSync(path, "");
    assert.equal(new BlobChannel(file()).sizeSync(), 0);
  }));

test("BlobChannel refuses what is not a blob", () => {
  assert.throws(() => new BlobChannel(new Uint8Array(1)), { name: "TypeError", message: /a Blob/ });
});

channelContract("BlobChannel", {
  reading: (bytes, options) => new BlobChannel(new Blob([bytes]), options),
  isSeekable: true,
  isSync: false,
});
