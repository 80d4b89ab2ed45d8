import assert from "node:assert/strict";
import { test } from "node:test";
import { ByteList } from "@millrace/bytes";
import { channelContract } from "../tests/support/channel_contract.ts";
import { MemoryChannel } from "./mod.ts";

channelContract("MemoryChannel", {
  isSeekable: true,
  reading: (bytes, options) => new MemoryChannel(bytes, options),
  writing(options) {
    const channel = new MemoryChannel(undefined, options);
    return { channel, written: () => channel.toBytes() };
  },
});

test("MemoryChannel copies bytes, and works in a ByteList", () => {
  const bytes = Uint8Array.of(1, 2);
  new MemoryChannel(bytes).writeSync(Uint8Array.of(9));
  assert.deepEqual(bytes, Uint8Array.of(1, 2));
  const list = ByteList.from(bytes);
  new MemoryChannel(list).appendSync(Uint8Array.of(3));
  assert.equal(new MemoryChannel(list).sizeSync(), 3);
});

test("MemoryChannel refuses to outgrow memory, and goes on", () => {
  const channel = new MemoryChannel();
  assert.throws(() => channel.writeAtSync(Uint8Array.of(1), 2 ** 52), { code: "EFBIG" });
  channel.writeSync(Uint8Array.of(1));
  assert.deepEqual(channel.toBytes(), Uint8Array.of(1));
});
