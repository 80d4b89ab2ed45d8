import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";
import { runSync } from "@millrace/bytes/internal";
import { BlobChannel, MemoryChannel } from "@millrace/channel";
import { DataInputStream } from "@millrace/data";
import { RandomAccessFile } from "@millrace/data/random-access-file";
import { BufferedInputStream, InputStream } from "@millrace/streams";
import { FileInputStream } from "@millrace/streams/file";
import { live, LIVE_KINDS, turn } from "../../../tests/support/live.ts";
import { seeded } from "../../../tests/support/random.ts";
import { inputBuffer } from "../_keys.ts";
import { Pin } from "./_pin.ts";
import { requestRead } from "./_read.ts";
import { request, waitSync } from "./_wait.ts";

function fillSync(buffer, name, count) {
  waitSync(buffer, requestRead(name, true), count, count, undefined);
  return buffer.pos;
}

const BYTES = seeded(1).bytes(600_000);

function make(bufferSize) {
  let at = 0;
  const readSync = (target) => {
    const part = BYTES.subarray(at, at + target.length);
    return (target.set(part), at += part.length, part.length || null);
  };
  return new BufferedInputStream({ readSync }, { bufferSize })[inputBuffer];
}

test("storage grows with the bytes that come, not with those that are asked for", () => {
  const buffer = make(16);
  assert.equal(buffer.bytes.length, 0);
  assert.equal(runSync(request(buffer, 2 ** 40)), false);
  assert.equal(buffer.held, BYTES.length);
  assert.ok(buffer.bytes.length <= 2 * BYTES.length);
});

test("a mark keeps its bytes until it lapses", () => {
  const buffer = make(16);
  const pass = (count) => {
    for (let i = 0; i < count; i++) buffer.pos = fillSync(buffer, "read", 1) + 1;
  };
  buffer.mark(100);
  pass(100);
  assert.ok(buffer.marked && buffer.holds(0));
  pass(1000);
  assert.ok(!buffer.marked && !buffer.holds(0));
});

test("undoing a pin restores the position and the mark, from within another too", () => {
  const buffer = make(4);
  const [outer, inner] = [new Pin(Infinity), new Pin(10)];
  const pass = (count) => buffer.pos = fillSync(buffer, "read", count) + count;
  buffer.pinHere(outer);
  pass(50);
  buffer.pinHere(inner);
  buffer.mark(5);
  pass(10);
  assert.throws(() => pass(100), { code: "ELIMIT" });
  buffer.undo(inner);
  buffer.unpin(inner);
  assert.deepEqual([buffer.position, buffer.marked], [50, undefined]);
  pass(100);
  buffer.undo(outer);
  buffer.unpin(outer);
  assert.deepEqual(buffer.take(150), BYTES.slice(0, 150));
});

test("one call at a time, and none once it is shut", async () => {
  const input = new BufferedInputStream(live().source);
  const buffer = input[inputBuffer];
  const read = input.nextByte().catch((error) => error.code);
  assert.throws(() => buffer.check("read"), { code: "EBUSY" });
  await input.close();
  assert.equal(await read, "EINTR");
  assert.throws(() => buffer.check("read"), { code: "EBADF" });
});

/** A source of `BYTES` in seeded chunks. Some come late, and `onPause` hears of those. */
function dripping(kind, { int, pick }, onPause) {
  let at = 0;
  const peer = live(kind, async () => {
    if (at >= BYTES.length) return;
    const chunk = BYTES.slice(at, at += int(1, pick([100, 5000, 70_000])));
    if (int(0, 3) === 0) await turn().then(onPause);
    peer.send(chunk);
  });
  return peer.source;
}

const SUBJECTS = {
  ...Object.fromEntries(
    Object.keys(LIVE_KINDS).map((
      kind,
    ) => [
      kind,
      (random, options, onPause) => new DataInputStream(dripping(kind, random, onPause), options),
    ]),
  ),
  pushback(random, options, onPause) {
    const source = dripping("web stream", random, onPause);
    const below = new DataInputStream(source, options);
    return Object.assign(new DataInputStream(below), {
      below: below[inputBuffer],
    });
  },
  "file in memory": (_, options) => new RandomAccessFile(new MemoryChannel(BYTES.slice()), options),
  "awaited file": (_, options) => new RandomAccessFile(new BlobChannel(new Blob([BYTES])), options),
};

for (const [name, makeInput] of Object.entries(SUBJECTS)) {
  test(`a view or a section is never overwritten, whatever follows (${name})`, async () => {
    for (let seed = 1; seed <= 25; seed++) {
      const random = seeded(seed);
      const { int, pick } = random;
      let controller = new AbortController();
      const options = { bufferSize: pick([64, 1000, 20_000, undefined]) };
      const input = makeInput(
        random,
        options,
        () => controller.abort("timeout"),
      );
      const isFile = input instanceof RandomAccessFile;
      const checks = [];
      let at = 0;
      const same = (bytes, start, size) =>
        assert.ok(
          Buffer.compare(bytes, BYTES.subarray(start, start + size)) === 0,
          `seed ${seed}`,
        );
      const keep = (get, size, start = at) => {
        checks.push(() => same(get(), start, size));
        at = start + size;
      };
      const keepView = (view, size, start) => keep(() => view, size, start);
      const steps = [
        async (size, options) => keepView(await input.readView(size, options), size),
        async (size, options) => {
          const section = await input.section(size, options);
          keep(() => section.readAllBytesSync(), size);
        },
        async (size, options) => {
          same(await input.readFully(new Uint8Array(size), options), at, size);
          at += size;
        },
        async (size, options) => {
          same(await input.readFully(size, options), at, size);
          at += size;
        },
        (size, options) => input.request(size, options),
        async (size, options) => {
          input.mark(size);
          keepView(await input.readView(size, options), size);
          input.reset();
          at -= size;
        },
        // A record that fails has given out views too.
        (size, options) =>
          input.parse(() => {
            const start = isFile ? int(0, 500_000) >> 18 << 18 : at;
            if (isFile) input.seek(start);
            const view = input.readViewSync(size >> 1);
            checks.push(() => same(view, start, size >> 1));
            input.skipNBytesSync(size);
            throw "undone";
          }, options),
        // A reader above hands back what it has read ahead.
        async (size, options) => {
          const above = new DataInputStream(
            InputStream.from(input, { keepOpen: true }),
          );
          try {
            keepView(await above.readView(size, options), size);
          } finally {
            await above.close();
          }
        },
        (size) => {
          if (isFile) {
            input.seek(at = pick([int(0, 400_000), Math.max(at - size, 0)]));
          }
          if (!input.below) return;
          input.below.unread(new Uint8Array(1 + size % 50));
          input.skipNBytesSync(1 + size % 50);
        },
      ];
      for (let step = 0; step < 60 && at < 450_000; step++) {
        const { signal } = controller = new AbortController();
        const size = int(1, pick([10, 500, 30_000]));
        await pick(steps)(size, { signal })?.catch((error) => {
          if (error !== "timeout" && error !== "undone") throw error;
        });
        assert.equal(input.position, at, `seed ${seed}`);
      }
      await input.close();
      await turn();
      for (const check of checks) check();
    }
  });
}

test("reads after a cancelled transfer leave the bytes of its pending write alone", async () => {
  for (const isSection of [false, true]) {
    const input = new DataInputStream([BYTES.subarray(0, 64)], { bufferSize: 8 });
    const source = isSection ? await input.section(8) : input;
    const controller = new AbortController();
    let pending: Uint8Array | undefined;
    const write = (bytes: Uint8Array) => {
      pending = bytes;
      queueMicrotask(() => controller.abort("timeout"));
      return new Promise<number>(() => {});
    };
    const transfer = source.transferTo({ write }, { signal: controller.signal });
    await assert.rejects(transfer, (error) => error === "timeout");
    if (isSection) await source.close();
    for (let i = 0; i < 4; i++) await input.readLong();
    assert.deepEqual(pending, BYTES.subarray(0, 8));
  }
});

const SHARING = {
  FileInputStream: (channel) => new FileInputStream(channel),
  RandomAccessFile: (channel) => new RandomAccessFile(channel),
};

for (const [name, open] of Object.entries(SHARING)) {
  /** Opens the stream at offset 10, and has a buffer above it read one byte and hold more. */
  const readAhead = () => {
    const channel = new MemoryChannel(Uint8Array.from({ length: 100 }, (_, i) => i));
    channel.position = 10;
    const stream = open(channel);
    const above = new BufferedInputStream(stream, { keepOpen: true, bufferSize: 20 });
    assert.equal(above.nextByteSync(), 10);
    return { channel, stream, above };
  };

  test(`bytes that come back to a ${name} move its channel back`, () => {
    const { channel, stream, above } = readAhead();
    assert.equal(channel.position, 30);
    above.closeSync();
    assert.deepEqual([channel.position, stream.nextByteSync()], [11, 11]);
    stream.closeSync();
  });

  for (const between of ["no call", "a skip of 0"]) {
    test(`bytes that come back to a ${name} leave a moved channel alone, after ${between}`, () => {
      const { channel, stream, above } = readAhead();
      channel.position = 70;
      if (between !== "no call") stream.skipSync(0);
      above.closeSync();
      assert.deepEqual([channel.position, stream.nextByteSync()], [70, 70]);
      stream.closeSync();
    });
  }
}

test("bytes that a RandomAccessFile cannot take back are neither counted nor read", () => {
  for (const isClosed of [false, true]) {
    const channel = new MemoryChannel(BYTES.slice(0, 100));
    const file = new RandomAccessFile(channel);
    const data = new DataInputStream(file);
    const above = new BufferedInputStream(file, { keepOpen: true, bufferSize: 20 });
    above.nextByteSync();
    if (isClosed) channel.closeSync();
    else channel.position = 70;
    above.closeSync();
    assert.equal(data.position, 1);
    if (isClosed) assert.throws(() => file.nextByteSync(), { code: "EBADF" });
    else assert.equal(file.nextByteSync(), BYTES[70]);
  }
});

test("a section that has asked whether it can jump still closes in memory", () => {
  const section = new DataInputStream(BYTES).sectionSync(10)[inputBuffer];
  assert.deepEqual([section.canJump, section.closeInMemory()], [false, true]);
});
