/** The methods of compression, under each reader. */
import assert from "node:assert/strict";
import { pipeline } from "node:stream";
import { test } from "node:test";
import zlib from "node:zlib";
import { IOError } from "@millrace/bytes";
import { MemoryChannel } from "@millrace/channel";
import { GzipInputStream } from "@millrace/streams/gzip";
import { reader, TWINS, utf8 } from "../../tests/support/awkward.ts";
import { inputContract } from "../../tests/support/input_contract.ts";
import { seeded } from "../../tests/support/random.ts";
import { buildZip, deflate64, FAR_MATCHES } from "../../tests/support/zip_builder.ts";
import { join, prose } from "../../tests/support/zlib_paths.ts";
import { ZipFile, ZipInputStream } from "./mod.ts";

const TEXT = prose(700_000, seeded(3));
const GZIPPED = { name: "a", method: 200, content: TEXT, data: zlib.gzipSync(TEXT) };
const gunzip = (compressed) => new GzipInputStream(compressed);
const same = (actual, expected) => assert.ok(Buffer.from(actual).equals(expected));

async function readFirst(call, bytes, options) {
  const zip = new ZipInputStream(bytes, options);
  await call(zip, "nextEntry");
  const content = await call(zip, "readAllBytes");
  assert.equal(await call(zip, "nextEntry"), null);
  return content;
}

/** Each gives the content of the first entry. */
const READERS = {
  async ZipFile(call, entry, options) {
    return await call(ZipFile.openSync(buildZip([entry]), options), "readEntry", "a");
  },
  ZipInputStream: (call, entry, options) => readFirst(call, buildZip([entry]), options),
  "ZipInputStream, with a descriptor": (call, entry, options) =>
    readFirst(call, buildZip([{ ...entry, descriptor: 16 }]), options),
};

for (const [method, pack] of [[9, zlib.deflateRawSync], [200, zlib.gzipSync]]) {
  inputContract(`An entry of method ${method}`, {
    of(content) {
      const bytes = buildZip([{ name: "a", method, content, data: pack(content) }]);
      return ZipFile.openSync(bytes, { methods: { 200: gunzip } }).getInputStream("a");
    },
  });
}

for (const [kind, readWith] of Object.entries(READERS)) {
  for (const { name, isSync, call } of TWINS) {
    const read = (entry, methods) => readWith(call, { name: "a", ...entry }, { methods });
    const check = (title, body) => test(`${title} (${kind}, ${name})`, body);

    check("Deflate64 is built in, and verified", async () => {
      const entry = { method: 9, ...deflate64(FAR_MATCHES) };
      same(await read(entry), entry.content);
      await assert.rejects(read({ ...entry, crc32: 1 }), /CRC-32/);
      await assert.rejects(read({ ...entry, data: [7] }), /"a": its deflate data is bad/);
    });

    check("spare bytes after the deflate data are passed over", async () => {
      for (const method of [8, 9]) {
        for (const spare of [[0, 0], new Uint8Array(300_000)]) {
          const data = join(zlib.deflateRawSync("one"), spare);
          assert.deepEqual(await read({ method, content: "one", data }), utf8("one"));
        }
      }
    });

    check("a method of the caller's may give any source, and replace one of ours", async () => {
      const whole = (compressed) => zlib.gunzipSync(compressed.readAllBytesSync());
      const waiting = [
        (compressed) => compressed.toReadableStream().pipeThrough(new DecompressionStream("gzip")),
        (compressed) => pipeline(compressed, zlib.createGunzip(), () => {}),
      ];
      for (const decode of [gunzip, whole, ...isSync ? [] : waiting]) {
        same(await read(GZIPPED, { 200: decode }), TEXT);
      }
      same(await read({ ...GZIPPED, method: 8 }, { 8: gunzip }), TEXT);
      if (isSync) await assert.rejects(read(GZIPPED, { 200: waiting[1] }), { code: "EAGAIN" });
    });

    check("what a method gives is verified, and its streams are closed", async () => {
      const fail = () => assert.fail("no good");
      const faults = [
        [() => TEXT.subarray(1), /it has 699999 bytes, not 700000/],
        [() => [TEXT, TEXT], /more than 700000 bytes|1400000 bytes, not 700000/],
        [() => TEXT.toReversed(), /CRC-32/],
        [fail, /"a": its decoder failed: .*no good/],
        [() => ({ readSync: fail }), /"a": its decoder failed: .*no good/],
      ];
      for (const [decode, message] of faults) {
        await assert.rejects(read(GZIPPED, { 200: decode }), { name: "FormatError", message });
      }
      const streams = [];
      const noting = (compressed) => {
        streams.push(compressed, new GzipInputStream(compressed, { keepOpen: true }));
        return streams.at(-1);
      };
      await read(GZIPPED, { 200: noting });
      await assert.rejects(read({ ...GZIPPED, crc32: 1 }, { 200: noting }), /CRC-32/);
      assert.deepEqual(streams.map(({ isOpen }) => isOpen), [false, false, false, false]);
    });

    check("an async method is refused, and leaves no rejection unhandled", async () => {
      const decode = async (compressed) => zlib.gunzipSync(await compressed.readAllBytes());
      const failing = () => Promise.reject(new Error("no good"));
      for (const method of [decode, failing]) {
        await assert.rejects(read(GZIPPED, { 200: method }), {
          name: "TypeError",
          message: /async generator/,
        });
      }
    });

    check("a method with no decoder names the option, and bad options are refused", async () => {
      for (const method of [12, 14, 93, 95]) {
        await assert.rejects(read({ method }), { code: "ENOTSUP", message: /`methods` option/ });
      }
      for (const methods of [new Map([[93, gunzip]]), gunzip, { zstd: gunzip }, { 93: "zstd" }]) {
        await assert.rejects(read({}, methods), TypeError);
      }
      await assert.rejects(read({}, { 65536: gunzip }), RangeError);
    });
  }
}

test("a failure of the channel under a method is not blamed on the data", async () => {
  let isBroken = false;
  class Flaky extends MemoryChannel {
    readSomeAtSync(target, position) {
      if (isBroken) throw new IOError("Cannot read: gone");
      return super.readSomeAtSync(target, position);
    }
  }
  const zip = ZipFile.openSync(new Flaky(buildZip([GZIPPED])), { methods: { 200: gunzip } });
  const input = zip.getInputStream("a");
  isBroken = true;
  await assert.rejects(input.readAllBytes(), { code: "EIO", message: /gone/ });
  isBroken = false;
  same(await input.readAllBytes(), TEXT);
});

test("a method that reads ahead on its own takes nothing of the next entry", async () => {
  const content = TEXT.subarray(0, 5000);
  const data = join(zlib.gzipSync(content), new Uint8Array(900));
  const entries = [undefined, 16, undefined].map((descriptor) => ({
    ...GZIPPED,
    content,
    data,
    descriptor,
  }));
  const eager = (compressed) => {
    // It is still waiting for the spare bytes when the content ends.
    compressed.readAllBytes().catch(() => {});
    return content;
  };
  const piped = (compressed) => pipeline(compressed, zlib.createGunzip(), () => {});
  for (const method of [eager, piped]) {
    const source = reader(buildZip(entries), { step: 100, form: "async" });
    const [zip, sizes] = [new ZipInputStream(source, { methods: { 200: method } }), []];
    while (await zip.nextEntry()) sizes.push((await zip.readAllBytes()).length);
    assert.deepEqual(sizes, [5000, 5000, 5000]);
  }
});
