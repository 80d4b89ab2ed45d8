import assert from "node:assert/strict";
import { test } from "node:test";
import { ByteList, IOError } from "@millrace/bytes";
import { pattern, reader, tick, TWINS, webSource } from "../tests/support/awkward.ts";
import { channelContract, drain } from "../tests/support/channel_contract.ts";
import { withDirectory } from "../tests/support/scratch.ts";
import { FileChannel, MemoryChannel, pipe, ReadableChannel, SeekableChannel } from "./mod.ts";

/** A user's channel with async hooks alone, which moves 3 bytes a call. */
class Slow extends SeekableChannel {
  constructor(bytes, options) {
    super(options);
    this.memory = new MemoryChannel(bytes);
  }
  async readSomeAt(target, position) {
    return await this.memory.readAt(target.subarray(0, 3), position);
  }
  async writeSomeAt(bytes, position) {
    await tick();
    return this.memory.writeAt(bytes.subarray(0, 3), position);
  }
  onSize() {
    return this.memory.size();
  }
  onResize(size) {
    return this.memory.resize(size);
  }
}

channelContract("A subclass with short, async hooks", {
  isSeekable: true,
  isSync: false,
  reading: (bytes, options) => new Slow(bytes, options),
  writing(options) {
    const channel = new Slow(undefined, options);
    return { channel, written: () => channel.memory.toBytes() };
  },
});

channelContract("A slice", {
  isSeekable: true,
  takesSignal: false,
  reading: (bytes) => new MemoryChannel(Uint8Array.of(9, ...bytes, 9)).slice(1, 1 + bytes.length),
});

test("A slice follows its channel's size, and fails once that is closed", () => {
  const whole = new MemoryChannel(pattern(5));
  const slice = whole.slice(2);
  whole.appendSync(pattern(4));
  assert.equal(slice.sizeSync(), 7);
  whole.closeSync();
  assert.throws(() => slice.readSync(new Uint8Array(1)), { code: "EBADF" });
});

test("A Sync transfer that cannot start consumes nothing", async () => {
  const source = reader(pattern(9));
  const blocked = { code: "EAGAIN", message: /await transferFrom\(\)/ };
  assert.throws(() => new Slow().transferFromSync(source, 0, 9), blocked);
  assert.equal(source.offset, 0);
  const stream = webSource([pattern(9)]);
  assert.throws(() => new MemoryChannel().transferFromSync(stream, 0, 9), blocked);
  assert.deepEqual(await drain(new ReadableChannel(stream)), pattern(9));
});

test("A Sync transfer that blocks part way says how far it came", () => {
  const [source, writer] = pipe();
  writer.writeSync(pattern(4));
  const channel = new MemoryChannel();
  const stopped = { code: "EIO", message: /after 4 bytes/ };
  assert.throws(() => channel.transferFromSync(source, 0, 9), stopped);
  assert.deepEqual(channel.toBytes(), pattern(4));
});

test("An abort lets the write under way finish, so the channel stays usable", async () => {
  const [channel, controller] = [new Slow(), new AbortController()];
  const transfer = channel.transferFrom(pattern(30), 0, 30, { signal: controller.signal });
  await tick();
  controller.abort("enough");
  await assert.rejects(transfer, (reason) => reason === "enough");
  await channel.append(Uint8Array.of(1));
  assert.deepEqual(channel.memory.toBytes(), Uint8Array.of(...pattern(30), 1));
});

for (const { name, call } of TWINS) {
  test(`A long transfer is exact, and stops at a chunk on abort (${name})`, async () => {
    const bytes = pattern(3_000_001);
    const [channel, list] = [new MemoryChannel(), new ByteList()];
    assert.equal(await call(channel, "transferFrom", bytes, 0, Infinity), bytes.length);
    await call(channel, "transferTo", 0, Infinity, list);
    assert.ok(list.equals(bytes));
    const controller = new AbortController();
    const options = { signal: controller.signal, onProgress: () => controller.abort() };
    const part = new ByteList();
    const transfer = call(channel, "transferTo", 0, Infinity, part, options);
    await assert.rejects(transfer, { name: "AbortError" });
    assert.equal(part.length, 65536);
  });

  test(`A refusal after part of a write fails later writes too (${name})`, async () => {
    class Limited extends MemoryChannel {
      writeSomeAtSync(bytes, position) {
        if (position >= 4) throw new IOError("too large", { code: "EFBIG" });
        return super.writeSomeAtSync(bytes.subarray(0, 4 - position), position);
      }
    }
    const channel = new Limited();
    await assert.rejects(call(channel, "write", pattern(9)), { code: "EFBIG" });
    await assert.rejects(call(channel, "write", pattern(1)), { code: "EFBIG" });
    await assert.rejects(call(channel, "force"), { code: "EFBIG" });
  });

  test(`Mapping to write needs both directions (${name})`, async () => {
    for (const options of [{ readable: false }, { writable: false }]) {
      const channel = new MemoryChannel(pattern(4), options);
      await assert.rejects(call(channel, "map", "rw", 0, 9), { code: "EBADF" });
      assert.deepEqual(channel.toBytes(), pattern(4));
    }
  });
}

/** The ways to copy within a channel. Each gives the count, and the cursor that should have moved. */
const COPIES = {
  async "transferFrom itself"(call, channel, from, to, count) {
    channel.position = from;
    return [await call(channel, "transferFrom", channel, to, count), channel.position - from];
  },
  async "transferFrom a slice of a slice"(call, channel, from, to, count) {
    const slice = channel.slice(1).slice(from - 2, from - 1 + count);
    slice.position = 1;
    return [await call(channel, "transferFrom", slice, to, Infinity), slice.position - 1];
  },
  async "transferTo itself"(call, channel, from, to, count) {
    channel.position = to;
    return [await call(channel, "transferTo", from, count, channel), channel.position - to];
  },
  async "transferTo from a slice"(call, channel, from, to, count) {
    channel.position = to;
    const slice = channel.slice(from - 1, from + count);
    return [await call(slice, "transferTo", 1, Infinity, channel), channel.position - to];
  },
};

for (const { name, call } of TWINS) {
  for (const [way, copy] of Object.entries(COPIES)) {
    test(`${way} copies as memmove does (${name})`, async () => {
      const bytes = pattern(300_000);
      const cases = [
        [2, 3, 250_000],
        [5, 70_000, Infinity],
        [70_000, 5, Infinity],
        [2, 300_000, Infinity],
        [9, 9, 99],
        [400_000, 0, 9],
      ];
      for (const [from, to, count] of cases) {
        const [channel, expected] = [new MemoryChannel(bytes), new MemoryChannel(bytes)];
        const length = expected.writeAtSync(bytes.slice(from, from + count), to);
        assert.deepEqual(await copy(call, channel, from, to, count), [length, length]);
        assert.ok(ByteList.from(channel.toBytes()).equals(expected.toBytes()), `${from} to ${to}`);
      }
    });
  }

  test(`A file that appends can be transferred to itself (${name})`, () =>
    withDirectory(async (directory) => {
      const options = { read: true, append: true, create: true };
      await using file = await FileChannel.open(`${directory}/file`, options);
      await file.write(pattern(100_000));
      file.position = 1;
      assert.equal(await call(file, "transferTo", 0, Infinity, file), 100_000);
      assert.equal(file.position, 200_000);
      assert.ok(
        ByteList.from(await drain(file.slice(100_000), undefined, 50_000)).equals(pattern(100_000)),
      );
    }));
}

test("A copy within a channel survives short hooks, and keeps its turn", async () => {
  const channel = new Slow(pattern(10));
  channel.position = 2;
  const calls = [channel.transferTo(0, 10, channel), channel.write(Uint8Array.of(1))];
  await Promise.all([...calls, channel.close()]);
  assert.deepEqual([...channel.memory.toBytes()], [...pattern(2), ...pattern(10), 1]);
});
