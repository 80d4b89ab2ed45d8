import assert from "node:assert/strict";
import { test } from "node:test";
import { BlobChannel, MemoryChannel, SeekableChannel } from "@millrace/channel";
import { BitReader, DataInputStream, DataOutputStream } from "@millrace/data";
import { ObjectInputStream } from "@millrace/data/object";
import { RandomAccessFile } from "@millrace/data/random-access-file";
import { BufferedInputStream } from "@millrace/streams";
import {
  chunksOf,
  gate,
  pattern,
  reader,
  SOURCES,
  tick,
  TWINS,
  utf8,
  webSource,
} from "../../tests/support/awkward.ts";

const POINTS = ["", "a", "a name that is longer than the small buffers", "é"].map((name, id) => ({
  id,
  name,
}));
const BYTES = DataOutputStream.encode((output) => {
  for (const { id, name } of POINTS) {
    output.writeIntSync(id);
    output.writeUTFSync(name);
  }
});
const point = (input) => ({ id: input.readIntSync(), name: input.readUTFSync() });

/** The records, and then the error if there is one. */
async function collect(input, { isSync }, ...args) {
  const all = [];
  try {
    if (isSync) { for (const record of input.recordsSync(...args)) all.push(record); }
    else for await (const record of input.records(...args)) all.push(record);
  } catch (error) {
    all.push(error.code ?? error.name);
  }
  return all;
}

for (const twin of TWINS) {
  const { name, isSync, call } = twin;
  const eachInput = async (bytes, check) => {
    for (const source of SOURCES.filter((source) => source.isSync || !isSync)) {
      for (const bufferSize of [0, 5, undefined]) {
        await check(new DataInputStream(source.make(bytes), { bufferSize }));
      }
      await check(
        new DataInputStream(new BufferedInputStream(source.make(bytes), { bufferSize: 7 })),
      );
    }
    await check(new RandomAccessFile(new MemoryChannel(bytes), { bufferSize: 5 }));
    if (!isSync) await check(new RandomAccessFile(new BlobChannel(new Blob([bytes]))));
  };

  test(`records come from any source, until it ends between two (${name})`, () =>
    eachInput(BYTES, async (input) => {
      assert.deepEqual(await call(input, "parse", point), POINTS[0]);
      assert.deepEqual(await collect(input, twin, point), POINTS.slice(1));
      await assert.rejects(call(input, "parse", point), { name: "EOFError" });
    }));

  test(`an input that ends within a record leaves that record unread (${name})`, () =>
    eachInput(BYTES.subarray(0, -1), async (input) => {
      assert.deepEqual(await collect(input, twin, point), [...POINTS.slice(0, -1), "EOF"]);
      assert.deepEqual(await call(input, "readAllBytes"), BYTES.slice(-8, -1));
    }));

  test(`whatever stops a record consumes nothing (${name})`, () =>
    eachInput(BYTES, async (input) => {
      const all = (input) => POINTS.map(() => point(input));
      const failing = (input) => assert.fail(`after ${all(input).length}`);
      await assert.rejects(call(input, "parse", failing), /after 4/);
      await assert.rejects(call(input, "parse", all, { limit: BYTES.length - 1 }), {
        code: "ELIMIT",
      });
      await assert.rejects(call(input, "parse", all, { signal: AbortSignal.abort() }), {
        name: "AbortError",
      });
      for (const decode of [async (input) => await input.readInt(), (input) => input.readInt()]) {
        await assert.rejects(call(input, "parse", decode), { name: "TypeError", message: /async/ });
        assert.deepEqual(await collect(input, twin, decode), ["TypeError"]);
      }
      assert.deepEqual(await collect(input, twin, () => 1), ["EINVAL"]);
      await assert.rejects(call(input, "parse", "point"), TypeError);
      assert.equal(input.position, 0);
      assert.deepEqual(await call(input, "parse", all, { limit: BYTES.length }), POINTS);
    }));

  test(`calls nest, and an inner one that fails is undone alone (${name})`, () =>
    eachInput(BYTES, async (input) => {
      const decode = (input) => {
        const first = input.parseSync(point);
        // This also catches the error by which a call says that it must wait.
        assert.throws(() => input.parseSync((input) => assert.fail(point(input).name)));
        return [first, ...input.recordsSync(point)];
      };
      assert.deepEqual(await call(input, "parse", decode), POINTS);
    }));

  test(`every kind of read works in a record, up to the end of input (${name})`, () =>
    eachInput(utf8("ab\r\ncd\0efgh--skipped\xf0rest"), async (input) => {
      const decode = (input) => [
        input.readLineSync(),
        input.readCStringSync(),
        input.sectionSync(2).readStringSync(1),
        input.readUntilSync("--").length,
        input.skipSync(7),
        new BitReader(input).readBitsSync(16),
        input.readFullySync(new Uint8Array(2))[1],
        input.readAllBytesSync().length,
      ];
      assert.deepEqual(await call(input, "parse", decode), [
        "ab",
        "cd",
        "e",
        2,
        7,
        0xc3b0,
        0x65,
        2,
      ]);
    }));

  test(`an endless record stops at its limit (${name})`, async () => {
    const input = new DataInputStream({ readSync: (target) => target.length });
    const endless = (input) => {
      for (;;) input.readIntSync();
    };
    await assert.rejects(call(input, "parse", endless, { limit: 200_000 }), {
      code: "ELIMIT",
      offset: 0,
    });
    assert.ok(input.buffered < 400_000);
  });

  test(`a record may seek in a file, and is undone from anywhere (${name})`, async () => {
    const bytes = pattern(600_000);
    const channels = [
      new MemoryChannel(bytes),
      ...isSync ? [] : [new BlobChannel(new Blob([bytes]))],
    ];
    for (
      const input of [
        new DataInputStream(bytes),
        ...channels.map((c) => new RandomAccessFile(c)),
      ]
    ) {
      const decode = (input) =>
        [500_000, 3, 200_000].map((at) => (input.seek(at), input.readUnsignedByteSync()));
      input.seek(9);
      await assert.rejects(call(input, "parse", (input) => assert.fail(`${decode(input)}`)));
      assert.deepEqual([input.position, await call(input, "nextByte")], [9, bytes[9]]);
      assert.deepEqual(await call(input, "parse", decode), [
        bytes[500_000],
        bytes[3],
        bytes[200_000],
      ]);
      assert.equal(input.position, 200_001);
    }
  });

  test(`an object cannot be read within a record (${name})`, async () => {
    const input = new ObjectInputStream(Uint8Array.of(0xac, 0xed, 0, 5, 0x77, 1, 7, 0x70));
    const decode = (input) => [input.readByteSync(), input.readObjectSync()];
    await assert.rejects(call(input, "parse", decode), { code: "ENOTSUP" });
    assert.deepEqual(decode(input), [7, null]);
  });
}

/** A channel of zeros that keeps nothing, and notes where it was read. */
class Awaited extends SeekableChannel {
  reads = [];
  readSomeAt = (target, at) => (this.reads.push(at), Promise.resolve(target.fill(0).length));
}

test("a record that seeks waits once for each block, however little the channel keeps", async () => {
  const channel = new Awaited();
  const places = Array.from({ length: 600 }, (_, i) => (i * 37 % 200) * 2 ** 20 + i);
  const decode = (input) => places.map((at) => (input.seek(at), input.readByteSync()));
  assert.equal((await new RandomAccessFile(channel).parse(decode)).length, 600);
  assert.deepEqual([channel.reads.length, new Set(channel.reads).size], [200, 200]);
});

test("the blocks that a record holds count against its limit", async () => {
  const input = new RandomAccessFile(new Awaited());
  const decode = (input) => {
    for (let at = 0;; at += 2 ** 20) input.seek(at), input.readByteSync();
  };
  await assert.rejects(input.parse(decode, { limit: 2 ** 20 }), { code: "ELIMIT" });
  assert.deepEqual([input.position, input.channel.reads.length], [0, 17]);
});

test("parseSync on a source that must be awaited names the call to await", async () => {
  const input = new DataInputStream(webSource(chunksOf(BYTES, 5)));
  await input.request(1);
  assert.throws(() => input.parseSync(point), { code: "EAGAIN", message: /await parse\(\)/ });
  assert.deepEqual(await input.parse(point), POINTS[0]);
});

test("the async twin makes no Sync call on its source, which might block", async () => {
  const source = { ...reader(BYTES, { step: 3 }), readSync: () => assert.fail("it blocked") };
  assert.deepEqual(await collect(new DataInputStream(source), TWINS[0], point), POINTS);
});

test("a timeout ends one call, and the stream goes on", async () => {
  const source = gate();
  const input = new DataInputStream(source);
  const controller = new AbortController();
  source.feed(BYTES.slice(0, 5));
  const late = input.parse(point, { signal: controller.signal });
  await tick();
  await assert.rejects(input.readByte(), { code: "EBUSY" });
  await assert.rejects(input.parse(point), { code: "EBUSY" });
  controller.abort();
  await assert.rejects(late, { name: "AbortError" });
  source.feed(BYTES.slice(5, 6));
  assert.deepEqual(await input.parse(point), POINTS[0]);
  const pending = assert.rejects(input.parse(point), { code: "EINTR" });
  await input.close();
  await pending;
});

/** Sums `count` ints, and counts its own runs. */
function summing(count) {
  const decode = (input) => {
    decode.runs++;
    let sum = 0;
    for (let i = 0; i < count; i++) sum += input.readIntSync();
    return sum;
  };
  return Object.assign(decode, { runs: 0 });
}

test("a large record in small chunks is decoded few times, and is not held back", {
  timeout: 60_000,
}, async () => {
  for (const pause of [() => {}, tick]) {
    const source = gate();
    const decode = summing(2 ** 21);
    const parsed = new DataInputStream(source).parse(decode);
    for (const chunk of chunksOf(new Uint8Array(2 ** 23).fill(1), 1460)) {
      source.feed(chunk);
      await pause();
    }
    assert.equal(await parsed, 2 ** 21 * 0x01010101);
    // A sender that pauses earns a try for each four times its cost, so the count follows the clock.
    assert.ok(decode.runs <= (pause === tick ? 500 : 20), `${decode.runs} runs`);
  }
});

test("an error that follows a whole record is left for the next read", async () => {
  const input = new DataInputStream(reader(new Uint8Array(50_000), { step: 1000, failAt: 40_000 }));
  assert.equal(await input.parse(summing(10_000)), 0);
  await assert.rejects(input.readByte(), /the source broke/);
  assert.equal((await input.readAllBytes()).length, 10_000);
});

test("a large record is not held back by a trickle of later ones", async () => {
  async function* source() {
    for (let i = 0; i < 100; i++) yield new Uint8Array(1000);
    for (;;) yield await new Promise((resolve) => setTimeout(resolve, 1, new Uint8Array(1)));
  }
  await using input = new DataInputStream(source());
  const decode = (input) => Array.from({ length: 25_000 }, () => input.readIntSync());
  const ints = await input.parse(decode, { signal: AbortSignal.timeout(10_000) });
  assert.equal(ints.length, 25_000);
});

test("undoing a record undoes a change of byte order too", async () => {
  const input = new DataInputStream((async function* () {
    yield* [Uint8Array.of(0, 1), Uint8Array.of(2, 0)];
  })());
  const pair = await input.parse((input) => {
    const first = input.readShortSync();
    input.littleEndian = true;
    return [first, input.readShortSync()];
  });
  assert.deepEqual(pair, [1, 2]);
});

test("a signal in place of the options is refused, and consumes nothing", async () => {
  const { signal } = new AbortController();
  const input = new DataInputStream(BYTES);
  const refusal = { name: "TypeError", message: /AbortSignal as options/ };
  await assert.rejects(input.parse(point, signal), refusal);
  assert.throws(() => input.parseSync(point, signal), refusal);
  assert.throws(() => input.records(point, signal), refusal);
  assert.throws(() => new DataInputStream(BYTES, signal), refusal);
  assert.deepEqual(await input.parse(point, { signal }), POINTS[0]);
});
