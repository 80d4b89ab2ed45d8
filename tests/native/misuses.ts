/** Ways to misuse a mapping. `misuses.ts NAME PATH` tries one, and prints "survived" if all is well. */
import assert from "node:assert/strict";
import { Buffer, constants } from "node:buffer";
import * as fs from "node:fs";
import process from "node:process";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import v8 from "node:v8";
import vm from "node:vm";
import { gzip } from "node:zlib";
import { FileChannel, pipe } from "@millrace/channel";
import { NativeFileChannel } from "@millrace/channel/native";
import { DataInputStream, DataOutputStream } from "@millrace/data";
import { RandomAccessFile } from "@millrace/data/random-access-file";
import { DescriptorTable } from "@millrace/descriptor";
import { FileOutputStream } from "@millrace/streams/file";
import { PrintStream } from "@millrace/streams";
import { libc } from "../../channel/native/_libc.ts";

const SIZE = 2 ** 22;
const BUSY = { code: "EBUSY" };
const BOTH = { read: true, write: true, create: true };

const maps = () => fs.readFileSync("/proc/self/maps", "utf8");
const isAll = (bytes, value) => Buffer.alloc(SIZE, value).equals(bytes);

/** Collects garbage until `isDone`, or a few times if there is nothing to wait for. */
async function collect(isDone) {
  if (!globalThis.Bun && !globalThis.gc) v8.setFlagsFromString("--expose-gc");
  const gc = globalThis.Bun?.gc ?? globalThis.gc ?? vm.runInNewContext("gc");
  for (let round = 0; isDone ? !isDone() : round < 5; round++) {
    assert.ok(round < 200, "it was never collected");
    if (globalThis.Bun) gc(true);
    else gc();
    await sleep(10);
  }
}

/** Moves the memory to a new ArrayBuffer, as any byte stream does with a chunk. */
async function takeOver(bytes) {
  const stream = new ReadableStream({
    type: "bytes",
    start: (source) => source.enqueue(bytes),
  });
  return (await stream.getReader().read()).value;
}

export const MISUSES = {
  async "using a buffer, its slices and its views after unmap"(file) {
    const region = file.mapSync("rw", 3, SIZE - 3);
    const buffers = [
      region,
      region.slice(8),
      region.duplicate(),
      region.asReadOnlyBuffer(),
    ];
    const views = buffers.map((buffer) => buffer.view());
    const data = new DataView(views[0].buffer);
    // Often enough for the engine to compile the loop, and to assume what it may of the memory.
    const sum = () => Array.from({ length: 1e5 }, (_, i) => region.getInt(i)).length;
    for (let i = 0; i < 5; i++) sum();
    region.unmap();
    region.unmap();
    assert.ok(!maps().includes(file.path));
    await collect();
    assert.throws(sum);
    assert.throws(() => data.getInt8(9));
    for (const buffer of buffers) {
      assert.throws(() => buffer.getLong(0));
      assert.throws(() => buffer.putLong(0, 9n));
      assert.throws(() => buffer.put(0, 9));
    }
    for (const view of views) {
      view[0] = 9;
      assert.deepEqual([view.length, view[0]], [0, undefined]);
    }
    assert.ok(isAll(fs.readFileSync(file.path), 1));
  },

  async "writing through the view of a read-only mapping"(file) {
    for (const channel of [file, NativeFileChannel.openSync(file.path)]) {
      const region = channel.mapSync("r", 0, SIZE);
      assert.throws(() => region.put(9), TypeError);
      region.view().fill(9);
      await region.force();
      region.unmap();
    }
    assert.ok(isAll(fs.readFileSync(file.path), 1));
  },

  async "cutting the file below a mapping"(file) {
    fs.linkSync(file.path, `${file.path}.link`);
    const other = NativeFileChannel.openSync(`${file.path}.link`, BOTH);
    for (const mode of ["r", "rw", "private"]) {
      const region = file.mapSync(mode, 4096, 8192);
      for (const channel of [file, other]) {
        assert.throws(() => channel.truncateSync(0), BUSY);
        assert.throws(() => channel.resizeSync(12_287), BUSY);
        await assert.rejects(channel.truncate(0), BUSY);
        await assert.rejects(channel.resize(12_287), BUSY);
      }
      await assert.rejects(
        NativeFileChannel.open(file.path, { ...BOTH, truncate: true }),
        BUSY,
      );
      await file.truncate(12_288);
      assert.equal(region.get(8191), 1);
      region.unmap();
    }
    await file.truncate(0);
    assert.equal(file.writeSync(Uint8Array.of(1)), 1);
  },

  async "mapping what another channel is cutting"(file) {
    const cutting = NativeFileChannel.openSync(file.path, BOTH).resize(0);
    assert.throws(() => file.mapSync("rw", 0, SIZE), BUSY);
    await cutting;
    assert.equal(file.mapSync("rw", 0, SIZE).get(SIZE - 1), 0);
  },

  async "unmapping under a pending or queued read or write"(file) {
    for (const Class of [NativeFileChannel, FileChannel]) {
      const other = Class.openSync(`${file.path}.other`, BOTH);
      for (const name of ["write", "writeAt", "append", "read", "readAt"]) {
        for (
          const shape of [
            (region) => region,
            (region) => [region.slice().view()],
          ]
        ) {
          for (const isQueued of [false, true]) {
            const isRead = name.startsWith("read");
            fs.writeFileSync(
              other.path,
              isRead ? new Uint8Array(SIZE).fill(2) : "",
            );
            other.position = 0;
            const region = file.mapSync("rw", 0, SIZE);
            region.view().fill(1);
            if (isQueued) other.force();
            const pending = other[name](
              shape(region),
              ...name.endsWith("At") ? [0] : [],
            );
            assert.throws(() => region.unmap(), BUSY);
            assert.equal(await pending, SIZE);
            region.unmap();
            assert.ok(
              fs.readFileSync(other.path).equals(fs.readFileSync(file.path)),
            );
          }
        }
      }
    }
  },

  async "unmapping under a call that waits in a stream, a descriptor or another channel"(file) {
    const path = `${file.path}.other`;
    const open = () => FileChannel.openSync(path, BOTH);
    const queued = (name) => (owner, bytes) => {
      owner[name](new Uint8Array(SIZE));
      return owner[name](bytes);
    };
    const calls = [
      [() => FileOutputStream.openSync(path), queued("write")],
      [() => new DataOutputStream(open()), queued("write")],
      [() => new PrintStream(open()), queued("write")],
      [() => RandomAccessFile.openSync(path, "rw"), queued("write")],
      [() => new DescriptorTable().attach(open()), queued("write")],
      [() => new DescriptorTable().attach(open()), queued("read")],
      [() => open().slice(0), queued("read")],
      [open, (owner, bytes) => (owner.force(), owner.transferFrom(bytes, 0, SIZE))],
      ...["read", "readFully", "readArray"].map((name) => {
        const [reader, writer] = pipe();
        const start = (owner, bytes) => Promise.all([owner[name](bytes), fill()]);
        const fill = () => sleep(1).then(() => writer.write(new Uint8Array(8)));
        return [() => new DataInputStream(reader), start, 8];
      }),
    ];
    for (const [i, [make, start, size = SIZE]] of calls.entries()) {
      const region = file.mapSync("private", 0, size);
      const owner = make();
      const pending = start(owner, region.view());
      assert.throws(() => region.unmap(), BUSY, `call ${i}`);
      assert.notEqual(await pending, 0);
      region.unmap();
      await owner.close();
    }
  },

  async "unmapping under a read that was interrupted"(file) {
    const region = file.mapSync("rw", 0, SIZE);
    const reading = file.readAt(region, 0).catch(({ code }) => code);
    const closing = file.close();
    assert.throws(() => region.unmap(), BUSY);
    assert.deepEqual(await Promise.all([reading, closing]), [
      "EINTR",
      undefined,
    ]);
    region.unmap();
  },

  async "unmapping while the runtime works on the bytes in another thread"(
    file,
  ) {
    const zero = fs.openSync("/dev/zero", "r");
    const jobs = [
      promisify(gzip),
      (bytes) => promisify(fs.read)(zero, bytes, 0, SIZE, null),
    ];
    for (const job of [...jobs, ...jobs, ...jobs]) {
      const region = file.mapSync("private", 0, SIZE);
      const pending = job(region.view()).catch(() => {});
      try {
        region.unmap();
      } catch ({ code }) {
        assert.equal(code, "EBUSY");
      }
      // Were the addresses free, this would be given them.
      const next = file.mapSync("rw", 0, SIZE);
      await pending;
      region.unmap();
      assert.ok(isAll(next.view(), 1));
      next.unmap();
    }
  },

  async "transferring the memory, and then unmapping or dropping the buffer"(
    file,
  ) {
    const aliases = [];
    for (const unmaps of [true, false]) {
      await (async () => {
        const region = file.mapSync("rw", 0, SIZE);
        aliases.push(await takeOver(region.view()));
        if (unmaps) region.unmap();
      })();
    }
    await collect(() => !maps().includes(file.path));
    file.truncateSync(0);
    const next = file.mapSync("rw", 0, SIZE);
    await collect();
    for (const alias of aliases) assert.ok(isAll(alias.fill(9), 9));
    assert.ok(isAll(next.view(), 0));
  },

  async "keeping only a view, and then nothing"(file) {
    const kept = [];
    (() => void kept.push(file.mapSync("rw", 0, SIZE).slice().view()))();
    await file.close();
    await collect();
    (() => void kept.pop().fill(2))();
    assert.ok(isAll(fs.readFileSync(file.path), 2));
    await collect(() => !maps().includes(file.path));
    NativeFileChannel.openSync(file.path, { ...BOTH, truncate: true });
  },

  async "mapping and unmapping with no pause for the collector"(file) {
    const library = libc();
    const { call } = library;
    let ranges = 0;
    library.call = (name, ...args) => {
      if (name === "munmap") ranges--;
      else if (name === "mmap" && args[0] === 0) ranges++;
      return call(name, ...args);
    };
    for (let i = 0; i < 17_000; i++) file.mapSync("r", 0, 1).unmap();
    assert.equal(ranges, 16_384);
    await collect(() => ranges < 100);
    const size = Math.min(constants.MAX_LENGTH, 2 ** 39);
    file.resizeSync(size);
    for (let i = 0; i < 4; i++) file.mapSync("r", 0, size).unmap();
    assert.ok(size < 2 ** 39 || ranges === 2, `${ranges} ranges are still reserved`);
  },

  async "mapping again and again without unmapping"(file) {
    const regions = [];
    const mapAll = () => {
      for (;;) regions.push(file.mapSync("r", 0, 1));
    };
    assert.throws(mapAll, { name: "LimitError", message: /unmap some first/ });
    assert.equal(regions.length, 20_000);
    // The runtime needs mappings of its own for this.
    assert.equal((await fs.promises.readFile(file.path)).length, SIZE);
    regions.pop().unmap();
    assert.equal(file.mapSync("r", 0, 1).get(0), 1);
  },

  "atomics on a mapping that is not aligned"(file) {
    const { buffer, byteOffset } = file.mapSync("rw", 61, 11).view();
    assert.throws(() => new Int32Array(buffer, byteOffset, 1), RangeError);
    Atomics.add(new BigInt64Array(buffer, byteOffset + 3, 1), 0, 1n);
    assert.equal(fs.readFileSync(file.path)[64], 2);
  },
};

const [name, path] = process.argv.slice(2);
if (Object.hasOwn(MISUSES, name)) {
  fs.writeFileSync(path, new Uint8Array(SIZE).fill(1));
  await MISUSES[name](NativeFileChannel.openSync(path, BOTH));
  console.log("survived");
}
