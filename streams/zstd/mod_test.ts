import { ByteList } from "@millrace/bytes";
import { ZipFile, ZipInputStream } from "@millrace/data/zip";
import { BufferedInputStream } from "@millrace/streams";
import fc from "fast-check";
import assert from "node:assert/strict";
import { test } from "node:test";
import zlib from "node:zlib";
import {
  chunksOf,
  gate,
  pattern,
  reader,
  TWINS,
  utf8,
  webSource,
  writer,
} from "../../tests/support/awkward.ts";
import { inputContract } from "../../tests/support/input_contract.ts";
import { outputContract } from "../../tests/support/output_contract.ts";
import { seeded } from "../../tests/support/random.ts";
import { concat } from "../../tests/support/tar_builder.ts";
import { buildZip } from "../../tests/support/zip_builder.ts";
import { replaceNativeZlib } from "../gzip/_native_zlib.ts";
import { ZstdInputStream, ZstdOutputStream } from "./mod.ts";

test("without the runtime's zstd, both streams name the versions that have it", () => {
  // Node 20 is left as it is.
  if (zlib.zstdCompressSync) replaceNativeZlib(null);
  try {
    const [source, refusal] = [webSource([]), { code: "ENOTSUP", message: /Node 22\.15/ }];
    assert.throws(() => new ZstdInputStream(source), refusal);
    assert.throws(() => new ZstdOutputStream(new ByteList()), refusal);
    assert.equal(source.locked, false);
  } finally {
    replaceNativeZlib(undefined);
  }
});

const MAGIC = [0x28, 0xb5, 0x2f, 0xfd];
const pack = (bytes) =>
  concat(zlib.zstdCompressSync(bytes, { params: { [zlib.constants.ZSTD_c_checksumFlag]: 1 } }));
const unpack = (bytes) => new ZstdInputStream(bytes).readAllBytesSync();
const skippable = (size) => concat([0x5e, 0x2a, 0x4d, 0x18, size, 0, 0, 0], pattern(size));
const damaged = (frame) => frame.with(-1, frame.at(-1) ^ 1);

/** A frame with the given header, whose one block holds "A". */
const frameOf = (...header) => concat(MAGIC, header, [9, 0, 0, 65]);

function* endless(start, rest) {
  yield Uint8Array.from(start);
  for (;;) yield rest;
}

function readingTests({ name, call }) {
  const read = (source, options) => call(new ZstdInputStream(source, options), "readAllBytes");

  test(`reads frames as one, and passes over skippable ones (${name})`, async () => {
    // Blocks that are compressed, stored, and one byte repeated.
    const parts = [pattern(300_000), "", seeded(1).bytes(999), new Uint8Array(300_000), "end"];
    const bytes = concat(
      ...parts.flatMap((part, i) => [skippable(i * 9), pack(part)]),
      skippable(0),
    );
    for (const step of [1, 13, Infinity]) {
      for (const bufferSize of [0, 999, undefined]) {
        assert.deepEqual(await read(reader(bytes, { step }), { bufferSize }), concat(...parts));
      }
    }
  });

  test(`data that is cut anywhere within a frame is an EOFError (${name})`, async () => {
    const frames = [pack(pattern(400)), skippable(5), pack("second")];
    const whole = concat(...frames);
    for (let size = 0; size < whole.length; size++) {
      const result = read(whole.subarray(0, size));
      const isBetween = [0, 13].includes(size - frames[0].length);
      if (isBetween) assert.deepEqual(await result, pattern(400));
      else await assert.rejects(result, { name: "EOFError", offset: size });
    }
  });

  test(`a wrong checksum is a FormatError, from then on (${name})`, async () => {
    for (const bufferSize of [1, 1000, undefined]) {
      const bytes = concat(pack("sound"), damaged(pack(pattern(1000))));
      const input = new ZstdInputStream(bytes, { bufferSize });
      await assert.rejects(call(input, "readAllBytes"), { code: "EBADMSG", message: /checksum/ });
      await assert.rejects(call(input, "readAllBytes"), { code: "EBADMSG", message: /checksum/ });
      await call(input, "close");
    }
  });

  test(`refuses other data, a dictionary, and a window past the limit (${name})`, async () => {
    const notZstd = { code: "EBADMSG", message: /not zstd data/ };
    await assert.rejects(read(zlib.gzipSync("a")), notZstd);
    await assert.rejects(read(concat(frameOf(0, 0), "\n")), { ...notZstd, offset: 10 });
    await assert.rejects(read(frameOf(0x08, 0)), { code: "EBADMSG" });
    await assert.rejects(read(frameOf(1, 0, 7)), { code: "ENOTSUP", message: /dictionary/ });
    const tooLarge = { code: "ELIMIT", message: /raise `maxWindowSize`/ };
    assert.deepEqual(await read(frameOf(0, 17 << 3)), utf8("A"));
    await assert.rejects(read(frameOf(0, 17 << 3 | 1)), tooLarge);
    assert.deepEqual(await read(frameOf(0, 18 << 3), { maxWindowSize: 2 ** 28 }), utf8("A"));
    await assert.rejects(read(frameOf(0, 1 << 3), { maxWindowSize: 2047 }), tooLarge);
    await assert.rejects(read(frameOf(0xe0, 0, 0, 0, 0, 1, 0, 0, 0)), tooLarge);
  });

  test(`gives up on endless input with no content (${name})`, async () => {
    const zeros = new Uint8Array(2 ** 16);
    const error = { code: "ELIMIT", message: /gave no output/ };
    await assert.rejects(read(endless([...MAGIC, 0, 0], zeros)), error);
    await assert.rejects(read(endless([0x50, 0x2a, 0x4d, 0x18, 255, 255, 255, 255], zeros)), error);
  });

  test(`decodes zip's method 93, and a wrong checksum is a FormatError (${name})`, async () => {
    const options = { methods: { 93: (data) => new ZstdInputStream(data) } };
    const data = concat(pack("mill"), pack("race"));
    const zipOf = (data) => buildZip([{ name: "a", method: 93, content: "millrace", data }]);
    const ways = [
      async (zip) => call(await call(ZipFile, "open", zip, options), "readEntry", "a"),
      async (zip) => {
        const input = new ZipInputStream(zip, options);
        await call(input, "nextEntry");
        return call(input, "readAllBytes");
      },
    ];
    for (const way of ways) {
      assert.deepEqual(await way(zipOf(data)), utf8("millrace"));
      await assert.rejects(way(zipOf(damaged(data))), { name: "FormatError", message: /checksum/ });
    }
  });
}

function writingTests({ name, call }) {
  test(`writes one frame with a checksum, which finish ends (${name})`, async () => {
    const content = concat(seeded(2).bytes(300_000), pattern(300_000));
    const sink = writer();
    const output = new ZstdOutputStream(sink);
    await call(output, "write", content);
    await call(output, "finish");
    const bytes = sink.bytes();
    // Node 22 and Deno read only the first frame.
    assert.deepEqual(concat(zlib.zstdDecompressSync(bytes)), content);
    assert.throws(() => unpack(damaged(bytes)), { message: /checksum/ });
    assert.equal(sink.closes, 0);
    await call(output, "close");
    assert.deepEqual([sink.bytes(), sink.closes], [bytes, 1]);
  });

  test(`an abort leaves the frame without its end (${name})`, async () => {
    const list = new ByteList();
    const output = new ZstdOutputStream(list);
    await call(output, "write", pattern(100));
    await call(output, "flush");
    await call(output, "abort");
    assert.throws(() => unpack(list), { name: "EOFError" });
  });
}

if (zlib.zstdCompressSync) {
  inputContract("ZstdInputStream", {
    wrap: (source, options) => new ZstdInputStream(source, options),
    // In several frames, since a block gives all of its content at once.
    encode: (bytes) => concat(pack(""), ...chunksOf(bytes, 50).map(pack)),
  });
  outputContract("ZstdOutputStream", {
    wrap: (sink, options) => new ZstdOutputStream(sink, options),
    decode: unpack,
  });
  TWINS.forEach(readingTests);
  TWINS.forEach(writingTests);

  test("each flush can be read from a source that stays open", async () => {
    const source = gate();
    const output = new ZstdOutputStream({ writeSync: (b) => (source.feed(b.slice()), b.length) });
    const input = new ZstdInputStream(source, { bufferSize: 4 });
    for (const message of ["ping", "a longer message", "a"]) {
      await output.write(utf8(message));
      await output.flush();
      assert.deepEqual(await input.readNBytes(message.length), utf8(message));
      // The codec would fail if it were asked again and again with no input.
      for (let i = 0; i < 50; i++) assert.throws(() => input.nextByteSync(), { code: "EAGAIN" });
    }
    await output.close();
    source.feed(null);
    assert.equal(await input.nextByte(), null);
  });

  test("closing returns the bytes after the frame to a shared source", () => {
    const shared = new BufferedInputStream([concat(pack("frame"), "after")]);
    const input = new ZstdInputStream(shared, { keepOpen: true });
    assert.deepEqual(input.readNBytesSync(5), utf8("frame"));
    input.closeSync();
    assert.deepEqual(shared.readAllBytesSync(), utf8("after"));
  });

  test("any writes and flushes are read back, in pieces of any size", () => {
    const write = fc.tuple(fc.oneof(fc.nat(9), fc.nat(200_000)), fc.boolean());
    const sizes = [fc.integer({ min: 1, max: 99 }), fc.integer({ min: 50, max: 2 ** 18 })];
    const content = pattern(200_000);
    const property = fc.property(
      fc.array(write, { maxLength: 4 }),
      ...sizes,
      (writes, step, bufferSize) => {
        const list = new ByteList();
        new ZstdOutputStream(list).useSync((output) => {
          for (const [size, flushes] of writes) {
            output.writeSync(content, 0, size);
            if (flushes) output.flushSync();
          }
        });
        const input = new ZstdInputStream(reader(list.view(), { step }), { bufferSize });
        assert.deepEqual(
          input.readAllBytesSync(),
          concat(...writes.map(([n]) => content.subarray(0, n))),
        );
      },
    );
    fc.assert(property, { seed: 1, numRuns: 40 });
  });

  test("the level counts, and options that would be passed over are refused", () => {
    const { int } = seeded(3);
    const text = utf8(Array.from({ length: 20_000 }, () => int(0, 999)).join(" "));
    const [fast, usual, small] = [-5, undefined, 19].map((level) => {
      const list = new ByteList();
      new ZstdOutputStream(list, { level }).useSync((output) => output.writeSync(text));
      return list.length;
    });
    assert.ok(fast > usual && usual > small, `${[fast, usual, small]}`);
    assert.throws(() => new ZstdOutputStream(writer(), { level: 23 }), RangeError);
    assert.throws(() => new ZstdOutputStream(writer(), 3), TypeError);
    assert.throws(() => new ZstdOutputStream(writer(), { params: {} }), TypeError);
    assert.throws(() => new ZstdInputStream([], { dictionary: text }), TypeError);
    assert.throws(() => new ZstdInputStream([], { maxWindowSize: -1 }), RangeError);
  });
}
