import assert from "node:assert/strict";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import {
  BlobChannel,
  FileChannel,
  FilePath,
  MemoryChannel,
  SeekableChannel,
} from "@millrace/channel";
import { DataInputStream, DataOutputStream } from "@millrace/data";
import { RandomAccessFile } from "@millrace/data/random-access-file";
import { descriptors, SEEK_CUR } from "@millrace/descriptor";
import { ByteArrayOutputStream } from "@millrace/streams";
import { pattern, tick, TWINS } from "../../tests/support/awkward.ts";
import { inputContract } from "../../tests/support/input_contract.ts";
import { seeded } from "../../tests/support/random.ts";
import { withDirectory } from "../../tests/support/scratch.ts";

/** A channel that can only be awaited, and moves few bytes at a time. */
class SlowChannel extends SeekableChannel {
  memory = new MemoryChannel(pattern(100));
  async readSomeAt(target, at) {
    await tick();
    return this.memory.readAtSync(target.subarray(0, 30), at);
  }
  async writeSomeAt(bytes, at) {
    await tick();
    return this.memory.writeAtSync(bytes.subarray(0, 3), at);
  }
  onSize() {
    return this.memory.size();
  }
  onResize(size) {
    return this.memory.resize(size);
  }
}

const over = (bytes, options) => new RandomAccessFile(new MemoryChannel(bytes), options);

inputContract("RandomAccessFile", { of: over });
inputContract("RandomAccessFile with no read-ahead", { of: (b) => over(b, { bufferSize: 0 }) });

for (const { name, isSync, call } of TWINS) {
  test(`writes what DataOutputStream does, in either byte order (${name})`, async () => {
    const values = {
      Boolean: true,
      UTF: "é\0",
      Bytes: "ab",
      Chars: "ab",
      String: "é",
      CString: "é",
      Array: Int16Array.of(1, 2),
    };
    const methods = Object.getOwnPropertyNames(DataOutputStream.prototype).filter((method) =>
      /^write(?!.*Sync$)/.test(method)
    );
    assert.equal(methods.length, 26);
    const [file, expected] = [over(), new ByteArrayOutputStream()];
    const output = new DataOutputStream(expected);
    for (const littleEndian of [false, true]) {
      file.littleEndian = output.littleEndian = littleEndian;
      for (const method of methods) {
        const args = method === "writePrefixed"
          ? [2, (body) => body.writeIntSync(7)]
          : [values[method.slice(5)] ?? 200, ...method.endsWith("N") ? [3] : []];
        assert.equal(await call(file, method, ...args), await output[method](...args));
      }
    }
    assert.deepEqual(file.channel.toBytes(), expected.toByteArray());
  });

  test(`a write through a descriptor is forced as the file's own are (${name})`, () =>
    withDirectory(async (directory) => {
      for (const [mode, expected] of [["rw", []], ["rwd", [false, false]], ["rws", [true, true]]]) {
        const file = await call(RandomAccessFile, "open", `${directory}/a.bin`, mode);
        const forces = [];
        file.channel.onForceSync = (metadata) => void forces.push(metadata);
        const descriptor = descriptors.attach(file);
        await call(descriptor, "write", 1);
        await call(descriptor, "pwrite", 1, 5);
        await call(descriptor, "close");
        assert.deepEqual(forces, expected);
      }
    }));

  test(`opens in each mode, and reaches past 4 GiB (${name})`, () =>
    withDirectory(async (directory) => {
      const path = new FilePath(directory, "a.bin");
      await assert.rejects(call(RandomAccessFile, "open", path, "r"), { code: "ENOENT" });
      await assert.rejects(call(RandomAccessFile, "open", path, "w"), RangeError);
      await assert.rejects(
        call(RandomAccessFile, "open", path, "rw", { bufferSize: -1 }),
        RangeError,
      );
      await assert.rejects(call(RandomAccessFile, "open", directory, "r"), { code: "EISDIR" });
      assert.equal(existsSync(path.path), false);
      for (const [mode, forced] of [["rw", []], ["rwd", [false, false]], ["rws", [true, true]]]) {
        const file = await call(RandomAccessFile, "open", path, mode);
        const forces = [];
        const force = isSync ? "forceSync" : "force";
        file.channel[force] = (
          metadata,
        ) => (forces.push(metadata), FileChannel.prototype[force].call(file.channel, metadata));
        file.seek(5 * 2 ** 30);
        await call(file, "writeInt", 7);
        file.position -= 4;
        assert.deepEqual([await call(file, "readInt"), await call(file, "length")], [
          7,
          5 * 2 ** 30 + 4,
        ]);
        await call(file, "setLength", 2);
        assert.deepEqual([file.position, readFileSync(path.path).length, forces], [2, 2, forced]);
        await call(file, "close");
      }
      const file = await call(RandomAccessFile, "open", path, "r");
      await assert.rejects(call(file, "writeInt", 1), { code: "EBADF" });
      assert.deepEqual([file.position, await call(file, "readShort")], [0, 0]);
      await call(file, "close");
    }));

  test(`shares its position with the channel and the descriptor (${name})`, async () => {
    const file = over(pattern(100));
    const { channel, descriptor } = file;
    await call(file, "readInt");
    assert.equal(channel.position, 4);
    await call(file, "readInt");
    assert.equal(await call(descriptor, "lseek", 2, SEEK_CUR), 10);
    assert.equal(await call(file, "nextByte"), pattern(11)[10]);
    await call(channel, "writeAt", Uint8Array.of(255), 11);
    assert.deepEqual([await call(file, "readByte"), file.position], [-1, 12]);
    await call(file, "close");
    assert.deepEqual([channel.isOpen, descriptor.isOpen], [false, false]);
  });

  test(`with keepOpen, leaves the cursor right and frees its number (${name})`, async () => {
    const file = over(pattern(100), { keepOpen: true });
    const { fileno } = file.descriptor;
    await call(file, "readLong");
    await call(file, "close");
    assert.deepEqual([file.channel.position, descriptors.has(fileno)], [8, false]);
    for (const args of [["writeInt", 1], ["length"], ["setLength", 0]]) {
      await assert.rejects(call(file, ...args), { code: "EBADF" });
    }
    assert.throws(() => file.seek(0), { code: "EBADF" });
  });
}

test("un-awaited writes, seeks and lengths keep their order, and reads follow them", async () => {
  const random = seeded(1);
  const [slow, model] = [new RandomAccessFile(new SlowChannel()), over(pattern(100))];
  for (let i = 0; i < 400; i++) {
    const at = random.int(0, 120);
    const method = random.pick([
      "seek",
      "seek",
      "writeInt",
      "writeLong",
      "setLength",
      "readNBytes",
      "skip",
    ]);
    const expected = (model[`${method}Sync`] ?? model[method]).call(model, at);
    const result = slow[method](at);
    if (method === "readNBytes" || method === "skip") assert.deepEqual(await result, expected);
    assert.equal(slow.position, model.position);
  }
  await slow.close();
  assert.deepEqual(slow.channel.memory.toBytes(), model.channel.toBytes());
});

test("a Sync call that would wait or overtake changes nothing", async () => {
  const file = new RandomAccessFile(new SlowChannel());
  assert.throws(() => file.readIntSync(), { code: "EAGAIN", message: /await readInt\(\)/ });
  assert.throws(() => file.writeIntSync(1), { code: "EAGAIN", message: /await writeInt\(\)/ });
  assert.equal(await file.request(4), true);
  file.readIntSync();
  const writing = file.writeInt(1);
  for (const [method, ...args] of [["readIntSync"], ["writeIntSync", 1], ["closeSync"]]) {
    assert.throws(() => file[method](...args), { code: "EBUSY" });
    assert.equal(file.position, 8);
  }
  await writing;
  const reading = file.readInt();
  assert.throws(() => file.seek(0), { code: "EBUSY" });
  await assert.rejects(file.writeInt(1), { code: "EBUSY" });
  await reading;
  assert.equal(file.position, 12);
});

test("a positional write during a read leaves no stale read-ahead", async () => {
  const file = new RandomAccessFile(new SlowChannel());
  const reading = file.readInt();
  const writing = file.channel.writeAt(Uint8Array.of(255), 4);
  await reading;
  assert.deepEqual([await file.readByte(), await writing, file.channel.position], [-1, 1, 5]);
});

test("closing it or its channel interrupts a pending read", async () => {
  for (const pick of [(file) => file, (file) => file.channel]) {
    const file = new RandomAccessFile(new SlowChannel());
    const pending = assert.rejects(file.readInt(), { code: "EINTR" });
    await pick(file).close();
    await pending;
  }
});

test("an abort rejects pending and later calls with its reason", async () => {
  const controller = new AbortController();
  const file = new RandomAccessFile(new SlowChannel(), { signal: controller.signal });
  const pending = file.writeLong(1n);
  controller.abort();
  for (
    const promise of [pending, file.readInt(), file.writeInt(1), file.length()].map((p) =>
      assert.rejects(p, { name: "AbortError" })
    )
  ) await promise;
  await file.close();
});

test("reads a Blob, and a mark outlives seeks", async () => {
  const file = new RandomAccessFile(new BlobChannel(new Blob([pattern(200_000)])));
  assert.throws(() => file.reset(), { code: "EINVAL" });
  file.seek(150_000);
  file.mark();
  file.seek(199_998);
  await assert.rejects(file.readInt(), { code: "EOF", offset: 199_998, left: 2 });
  file.reset();
  assert.deepEqual(await file.readFully(9), pattern(150_009).slice(-9));
});

test("reads little after a seek, and more as it goes on", () => {
  const file = over(new Uint8Array(300_000));
  while (file.position < 130_000) file.readIntSync();
  assert.ok(file.buffered > 50_000);
  file.seek(8);
  file.readIntSync();
  assert.equal(file.buffered, 4092);
});

test("reads less still while each seek is for a few bytes", () => {
  const file = over(pattern(300_000));
  const bufferedAfter = (position, count) => {
    file.seek(position);
    assert.deepEqual(file.readFullySync(count), pattern(position + count).slice(position));
    return file.buffered;
  };
  const jumps = [[9000, 4], [100, 4], [50_000, 200], [7, 4], [20_000, 4]];
  assert.deepEqual(jumps.map((jump) => bufferedAfter(...jump)), [4092, 124, 0, 4092, 124]);
});

test("two files, or a data stream on top, share the one position", () => {
  const first = over(pattern(100));
  const second = new RandomAccessFile(first.channel);
  for (const input of [first, second, new DataInputStream(first), second]) input.readIntSync();
  assert.equal(first.position, 16);
});

test("refuses bad arguments, and stays where it was", () => {
  const file = over(pattern(9));
  file.readIntSync();
  assert.throws(() => file.seek(-1), { code: "EINVAL" });
  assert.throws(() => file.seek(0.5), RangeError);
  assert.throws(() => file.setLengthSync(-1), { code: "EINVAL" });
  assert.throws(() => file.writeIntSync(0.5), RangeError);
  assert.throws(() => new RandomAccessFile("a.bin"), /RandomAccessFile.open/);
  assert.deepEqual([file.position, file.lengthSync()], [4, 9]);
});

test("Sync reads of a real file are right across every refill of the buffer", () =>
  withDirectory((folder) => {
    const bytes = pattern(200_000);
    const view = new DataView(bytes.buffer, bytes.byteOffset);
    const file = RandomAccessFile.openSync(`${folder}/file`, "rw");
    file.writeSync(bytes);
    file.seek(1);
    for (let at = 1; at + 4 <= bytes.length; at += 4) {
      assert.equal(file.readIntSync(), view.getInt32(at));
    }
    file.closeSync();
  }));

const MOVES = {
  "was moved": (channel) => void (channel.position = 100),
  "is still being read": (channel) => void channel.read(new Uint8Array(100)),
};

for (const [how, move] of Object.entries(MOVES)) {
  /** Calls `check` with a file in which each byte is its offset, and whose channel goes to 100. */
  const afterMove = (check) => () =>
    withDirectory(async (folder) => {
      writeFileSync(`${folder}/offsets`, Uint8Array.from({ length: 400_000 }, (_, i) => i));
      const file = await RandomAccessFile.open(`${folder}/offsets`, "r");
      try {
        move(file.channel);
        await check(file);
      } finally {
        await file.close();
      }
    });

  test(
    `a record starts at the cursor of a channel that ${how}`,
    afterMove(async (file) => {
      const nested = (input) => input.parseSync((input) => input.readByteSync(), { limit: 1 });
      assert.equal(await file.parse(nested, { limit: 1 }), 100);
      assert.equal(file.position, 101);
    }),
  );

  test(
    `a record that fails goes back to the cursor of a channel that ${how}`,
    afterMove(async (file) => {
      await assert.rejects(file.parse((input) => input.readFullySync(500_000)), { code: "EOF" });
      assert.equal(await file.readByte(), 100);
    }),
  );

  test(
    `a record may begin with a seek on a channel that ${how}`,
    afterMove(async (file) => {
      const refuse = (input) => {
        input.seek(0);
        throw new Error(`read ${input.readByteSync()}`);
      };
      await assert.rejects(file.parse(refuse), { message: "read 0" });
      assert.equal(await file.readByte(), 100);
    }),
  );

  test(
    `a long section starts at the cursor of a channel that ${how}`,
    afterMove(async (file) => {
      const section = await file.section(300_000);
      assert.equal(await section.readByte(), 100);
      await section.close();
      assert.equal(file.position, 300_100);
    }),
  );
}

test("a long section's Sync twin starts at the channel's cursor too", () => {
  const file = new RandomAccessFile(new MemoryChannel());
  file.setLengthSync(400_000);
  file.channel.position = 100;
  file.sectionSync(300_000).closeSync();
  assert.equal(file.position, 300_100);
});
