import fc from "fast-check";
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";
import { TWINS, utf8 } from "../tests/support/awkward.ts";
import { drain } from "../tests/support/channel_contract.ts";
import { MemoryChannel, RangeChannel } from "./mod.ts";

/** Gives at most `step` bytes a read, and notes the size of each target. */
class Watched extends MemoryChannel {
  reads = [];
  constructor(text, step = Infinity) {
    super(utf8(text));
    this.step = step;
  }
  readSomeAtSync(target, position) {
    this.reads.push(target.length);
    return super.readSomeAtSync(target.subarray(0, this.step), position);
  }
}

const UTF8 = { encoding: "utf-8" };

const textOf = async (slice) => new TextDecoder().decode(await drain(slice, undefined, 4096));

/** What a reader from the very beginning makes of it. */
function recordsIn(text, delimiter, start, end) {
  const records = text.split(delimiter).map((part, i, all) =>
    i < all.length - 1 ? part + delimiter : part
  );
  let offset = 0;
  return records.filter((record) => {
    const begins = offset;
    offset += record.length;
    return begins >= start && begins < end;
  }).join("");
}

for (const { name, call } of TWINS) {
  test(`The slices of any partition hold the records that begin in them (${name})`, () => {
    const run = fc.tuple(fc.constantFrom("a", "b", "ab"), fc.constantFrom(1, 1, 1, 2, 3, 41));
    const texts = fc.array(run).map((runs) => runs.map(([unit, n]) => unit.repeat(n)).join(""));
    const delimiters = fc.constantFrom("a", "ab", "aa", "aaa", "aba", "abab", "c");
    const property = fc.asyncProperty(
      texts,
      delimiters,
      fc.array(fc.nat(120)),
      fc.constantFrom(1, 3, 999),
      async (text, delimiter, cuts, step) => {
        const channel = new Watched(text, step);
        const bounds = [0, ...cuts.sort((a, b) => a - b), Infinity];
        let joined = "";
        for (let i = 1; i < bounds.length; i++) {
          const [start, end] = [bounds[i - 1], bounds[i]];
          const part = await textOf(await call(channel, "sliceRecords", start, end, delimiter));
          assert.equal(part, recordsIn(text, delimiter, start, end));
          joined += part;
        }
        assert.deepEqual([joined, channel.position], [text, 0]);
      },
    );
    return fc.assert(property, { seed: 1, numRuns: 150 });
  });

  test(`UTF-16 is cut only after a whole delimiter, in either byte order (${name})`, () => {
    // Each holds the byte 0A, and neighbours hold 00 0A and 0A 00 across their border.
    const texts = fc.array(fc.constantFrom("上", "ਊ", "Ā", "\u0a00", "\n", "\n", "a"));
    const forms = fc.constantFrom(
      ["utf-16", "\ufeff", true],
      ["utf-16", "\ufeff", false],
      ["utf-16", "", false],
      ["utf-16be", "", true],
      ["UTF-16LE", "\ufeff", false],
    );
    const property = fc.asyncProperty(
      texts,
      forms,
      fc.constantFrom("\n", "\n\n", "ਊ"),
      fc.tuple(fc.nat(24), fc.nat(24)),
      async (units, [encoding, mark, isBig], delimiter, [start, length]) => {
        const encode = (text) => Buffer.from(text, "utf16le")[isBig ? "swap16" : "slice"]();
        const [text, end] = [mark + units.join(""), start + length];
        const channel = new MemoryChannel(encode(text));
        const slice = await call(channel, "sliceRecords", start, end, delimiter, { encoding });
        const expected = encode(recordsIn(text, delimiter, start / 2, end / 2));
        assert.deepEqual([...await drain(slice)], [...expected]);
      },
    );
    return fc.assert(property, { seed: 2, numRuns: 400 });
  });

  test(`Marked UTF-32 is refused, and a bare UTF-16 mark is not (${name})`, async () => {
    const slice = (bytes, encoding) =>
      call(new MemoryChannel(Uint8Array.from(bytes)), "sliceRecords", 0, 5, "\n", { encoding });
    for (const bytes of [[0, 0, 0xfe, 0xff, 0, 0, 0x4e, 10], [0xff, 0xfe, 0, 0, 10, 0, 0, 0]]) {
      for (const encoding of [undefined, "utf-16"]) {
        await assert.rejects(slice(bytes, encoding), { code: "EINVAL", message: /UTF-32/ });
      }
    }
    assert.equal((await slice([0xff, 0xfe], "utf-16")).sizeSync(), 2);
    await assert.rejects(slice([0xff, 0xfe]), { code: "EINVAL", message: /UTF-16/ });
  });

  test(`Marked UTF-16 is refused without its encoding (${name})`, async () => {
    for (const bytes of [[0xfe, 0xff, 0x4e, 10, 0, 10], [0xff, 0xfe, 10, 0x4e, 10, 0]]) {
      const channel = new MemoryChannel(Uint8Array.from(bytes));
      const slice = (...args) => call(channel, "sliceRecords", ...args);
      for (const start of [0, 3]) {
        await assert.rejects(slice(start, 4), { code: "EINVAL", message: /UTF-16/ });
      }
      assert.ok((await slice(0, 1, 10)).sizeSync() < 6);
      await assert.rejects(slice(0, 1, 10, { encoding: "utf-16" }), RangeError);
      await assert.rejects(slice(0, 1, "\n", "utf-16"), TypeError);
    }
  });

  test(`A boundary costs one small read (${name})`, async () => {
    for (const delimiter of [undefined, 10, "\r\n", utf8("\r\n\r\n")]) {
      const channel = new Watched("a record\r\n\r\n".repeat(9999));
      const slice = await call(channel, "sliceRecords", 24_003, 48_003, delimiter, UTF8);
      assert.deepEqual([channel.reads, slice.sizeSync()], [[4096, 4096], 24_000]);
    }
  });

  test(`A slice within one long record is empty, and looks no further (${name})`, async () => {
    const channel = new Watched(`${"x".repeat(999_999)}\nlast`);
    assert.equal((await call(channel, "sliceRecords", 10, 20, 10)).sizeSync(), 0);
    assert.equal(channel.reads.length, 1);
    assert.equal((await call(channel, "sliceRecords", 0, 1)).sizeSync(), 1_000_000);
    assert.equal(await textOf(await call(channel.slice(9), "sliceRecords", 1, 2 ** 50)), "last");
  });

  test(`sliceRecords refuses bad arguments, and a channel that cannot be read (${name})`, async () => {
    const channel = new Watched("a\n");
    for (const args of [[-1, 1], [2, 1], [0.5, 1], [0, NaN], [0], [0, 1, ""]]) {
      await assert.rejects(call(channel, "sliceRecords", ...args), RangeError);
    }
    await assert.rejects(call(channel, "sliceRecords", 0, 1, /\n/), TypeError);
    channel.closeSync();
    await assert.rejects(call(channel, "sliceRecords", 0, 1), { code: "EBADF" });
  });
}

test("A delimiter that may lie within a character of a legacy encoding is refused", () => {
  // 81 7C is one character in GBK, and 7C is also "|".
  const channel = new MemoryChannel(Uint8Array.of(0x81, 0x7c, 10, 0x7c));
  assert.equal(channel.sliceRecordsSync(0, 1, "\n", { encoding: "gbk" }).sizeSync(), 3);
  assert.throws(() => channel.sliceRecordsSync(0, 1, "|", { encoding: "gbk" }), RangeError);
});

test("A boundary in a remote object costs one request, and a failure is never an end", async () => {
  const fetchRange = (start, end) => {
    if (start > 2 ** 39) throw new Error("the store broke");
    return new Uint8Array(end - start).fill(10);
  };
  await using channel = new RangeChannel({ size: 2 ** 40, fetchRange });
  assert.throws(() => channel.sliceRecordsSync(2 ** 30, 2 ** 33), /await sliceRecords/);
  const slice = await channel.sliceRecords(2 ** 30, 2 ** 33, "\n", UTF8);
  assert.deepEqual([slice.sizeSync(), channel.requestCount], [2 ** 33 - 2 ** 30, 2]);
  await assert.rejects(channel.sliceRecords(0, 2 ** 40 - 9), /store broke/);
});

test("A delimiter is encoded as windows-1252, or refused if that lacks a character", () => {
  const channel = new MemoryChannel(Uint8Array.of(1, 0x80, 0xe9, 2));
  const slice = (delimiter) => channel.sliceRecordsSync(0, 1, delimiter, { encoding: "latin1" });
  assert.equal(slice("€é").sizeSync(), 3);
  assert.throws(() => slice("é🌊"), {
    name: "UTFDataFormatError",
    message: "Cannot encode U+1F30A at index 1: not in windows-1252",
  });
});
