import assert from "node:assert/strict";
import { test } from "node:test";
import { DataInputStream, DataOutputStream } from "@millrace/data";
import {
  BufferedInputStream,
  ByteArrayInputStream,
  ByteArrayOutputStream,
} from "@millrace/streams";
import { gate, pattern, reader, SOURCES, TWINS, utf8 } from "../tests/support/awkward.ts";
import { DATA_VALUES, dataBytes } from "../tests/support/data_values.ts";
import { inputContract } from "../tests/support/input_contract.ts";
import { seeded } from "../tests/support/random.ts";

inputContract("DataInputStream", { wrap: (...args) => new DataInputStream(...args) });
inputContract("DataInputStream in a borrowed buffer", {
  wrap: (source, { keepOpen, signal } = {}) =>
    new DataInputStream(new BufferedInputStream(source, { bufferSize: 5, keepOpen }), { signal }),
});

for (const { name, isSync, call } of TWINS) {
  for (const source of SOURCES.filter((source) => source.isSync || !isSync)) {
    test(`reads every type from ${source.name} (${name})`, async () => {
      for (const littleEndian of [false, true]) {
        for (const bufferSize of [0, 1, 3, 16, undefined]) {
          const options = { littleEndian, bufferSize };
          const input = new DataInputStream(source.make(dataBytes(littleEndian)), options);
          for (const { type, args, value } of DATA_VALUES) {
            assert.equal(await call(input, `read${type}`, ...args), value, type);
          }
          assert.equal(await call(input, "nextByte"), null);
        }
      }
    });
  }

  test(`a truncated value consumes nothing (${name})`, async () => {
    for (const { type, args, bytes } of DATA_VALUES) {
      for (let left = 0; left < bytes().length; left++) {
        const part = bytes().slice(0, left);
        const input = new DataInputStream(reader(Uint8Array.of(9, ...part)), { bufferSize: 0 });
        await call(input, "readByte");
        await assert.rejects(call(input, `read${type}`, ...args), {
          name: "EOFError",
          offset: 1,
          left,
        });
        assert.deepEqual(await call(input, "readAllBytes"), part);
      }
    }
  });

  test(`with no buffer, it never reads past a value (${name})`, async () => {
    const source = reader(dataBytes(false));
    const input = new DataInputStream(source, { bufferSize: 0 });
    let offset = 0;
    for (const { type, args, bytes } of DATA_VALUES) {
      await call(input, `read${type}`, ...args);
      assert.equal(source.offset, offset += bytes().length, type);
    }
  });

  test(`readFully gives all or nothing, in the caller's own bytes (${name})`, async () => {
    const input = new DataInputStream(reader(pattern(60), { step: 7 }), { bufferSize: 16 });
    const records = [await call(input, "readFully", 17), await call(input, "readFully", 17)];
    assert.deepEqual(records, [pattern(17), pattern(34).slice(17)]);
    const eof = { code: "EOF", offset: 34, left: 26 };
    await assert.rejects(call(input, "readFully", new Uint8Array(27)), eof);
    await assert.rejects(call(input, "readFully", 2 ** 40), eof);
    await assert.rejects(call(input, "readString", 2 ** 40), eof);
    assert.equal(await call(input, "skipBytes", 6), 6);
    const target = await call(input, "readFully", new Uint8Array(22), 1, 20);
    assert.deepEqual(target, Uint8Array.of(0, ...pattern(60).slice(40), 0));
  });

  test(`readArray follows the byte order, which may change (${name})`, async () => {
    const input = new DataInputStream(Uint8Array.of(0, 1, 0, 2, 0, 1));
    assert.deepEqual(await call(input, "readArray", new Int16Array(2)), Int16Array.of(1, 2));
    input.littleEndian = true;
    assert.deepEqual(await call(input, "readArray", new Int16Array(1)), Int16Array.of(256));
    await assert.rejects(call(input, "readArray", [1]), TypeError);
  });

  test(`readLine ends at LF, CR or CRLF, a byte to a character (${name})`, async () => {
    const input = new DataInputStream(reader(utf8("a\r\n\rb\né\r"), { step: 1 }));
    await assert.rejects(call(input, "readLine", { limit: 0 }), { code: "ELIMIT" });
    for (const line of ["a", "", "b", "Ã©", null]) {
      assert.equal(await call(input, "readLine"), line);
    }
  });

  test(`a C string in UTF-16 ends at a whole unit of zeros (${name})`, async () => {
    const input = new DataInputStream(
      reader(Uint8Array.of(0x61, 0, 0, 1, 0, 0, 0xe9, 0), { step: 1 }),
    );
    assert.equal(await call(input, "readCString", { encoding: "utf-16le", limit: 4 }), "a\u0100");
    await assert.rejects(call(input, "readCString", "latin1"), TypeError);
    assert.equal(await call(input, "readCString", { encoding: "latin1" }), "é");
  });

  test(`bad text and varints consume nothing (${name})`, async () => {
    const over = [...Array(9).fill(0xff), 0x02];
    for (
      const [bytes, code, method, ...args] of [
        [[0, 2, 0x61, 0x80], "EILSEQ", "readUTF"],
        [[0x61, 0x80], "EILSEQ", "readString", 2],
        [over, "EBADMSG", "readVarlong"],
        [[0x80, 0x80, 0x80, 0x80, 0x10], "EBADMSG", "readZigzagInt"],
        [[0x80, 0], "EILSEQ", "readCString"],
        [[1, 2, 0], "ELIMIT", "readCString", { limit: 1 }],
        [Array(11).fill(0x80), "EBADMSG", "readVarint"],
        [[...Array(7).fill(0x80), 0x10], "EBADMSG", "readVarint"],
      ]
    ) {
      const input = new DataInputStream(reader(Uint8Array.from(bytes), { step: 1 }));
      await assert.rejects(call(input, method, ...args), { code });
      assert.deepEqual([...await call(input, "readAllBytes")], bytes);
    }
  });
}

test("an error names the action, the offset and the bytes left", () => {
  const input = new DataInputStream(new Uint8Array(15));
  input.skipSync(12);
  assert.throws(() => input.readIntSync(), {
    message: "Cannot read int at offset 12: 3 of 4 bytes left",
  });
});

test("a Sync read that would wait consumes nothing", async () => {
  const source = gate();
  const input = new DataInputStream(source);
  source.feed(Uint8Array.of(0, 1, 0x61));
  await input.request(1);
  assert.throws(() => input.readIntSync(), { code: "EAGAIN", message: /await readInt\(\)/ });
  const pending = input.readInt();
  assert.throws(() => input.readByteSync(), { code: "EBUSY" });
  await assert.rejects(input.readByte(), { code: "EBUSY" });
  source.feed(Uint8Array.of(0x62));
  assert.equal(await pending, 0x16162);
});

test("the inner stream carries on where the data stream stopped", () => {
  for (
    const inner of [new ByteArrayInputStream(pattern(9)), new BufferedInputStream([pattern(9)])]
  ) {
    const input = new DataInputStream(inner, { keepOpen: true });
    input.readIntSync();
    assert.equal(inner.nextByteSync(), pattern(9)[4]);
    assert.equal(input.readByteSync(), pattern(9)[5]);
    input.closeSync();
    assert.throws(() => input.readByteSync(), { code: "EBADF" });
    assert.deepEqual(inner.readAllBytesSync(), pattern(9).slice(6));
  }
});

test("runs of short strings are right, as streams interleave and their bytes change", () => {
  const { int, pick } = seeded(4);
  const unit = () => int(0, 40) ? pick(["a", "b", "i"]) : pick(["é", "\0", "€"]);
  const streams = [0, 1].map(() => {
    const texts = Array.from(
      { length: 3000 },
      () => Array.from({ length: int(0, 70) }, unit).join(""),
    );
    const bytes = new ByteArrayOutputStream();
    const output = new DataOutputStream(bytes);
    for (const text of texts) output.writeUTFSync(text);
    return { texts, input: new DataInputStream(reader(bytes.toByteArray()), { bufferSize: 700 }) };
  });
  while (streams.every(({ texts }) => texts.length > 0)) {
    const { texts, input } = pick(streams);
    for (const text of texts.splice(0, int(1, 50))) assert.equal(input.readUTFSync(), text);
  }
  const bytes = Uint8Array.of(0, 5, ...utf8("aaaaa"), 0, 0, 0);
  for (let i = 0; i < 100; i++) {
    bytes[2 + i % 5] = 0x61 + i % 26;
    assert.equal(
      new DataInputStream(bytes).readUTFSync(),
      String.fromCharCode(...bytes.slice(2, 7)),
    );
  }
});
