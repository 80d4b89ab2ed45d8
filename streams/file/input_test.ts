import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { test } from "node:test";
import { BlobChannel, MemoryChannel, ReadableChannel } from "@millrace/channel";
import { descriptors, DescriptorTable, SEEK_CUR } from "@millrace/descriptor";
import { pattern, reader, TWINS } from "../../tests/support/awkward.ts";
import { inputContract } from "../../tests/support/input_contract.ts";
import { withDirectory } from "../../tests/support/scratch.ts";
import { FileInputStream } from "./mod.ts";
import { BufferedInputStream, FilterInputStream } from "../mod.ts";

const CONTENT = pattern(20);

// The file is gone from its directory by the time that it is read, and stays open.
const onDisk = (bytes, open = FileInputStream.open) =>
  withDirectory((folder) => {
    writeFileSync(`${folder}/file`, bytes);
    return open(`${folder}/file`);
  });
const inMemory = (bytes) => new FileInputStream(new MemoryChannel(bytes));

inputContract("FileInputStream over a file", { of: onDisk });
inputContract("FileInputStream over memory", { of: inMemory });
inputContract("FileInputStream over a descriptor", {
  wrap: (source, { keepOpen, signal } = {}) =>
    new FileInputStream(new DescriptorTable().attach(source, "r", { keepOpen }), { signal }),
});

for (const { name, isSync, call } of TWINS) {
  const opener = isSync ? FileInputStream.openSync : FileInputStream.open;
  for (
    const [place, open] of [["a file", (bytes) => onDisk(bytes, opener)], ["memory", inMemory]]
  ) {
    test(`shares one position with its channel and descriptor, in ${place} (${name})`, async () => {
      const input = await open(CONTENT);
      await call(input, "readNBytes", 3);
      assert.equal(input.channel.position, 3);
      await call(input.descriptor, "lseek", 4, SEEK_CUR);
      assert.equal(await call(input, "nextByte"), CONTENT[7]);
      await assert.rejects(call(input, "readAllBytes", { limit: 5 }), { code: "ELIMIT" });
      await assert.rejects(call(input, "skipNBytes", 13), { code: "EOF" });
      assert.deepEqual([input.channel.position, input.available()], [8, 12]);
      input.channel.position = 18;
      assert.deepEqual(await call(input, "readAllBytes"), CONTENT.slice(18));
      await call(input, "close");
      assert.deepEqual([input.channel.isOpen, descriptors.has(input.descriptor.fileno)], [
        false,
        false,
      ]);
    });

    test(`skips backwards and past the end, in ${place} (${name})`, async () => {
      const input = await open(CONTENT);
      assert.equal(await call(input, "skip", 50), 50);
      assert.deepEqual([input.available(), await call(input, "nextByte")], [0, null]);
      assert.equal(await call(input, "skip", -45), -45);
      await assert.rejects(call(input, "skip", -6), { name: "InvalidValueError" });
      assert.deepEqual([input.available(), await call(input, "nextByte")], [15, CONTENT[5]]);
      await call(input, "close");
    });
  }

  test(`what cannot seek skips by reading, and only forwards (${name})`, async () => {
    const input = new FileInputStream(new ReadableChannel(reader(CONTENT)));
    assert.equal(await call(input, "skip", 5), 5);
    await assert.rejects(call(input, "skip", -1), { name: "NotSeekableError" });
    assert.equal(await call(input, "skip", 50), 15);
    await call(input, "close");
  });

  test(`keepOpen leaves what was given, and frees a number that was not (${name})`, async () => {
    const descriptor = new DescriptorTable().attach(new MemoryChannel());
    const channel = new MemoryChannel();
    const before = [...descriptors].length;
    for (const file of [descriptor, channel]) {
      await call(new FileInputStream(file, { keepOpen: true }), "close");
      assert.ok(file.isOpen);
    }
    assert.equal([...descriptors].length, before);
  });

  test(`a missing file and a directory are refused (${name})`, () =>
    withDirectory(async (folder) => {
      await assert.rejects(call(FileInputStream, "open", `${folder}/no`), { code: "ENOENT" });
      await assert.rejects(call(FileInputStream, "open", folder), { code: "EISDIR" });
    }));
}

test("it follows its descriptor when that is redirected or closed", () => {
  const input = inMemory(CONTENT);
  input.descriptor.reopen(new MemoryChannel(Uint8Array.of(99)));
  assert.deepEqual([input.available(), input.nextByteSync()], [1, 99]);
  input.descriptor.closeSync();
  assert.throws(() => input.nextByteSync(), { code: "EBADF" });
  assert.throws(() => input.available(), { code: "EBADF" });
  input.closeSync();
});

test("a path given to the constructor gets a pointer to open", () => {
  assert.throws(() => new FileInputStream("a.bin"), { name: "TypeError", message: /open\(\)/ });
});

test("a filter with only a Sync hook can read a channel that must be awaited", async () => {
  class Sums extends FilterInputStream {
    readSomeSync(target) {
      const three = this.source.readNBytesSync(3);
      target[0] = three.reduce((sum, byte) => sum + byte, 0);
      return three.length > 0 ? 1 : null;
    }
  }
  const blob = new Blob([Uint8Array.of(1, 2, 3, 4, 5, 6)]);
  const input = new Sums(new FileInputStream(new BlobChannel(blob)));
  assert.deepEqual([await input.nextByte(), await input.nextByte()], [6, 15]);
  await input.close();
});

test("under a buffer, a file gets one read for each fill and no other call", () => {
  const calls = [];
  class Watched extends MemoryChannel {
    readSomeAtSync(target, position) {
      calls.push(target.length);
      return super.readSomeAtSync(target, position);
    }
    onSizeSync() {
      calls.push("size");
      return super.onSizeSync();
    }
  }
  const input = new BufferedInputStream(new FileInputStream(new Watched(new Uint8Array(100_000))));
  while (input.nextByteSync() !== null);
  input.closeSync();
  assert.deepEqual(calls, [65536, 65536, 65536]);
});
