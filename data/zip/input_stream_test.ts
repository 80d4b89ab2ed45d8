import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";
import zlib from "node:zlib";
import fc from "fast-check";
import { ByteList, IOError } from "@millrace/bytes";
import { BufferedInputStream, TextReader } from "@millrace/streams";
import { GzipInputStream } from "@millrace/streams/gzip";
import {
  gate,
  reader,
  SOURCES,
  tick,
  TWINS,
  utf8,
  webSource,
} from "../../tests/support/awkward.ts";
import { inputContract } from "../../tests/support/input_contract.ts";
import { seeded } from "../../tests/support/random.ts";
import { buildZip, endRecord, extra, le } from "../../tests/support/zip_builder.ts";
import { join, onBothPaths, prose } from "../../tests/support/zlib_paths.ts";
import { DataInputStream } from "../mod.ts";
import { ZipFile, ZipInputStream, ZipOutputStream } from "./mod.ts";

const DESCRIPTORS = [undefined, 12, 16, 20, 24];
const ENTRIES = [
  { name: "a", content: "one" },
  { name: "b", content: "two", method: 8, descriptor: 16 },
  { name: "c", content: "three", descriptor: 16 },
];
const EXPECTED = ENTRIES.map(({ name, content }) => [name, utf8(content)]);
const SMALL = buildZip(ENTRIES);
const refused = (message) => ({ name: "FormatError", message });

/** Every entry's name and content. */
async function readAll(source, call, options) {
  const [zip, results] = [new ZipInputStream(source, options), []];
  for (let entry; (entry = await call(zip, "nextEntry"));) {
    results.push([entry.name, await call(zip, "readAllBytes")]);
  }
  await call(zip, "close");
  return results;
}

// The contract's rules for a wrapper need content before any call, so they are spelled out below.
for (const [method, descriptor] of [[0], [0, 16], [8], [8, 16]]) {
  inputContract(`ZipInputStream, method ${method}, descriptor ${descriptor}`, {
    of(content) {
      const bytes = buildZip([{ name: "a", content, method, descriptor }, ...ENTRIES]);
      const zip = new ZipInputStream(reader(bytes, { step: 13 }));
      zip.nextEntrySync();
      return zip;
    },
  });
}

onBothPaths(() => {
  test("reads any mix of methods and descriptors, in any pieces, as ZipFile does", () => {
    const entry = fc.record({
      name: fc.string({ unit: "grapheme", maxLength: 5 }),
      content: fc.constantFrom(0, 0, 1, 27, 256, 3000).map((size) => prose(size, seeded(size))),
      method: fc.constantFrom(0, 8),
      descriptor: fc.constantFrom(...DESCRIPTORS),
    });
    const steps = fc.constantFrom(1, 5, 29, Infinity);
    fc.assert(
      fc.property(
        fc.array(entry, { maxLength: 4 }),
        fc.boolean(),
        steps,
        fc.nat(30),
        (entries, zip64, step, count) => {
          const bytes = buildZip(entries, { zip64 });
          const [zip, given] = [new ZipInputStream(reader(bytes, { step })), []];
          for (const entry of zip.entriesSync()) {
            const { content, descriptor } = entries[given.push(entry) - 1];
            assert.equal(entry.size, descriptor ? undefined : content.length);
            assert.deepEqual(zip.readNBytesSync(count), content.slice(0, count));
          }
          const listed = ZipFile.openSync(bytes).entries;
          assert.deepEqual(
            given.map((entry) => ({ ...entry, comment: "", mode: undefined })),
            listed,
          );
        },
      ),
      { seed: 14, numRuns: 120 },
    );
  });
});

for (const { name, isSync, call } of TWINS) {
  const check = (title, body) => test(`${title} (${name})`, body);
  const read = (...parts) => readAll(join(...parts), call);

  check("reads from every kind of source", async () => {
    for (const source of SOURCES.filter((each) => each.isSync || !isSync)) {
      assert.deepEqual(await readAll(source.make(SMALL), call), EXPECTED, source.name);
    }
    assert.deepEqual(await readAll(new GzipInputStream(zlib.gzipSync(SMALL)), call), EXPECTED);
  });

  check("a stored entry may hold signatures, descriptors and whole archives", async () => {
    const decoy = (size, crc32) => join("PK\x07\x08", le(4, crc32), le(4, size), le(4, size));
    const contents = [
      join("PK\x07\x08".repeat(20)),
      join("one", decoy(3, 1), "PK\x03\x04", "more"),
      join("one", decoy(3, zlib.crc32("one")), "no record follows"),
      join("one", decoy(3, zlib.crc32("one"))),
      new Uint8Array(100),
      SMALL,
    ];
    for (const descriptor of DESCRIPTORS) {
      const bytes = buildZip(contents.map((content) => ({ name: "a", content, descriptor })));
      for (const step of [1, Infinity]) {
        const results = await readAll(reader(bytes, { step }), call);
        assert.deepEqual(results.map(([, content]) => content), contents);
      }
    }
  });

  check("sizes may be in a local Zip64 field, and names in any encoding", async () => {
    const extras = extra(1, le(8, 3), le(8, 3));
    const wide = { size: -1, compressedSize: -1, extras, localExtras: extras };
    const bytes = buildZip([{ name: [0x93, 0xfa], content: "one", ...wide }]);
    assert.deepEqual(await readAll(bytes, call, { encoding: "shift_jis" }), [["日", utf8("one")]]);
    const zip = new ZipInputStream(
      buildZip([{ name: "d/" }, { name: "d\\" }, { name: "f\\", content: "x" }]),
    );
    assert.deepEqual([...zip.entriesSync()].map((each) => each.isDirectory), [true, true, false]);
  });

  check("other bytes may come before it, before its directory and after it", async () => {
    assert.deepEqual(await read("#!/bin/sh\n", SMALL, "padding"), EXPECTED);
    assert.deepEqual(await read(buildZip([ENTRIES[1], { ...ENTRIES[0], after: "block" }])), [
      EXPECTED[1],
      EXPECTED[0],
    ]);
    assert.deepEqual(await read(buildZip(ENTRIES, { signature: "PK\x05\x05\x01\0x" })), EXPECTED);
    assert.deepEqual(await read(endRecord()), []);
    await assert.rejects(read("just some text"), refused(/not a zip/));
    const second = Buffer.from(SMALL).indexOf("PK\x03\x04", 1);
    await assert.rejects(read(SMALL.with(second, 0)), { ...refused(/damaged/), offset: second });
    const zeros = { readSync: (target) => target.fill(0).length };
    await assert.rejects(readAll(zeros, call), refused(/over 4 MiB/));
  });

  check("an archive that is cut anywhere is an EOFError", async () => {
    const whole = buildZip(ENTRIES, { zip64: true, end: { comment: "note" } });
    for (let length = 0; length < whole.length; length++) {
      await assert.rejects(read(whole.subarray(0, length)), { name: "EOFError", offset: length });
    }
  });

  check("a wrong CRC is final, even in an entry that is not read", async () => {
    for (const method of [0, 8]) {
      for (const descriptor of DESCRIPTORS) {
        const bytes = buildZip([{ name: "a", content: "one", method, descriptor, crc32: 1 }]);
        for (const calls of [["readAllBytes", "nextEntry"], ["nextEntry", "nextEntry"]]) {
          const zip = new ZipInputStream(bytes);
          await call(zip, "nextEntry");
          for (const each of calls) {
            await assert.rejects(call(zip, each), refused(/"a": its CRC-32/));
          }
        }
      }
    }
  });

  check(
    "an archive with two faces is an error, but its directory may be in any order",
    async () => {
      const [a, b] = [{ name: "a", content: "one" }, { name: "b", content: "two" }];
      const listing = (entries, end) => {
        const directory = buildZip(entries).subarray(-22 - 47 * entries.length, -22);
        const fields = { count: entries.length, size: directory.length, offset: 68, ...end };
        return join(buildZip([a, b]).subarray(0, 68), directory, endRecord(fields));
      };
      assert.equal((await read(listing([{ ...b, offset: 34 }, { ...a, offset: 0 }]))).length, 2);
      const changes = [
        { name: "c" },
        { crc32: 1 },
        { size: 4 },
        { compressedSize: 2 },
        { offset: 0 },
        { flags: 1 },
        { method: 9 },
      ];
      const faces = [
        ...changes.map((change) => listing([a, { ...b, ...change }])),
        ...[[], [a], [a, b, b], [b, a], [a, { ...a, offset: 0 }]].map((list) => listing(list)),
        buildZip([a, b], { zip64: true, end: { offset: 0 } }),
        buildZip([a, b], { zip64: true }).with(-22 - 12, 0),
        ...[{ size: 47 }, { offset: 0 }].map((end) => listing([a, b], end)),
      ];
      for (const bytes of faces) await assert.rejects(read(bytes), refused(/does not match/));
      await assert.rejects(read(SMALL, SMALL), refused(/second archive/));
      await assert.rejects(read(SMALL, "PK\x01\x02"), refused(/second archive/));
      await assert.rejects(read(listing([a, b], { comment: SMALL })), refused(/second archive/));
      await assert.rejects(read(listing([a, b], { disk: 1 })), { code: "ENOTSUP" });
    },
  );

  check("an entry that cannot be decoded leaves the rest readable", async () => {
    for (const descriptor of DESCRIPTORS) {
      for (const kind of [{ flags: descriptor ? 9 : 1 }, { method: 12 }]) {
        const entry = { name: "x", content: "text", data: utf8("scrambled"), descriptor, ...kind };
        const zip = new ZipInputStream(buildZip([entry, ENTRIES[0]]));
        await call(zip, "nextEntry");
        await assert.rejects(call(zip, "nextByte"), { code: "ENOTSUP" });
        await call(zip, "nextEntry");
        assert.deepEqual(await call(zip, "readAllBytes"), utf8("one"));
        assert.equal(await call(zip, "nextEntry"), null);
      }
    }
  });

  check("any call goes on after a failure of the source, wherever that is", async () => {
    const bytes = buildZip(ENTRIES, { zip64: true });
    for (let failAt = 0; failAt <= bytes.length; failAt++) {
      let failures = 0;
      const again = (zip, method) =>
        call(zip, method).catch((error) => {
          assert.match(error.message, /the source broke/);
          failures++;
          return call(zip, method);
        });
      assert.deepEqual(await readAll(reader(bytes, { failAt }), again), EXPECTED);
      assert.equal(failures, 1);
    }
  });

  check("a failure of the source loses nothing while filler is searched for a header", async () => {
    const filler = "filler ".repeat(9);
    const bytes = buildZip(ENTRIES.map((entry) => ({ ...entry, descriptor: 16, filler })));
    const again = (zip, method) => call(zip, method).catch(() => call(zip, method));
    for (let failAt = 0; failAt <= bytes.length; failAt++) {
      assert.deepEqual(await readAll(reader(bytes, { failAt, step: 7 }), again), EXPECTED);
    }
  });

  check("nothing of one entry shows in the next, and there is nothing outside them", async () => {
    const zip = new ZipInputStream(SMALL);
    assert.equal(await call(zip, "nextByte"), null);
    (await call(zip, "nextEntry")).name = "the caller's to change";
    await assert.rejects(call(zip, "readAllBytes", { limit: 2 }), { code: "ELIMIT" });
    await call(zip, "nextEntry");
    assert.equal(await call(new TextReader(zip, { keepOpen: true }), "readAll"), "two");
    await call(zip, "nextEntry");
    assert.equal(await call(new DataInputStream(zip, { keepOpen: true }), "readShort"), 0x7468);
    for (const method of ["nextEntry", "nextByte", "nextEntry"]) {
      assert.equal(await call(zip, method), null);
    }
  });

  check("closes its source once, unless keepOpen", async () => {
    for (const keepOpen of [false, true]) {
      const [source, web] = [reader(SMALL), webSource([SMALL])];
      for (const each of [source, web]) {
        const zip = new ZipInputStream(each, { keepOpen });
        await call(zip, "close");
        await call(zip, "close");
        await assert.rejects(call(zip, "nextEntry"), { code: "EBADF" });
      }
      assert.deepEqual([source.closes, web.cancels, web.locked], [+!keepOpen, +!keepOpen, false]);
    }
  });

  check("more than maxEntries is a LimitError", async () => {
    assert.deepEqual(await readAll(SMALL, call, { maxEntries: 3 }), EXPECTED);
    await assert.rejects(readAll(SMALL, call, { maxEntries: 2 }), {
      code: "ELIMIT",
      message: /maxEntries/,
    });
  });
}

test("an entry can be read before the next is sent, and keepOpen waits for no more", async () => {
  const [source, list] = [gate(), new ByteList()];
  const zip = new ZipInputStream(new BufferedInputStream(source), { keepOpen: true });
  const output = new ZipOutputStream(list);
  output.putNextEntrySync("a");
  output.writeSync(utf8("one"));
  output.closeEntrySync();
  output.flushSync();
  const sent = list.length;
  source.feed(list.toBytes());
  for await (const entry of zip.entries()) {
    assert.deepEqual([await zip.readAllBytes(), entry.size], [utf8("one"), 3]);
    output.closeSync();
    source.feed(list.toBytes().subarray(sent));
  }
  assert.ok(list.length > sent);
});

test("a Sync call that would wait names the call to await, and gives no gap", async () => {
  const content = prose(500, seeded(1));
  const bytes = buildZip([{ name: "first", content }, ...ENTRIES]);
  const zip = new ZipInputStream(reader(bytes, { step: 60, form: "async" }));
  const blocked = { code: "EAGAIN", message: /await nextEntry\(\)/ };
  assert.throws(() => zip.nextEntrySync(), blocked);
  await zip.nextEntry();
  assert.throws(() => zip.readNBytesSync(99), { code: "EAGAIN" });
  assert.deepEqual(await zip.readNBytes(99), content.slice(0, 99));
  assert.throws(() => zip.nextEntrySync(), blocked);
  await assert.rejects(zip.nextByte(), { code: "EINVAL" });
  assert.equal((await zip.nextEntry()).name, "a");
});

test("a call that overlaps another fails with EBUSY, and spoils nothing", async () => {
  const source = gate();
  const zip = new ZipInputStream(source);
  for (
    const [first, part] of [["nextEntry", SMALL.slice(0, 31)], ["readAllBytes", SMALL.slice(31)]]
  ) {
    const pending = zip[first]();
    for (const second of ["nextEntry", "nextByte"]) {
      await assert.rejects(zip[second](), { code: "EBUSY" });
    }
    assert.throws(() => zip.nextEntrySync(), /Cannot nextEntry: an earlier call is pending/);
    source.feed(part);
    const result = await pending;
    assert.deepEqual(result.name ?? result, first === "nextEntry" ? "a" : utf8("one"));
  }
});

test("closing and aborting interrupt pending calls", async () => {
  for (const [ending, name] of [["close", "InterruptedIOError"], ["abort", "AbortError"]]) {
    for (const method of ["nextEntry", "nextByte"]) {
      const [source, controller] = [gate(), new AbortController()];
      const zip = new ZipInputStream(source, { signal: controller.signal });
      source.feed(SMALL.slice(0, 31));
      await zip.nextEntry();
      const pending = assert.rejects(zip[method](), { name });
      await tick();
      await { close: zip, abort: controller }[ending][ending]();
      await pending;
      assert.throws(() => zip.nextEntrySync(), ending === "abort" ? { name } : IOError);
      await zip.close();
      assert.equal(source.locked, false);
    }
  }
});

test("keepOpen leaves a shared stream just after the archive", async () => {
  for (const { call } of TWINS) {
    const shared = new BufferedInputStream(join(SMALL, "rest"));
    assert.deepEqual(await readAll(shared, call, { keepOpen: true }), EXPECTED);
    assert.deepEqual(shared.readAllBytesSync(), utf8("rest"));
  }
});

test("a call's own signal leaves the stream usable, and loses nothing", async () => {
  const [source, controller] = [gate(), new AbortController()];
  const zip = new ZipInputStream(source);
  source.feed(SMALL.slice(0, 32));
  await zip.nextEntry();
  const list = new ByteList();
  const pending = zip.transferTo(list, { signal: controller.signal });
  await tick();
  controller.abort();
  await assert.rejects(pending, { name: "AbortError" });
  source.feed(SMALL.slice(32));
  await zip.transferTo(list);
  assert.deepEqual(list.toBytes(), utf8("one"));
  assert.equal((await zip.nextEntry()).name, "b");
});

test("a local Zip64 field has both sizes, even if only the compressed one is marked", () => {
  const content = utf8("abc".repeat(100));
  const data = zlib.deflateRawSync(content);
  const sizes = new Uint8Array(BigUint64Array.of(300n, BigInt(data.length)).buffer);
  const bytes = buildZip([{ name: "a", content, data, method: 8, localExtras: extra(1, sizes) }]);
  const zip = new ZipInputStream(bytes.fill(0xff, 18, 22));
  assert.equal(zip.nextEntrySync().compressedSize, data.length);
  assert.deepEqual([zip.readAllBytesSync(), zip.nextEntrySync()], [content, null]);
});
