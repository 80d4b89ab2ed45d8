import assert from "node:assert/strict";
import { test } from "node:test";
import zlib from "node:zlib";
import { EOFError, FormatError } from "@millrace/bytes";
import { chunksOf, gate, reader, TWINS, utf8, webSource } from "../../tests/support/awkward.ts";
import { inputContract } from "../../tests/support/input_contract.ts";
import { seeded } from "../../tests/support/random.ts";
import { join, onBothPaths, prose } from "../../tests/support/zlib_paths.ts";
import { GzipInputStream, InflaterInputStream } from "./mod.ts";
import { BufferedInputStream, ByteArrayInputStream, InputStream } from "../mod.ts";

const ENCODERS = { raw: zlib.deflateRawSync, zlib: zlib.deflateSync, gzip: zlib.gzipSync };
const gzip = (content) => join(zlib.gzipSync(content));
const CONTENT = prose(200, seeded(4));

/** A member with every optional field of the header. */
function fullMember(content) {
  const header = join([31, 139, 8, 30, 1, 2, 3, 4, 0, 3], [3, 0, 0, 31, 0], "a.txt\0", "note\0");
  const crc = zlib.crc32(header);
  return join(header, [crc & 255, crc >> 8 & 255], gzip(content).subarray(10));
}

onBothPaths(() => {
  inputContract("GzipInputStream", {
    wrap: (source, options) => new GzipInputStream(source, options),
    encode: (bytes) => join(gzip(bytes.subarray(0, 150)), gzip(bytes.subarray(150))),
  });
  inputContract("InflaterInputStream, raw and unbuffered,", {
    wrap: (source, options) =>
      new InflaterInputStream(source, { ...options, format: "raw", bufferSize: 0 }),
    encode: (bytes) => join(zlib.deflateRawSync(bytes)),
  });

  for (const { name, call } of TWINS) {
    const gunzip = (bytes, options, step) =>
      call(new GzipInputStream(reader(bytes, { step }), options), "readAllBytes");

    test(`reads members with any header, empty ones and padding as one (${name})`, async () => {
      const bytes = join(fullMember("a"), gzip(""), [0, 0, 0], gzip("b"), new Uint8Array(99));
      for (const step of [1, 2, 1000]) assert.deepEqual(await gunzip(bytes, {}, step), utf8("ab"));
    });

    test(`other bytes after a member are an error, unless allowed (${name})`, async () => {
      for (const rest of [utf8("junk"), [0, 0, 7], [31, 138], [31]]) {
        const bytes = join(gzip("a"), rest);
        await assert.rejects(gunzip(bytes), rest.length > 1 ? /allowTrailing/ : EOFError);
        assert.deepEqual(await gunzip(bytes, { allowTrailing: true }, 1), utf8("a"));
      }
      const cut = join(gzip("a"), [31, 139, 8]);
      await assert.rejects(gunzip(cut, { allowTrailing: true }), EOFError);
    });

    test(`data that is cut anywhere is an EOFError, every time (${name})`, async () => {
      for (const [format, encode] of Object.entries({ ...ENCODERS, gzip: fullMember })) {
        const whole = encode(CONTENT);
        for (let offset = 0; offset < whole.length; offset++) {
          const input = new InflaterInputStream(whole.subarray(0, offset), { format });
          await assert.rejects(call(input, "readAllBytes"), { name: "EOFError", offset });
          await assert.rejects(call(input, "readAllBytes"), EOFError);
        }
      }
    });

    test(`a wrong checksum or size is a FormatError, every time (${name})`, async () => {
      const faults = [["gzip", -8, /CRC-32/], ["gzip", -1, /size/], ["zlib", -1, /Adler-32/]];
      for (const [format, at, message] of faults) {
        const bytes = ENCODERS[format](CONTENT);
        bytes[bytes.length + at] ^= 1;
        const input = new InflaterInputStream(bytes, { format });
        // Even for a reader who never asks for the end.
        await assert.rejects(call(input, "readNBytes", CONTENT.length), { message });
        await assert.rejects(call(input, "nextByte"), FormatError);
      }
    });

    test(`the bytes after the data stay in a source that is a stream (${name})`, async () => {
      const sources = [
        (bytes) => new ByteArrayInputStream(bytes),
        (bytes) => new BufferedInputStream(reader(bytes), { bufferSize: 64 }),
        (bytes) => InputStream.from(reader(bytes, { step: 50 })),
      ];
      for (const [format, encode] of Object.entries(ENCODERS)) {
        for (const make of sources) {
          const source = make(join(encode(CONTENT), CONTENT));
          const options = { format, keepOpen: true, allowTrailing: true };
          const input = new InflaterInputStream(source, options);
          assert.deepEqual(await call(input, "readAllBytes"), CONTENT);
          await call(input, "close");
          assert.deepEqual(await call(source, "readAllBytes"), CONTENT);
        }
      }
    });
  }

  test("any one flipped bit gives a typed error, or changes nothing", () => {
    for (
      const [format, whole] of [["gzip", fullMember(CONTENT)], ["zlib", ENCODERS.zlib(CONTENT)]]
    ) {
      let unnoticed = 0;
      for (let bit = 0; bit < whole.length * 8; bit++) {
        const bytes = join(whole);
        bytes[bit >> 3] ^= 1 << (bit & 7);
        try {
          assert.deepEqual(new InflaterInputStream(bytes, { format }).readAllBytesSync(), CONTENT);
          unnoticed++;
        } catch (error) {
          if (!(error instanceof FormatError || error instanceof EOFError)) throw error;
        }
      }
      // Padding, and distances that lead to the same bytes.
      assert.ok(unnoticed < 24, `${unnoticed}`);
    }
  });

  test("names the wrong format, and a preset dictionary", () => {
    const read = (Stream, bytes) => () => new Stream(bytes).nextByteSync();
    assert.throws(read(GzipInputStream, ENCODERS.zlib("a")), /not in gzip format/);
    assert.throws(read(InflaterInputStream, gzip("a")), /not in zlib format/);
    const needy = Uint8Array.of(0x78, 0xbb, 0, 0x62, 0, 0x62);
    assert.throws(read(InflaterInputStream, needy), { code: "ENOTSUP", message: /dictionary/ });
  });

  test("Sync and async calls mix on one stream, beside others", async () => {
    const random = seeded(5);
    const content = prose(400_000, random);
    const open = () => new GzipInputStream(webSource(chunksOf(gzip(content), 3000)));
    const inputs = Array.from({ length: 6 }, open);
    const counts = { sync: 0, async: 0 };
    for (let at = 0, size; at < content.length; at += size) {
      size = random.int(1, 9000);
      for (const input of inputs) {
        let part;
        try {
          part = input.readNBytesSync(size);
          counts.sync++;
        } catch (error) {
          assert.equal(error.code, "EAGAIN");
          part = await input.readNBytes(size);
          counts.async++;
        }
        assert.ok(Buffer.from(part).equals(content.subarray(at, at + size)));
      }
    }
    assert.ok(counts.sync > 0 && counts.async > 0);
  });

  test("gives what has arrived, and ends without waiting for the source to", async () => {
    for (const format of ["raw", "zlib"]) {
      const source = gate();
      const input = new InflaterInputStream(source, { format });
      const bytes = ENCODERS[format](CONTENT, { level: 0 });
      source.feed(bytes.subarray(0, 20));
      assert.equal(await input.nextByte(), CONTENT[0]);
      source.feed(bytes.subarray(20));
      assert.deepEqual(await input.readAllBytes(), CONTENT.slice(1));
    }
  });

  test("inflates only as far as it is read", () => {
    const input = new GzipInputStream(gzip(new Uint8Array(8_000_000)));
    assert.equal(input.nextByteSync(), 0);
    assert.equal(input.buffered, 256 * 1024 - 1);
    assert.throws(() => input.readAllBytesSync({ limit: 100_000 }), { code: "ELIMIT" });
    assert.ok(input.buffered < 400_000);
  });
});

test("marks are in the inflated bytes, never in the source", () => {
  const input = new GzipInputStream(gzip(CONTENT));
  input.skipNBytesSync(5);
  input.mark(100);
  input.skipNBytesSync(50);
  input.reset();
  assert.deepEqual(input.readAllBytesSync(), CONTENT.slice(5));
  const unbuffered = new GzipInputStream(gzip(CONTENT), { bufferSize: 0 });
  unbuffered.mark(100);
  assert.throws(() => unbuffered.reset(), { code: "ENOTSUP" });
});

test("a wrong option leaves a web stream unlocked", () => {
  const source = gate();
  assert.throws(() => new InflaterInputStream(source, { format: "br" }), RangeError);
  assert.equal(source.locked, false);
});
