import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";
import { MemoryChannel } from "@millrace/channel";
import { DataInputStream } from "@millrace/data";
import { RandomAccessFile } from "@millrace/data/random-access-file";
import { chunksOf, pattern, reader, TWINS, utf8, webSource } from "../../tests/support/awkward.ts";
import { eachInput } from "../../tests/support/data_inputs.ts";
import { inputContract } from "../../tests/support/input_contract.ts";

const LONG = 300_000;
const CONTENT = pattern(LONG + 20);

inputContract("a section", {
  of: (bytes) => new DataInputStream(reader(Uint8Array.of(...bytes, 1))).section(bytes.length),
});

for (const { name, isSync, call } of TWINS) {
  const eachInput = async (check) => {
    for (const count of [12, LONG]) {
      await check(new DataInputStream(CONTENT), count);
      await check(new DataInputStream(reader(CONTENT, { step: 9999 })), count);
      await check(new RandomAccessFile(new MemoryChannel(CONTENT)), count);
      if (!isSync) await check(new DataInputStream(webSource(chunksOf(CONTENT, 9999))), count);
    }
  };

  test(`a section ends after its count, in the same byte order (${name})`, () =>
    eachInput(async (input, count) => {
      input.littleEndian = true;
      const section = await call(input, "section", count);
      assert.equal(await call(section, "readShort"), 0x0700);
      assert.deepEqual(await call(section, "readAllBytes"), CONTENT.slice(2, count));
      await assert.rejects(call(section, "readByte"), { name: "EOFError" });
      await call(section, "close");
      assert.equal(await call(input, "nextByte"), CONTENT[count]);
    }));

  test(`sections nest, and closing one moves past its rest (${name})`, () =>
    eachInput(async (input, count) => {
      const outer = await call(input, "section", count);
      const inner = await call(outer, "section", count - 2);
      await call(inner, "nextByte");
      await call(inner, "close");
      assert.equal(await call(outer, "nextByte"), CONTENT[count - 2]);
      await call(outer, "close");
      assert.deepEqual([input.position, await call(input, "nextByte")], [count, CONTENT[count]]);
    }));

  test(`a long section notices that its stream was used meanwhile (${name})`, async () => {
    const input = new DataInputStream(reader(CONTENT));
    const section = await call(input, "section", LONG);
    await call(input, "nextByte");
    for (const method of ["nextByte", "close"]) {
      await assert.rejects(call(section, method), { code: "EINVAL" });
    }
  });

  test(`an input that is short is an error, at the call or where it ends (${name})`, async () => {
    const input = new DataInputStream(reader(CONTENT));
    await assert.rejects(call(input, "section", -1), RangeError);
    await call(input, "skipNBytes", LONG);
    await assert.rejects(call(input, "section", 21), { name: "EOFError", wanted: 21, left: 20 });
    assert.equal(input.position, LONG);
    for (const method of ["readAllBytes", "close"]) {
      const section = await call(new DataInputStream(reader(CONTENT)), "section", 2 ** 40);
      await assert.rejects(call(section, method), { name: "EOFError", left: CONTENT.length });
    }
  });
}

test("seek works over bytes in memory, and nowhere else", () => {
  const input = new DataInputStream(CONTENT.subarray(1, 5));
  for (const at of [4, 0, 3]) {
    input.seek(at);
    assert.deepEqual([input.position, input.peekSync(9)], [at, CONTENT.slice(1 + at, 5)]);
  }
  for (const at of [-1, 5]) assert.throws(() => input.seek(at), { name: "InvalidValueError" });
  assert.throws(() => input.seek(0.5), RangeError);
  assert.throws(() => new DataInputStream([CONTENT]).seek(0), { name: "NotSeekableError" });
});

const END = "\r\n--end";
/** It holds starts of the delimiter, and ends with one. */
const PART = pattern(LONG + 100_000);
for (let at = PART.length - 6; at > 0; at -= 4093) PART.set(utf8(END.slice(0, 6)), at);
const FORM = new Uint8Array(PART.length + END.length + 1);
FORM.set(PART);
FORM.set(utf8(`${END}!`), PART.length);

test("sectionUntil gives the bytes before the delimiter, and moves past it", async () => {
  await eachInput(
    utf8(`\x01\0\r\n-${END}${END}skipped${END}\r\n--en`),
    async (input, call, label) => {
      input.littleEndian = true;
      const first = await call("sectionUntil", END);
      assert.deepEqual(
        [first.readShortSync(), first.readAllBytesSync()],
        [1, utf8("\r\n-")],
        label,
      );
      await first.close();
      assert.equal((await call("sectionUntil", utf8(END))).nextByteSync(), null, label);
      (await call("sectionUntil", END)).closeSync();
      await assert.rejects(call("sectionUntil", END), { code: "EOF", left: 6 }, label);
      await assert.rejects(call("sectionUntil", ""), RangeError);
      assert.equal(await call("readString", 6), "\r\n--en", label);
    },
  );
});

for (const { name, call } of TWINS) {
  test(`a long section finds a delimiter that is cut anywhere (${name})`, async () => {
    for (let cut = PART.length - 7; cut <= FORM.length; cut++) {
      for (const wanted of [0, 10, Infinity]) {
        const input = new DataInputStream([FORM.subarray(0, cut), FORM.subarray(cut)]);
        const section = await call(input, "sectionUntil", END);
        const bytes = await call(section, "readNBytes", Math.min(wanted, FORM.length));
        assert.equal(Buffer.compare(bytes, PART.subarray(0, wanted)), 0);
        await call(section, "close");
        assert.deepEqual(await call(input, "readAllBytes"), utf8("!"));
      }
    }
  });

  test(`a long section with no delimiter never seems to end (${name})`, async () => {
    const input = new DataInputStream(chunksOf(FORM.subarray(0, -2), 5000));
    const section = await call(input, "sectionUntil", END);
    await assert.rejects(call(section, "readAllBytes"), { code: "EOF" });
    await assert.rejects(call(section, "close"), { code: "EOF" });
  });

  test(`a long section loses nothing when its source fails (${name})`, async () => {
    for (const failAt of [LONG + 50_000, PART.length - 3, PART.length + 3]) {
      const input = new DataInputStream(reader(FORM, { step: 5000, failAt }));
      const section = await call(input, "sectionUntil", END);
      await assert.rejects(call(section, "readAllBytes"), /the source broke/);
      assert.equal(Buffer.compare(await call(section, "readAllBytes"), PART), 0);
    }
  });

  test(`a long section goes on after its file has dropped its read-ahead (${name})`, async () => {
    const file = new RandomAccessFile(new MemoryChannel(FORM.slice()));
    const section = await call(file, "sectionUntil", END);
    for (let at = 0; at < PART.length; at += 50_000) {
      const bytes = await call(section, "readFully", 50_000);
      assert.equal(Buffer.compare(bytes, PART.subarray(at, at + 50_000)), 0);
      file.channel.writeAtSync(utf8("?"), FORM.length - 1);
    }
    await call(section, "close");
    assert.deepEqual(await call(file, "readAllBytes"), utf8("?"));
  });
}

test("a long section holds little, and notices a read of its stream", async () => {
  const input = new DataInputStream(webSource(chunksOf(FORM, 1000)));
  const section = await input.sectionUntil(END);
  assert.ok(input.buffered < LONG);
  await input.readByte();
  await assert.rejects(section.readByte(), { code: "EINVAL" });
  await input.close();
});
