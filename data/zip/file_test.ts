import assert from "node:assert/strict";
import { test } from "node:test";
import zlib from "node:zlib";
import { FormatError, IOError } from "@millrace/bytes";
import { HttpChannel, MemoryChannel, SeekableChannel } from "@millrace/channel";
import { tick, TWINS, utf8 } from "../../tests/support/awkward.ts";
import { inputContract } from "../../tests/support/input_contract.ts";
import { seeded } from "../../tests/support/random.ts";
import { buildZip, extra, le, textsOf } from "../../tests/support/zip_builder.ts";
import { join, onBothPaths, prose } from "../../tests/support/zlib_paths.ts";
import { ZipFile } from "./mod.ts";

const NOISE = seeded(8).bytes(600_000);
const TEXT = prose(1_200_000, seeded(9));
const SMALL = buildZip([{ name: "a", content: "one" }, { name: "b/" }]);
const LARGE = buildZip([
  { name: "noise", content: NOISE },
  { name: "small", content: "one", method: 8, localExtras: extra(7, new Uint8Array(3000)) },
  { name: "text", content: TEXT, method: 8 },
]);
const same = (actual, expected) => assert.ok(Buffer.from(actual).equals(expected));

/** A channel that notes each read, gives `step` bytes at a time, and can be made to misbehave. */
class Probe extends SeekableChannel {
  reads = [];
  before = () => {};
  constructor(bytes, step = Infinity) {
    super({ writable: false });
    Object.assign(this, { bytes, step });
  }
  onSizeSync() {
    return this.bytes.length;
  }
  readSomeAtSync(target, position) {
    this.before();
    const part = this.bytes.subarray(position, position + Math.min(target.length, this.step));
    target.set(part);
    this.reads.push(part.length);
    return part.length || null;
  }
}

class AsyncProbe extends Probe {
  async readSomeAt(target, position) {
    await this.delay;
    return this.readSomeAtSync(target, position);
  }
}

/** Both ways to read all of an entry. */
const waysOf = ({ call }) => [
  (zip, name) => call(zip, "readEntry", name),
  async (zip, name) => await call(zip.getInputStream(name), "readAllBytes"),
];

const entryContract = (method) =>
  inputContract(`An entry of method ${method}`, {
    of: (content) =>
      ZipFile.openSync(new Probe(buildZip([{ name: "a", content, method }]), 50)).getInputStream(
        "a",
      ),
  });
entryContract(0);

onBothPaths(() => {
  entryContract(8);

  for (const twin of TWINS) {
    const { name, isSync, call } = twin;

    test(`reads entries from every kind of source (${name})`, async () => {
      const sources = [
        join([9], LARGE).subarray(1),
        LARGE.buffer,
        new MemoryChannel(LARGE),
        new Probe(LARGE, 7001),
      ];
      if (!isSync) sources.push(new Blob([LARGE]), new AsyncProbe(LARGE));
      for (const source of sources) {
        const zip = await call(ZipFile, "open", source);
        for (const read of waysOf(twin)) {
          same(await read(zip, "text"), TEXT);
          same(await read(zip, zip.entries[0]), NOISE);
          same(await read(zip, "small"), utf8("one"));
        }
        await call(zip, "close");
      }
    });

    test(`an entry that is not what the directory says is a FormatError (${name})`, async () => {
      const data = zlib.deflateRawSync("content");
      const faults = [
        [{ crc32: 1 }, /its CRC-32 is 0xfec530a9, not 0x1$/],
        [{ content: "", crc32: 1 }, /CRC-32/],
        [{ size: 8 }, /it has 7 bytes, not 8/],
        [{ size: 0 }, /more than 0 bytes/],
        [{ size: 3, crc32: zlib.crc32("con") }, /more than 3 bytes/],
        [{ size: 2 ** 30 }, /it has 7 bytes/],
        [{ compressedSize: 999 }, /runs into the directory/],
        [{ offset: 1 }, /header is damaged/],
        [{ offset: 2 ** 31 }, /outside the archive/],
        [{ method: 8, data: data.subarray(0, -1) }, /cut short/],
        [{ method: 8, data: join(data, [0, 0]), crc32: 1 }, /CRC-32/],
        [{ method: 8, data: [7] }, /"a": its deflate data is bad: invalid block type/],
      ];
      for (const method of [0, 8]) {
        for (const [fault, message] of faults) {
          const zip = ZipFile.openSync(
            buildZip([{ name: "a", content: "content", method, ...fault }]),
          );
          for (const read of waysOf(twin)) {
            await assert.rejects(read(zip, "a"), { name: "FormatError", message });
          }
        }
      }
    });

    test(`a wrong CRC fails a read of exactly the size, and every later one (${name})`, async () => {
      const zip = ZipFile.openSync(buildZip([{ name: "a", content: "one", method: 8, crc32: 1 }]));
      const input = zip.getInputStream("a");
      await assert.rejects(call(input, "readNBytes", 3), /CRC-32/);
      await assert.rejects(call(input, "nextByte"), /CRC-32/);
    });

    test(`a read goes on after any one failure of the channel (${name})`, async () => {
      for (let failAt = 0, hasFailed = true; hasFailed; failAt++) {
        const channel = new Probe(LARGE, 40_000);
        const input = ZipFile.openSync(channel).getInputStream("text");
        let left = failAt;
        channel.before = () => assert.ok(left-- !== 0, new IOError("Cannot read: gone"));
        hasFailed = false;
        const bytes = await call(input, "readAllBytes").catch((error) => {
          assert.match(error.message, /gone/);
          hasFailed = true;
          return call(input, "readAllBytes");
        });
        same(bytes, TEXT);
        assert.ok(hasFailed || failAt > 2);
      }
    });
  }

  test("any damage gives a typed error, or the right content", () => {
    const content = prose(90, seeded(10));
    const entries = [0, 8].map((method) => ({
      name: `é${method}`,
      content,
      method,
      size: -1,
      extras: extra(1, le(8, 90)),
    }));
    const whole = buildZip(entries, { zip64: true });
    let refusals = 0;
    for (let at = 0; at < whole.length; at++) {
      const changed = [0, 255, whole[at] ^ 1].map((byte) => whole.with(at, byte));
      for (
        const bytes of [
          ...changed,
          whole.subarray(0, at),
          join(whole.subarray(0, at), whole.subarray(at + 1)),
        ]
      ) {
        try {
          const zip = ZipFile.openSync(bytes);
          assert.deepEqual(zip.entries.map((entry) => zip.readEntrySync(entry)), [
            content,
            content,
          ]);
        } catch (error) {
          if (!(error instanceof FormatError) && !["ENOTSUP", "ELIMIT"].includes(error.code)) {
            throw error;
          }
          refusals++;
        }
      }
    }
    assert.ok(refusals > whole.length * 3);
  });

  test("entries can be read at once", async () => {
    const zip = await ZipFile.open(new AsyncProbe(LARGE, 30_000));
    const reads = ["text", "noise", "text"].map((name) => zip.getInputStream(name).readAllBytes());
    (await Promise.all(reads)).forEach((bytes, i) => same(bytes, i === 1 ? NOISE : TEXT));
  });
});

test("data descriptors are passed over, with or without a signature", () => {
  const totals = join(le(4, zlib.crc32("one")), le(4, 3), le(4, 3));
  const entries = [totals, join("PK\x07\x08", totals)].map((after, i) => ({
    name: `${i}`,
    content: "one",
    flags: 8,
    after,
  }));
  assert.deepEqual(textsOf(ZipFile.openSync(buildZip(entries))), { 0: "one", 1: "one" });
});

test("an empty entry may be called deflated and have no data", () => {
  assert.deepEqual(textsOf(ZipFile.openSync(buildZip([{ name: "a", method: 8, data: [] }]))), {
    a: "",
  });
});

test("encryption and other methods are named, and leave the rest readable", () => {
  const kinds = [[{ flags: 1 }, /encrypted/], [{ flags: 1, method: 99 }, /encrypted/], [{
    method: 12,
  }, /bzip2/], [{ method: 77 }, /\(77\)/]];
  for (const [fields, message] of kinds) {
    const zip = ZipFile.openSync(buildZip([{ name: "a", ...fields }, { name: "b", content: "x" }]));
    assert.throws(() => zip.getInputStream("a"), { code: "ENOTSUP", message });
    assert.throws(() => zip.readEntrySync("a"), { code: "ENOTSUP", message });
    assert.deepEqual(zip.readEntrySync("b"), utf8("x"));
  }
});

test("finds entries by name, and refuses what is not one of its own", async () => {
  const zip = ZipFile.openSync(SMALL);
  assert.deepEqual([zip.getEntry("b").name, zip.getEntry("b/").isDirectory, zip.getEntry("c")], [
    "b/",
    true,
    null,
  ]);
  await assert.rejects(zip.readEntry("c"), { code: "ENOENT", path: "c" });
  await assert.rejects(zip.readEntry("a", { limit: 2 }), { code: "ELIMIT" });
  assert.throws(() => zip.getInputStream(null), TypeError);
  assert.throws(() => zip.getInputStream(ZipFile.openSync(SMALL).entries[0]), { code: "EINVAL" });
  await assert.rejects(ZipFile.open("a.zip"), { name: "TypeError", message: /seekable channel/ });

  const twice = ZipFile.openSync(
    buildZip(["old", "new"].map((content) => ({ name: "a", content }))),
  );
  assert.deepEqual([twice.readEntrySync("a"), twice.readEntrySync(twice.entries[0])], [
    utf8("new"),
    utf8("old"),
  ]);
});

test("content is the caller's, and a stated size takes no memory", () => {
  const zip = ZipFile.openSync(SMALL);
  zip.readEntrySync("a").fill(0);
  assert.deepEqual(zip.readEntrySync("a"), utf8("one"));
  const liar = ZipFile.openSync(
    buildZip([{ name: "a", size: -1, extras: extra(1, le(8, 2 ** 52)) }]),
  );
  assert.throws(() => liar.readEntrySync("a", { limit: Infinity }), /it has 0 bytes/);
  const input = liar.getInputStream("a");
  assert.throws(() => input.readAllBytesSync({ limit: Infinity }), /it has 0 bytes/);
});

for (const { name, isSync, call } of TWINS) {
  test(`closes its channel unless keepOpen, even if opening fails (${name})`, async () => {
    for (const keepOpen of [false, true]) {
      const [good, bad] = [new Probe(SMALL), new Probe(NOISE)];
      const zip = await call(ZipFile, "open", good, { keepOpen });
      await call(zip.getInputStream("a"), "close");
      const input = zip.getInputStream("a");
      assert.ok(zip.isOpen && good.isOpen);
      await zip[isSync ? Symbol.dispose : Symbol.asyncDispose]();
      await call(zip, "close");
      await assert.rejects(call(ZipFile, "open", bad, { keepOpen }), FormatError);
      assert.deepEqual([zip.isOpen, good.isOpen, bad.isOpen], [false, keepOpen, keepOpen]);
      assert.throws(() => zip.getInputStream("a"), { code: "EBADF" });
      await assert.rejects(call(zip, "readEntry", "a"), { code: "EBADF" });
      await assert.rejects(call(input, "nextByte"), { code: "EBADF" });
    }
  });
}

test("a Sync call that would wait names the call to await, and spoils nothing", async () => {
  const channel = new AsyncProbe(LARGE);
  assert.throws(() => ZipFile.openSync(channel), { code: "EAGAIN", message: /await open\(\)/ });
  const zip = await ZipFile.open(channel);
  assert.throws(() => zip.readEntrySync("small"), { message: /await readEntry\(\)/ });
  const input = zip.getInputStream("small");
  assert.throws(() => input.nextByteSync(), { message: /await nextByte\(\)/ });
  assert.deepEqual(await input.readAllBytes(), utf8("one"));
});

test("closing and aborting interrupt pending reads", async () => {
  for (const [ending, name] of [["close", "InterruptedIOError"], ["abort", "AbortError"]]) {
    const [channel, controller] = [new AsyncProbe(LARGE), new AbortController()];
    const zip = await ZipFile.open(channel, { keepOpen: true, signal: controller.signal });
    channel.delay = new Promise(() => {});
    const reads = [zip.readEntry("noise"), zip.getInputStream("small").nextByte()];
    const failures = reads.map((read) => assert.rejects(read, { name }));
    await tick();
    await { close: zip, abort: controller }[ending][ending]();
    await Promise.all(failures);
  }
  const channel = new Probe(SMALL);
  await assert.rejects(ZipFile.open(channel, { signal: AbortSignal.abort() }), {
    name: "AbortError",
  });
  assert.equal(channel.isOpen, false);
});

test("a source that shrinks is an EOFError", () => {
  const channel = new Probe(LARGE);
  const zip = ZipFile.openSync(channel);
  channel.bytes = LARGE.subarray(0, 1000);
  assert.throws(() => zip.readEntrySync("noise"), { name: "EOFError", offset: 1000 });
});

const MANY = buildZip(Array.from({ length: 3000 }, (_, i) => ({
  name: `org/example/Class${i}.class`,
  content: NOISE.subarray(i, i + 1500),
})));

test("one entry costs three reads, and all of them in order few more", () => {
  const channel = new Probe(MANY);
  const zip = ZipFile.openSync(channel);
  zip.readEntrySync(zip.entries[1000]);
  assert.equal(channel.reads.length, 3);
  assert.ok(channel.reads[2] < 2000);
  zip.entries.forEach((entry, i) => same(zip.readEntrySync(entry), NOISE.subarray(i, i + 1500)));
  assert.ok(channel.reads.length < 30, `${channel.reads.length}`);
});

/** Opens `bytes` over HTTP, reads one entry, and counts the requests. */
async function readRemote(bytes, index) {
  let requests = 0;
  const fetch = (url, init) => {
    requests++;
    const [, from, to] = /(\d*)-(\d*)/.exec(new Request(url, init).headers.get("range"));
    const start = from ? +from : Math.max(bytes.length - to, 0);
    const body = bytes.slice(start, from && to ? +to + 1 : undefined);
    const headers = {
      "content-range": `bytes ${start}-${start + body.length - 1}/${bytes.length}`,
    };
    return Promise.resolve(new Response(body, { status: 206, headers }));
  };
  await using zip = await ZipFile.open(await HttpChannel.open("http://127.0.0.1/a.jar", { fetch }));
  const content = await zip.getInputStream(zip.entries[index]).readAllBytes();
  return { content, requests };
}

test("opening a remote archive and reading one entry takes at most 4 requests", async () => {
  const big = Buffer.alloc(12_000_000, NOISE);
  const cases = [0, 1, 777, 1500, 2222, 2999].map((i) => [MANY, i, NOISE.subarray(i, i + 1500)]);
  cases.push([buildZip([NOISE, big, NOISE].map((content) => ({ name: "a", content }))), 1, big]);
  const aligned = { name: "a", content: "one", localExtras: extra(7, new Uint8Array(16_000)) };
  const padded = buildZip(Array(1500).fill(aligned));
  for (let i = 700; i < 710; i++) cases.push([padded, i, utf8("one")]);
  for (const [bytes, index, expected] of cases) {
    const { content, requests } = await readRemote(bytes, index);
    same(content, expected);
    assert.ok(requests <= 4, `${requests} requests`);
  }
});
