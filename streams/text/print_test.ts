import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { BufferedOutputStream, ByteArrayOutputStream, PrintStream } from "@millrace/streams";
import { TWINS, utf8, webSink, writer } from "../../tests/support/awkward.ts";
import { outputContract } from "../../tests/support/output_contract.ts";

/** The contract expects an error to be thrown, so this throws the one that is kept. */
class Loud extends PrintStream {}
for (const method of ["write", "flush", "close"]) {
  for (const name of [method, `${method}Sync`]) {
    Loud.prototype[name] = function (...args) {
      const isQuiet = method === "close" && !this.isOpen;
      const raise = (result) => this.error && !isQuiet ? assert.fail(this.error) : result;
      const result = PrintStream.prototype[name].apply(this, args);
      return name === method ? result.then(raise) : raise(result);
    };
  }
}
outputContract("PrintStream", { wrap: (sink, options) => new Loud(sink, options) });

for (const { name, call } of TWINS) {
  describe(`PrintStream (${name})`, () => {
    test("prints any value as UTF-8", async () => {
      const sink = writer({ step: 2 });
      const out = new PrintStream(sink, { newline: "\r\n" });
      for (const value of [1.5, 2n, true, null, undefined, [1, 2], "\ud83d", "\ude00"]) {
        await call(out, "print", value);
      }
      assert.equal(await call(out, "println", "é"), 4);
      await call(out, "println");
      assert.equal(await call(out, "checkError"), false);
      assert.deepEqual(sink.bytes(), utf8("1.52truenullundefined1,2😀é\r\n\r\n"));
    });

    test("prints a lone surrogate as ?, and keeps that as an error", async () => {
      const sink = writer();
      const out = new PrintStream(sink);
      await call(out, "println", "cut \ud83d");
      assert.deepEqual([sink.bytes(), out.error.code], [utf8("cut ?\n"), "EILSEQ"]);
    });

    test("flushes by itself only with autoFlush, and not for a byte within a line", async () => {
      for (const autoFlush of [false, true]) {
        const sink = writer();
        const out = new PrintStream(new BufferedOutputStream(sink), { autoFlush });
        const seen = [];
        for (const args of [["write", 65], ["write", 10], ["print", "b"], ["write", utf8("c")]]) {
          await call(out, ...args);
          seen.push(sink.bytes().length);
        }
        assert.deepEqual(seen, autoFlush ? [0, 2, 3, 4] : [0, 0, 0, 0]);
      }
    });

    test("keeps the first error, and throws none", async () => {
      const error = Object.assign(new Error("gone"), { code: "EPIPE" });
      const sink = writer({ failAt: 1, error });
      const out = new PrintStream(new BufferedOutputStream(sink));
      await call(out, "print", "ab");
      assert.equal(out.error, undefined);
      assert.equal(await call(out, "checkError"), true);
      await call(out, "close");
      assert.equal(await call(out, "println", "c"), 0);
      assert.deepEqual([out.error.code, out.error.cause, sink.closes], ["EPIPE", error, 1]);
    });
  });
}

test("PrintStream throws if a Sync print would wait, but not if only its flush would", async () => {
  const direct = new PrintStream(webSink());
  assert.throws(() => direct.printlnSync("a"), /await println\(\)/);
  assert.equal(direct.error, undefined);
  const sink = webSink();
  const out = new PrintStream(new BufferedOutputStream(sink), { autoFlush: true });
  assert.equal(out.printSync("a"), 1);
  await out.print("b");
  assert.deepEqual(sink.bytes(), utf8("ab"));
});

test("a first half of a pair at the very end prints as ? and is an error", async () => {
  for (const close of ["close", "closeSync"]) {
    const bytes = new ByteArrayOutputStream();
    const out = new PrintStream(bytes);
    out.printSync("a\ud83d");
    await out[close]();
    assert.deepEqual([bytes.toString(), out.error?.code], ["a?", "EILSEQ"]);
  }
});
