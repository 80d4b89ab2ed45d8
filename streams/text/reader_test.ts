import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { describe, test } from "node:test";
import fc from "fast-check";
import { DataInputStream } from "@millrace/data";
import { TextReader } from "@millrace/streams";
import {
  chunksOf,
  gate,
  reader,
  SOURCES,
  tick,
  TWINS,
  utf8,
  webSource,
} from "../../tests/support/awkward.ts";

const ENCODERS = {
  "utf-8": utf8,
  "utf-16le": (text) => new Uint8Array(Buffer.from(text, "utf16le")),
  "utf-16be": (text) => new Uint8Array(Buffer.from(text, "utf16le").swap16()),
};
const linesOf = (source, options) => [...new TextReader(source, options).linesSync()];
const bytesOf = (...parts) => Uint8Array.from(parts.flatMap((p) => p.trim ? [...utf8(p)] : p));
const check = (...args) => fc.assert(fc.property(...args), { seed: 1, numRuns: 400 });
const sizes = fc.array(fc.integer({ min: 1, max: 9 }), { minLength: 1 });

function cut(bytes, sizes) {
  const chunks = [];
  for (let at = 0; at < bytes.length;) {
    chunks.push(bytes.subarray(at, at += sizes[chunks.length % sizes.length]));
  }
  return chunks;
}

describe("TextReader reads", () => {
  for (const { name, isSync, make } of SOURCES) {
    for (const { call, ...twin } of TWINS.filter((twin) => isSync || !twin.isSync)) {
      test(`in every way from ${name} (${twin.name})`, async () => {
        const text = new TextReader(make(utf8("één\r\n\n😀 two\rthree\r\nrest\r\n")));
        assert.equal(await call(text, "readLine"), "één");
        assert.equal(await call(text, "readLine"), "");
        assert.equal(await call(text, "peek", 9), "😀 two\rth");
        assert.equal(await call(text, "read", 0), "");
        assert.equal(await call(text, "read", 3), "😀 ");
        assert.equal(await call(text, "readLine"), "two");
        assert.equal(await call(text, "read"), "t");
        assert.equal(await call(text, "readLine"), "hree");
        assert.equal(await call(text, "readAll"), "rest\r\n");
        for (const end of ["readLine", "read", "peek"]) assert.equal(await call(text, end), null);
        assert.equal(await call(text, "readAll"), "");
        assert.deepEqual([text.lineNumber, text.encoding], [4, "utf-8"]);
      });
    }
  }

  test("on from where a loop was left", async () => {
    const text = new TextReader(utf8("a\nb\nc\nd"));
    for (const line of text.linesSync()) if (line === "a") break;
    for await (const line of text.lines()) if (line === "b") break;
    const rest = [];
    for await (const line of text.lines()) rest.push(line);
    assert.deepEqual([rest, text.lineNumber, text.isOpen], [["c", "d"], 4, true]);
  });

  test("what is added to a source after its end", () => {
    const parts = ["one\r", null, "\ntwo\n", null].map((part) => part && utf8(part));
    const readSync = (target, part = parts.shift()) => part && (target.set(part), part.length);
    const text = new TextReader({ readSync });
    assert.deepEqual([[...text.linesSync()], [...text.linesSync()]], [["one"], ["two"]]);
  });

  test("a CR and an LF in two chunks as one line end", () => {
    assert.deepEqual(linesOf(["a\r", "\nb\r", "\r", "\n"].map(utf8)), ["a", "b", ""]);
  });

  test("U+2028, U+0085 and NUL as ordinary characters", () => {
    for (const line of ['{"a":"x\u2028y\u2029\x85"}', "a\0b", "one\0two\0six\0", "\ufffd"]) {
      for (const size of [1, 99]) {
        assert.deepEqual(linesOf(chunksOf(utf8(`${line}\n`), size)), [line]);
      }
    }
  });

  test("no BOM, even a split one, but a later U+FEFF", () => {
    const chunks = [bytesOf([0xef]), bytesOf([0xbb, 0xbf]), utf8("\ufeffa\n"), utf8("\ufeffb")];
    for (const encoding of [undefined, "utf-8"]) {
      assert.deepEqual(linesOf(chunks, { encoding }), ["\ufeffa", "\ufeffb"]);
    }
    assert.deepEqual(linesOf(utf8("\ufeff")), []);
  });

  // In quadratic time, each of these would take minutes.
  test("an 8 MiB line in 1,460-byte chunks, even with a failed Sync call at each", () => {
    const source = reader(new Uint8Array(8 << 20).fill(0x61), { step: 1460 });
    assert.equal(linesOf(chunksOf(new Uint8Array(8 << 20).fill(0x61), 1460))[0].length, 8 << 20);
    let calls = 0;
    const blocked = Object.assign(new Error("later"), { code: "EAGAIN" });
    const text = new TextReader({
      readSync: (target) => calls++ % 2 ? source.readSync(target) : assert.fail(blocked),
    });
    for (;;) {
      try {
        return assert.equal(text.readLineSync().length, 8 << 20);
      } catch (error) {
        assert.equal(error.code, "EAGAIN");
      }
    }
  });

  test("a million short lines that are all held at once", () => {
    for (const end of ["\n", "\r", "\r\n"]) {
      const text = new TextReader(utf8(`x${end}`.repeat(1e6)));
      text.peekSync(3e6);
      while (text.readLineSync() !== null);
      assert.equal(text.lineNumber, 1e6);
    }
  });

  test("`utf-16` in the byte order of its mark, and no other order by mistake", () => {
    for (const [name, other] of [["utf-16le", "utf-16be"], ["utf-16be", "utf-16le"]]) {
      for (const size of [1, 99]) {
        const chunks = chunksOf(ENCODERS[name]("\ufeffone\ntwo\n"), size);
        assert.deepEqual(linesOf(chunks, { encoding: "UTF-16" }), ["one", "two"]);
        assert.throws(() => linesOf(chunks, { encoding: other }), { code: "EILSEQ", offset: 0 });
      }
    }
  });

  test("no encoding that is given in place of the options", () => {
    assert.throws(() => new TextReader(utf8("é"), "latin1"), /a string as options/);
  });

  test("a named encoding", () => {
    const samples = {
      "windows-1252": [[0x80, 0xe9, 10, 0x93], ["€é", "“"]],
      "shift_jis": [[0x93, 0xfa, 0x96, 0x7b, 13, 10, 0x41], ["日本", "A"]],
      "iso-2022-jp": [[27, 0x24, 0x42, 0x46, 0x7c, 27, 0x28, 0x42, 10, 0x41], ["日", "A"]],
      "utf-16be": [[0xfe, 0xff, 0x4f, 0x60], ["你"]],
    };
    for (const [encoding, [bytes, lines]] of Object.entries(samples)) {
      for (const size of [1, 3, 99]) {
        assert.deepEqual(linesOf(chunksOf(bytesOf(bytes), size), { encoding }), lines);
      }
    }
  });
});

describe("with no encoding, TextReader", () => {
  test("gives the same lines however text is saved and chunked", () => {
    const starts =
      "a|id,name|é|Привет|Γειά|שלום|日本語|こんにちは|あいうえお|一二三|가나다|😀|───|“a”|\t1"
        .split("|");
    const line = fc.string({
      unit: fc.constantFrom(..."ab \té€Ж日上不一😀\u2028\u3000"),
      maxLength: 9,
    });
    const saving = fc.record({
      encoding: fc.constantFrom(...Object.keys(ENCODERS)),
      mark: fc.constantFrom("", "", "\ufeff"),
      end: fc.constantFrom("\n", "\r\n", "\r"),
    });
    const first = fc.oneof(fc.constant(""), fc.constantFrom(...starts));
    check(first, fc.array(line), saving, sizes, (first, rest, { encoding, mark, end }, sizes) => {
      const lines = [first, ...rest];
      const bytes = ENCODERS[encoding](mark + lines.join(end) + end);
      for (const source of [bytes, cut(bytes, sizes)]) {
        const text = new TextReader(source);
        assert.deepEqual([[...text.linesSync()], text.encoding], [lines, encoding]);
      }
    });
  });

  test("knows UTF-16 that has no line end", () => {
    for (const text of ["a", "é", "hello", "Привет", "😀", "日本語 text", "x".repeat(5000)]) {
      for (const encode of Object.values(ENCODERS)) {
        for (const size of [1, 9999]) {
          assert.deepEqual(linesOf(chunksOf(encode(text), size)), [text]);
        }
      }
    }
  });

  test("tells Devanagari in UTF-16 from columns with tabs", () => {
    for (const line of ["पाठशालाकीघटना", "a\tb\tc\td\te\tf\tg\th i"]) {
      for (const encode of Object.values(ENCODERS)) {
        assert.deepEqual(linesOf(encode(`${line}\nend\n`)), [line, "end"]);
      }
    }
  });

  test("tells Punjabi, Malayalam and Telugu in UTF-16 from short lines", () => {
    for (const line of ["ਸਤਿ ਸ੍ਰੀ ਅਕਾਲ", "ഡ്രൈവറിന്റെ", "బెవెల్\u200cలోపలి", "1\n2\n3\n4"]) {
      for (const encode of Object.values(ENCODERS)) {
        assert.equal(linesOf(encode(`${line}\nend\n`)).join("\n"), `${line}\nend`);
      }
    }
  });

  test("gives each short line as soon as it ends", async () => {
    for (const first of ["", "y", "no", "yes", "é", "日本", "\x1b[A", "a longer line than those"]) {
      for (const end of ["\n", "\r", "\r\n"]) {
        for (const encode of Object.values(ENCODERS)) {
          const source = gate();
          const text = new TextReader(source);
          for (const line of [first, "ok", "\x01\x02"]) {
            source.feed(encode(line + end));
            assert.equal(await Promise.race([text.readLine(), tick().then(tick)]), line);
          }
        }
      }
    }
  });

  test("says so if a line that it had to give turns out to be half of UTF-16", () => {
    // The first five bytes are a whole line of ASCII too.
    const bytes = ENCODERS["utf-16le"]("你好\nhi\n");
    assert.deepEqual(linesOf(bytes), ["你好", "hi"]);
    const mayPause = chunksOf(bytes, 5).values();
    assert.throws(() => linesOf(mayPause), { code: "EILSEQ", message: /like utf-16le/ });
  });

  test("does not guess if more is known to follow, or after a long peek", () => {
    for (const encode of Object.values(ENCODERS)) {
      for (const line of ["你好", "不是", "ફાઈલ નામ"]) {
        const chunks = chunksOf(encode(`${line}\nhi\n`), 1);
        assert.deepEqual(linesOf(chunks), [line, "hi"]);
        const text = new TextReader(chunks.values());
        text.peekSync(2048);
        assert.deepEqual([...text.linesSync()], [line, "hi"]);
      }
    }
  });

  test("refuses UTF-32 and legacy encodings", () => {
    assert.throws(() => linesOf(bytesOf([0xff, 0xfe, 0, 0, 0x61, 0, 0, 0])), /it is utf-32le/);
    assert.throws(() => linesOf(bytesOf("caf", [0xe9], "\n")), {
      offset: 3,
      message: /`encoding`/,
    });
    assert.throws(() => linesOf(bytesOf([0xff])), { code: "EILSEQ", offset: 0 });
  });
});

describe("at a bad byte, TextReader", () => {
  const FAULTS = [
    [undefined, utf8("é😀\n\ufffd\nab"), [[0xff], [0xe2, 0x82], [0xc0, 0x80], [0xed, 0xa0, 0x80]]],
    [undefined, ENCODERS["utf-16le"]("\ufeffé😀\n\ufffd\nab"), [[0, 0xd8], [0, 0xdc]]],
    ["utf-16be", ENCODERS["utf-16be"]("é😀\n\ufffd\nab"), [[0xd8, 0], [0xdc, 0]]],
    ["shift_jis", bytesOf([0x93, 0xfa], "0123456789\n", [0x96, 0x7b], "\nab"), [[0x93]]],
  ];

  test("gives the text before it, then its offset, every time", () => {
    check(fc.constantFrom(...FAULTS), fc.nat(), fc.boolean(), sizes, (fault, n, isLast, sizes) => {
      const [encoding, good, bads] = fault;
      const bytes = bytesOf([...good], bads[n % bads.length], isLast ? "" : "\n\n\n\n");
      const text = new TextReader(n % 5 ? cut(bytes, sizes) : bytes, { encoding });
      text.readLineSync();
      text.readLineSync();
      const error = { name: "UTFDataFormatError", offset: good.length };
      assert.throws(() => text.readLineSync(), error);
      assert.throws(() => text.readAllSync(), error);
      assert.equal(text.readSync(2), "ab");
      assert.throws(() => text.readSync(), error);
    });
  });

  test("counts the offset across buffers", () => {
    const bytes = Buffer.concat([utf8("é23456789\n".repeat(20_000)), bytesOf([0x80])]);
    const text = new TextReader(reader(bytes));
    assert.throws(() => [...text.linesSync()], { offset: 220_000 });
    assert.equal(text.lineNumber, 20_000);
  });

  test("replaces it as TextDecoder does, if not fatal", () => {
    const byte = fc.constantFrom(0x41, 0x80, 0xa0, 0xc3, 0xd8, 0xdc, 0xe0, 0xed, 0xf0, 0x9f);
    check(
      fc.constantFrom(...Object.keys(ENCODERS)),
      fc.array(byte),
      sizes,
      (encoding, b, sizes) => {
        const text = new TextReader(cut(bytesOf(b), sizes), { encoding, fatal: false });
        assert.equal(text.readAllSync(), new TextDecoder(encoding).decode(bytesOf(b)));
      },
    );
  });
});

describe("TextReader", () => {
  test("refuses bad arguments before it locks the source", async () => {
    const source = webSource([]);
    assert.throws(() => new TextReader(source, { encoding: "utf-9" }), RangeError);
    assert.throws(() => new TextReader(source, { maxLineLength: -1 }), RangeError);
    assert.throws(() => new TextReader("a.txt"), TypeError);
    const text = new TextReader(source);
    await assert.rejects(text.read(0.5), RangeError);
    assert.throws(() => text.peekSync(-1), RangeError);
  });

  test("consumes nothing at a limit", () => {
    for (const size of [1, 99]) {
      const text = new TextReader(chunksOf(utf8("abc\r\nabcd\ne"), size), { maxLineLength: 3 });
      assert.equal(text.readLineSync(), "abc");
      const error = { code: "ELIMIT", message: /line 2: over 3 .*maxLineLength/ };
      for (let i = 0; i < 2; i++) assert.throws(() => text.readLineSync(), error);
      assert.throws(() => text.readAllSync({ limit: 5 }), { code: "ELIMIT" });
      assert.equal(text.readSync(), "a");
      assert.deepEqual([...text.linesSync()], ["bcd", "e"]);
    }
  });

  test("stops an endless line at 64 MiB", () => {
    const text = new TextReader({ readSync: (target) => target.fill(0x61).length });
    assert.throws(() => text.readLineSync(), /over 67108864 characters/);
  });

  test("consumes nothing in a Sync call that would wait", async () => {
    const text = new TextReader(webSource(["a\nb\nc", "d\ne"].map(utf8)));
    const blocked = (name) => ({ code: "EAGAIN", message: new RegExp(`await ${name}\\(\\)`) });
    assert.equal(await text.readLine(), "a");
    assert.throws(() => text.readAllSync(), blocked("readAll"));
    assert.throws(() => text.readSync(4), blocked("read"));
    assert.equal(text.readLineSync(), "b");
    assert.throws(() => text.readLineSync(), blocked("readLine"));
    assert.equal(await text.readLine(), "cd");
  });

  for (const { name, isSync, call } of TWINS) {
    test(`loses nothing when the source fails once (${name})`, async () => {
      const bytes = utf8("één\r\n😀");
      for (let failAt = 0; failAt <= bytes.length; failAt++) {
        const text = new TextReader(reader(bytes, { failAt, step: 2 }));
        await assert.rejects(call(text, "readAll"), { code: "EIO" });
        assert.deepEqual([...text.linesSync()], ["één", "😀"]);
      }
    });

    test(`closes its source once, unless keepOpen, and gives no more (${name})`, async () => {
      for (const keepOpen of [false, true]) {
        const source = reader(utf8("a\nb\n"));
        const text = new TextReader(source, { keepOpen });
        await call(text, "readLine");
        await text[isSync ? Symbol.dispose : Symbol.asyncDispose]();
        await call(text, "close");
        assert.deepEqual([source.closes, text.isOpen], [+!keepOpen, false]);
        for (const method of ["readLine", "read", "peek", "readAll"]) {
          await assert.rejects(call(text, method), { code: "EBADF" });
        }
      }
    });
  }

  test("refuses a read while one is pending, and a close interrupts that", async () => {
    const source = gate();
    const text = new TextReader(source);
    source.feed(utf8("a\nb\n"));
    const pending = assert.rejects(text.readAll(), { code: "EINTR" });
    await tick();
    assert.throws(() => text.readLineSync(), { code: "EBUSY" });
    await assert.rejects(text.lines().next(), { code: "EBUSY" });
    await text.close();
    await pending;
    assert.equal(source.locked, false);
  });

  test("rejects with the reason of an abort", async () => {
    const controller = new AbortController();
    const text = new TextReader(gate(), { signal: controller.signal });
    const pending = text.readLine();
    controller.abort("enough");
    for (const call of [pending, text.read()]) await assert.rejects(call, (e) => e === "enough");
  });
});

test("GBK is read by the web's table on every runtime, under each of its labels", () => {
  const bytes = Uint8Array.of(0xa2, 0xe3, 0x80, 0xa6, 0xd9, 0xd6, 0xd0, 0x95, 0x32, 0x82, 0x36);
  const text = "€€\ufe10中\u{20000}";
  for (const encoding of ["gbk", "GB2312", "chinese"]) {
    for (const fatal of [true, false]) {
      const input = new TextReader(chunksOf(bytes, 1), { encoding, fatal });
      assert.deepEqual([input.readAllSync(), input.encoding], [text, "gbk"]);
    }
    assert.equal(new DataInputStream(bytes).readStringSync(bytes.length, encoding), text);
  }
});
