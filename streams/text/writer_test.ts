import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { describe, test } from "node:test";
import { TextReader, TextWriter } from "@millrace/streams";
import { SINKS, TWINS, utf8, webSink, writer } from "../../tests/support/awkward.ts";

const hex = (sink) => Buffer.from(sink.bytes()).toString("hex");

for (const { name, isSync, call } of TWINS) {
  describe(`TextWriter (${name})`, () => {
    test("writes each encoding, with or without a BOM", async () => {
      for (
        const [options, expected] of [
          [{}, "c3a9e282ac0a"],
          [{ bom: true, newline: "\r" }, "efbbbfc3a9e282ac0d"],
          [{ encoding: "UTF-16LE", bom: true, bufferSize: 0 }, "fffee900ac200a00"],
          [{ encoding: "utf-16be", newline: "\r\n" }, "00e920ac000d000a"],
          [{ encoding: "cp1252" }, "e9800a"],
        ]
      ) {
        const sink = writer();
        const text = new TextWriter(sink, options);
        await call(text, "write", "é");
        await call(text, "writeLine", "€");
        await call(text, "flush");
        assert.equal(hex(sink), expected);
      }
    });

    test("gets text to every sink, whatever its buffer", async () => {
      const lines = ["", "één 😀", "x".repeat(50), "日本語"];
      for (const { make } of SINKS.filter((sink) => sink.isSync || !isSync)) {
        for (const bufferSize of [0, 8, 200]) {
          const sink = make();
          const text = new TextWriter(sink, { bufferSize });
          for (const line of lines) {
            assert.equal(await call(text, "writeLine", line), utf8(line).length + 1);
          }
          await call(text, "close");
          assert.deepEqual([...new TextReader(sink.bytes()).linesSync()], lines);
        }
      }
    });

    test("writes nothing of a text that it refuses, and goes on", async () => {
      const sink = writer();
      const text = new TextWriter(sink, { encoding: "windows-1252" });
      const error = { name: "UTFDataFormatError", message: /U\+65E5 at index 2.*windows-1252/ };
      await assert.rejects(call(text, "writeLine", "ab日"), error);
      await assert.rejects(call(text, "write", 1), TypeError);
      await call(text, "writeLine");
      await call(text, "close");
      assert.equal(hex(sink), "0a");
    });

    test("joins the halves of a pair, and refuses one that stays alone", async () => {
      const sink = writer();
      const text = new TextWriter(sink);
      for (const part of ["a\ud83d", "", "\ude00\ud83d"]) await call(text, "write", part);
      await assert.rejects(call(text, "write", "b"), /U\+D83D/);
      await assert.rejects(call(text, "write", "\ude00"), /U\+DE00/);
      await call(text, "write", "c\ud83d");
      await assert.rejects(call(text, "close"), { code: "EILSEQ" });
      await call(text, "close");
      assert.deepEqual([sink.bytes(), sink.closes], [utf8("a😀c"), 1]);
    });

    test("closes its sink once, unless keepOpen", async () => {
      for (const keepOpen of [false, true]) {
        const sink = writer();
        const text = new TextWriter(sink, { keepOpen, bom: true });
        await text[isSync ? Symbol.dispose : Symbol.asyncDispose]();
        await call(text, "close");
        assert.deepEqual([hex(sink), sink.closes, text.isOpen], ["efbbbf", +!keepOpen, false]);
        await assert.rejects(call(text, "write", "a"), { code: "EBADF" });
      }
    });

    test("keeps failing after its sink has, and still closes it", async () => {
      const sink = writer({ failAt: 1 });
      const text = new TextWriter(sink);
      await call(text, "write", "abc");
      for (const method of ["flush", "writeLine", "close"]) {
        await assert.rejects(call(text, method), { code: "EIO" });
      }
      assert.equal(sink.closes, 1);
    });
  });
}

describe("TextWriter", () => {
  test("refuses bad options before it locks the sink", () => {
    const sink = webSink();
    for (
      const options of [{ encoding: "gbk" }, { newline: ";" }, { encoding: "cp1252", bom: true }]
    ) assert.throws(() => new TextWriter(sink, options), RangeError);
    assert.equal(sink.locked, false);
  });

  test("keeps the order of calls that are not awaited", async () => {
    const sink = webSink();
    const text = new TextWriter(sink, { bufferSize: 8 });
    const parts = [
      "a",
      "a long part \ud83d",
      "\ude00",
      "b",
      "another long part",
      "\ud83d",
      "\ude00",
    ];
    const writes = parts.map((part) => text.write(part));
    assert.throws(() => text.writeSync("x"), { code: "EBUSY" });
    await Promise.all([...writes, text.close()]);
    assert.deepEqual([sink.bytes(), sink.ending], [utf8(parts.join("")), "closed"]);
  });

  test("writes nothing in a Sync call that would wait", async () => {
    const sink = webSink();
    const text = new TextWriter(sink, { bufferSize: 4 });
    text.writeSync("ab\ud83d");
    assert.throws(() => text.writeLineSync("\ude00"), /await writeLine\(\)/);
    await text.writeLine("\ude00");
    assert.throws(() => text.closeSync(), /await close\(\)/);
    await text.close();
    assert.deepEqual(sink.bytes(), utf8("ab😀\n"));
  });

  test("rejects with the reason of an abort", async () => {
    const controller = new AbortController();
    const stuck = { write: () => new Promise(() => {}) };
    const text = new TextWriter(stuck, { signal: controller.signal, bufferSize: 0 });
    const pending = text.write("a");
    controller.abort("enough");
    for (const call of [pending, text.write("b")]) {
      await assert.rejects(call, (e) => e === "enough");
    }
  });
});

test("refuses an encoding in place of the options", () => {
  assert.throws(() => new TextWriter(new WritableStream(), "utf-16le"), /a string as options/);
});
