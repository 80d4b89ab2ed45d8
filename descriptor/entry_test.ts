import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { ByteBuffer, ByteList } from "@millrace/bytes";
import { watchUses } from "@millrace/bytes/internal";
import { Channel, MemoryChannel, NullChannel } from "@millrace/channel";
import { channelState } from "@millrace/channel/internal";
import { gate, pattern, tick, TWINS, utf8, webSink } from "../tests/support/awkward.ts";
import { withDirectory } from "../tests/support/scratch.ts";
import { DescriptorTable, SEEK_CUR, SEEK_END, SEEK_SET } from "./mod.ts";

const inMemory = (text = "", flags = undefined) =>
  new DescriptorTable().attach(new MemoryChannel(utf8(text)), flags);
const contentOf = (descriptor) => new TextDecoder().decode(descriptor.channel.toBytes());

class FailsToClose extends Channel {
  onCloseSync() {
    throw new Error("no way");
  }
}

for (const { name, call } of TWINS) {
  const readText = async (descriptor, count) => {
    const list = new ByteList();
    return await call(descriptor, "read", count, list) === null ? null : list.toString();
  };

  test(`duplicates share the offset, and the last one closes the channel (${name})`, async () => {
    const first = inMemory("abcdef");
    const second = first.dup();
    assert.deepEqual([await readText(first, 2), await readText(second, 2)], ["ab", "cd"]);
    await call(first, "close");
    assert.deepEqual([first.isOpen, second.isOpen], [false, true]);
    assert.equal(await readText(second, 9), "ef");
    await call(second, "close");
    assert.equal(second.channel.isOpen, false);
  });

  test(`a durable channel is forced after a pwrite, even one that appends (${name})`, async () => {
    for (const flags of ["r+", "a"]) {
      const descriptor = inMemory("ab", flags);
      const forced = [];
      descriptor.channel.onForceSync = () => void forced.push(contentOf(descriptor));
      // As a RandomAccessFile in mode "rwd" sets it.
      descriptor.channel[channelState].durability = { metadata: false };
      assert.equal(await call(descriptor, "pwrite", utf8("c"), 2), 1);
      assert.deepEqual(forced, ["abc"], flags);
    }
  });

  test(`a closed descriptor refuses everything, even once its number is reused (${name})`, async () => {
    const table = new DescriptorTable();
    const stale = table.attach(new MemoryChannel());
    await call(stale, "close");
    const fresh = table.attach(new MemoryChannel());
    const bytes = new Uint8Array(1);
    for (const method of ["read", "write", "pread", "pwrite"]) {
      await assert.rejects(call(stale, method, bytes, 0), { code: "EBADF" });
    }
    for (const method of ["lseek", "ftruncate", "fsync", "close"]) {
      await assert.rejects(call(stale, method, 0), { code: "EBADF" });
    }
    const uses = [
      () => stale.checkOpen(),
      () => stale.dup(),
      () => stale.dup2(0),
      () => stale.dup2(5),
      () => fresh.dup2Into(stale),
      () => stale.reopen(new NullChannel()),
    ];
    for (const use of uses) assert.throws(use, { code: "EBADF" });
    stale[Symbol.dispose]();
    await stale[Symbol.asyncDispose]();
    assert.equal(table.get(0), fresh);
  });

  test(`closing frees the number if the channel was closed directly, or fails to close (${name})`, async () => {
    const table = new DescriptorTable();
    const descriptor = table.attach(new MemoryChannel());
    await call(descriptor.channel, "close");
    assert.deepEqual([descriptor.isOpen, table.has(0)], [false, true]);
    assert.throws(() => descriptor.checkOpen(), { code: "EBADF" });
    await call(descriptor, "close");
    assert.equal(table.has(0), false);
    await assert.rejects(call(table.attach(new FailsToClose()), "close"), /no way/);
    assert.equal(table.has(0), false);
  });

  test(`offsets are exact at 5 GiB in a sparse file (${name})`, () =>
    withDirectory(async (cwd) => {
      const far = 5 * 2 ** 30;
      const file = await call(new DescriptorTable({ cwd }), "open", "sparse", "w+");
      assert.equal(await call(file, "lseek", far, SEEK_SET), far);
      await call(file, "write", utf8("far"));
      await call(file, "pwrite", utf8("!"), far + 3);
      assert.equal(await call(file, "lseek", 0, SEEK_CUR), far + 3);
      assert.equal(await call(file, "lseek", -5, SEEK_END), far - 1);
      assert.equal(await readText(file, 9), "\0far!");
      await call(file, "close");
    }));

  test(`reads onto a list, with memory for what is there (${name})`, async () => {
    const content = pattern(200_000);
    const descriptor = new DescriptorTable().attach(new MemoryChannel(content));
    const list = ByteList.from([9]);
    assert.equal(await call(descriptor, "read", 0, list), 0);
    assert.equal(await call(descriptor, "read", 2 ** 50, list), content.length);
    assert.equal(await call(descriptor, "read", 1, list), null);
    assert.ok(list.equals(ByteList.from([9]).append(content)));
    await assert.rejects(call(descriptor, "read", -1, list), { code: "EINVAL" });
    await assert.rejects(call(descriptor, "read", 0.5, list), RangeError);
    await assert.rejects(call(descriptor, "read", 1), TypeError);
  });

  test(`writes every kind of payload, or a part of one (${name})`, async () => {
    const descriptor = inMemory();
    const buffer = ByteBuffer.wrap(utf8("gh"));
    const writes = [
      [0x61],
      [utf8("-bc-"), 1, 2],
      [ByteList.from("-de"), 1],
      [ByteList.from("f")],
      [buffer, 0, 1],
      [buffer],
      [[utf8("i"), ByteBuffer.wrap(utf8("j"))]],
    ];
    const counts = [];
    for (const args of writes) counts.push(await call(descriptor, "write", ...args));
    assert.deepEqual([counts, buffer.remaining], [[1, 2, 2, 1, 1, 2, 2], 0]);
    await assert.rejects(call(descriptor, "write", ByteList.from("ab"), 1, 2), RangeError);
    await assert.rejects(call(descriptor, "write", "text"), TypeError);
    assert.equal(contentOf(descriptor), "abcdefgghij");
  });

  test(`a bad lseek leaves the offset (${name})`, async () => {
    const descriptor = inMemory("abc");
    assert.equal(await call(descriptor, "lseek", 1), 1);
    for (const args of [[-1], [-2, SEEK_CUR], [-4, SEEK_END], [0, 3], [2 ** 53 - 1, SEEK_END]]) {
      await assert.rejects(call(descriptor, "lseek", ...args), { name: "InvalidValueError" });
    }
    await assert.rejects(call(descriptor, "lseek", 0.5), RangeError);
    assert.equal(descriptor.channel.position, 1);
  });

  test(`seeking can be turned off, for duplicates too, but not on for a pipe (${name})`, async () => {
    const descriptor = inMemory("abc");
    const copy = descriptor.dup();
    descriptor.isSeekable = false;
    await assert.rejects(call(copy, "lseek", 0), { name: "NotSeekableError" });
    await assert.rejects(call(copy, "pread", new Uint8Array(1), 0), { code: "ESPIPE" });
    assert.equal(await readText(copy, 1), "a");
    descriptor.isSeekable = true;
    assert.equal(await call(copy, "lseek", 0, SEEK_CUR), 1);
    const [readEnd] = new DescriptorTable().pipe();
    readEnd.isSeekable = true;
    await assert.rejects(call(readEnd, "lseek", 0), { name: "NotSeekableError" });
  });

  test(`appends go to the current end, whoever moved it (${name})`, async () => {
    const list = ByteList.from("a");
    const log = new DescriptorTable().attach(new MemoryChannel(list), "a+");
    await call(log, "write", utf8("b"));
    list.append("c");
    await call(log, "lseek", 0);
    await call(log, "pwrite", utf8("d"), 0);
    assert.equal(await call(log, "lseek", 0, SEEK_CUR), 0);
    await call(log, "write", utf8("e"));
    assert.deepEqual([list.toString(), await call(log, "lseek", 0, SEEK_CUR)], ["abcde", 5]);
  });
}

test("calls take effect in call order, through duplicates and the channel", () =>
  withDirectory(async (cwd) => {
    const first = await new DescriptorTable({ cwd }).open("file", "w+");
    const second = first.dup();
    const list = new ByteList();
    const calls = [
      first.write(utf8("abcdef")),
      second.lseek(-4, SEEK_CUR),
      first.channel.write(utf8("X")),
      second.read(2, list),
      first.ftruncate(5),
      second.lseek(1, SEEK_END),
      first.write(utf8("Y")),
    ];
    assert.throws(() => second.lseekSync(0), { code: "EBUSY" });
    first.closeSync();
    assert.throws(() => second.closeSync(), { code: "EBUSY" });
    assert.ok(second.isOpen);
    assert.deepEqual(await Promise.all(calls), [6, 2, 1, 2, undefined, 6, 1]);
    await Promise.all([second.write(utf8("Z")), second.close()]);
    assert.deepEqual([list.toString(), readFileSync(`${cwd}/file`, "utf8")], ["de", "abXde\0YZ"]);
  }));

test("closing interrupts only that descriptor's read, and no byte is lost", async () => {
  const source = gate();
  const first = new DescriptorTable().attach(source);
  const second = first.dup();
  const list = new ByteList();
  const interrupted = assert.rejects(first.read(9, list), { name: "InterruptedIOError" });
  const waiting = second.read(9, list);
  await tick();
  await first.close();
  await interrupted;
  source.feed(utf8("late"));
  assert.deepEqual([await waiting, list.toString()], [4, "late"]);
});

test("a Sync call that would wait names the call to await, and close finishes the job", async () => {
  const table = new DescriptorTable();
  const sink = webSink();
  const descriptor = table.attach(sink);
  assert.throws(() => descriptor.writeSync(1), { code: "EAGAIN", message: /await write\(\)/ });
  assert.throws(() => descriptor.closeSync(), { code: "EAGAIN", message: /await close\(\)/ });
  await descriptor.close();
  assert.deepEqual([sink.ending, sink.locked, table.has(0)], ["closed", false, false]);
});

test("dup2 redirects a number in use, and closes the channel that it displaces", async () => {
  const table = new DescriptorTable();
  const sink = webSink();
  const [target, slow] = [new MemoryChannel(), sink].map((each) => table.attach(each));
  const displaced = target.channel;
  const file = table.attach(new MemoryChannel(), "a");
  assert.equal(file.dup2(file.fileno), file);
  assert.equal(file.dup2(0), target);
  assert.deepEqual([displaced.isOpen, target.modes], [false, file.modes]);
  file.dup2Into(slow).writeSync(utf8("x"));
  file.dup2Into(table.attach(new FailsToClose())).writeSync(utf8("y"));
  assert.throws(() => file.dup2Into(0), TypeError);
  assert.throws(() => file.dup2(0.5), RangeError);
  await table.close();
  assert.deepEqual([contentOf(file), sink.ending], ["xy", "closed"]);
});

test("dup2Into reaches into another table", () => {
  const [ours, theirs] = [inMemory("ours"), inMemory("theirs")];
  ours.dup2Into(theirs);
  ours.closeSync();
  assert.deepEqual([theirs.isOpen, contentOf(theirs)], [true, "ours"]);
});

test("reopen changes one number, and nothing if it fails", () => {
  const descriptor = inMemory("old");
  const copy = descriptor.dup();
  assert.throws(() => descriptor.reopen(utf8("bytes"), "w"), { code: "EINVAL" });
  assert.equal(descriptor.channel, copy.channel);
  descriptor.reopen(new NullChannel(), "w");
  assert.deepEqual([descriptor.isNull, descriptor.isReadable], [true, false]);
  assert.deepEqual([copy.isNull, copy.isOpen], [false, true]);
  const { channel } = copy;
  assert.ok(copy.reopen(channel, "r").isOpen);
  copy.reopen(new NullChannel());
  assert.equal(channel.isOpen, false);
});

test("checkNewModes refuses access that the open did not have", () => {
  const allowed = { "r": ["r"], "w": ["w", "a"], "a": ["w", "a"], "r+": ["r", "w", "a", "w+"] };
  for (const [opened, passes] of Object.entries(allowed)) {
    for (const flags of ["r", "w", "a", "w+"]) {
      const check = () => inMemory("", opened).checkNewModes(flags);
      if (passes.includes(flags)) check();
      else assert.throws(check, { name: "InvalidValueError" }, `${flags} after ${opened}`);
    }
  }
});

test("the bytes of a pending pwrite count as in use, so that they cannot be unmapped", async () => {
  for (const flags of ["r+", "a"]) {
    const descriptor = inMemory("ab", flags);
    descriptor.channel.onForce = () => tick();
    const bytes = Uint8Array.of(99);
    const uses = watchUses(bytes.buffer);
    const calls = [descriptor.fsync(), descriptor.pwrite(bytes, 2)];
    assert.ok(uses.count > 0, flags);
    await Promise.all(calls);
    assert.deepEqual([uses.count, contentOf(descriptor)], [0, "abc"]);
  }
});
