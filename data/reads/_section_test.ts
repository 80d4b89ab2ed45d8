import assert from "node:assert/strict";
import { test } from "node:test";
import { MemoryChannel } from "@millrace/channel";
import { DataInputStream } from "@millrace/data";
import { RandomAccessFile } from "@millrace/data/random-access-file";
import { chunksOf, pattern, reader, TWINS, webSource } from "../../tests/support/awkward.ts";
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
