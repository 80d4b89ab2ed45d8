import { MemoryChannel, RangeChannel } from "@millrace/channel";
import { DataInputStream } from "@millrace/data";
import { BufferedInputStream, TextReader } from "@millrace/streams";
import { FileInputStream } from "@millrace/streams/file";
import { GzipInputStream } from "@millrace/streams/gzip";
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { gate, pattern, reader, SOURCES, tick, TWINS, utf8 } from "../../tests/support/awkward.ts";
import { inputContract } from "../../tests/support/input_contract.ts";
import {
  concat,
  END,
  GNU,
  paxEntry,
  tarEntry,
  tarHeader,
} from "../../tests/support/tar_builder.ts";
import { TAR_INPUT } from "../../tests/support/tar_layers.ts";
import { TarInputStream } from "./mod.ts";

inputContract("TarInputStream, with its entries joined", TAR_INPUT);

const decode = (bytes) => new TextDecoder().decode(bytes);
const latin1 = (text) => Buffer.from(text, "latin1");
const file = (name, content) => tarEntry({ name }, content);
const LAST = concat(file("last", "end"), END);
const LONG = "é".repeat(300);

/** Every entry, with its content as `text` unless `reads` is false. */
async function entriesOf(source, { call }, { reads = true, ...options } = {}) {
  const [tar, all] = [new TarInputStream(source, options), []];
  for (let entry; (entry = await call(tar, "nextEntry"));) {
    all.push({ ...entry, text: reads && decode(await call(tar, "readAllBytes")) });
  }
  assert.equal(await call(tar, "nextEntry"), null);
  assert.equal(await call(tar, "nextByte"), null);
  return all;
}

const namesOf = async (...args) => (await entriesOf(...args)).map(({ name }) => name);

/** The blocks of one entry, what must be read of it, and any options. */
const QUIRKS = {
  "every field of ustar": [
    tarEntry({
      ...{ name: "b", prefix: "a", mode: 0o104755, uid: 7, gid: 8, mtime: 9 },
      ...{ user: "ada", group: "staff" },
    }, "hi"),
    {
      ...{ name: "a/b", type: "file", size: 2, mode: 0o4755, lastModified: new Date(9000) },
      ...{ linkName: "", uid: 7, gid: 8, userName: "ada", groupName: "staff", offset: 512 },
      text: "hi",
    },
  ],
  "fields that are full": [
    tarEntry({ name: "n".repeat(100), prefix: "p".repeat(155), size: "000000000001" }, "x"),
    { name: `${"p".repeat(155)}/${"n".repeat(100)}`, text: "x" },
  ],
  "v7, whose later fields are junk": [
    tarEntry({ name: "a", flag: "\0", magic: "", user: "junk", prefix: "junk" }, "x"),
    { name: "a", type: "file", userName: "", text: "x" },
  ],
  "a v7 directory": [
    tarHeader({ name: "d/", flag: "\0", magic: "", size: 512 }),
    { type: "directory", text: "" },
  ],
  "GNU's times in place of a prefix": [
    tarHeader({ name: "a", magic: GNU, prefix: "12574544345", user: "ada" }),
    { name: "a", userName: "ada" },
  ],
  "star's times after a full prefix": [
    tarHeader({ name: "a", prefix: `${"p".repeat(130)} 12574544345`, 508: "tar" }),
    { name: `${"p".repeat(130)}/a` },
  ],
  "GNU's long name and link": [
    concat(
      tarEntry({ flag: "K", magic: GNU }, `to/${LONG}\0`),
      tarEntry({ flag: "L", magic: GNU }, `${LONG}\0`),
      tarHeader({ name: "cut/", flag: "2", magic: GNU }),
    ),
    { name: LONG, linkName: `to/${LONG}`, type: "symlink" },
  ],
  "base 256, and a date before 1970": [
    tarEntry({ name: "a", size: 1n, uid: 2n ** 32n, mtime: -86400n }, "x"),
    { uid: 2 ** 32, lastModified: new Date("1969-12-31Z"), text: "x" },
  ],
  "a time that no Date holds": [
    tarHeader({ name: "a", mtime: 2n ** 63n }),
    { lastModified: new Date(8.64e15) },
  ],
  "pax records": [
    concat(
      paxEntry({ path: "a=b\nc", size: "2", uid: "3000000", gname: LONG, mtime: "-1.25", x: "\0" }),
      tarEntry({ name: "short", size: 0 }, "hi"),
    ),
    { name: "a=b\nc", uid: 3e6, groupName: LONG, lastModified: new Date(-1250), text: "hi" },
  ],
  "a pax time in nanoseconds": [
    concat(paxEntry({ mtime: "1700000000.999999999" }), file("a")),
    { lastModified: new Date(1700000000999) },
  ],
  "a pax time that is no number": [
    concat(paxEntry({ mtime: "soon" }), tarHeader({ name: "a", mtime: 1 })),
    { lastModified: new Date(1000) },
  ],
  "Solaris's X header": [concat(paxEntry({ path: LONG }, "X"), file("a")), { name: LONG }],
  "AIX's numbers": [
    tarEntry({ name: "a", mode: "   640 \0", size: "00000000001 ", mtime: "\x000000000010 " }, "x"),
    { mode: 0o640, lastModified: new Date(8000), text: "x" },
  ],
  "a signed checksum": [tarHeader({ name: "é", isSigned: true }), { name: "é" }],
  "a volume label": [
    tarHeader({ name: "label", flag: "V", mode: "", size: "", magic: "" }),
    { name: "label", type: "other", typeFlag: "V", size: 0 },
  ],
  "a dump directory": [
    tarEntry({ name: "d/", flag: "D", magic: GNU }, "Ya\0\0"),
    { type: "directory", text: "" },
  ],
  "a hard link that states a size": [
    tarHeader({ name: "a", flag: "1", link: "b", size: 600 }),
    { type: "link", linkName: "b", size: 0, text: "" },
  ],
  "a pax hard link with content": [
    concat(paxEntry({ size: "1" }), tarEntry({ name: "a", flag: "1", link: "b" }, "x")),
    { type: "link", text: "x" },
  ],
  "a FIFO that states a size": [
    tarHeader({ name: "a", flag: "6", size: 5 }),
    { type: "other", typeFlag: "6", size: 0 },
  ],
  "an unknown type": [tarEntry({ name: "a", flag: "Q" }, "x"), { type: "other", text: "x" }],
  "a name that leaves its folder": [file("/../a"), { name: "/../a" }],
  "a name that is not UTF-8": [file(latin1("café")), { name: "café" }],
  "a name in another encoding": [file([0x90, 0x85]), { name: "水" }, { encoding: "shift_jis" }],
  "pax, which is UTF-8 whatever the encoding": [
    concat(paxEntry({ path: "é" }), file("a")),
    { name: "é" },
    { encoding: "latin1" },
  ],
  "pax that says it is binary": [
    concat(paxEntry({ path: "é", hdrcharset: "BINARY" }), file("a")),
    { name: "Ã©" },
    { encoding: "latin1" },
  ],
};

const flipped = (bytes, at) => bytes.with(at, bytes[at] ^ 1);

/** Blocks that come after a sound entry, and the error that they give. */
const FAULTS = {
  "a wrong checksum": [flipped(file("a"), 3), "EBADMSG", /offset 1024: its checksum is wrong/],
  "a wiped header": [concat(new Uint8Array(512), file("a")), "EBADMSG", /all zeros/],
  "a size that is no number": [tarHeader({ size: "12x" }), "EBADMSG", /size is not a number/],
  "a negative size": [tarHeader({ size: -512n }), "EBADMSG", /-512 as its size/],
  "a size past 2^53": [tarHeader({ size: 2n ** 53n }), "EBADMSG", /as its size/],
  "a bad pax size": [concat(paxEntry({ size: "1e3" }), file("a")), "EBADMSG", /1e3 as its size/],
  "a pax record of length 0": [tarEntry({ flag: "x" }, "0 a=b\n"), "EBADMSG", /pax record/],
  "a pax record past its header": [tarEntry({ flag: "x" }, "9 a=b\n"), "EBADMSG", /pax record/],
  "a long name for no entry": [concat(tarEntry({ flag: "L" }, "a"), END), "EBADMSG", /all zeros/],
  "a huge name": [tarHeader({ flag: "L", size: 2 ** 20 }), "ELIMIT", /over 1048576 bytes/],
  "a huge pax header": [tarHeader({ flag: "x", size: 2 ** 32 }), "ELIMIT", /over 1048576 bytes/],
  "endless pax headers": [Buffer.alloc(2 ** 21, paxEntry({ a: "b" }, "g")), "ELIMIT", /over/],
};

const SPARSE = {
  GNU: concat(
    tarHeader({ name: "holes", flag: "S", magic: GNU, size: 1, 482: [1], 483: 9000 }),
    new Uint8Array(512).with(504, 1),
    new Uint8Array(512),
    new Uint8Array(512).fill(1),
  ),
  "pax 0": concat(paxEntry({ "GNU.sparse.size": "9000" }), file("holes", "x")),
  "pax 1": concat(
    paxEntry({ "GNU.sparse.name": "holes", "GNU.sparse.realsize": "9000" }),
    file("GNUSparseFile.0/holes", "x"),
  ),
  Solaris: concat(paxEntry({ "SUN.holesdata": " 0 9000" }), file("holes", pattern(9000))),
};

for (const twin of TWINS) {
  const { call } = twin;
  const check = (title, body) => test(`${title} (${twin.name})`, body);

  for (const [title, [bytes, expected, options]] of Object.entries(QUIRKS)) {
    check(`reads ${title}`, async () => {
      for (const { make } of SOURCES.filter(({ isSync }) => isSync || !twin.isSync)) {
        const [entry, ...rest] = await entriesOf(make(concat(bytes, LAST)), twin, options);
        assert.deepEqual(entry, { ...entry, ...expected });
        assert.deepEqual(rest.map(({ name, text }) => [name, text]), [["last", "end"]]);
      }
    });
  }

  for (const [title, [bytes, code, message]] of Object.entries(FAULTS)) {
    check(`refuses ${title}, and goes on refusing`, async () => {
      const tar = new TarInputStream(concat(file("first", "x"), bytes, LAST));
      assert.equal((await call(tar, "nextEntry")).name, "first");
      await assert.rejects(call(tar, "nextEntry"), { code, message });
      await assert.rejects(call(tar, "nextByte"), { code: "EINVAL" });
      await assert.rejects(call(tar, "nextEntry"), { code, message });
    });
  }

  for (const [format, bytes] of Object.entries(SPARSE)) {
    check(`lists a sparse file of ${format}, and gives none of it`, async () => {
      const tar = new TarInputStream(concat(bytes, LAST));
      const { name, type, size } = await call(tar, "nextEntry");
      assert.deepEqual([name, type, size], ["holes", "file", 9000]);
      await assert.rejects(call(tar, "readAllBytes"), {
        code: "ENOTSUP",
        message: /"holes".*sparse/,
      });
      await assert.rejects(call(tar, "skip", 1), { code: "ENOTSUP" });
      assert.equal((await call(tar, "nextEntry")).name, "last");
      assert.equal(decode(await call(tar, "readAllBytes")), "end");
    });
  }

  check("a global record holds until it is replaced or cancelled", async () => {
    const own = tarHeader({ name: "a", uid: 1 });
    const bytes = concat(
      ...[paxEntry({ uid: "2" }, "g"), own, paxEntry({ uid: "3" }), own],
      ...[paxEntry({ gid: "9" }, "g"), own, paxEntry({ uid: "" }, "g"), own, END],
    );
    assert.deepEqual((await entriesOf(bytes, twin)).map(({ uid }) => uid), [2, 3, 2, 1]);
  });

  check("a cut is an EOFError anywhere but between entries, read or passed over", async () => {
    const first = concat(paxEntry({ path: "a" }), file("short", pattern(5000)));
    const whole = concat(first, LAST);
    const ends = [first.length, first.length + 1024, first.length + 1536, whole.length];
    for (
      let size = 0;
      size <= whole.length;
      size += size % 512 === 1 ? 255 : size % 512 === 256 ? 255 : 1
    ) {
      const bytes = whole.subarray(0, size);
      for (const reads of [true, false]) {
        for (const source of [bytes, new MemoryChannel(bytes), reader(bytes, { step: 300 })]) {
          const names = namesOf(source, twin, { reads });
          if (!ends.includes(size)) await assert.rejects(names, { name: "EOFError" }, `${size}`);
          else assert.deepEqual(await names, size === first.length ? ["a"] : ["a", "last"]);
        }
      }
    }
  });

  check("takes an end marker alone, or with stray bytes at the very end", async () => {
    assert.deepEqual(await namesOf(END, twin), []);
    assert.deepEqual(await namesOf(concat(file("a"), END.with(1023, 10)), twin), ["a"]);
  });

  check("does not take a last header for stray bytes in the end marker", async () => {
    const bytes = concat(file("a"), new Uint8Array(512), file("hidden"));
    await assert.rejects(namesOf(bytes, twin), { code: "EBADMSG", message: /all zeros/ });
  });

  check("says that compressed data is not a tar, whatever its size", async () => {
    for (const size of [20, 5000]) {
      const gzip = gzipSync(pattern(size), { level: 0 });
      await assert.rejects(namesOf(gzip, twin), { code: "EBADMSG", message: /GzipInputStream/ });
      const zstd = concat([0x28, 0xb5, 0x2f, 0xfd], pattern(size));
      await assert.rejects(namesOf(zstd, twin), { code: "EBADMSG", message: /ZstdInputStream/ });
    }
    assert.deepEqual(await namesOf(concat(file("BZh"), END), twin), ["BZh"]);
  });

  check("hears of a wrong gzip checksum after the end marker", async () => {
    const gzip = gzipSync(concat(LAST, new Uint8Array(2 ** 20)));
    const source = new GzipInputStream(flipped(gzip, gzip.length - 8));
    await assert.rejects(namesOf(source, twin, { reads: false }), { code: "EBADMSG" });
  });

  check("seeks over content, and reads little besides the headers", async () => {
    const bytes = concat(...Array(20).fill(file("big", new Uint8Array(100_000))), END);
    class Counted extends MemoryChannel {
      count = 0;
      readSomeAtSync(target, position) {
        this.count += target.length;
        return super.readSomeAtSync(target, position);
      }
    }
    for (const wrap of [(channel) => channel, (channel) => new FileInputStream(channel)]) {
      const channel = new Counted(bytes);
      const tar = new TarInputStream(wrap(channel));
      await call(tar, "nextEntry");
      assert.equal(tar.available(), 100_000);
      assert.equal(await call(tar, "skip", 99_999), 99_999);
      assert.deepEqual(await call(tar, "readAllBytes"), new Uint8Array(1));
      for (let i = 1; i < 20; i++) {
        assert.equal((await call(tar, "nextEntry")).offset, i * 100_864 + 512);
      }
      assert.equal(await call(tar, "nextEntry"), null);
      assert.ok(channel.count < 22 * 2048 + 65536, `${channel.count}`);
      await call(tar, "close");
    }
  });

  check("gives a large entry whole, and no byte of the next", async () => {
    const content = pattern(200_001);
    const tar = new TarInputStream(reader(concat(file("a", content), LAST)));
    await call(tar, "nextEntry");
    const target = new Uint8Array(300_000);
    let size = 0;
    for (let count; (count = await call(tar, "read", target, size));) size += count;
    assert.deepEqual(target.subarray(0, size), content);
    assert.equal((await call(tar, "nextEntry")).name, "last");
  });

  check("nextEntry goes on after the source has failed at any point", async () => {
    const bytes = concat(file("a", pattern(600)), paxEntry({ path: LONG }), file("b"), LAST);
    for (let failAt = 0; failAt <= bytes.length; failAt += 128) {
      const tar = new TarInputStream(reader(bytes, { failAt }));
      const seen = [];
      while (seen.at(-1) !== null) {
        seen.push(await call(tar, "nextEntry").then((e) => e && e.name, (error) => error.code));
      }
      assert.deepEqual(seen.toSpliced(seen.indexOf("EIO"), 1), ["a", LONG, "last", null]);
    }
  });

  check("what was read ahead of one entry is not in the next", async () => {
    const tar = new TarInputStream(concat(file("a", "one\ntwo"), file("b", "three"), LAST));
    await call(tar, "nextEntry");
    const data = new DataInputStream(tar, { keepOpen: true });
    assert.equal(await call(data, "readLine"), "one");
    await call(tar, "nextEntry");
    await call(data, "close");
    await assert.rejects(call(tar, "readAllBytes", { limit: 2 }), { code: "ELIMIT" });
    await call(tar, "nextEntry");
    assert.equal(await call(new TextReader(tar), "readAll"), "end");
  });
}

test("lists a remote tar with one small request for each header", async () => {
  const step = 512 + 2 ** 30;
  const header = tarHeader({ name: "big", size: 2 ** 30 });
  let fetched = 0;
  const channel = new RangeChannel({
    size: 5 * step + 1024,
    fetchRange(start, end) {
      fetched += end - start;
      const byteAt = (at) => at < 5 * step ? header[at % step] ?? 0 : 0;
      return Promise.resolve(new Uint8Array(end - start).map((_, i) => byteAt(start + i)));
    },
  });
  assert.equal((await entriesOf(channel, TWINS[0], { reads: false })).length, 5);
  assert.ok(channel.requestCount <= 6 && fetched <= 6 * 2 ** 17, `${fetched}`);
});

test("over a source that stays open, it gives what has come and leaves what follows", async () => {
  const source = gate();
  const shared = new BufferedInputStream(source);
  const tar = new TarInputStream(shared, { keepOpen: true });
  source.feed(LAST.subarray(0, 100));
  assert.throws(() => tar.nextEntrySync(), { code: "EAGAIN", message: /await nextEntry\(\)/ });
  const first = tar.nextEntry();
  await assert.rejects(tar.nextEntry(), { code: "EBUSY" });
  await assert.rejects(tar.nextByte(), { code: "EBUSY" });
  source.feed(LAST.subarray(100, 513));
  assert.equal((await first).name, "last");

  const controller = new AbortController();
  const late = assert.rejects(tar.readAllBytes(controller), { name: "AbortError" });
  await tick();
  controller.abort();
  await late;
  source.feed(LAST.subarray(513, 515));
  assert.equal(decode(await tar.readAllBytes()), "end");

  source.feed(concat(LAST.subarray(515), "after"));
  assert.equal(await tar.nextEntry(), null);
  await tar.close();
  assert.deepEqual(await shared.readNBytes(5), utf8("after"));
});

test("a close or a signal ends a pending nextEntry, and refuses later ones", async () => {
  const controller = new AbortController();
  const [closed, aborted] = [new TarInputStream(gate()), new TarInputStream(gate(), controller)];
  const calls = [
    assert.rejects(closed.nextEntry(), { code: "EINTR" }),
    assert.rejects(aborted.nextEntry(), { name: "AbortError" }),
  ];
  controller.abort();
  await Promise.all([closed.close(), ...calls]);
  await assert.rejects(closed.nextEntry(), { code: "EBADF" });
  assert.throws(() => aborted.nextEntrySync(), { name: "AbortError" });
});

test("leaving a loop over the entries loses nothing", async () => {
  const tar = new TarInputStream(concat(file("a", "1"), file("b"), LAST));
  for await (const _ of tar.entries()) break;
  assert.equal(decode(tar.readAllBytesSync()), "1");
  assert.deepEqual([...tar.entriesSync()].map(({ name }) => name), ["b", "last"]);
});

test("refuses bad options", () => {
  assert.throws(() => new TarInputStream(END, { encoding: "klingon" }), RangeError);
  assert.throws(() => new TarInputStream(END, "utf-8"), TypeError);
});

test("a read gives first what earlier calls have left, and goes through a subclass's hook", async () => {
  const bytes = concat(file("a", "abcdef"), SPARSE.GNU, LAST);
  const [tar, target] = [new TarInputStream(bytes), new Uint8Array(2)];
  await tar.nextEntry();
  assert.deepEqual([await tar.read(target), decode(target)], [2, "ab"]);
  const data = new DataInputStream(tar, { keepOpen: true });
  assert.equal(await data.readString(1), "c");
  await data.close();
  await assert.rejects(tar.skipNBytes(4), { offset: 3, left: 3 });
  assert.deepEqual([await tar.read(target), decode(target)], [2, "de"]);
  assert.deepEqual([await tar.read(target), await tar.read(target)], [1, null]);
  await tar.nextEntry();
  await assert.rejects(tar.read(target), { code: "ENOTSUP" });

  class Blanked extends TarInputStream {
    readSomeSync(target) {
      const count = super.readSomeSync(target);
      target.fill(45);
      return count;
    }
  }
  const blanked = new Blanked(bytes);
  await blanked.nextEntry();
  assert.deepEqual([await blanked.read(target), decode(target)], [2, "--"]);
});

test("a read that is cancelled as it starts loses nothing", async () => {
  const [tar, target] = [new TarInputStream(concat(file("a", "abcd"), END)), new Uint8Array(9)];
  await tar.nextEntry();
  const controller = new AbortController();
  const cancelled = tar.readNBytes(2, controller);
  controller.abort();
  // A read that had already got its bytes gives them.
  let text = await cancelled.then(decode, (error) => (assert.equal(error.name, "AbortError"), ""));
  for (let count; (count = await tar.read(target));) text += decode(target.subarray(0, count));
  assert.equal(text, "abcd");
});
