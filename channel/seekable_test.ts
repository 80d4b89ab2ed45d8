import assert from "node:assert/strict";
import { test } from "node:test";
import { ByteList, IOError } from "@millrace/bytes";
import { pattern, reader, tick, TWINS, webSource } from "../tests/support/awkward.ts";
import { channelContract, drain } from "../tests/support/channel_contract.ts";
import { MemoryChannel, pipe, ReadableChannel, SeekableChannel } from "./mod.ts";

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
