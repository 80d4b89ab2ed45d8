import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { describe, test } from "node:test";
import { StreamTokenizer, TextReader } from "@millrace/streams";
import { chunksOf, gate, reader, SOURCES, TWINS, utf8 } from "../../tests/support/awkward.ts";

const valuesOf = (tokenizer) => [...tokenizer].map(({ value }) => value);

const PROGRAM = utf8('Größe = -1.5 /* a\nb */ "x\\t\\101" // rest\r\n日本 a-1');
const TOKENS = [
  ["word", "größe", 1],
  ["char", "=", 1],
  ["number", -1.5, 1],
  ["string", "x\tA", 2],
  ["eol", "\n", 3],
  ["word", "日本", 3],
  ["word", "a-1", 3],
].map(([type, value, line]) => ({ type, value, line }));

function open(source) {
  const tokenizer = new StreamTokenizer(source);
  tokenizer.ordinaryChar("/");
  tokenizer.slashSlashComments(true);
  tokenizer.slashStarComments(true);
  tokenizer.eolIsSignificant(true);
  tokenizer.lowerCaseMode(true);
  return tokenizer;
}

describe("StreamTokenizer", () => {
  for (const { name, isSync, make } of SOURCES) {
    test(`reads every kind of token from ${name}`, async () => {
      const tokens = [];
      for await (const token of open(make(PROGRAM))) tokens.push(token);
      assert.deepEqual(tokens, TOKENS);
      if (isSync) assert.deepEqual([...open(make(PROGRAM))], TOKENS);
    });
  }

  test("loses no token when a Sync call would wait, or the source fails once", async () => {
    for (let failAt = 0; failAt <= PROGRAM.length; failAt++) {
      const tokenizer = open(reader(PROGRAM, { step: 3, form: "async", failAt }));
      const [tokens, codes] = [[], new Set()];
      while (tokens.at(-1) !== null) {
        try {
          tokens.push(tokenizer.nextTokenSync());
        } catch (error) {
          assert.match(error.message, /await nextToken\(\)/);
          await tokenizer.nextToken().then((t) => tokens.push(t), (e) => codes.add(e.code));
        }
      }
      assert.deepEqual([tokens, [...codes]], [[...TOKENS, null], ["EIO"]]);
    }
  });

  test("takes characters as strings or codes, and refuses others", () => {
    const tokenizer = new StreamTokenizer(utf8("a1,|b c|;d\n2"));
    tokenizer.resetSyntax();
    tokenizer.wordChars("0", 0x7a);
    tokenizer.whitespaceChars(",", ",");
    tokenizer.quoteChar("|");
    tokenizer.commentChar(0x3b);
    for (const bad of ["ab", "", 0.5]) assert.throws(() => tokenizer.ordinaryChar(bad), RangeError);
    assert.throws(() => tokenizer.lowerCaseMode(), TypeError);
    assert.deepEqual(valuesOf(tokenizer), ["a1", "b c", "\n", "2"]);
  });

  test("pushes back one token, with its quote", () => {
    const tokenizer = new StreamTokenizer(utf8("'a' b"));
    tokenizer.pushBack();
    for (const _ of tokenizer) break;
    tokenizer.pushBack();
    assert.deepEqual([tokenizer.nextTokenSync().value, tokenizer.quote], ["a", "'"]);
    assert.deepEqual([valuesOf(tokenizer), tokenizer.quote], [["b"], undefined]);
  });

  test("detects UTF-16, even in mid-token", () => {
    const bytes = new Uint8Array(Buffer.from("你好世界 1\nb", "utf16le"));
    assert.deepEqual(valuesOf(new StreamTokenizer(bytes)), ["你好世界", 1, "b"]);
    const chunks = chunksOf(new Uint8Array(Buffer.from("日本 1\nb", "utf16le").swap16()), 1);
    assert.deepEqual(valuesOf(new StreamTokenizer(chunks)), ["日本", 1, "b"]);
  });

  test("reads an 8 MiB token in small chunks, and stops at its limit", () => {
    const chunks = chunksOf(new Uint8Array(8 << 20).fill(0x61), 1460);
    assert.equal(new StreamTokenizer(chunks).nextTokenSync().value.length, 8 << 20);
    const text = new TextReader(utf8("abc abcd"));
    const tokenizer = new StreamTokenizer(text, { maxTokenLength: 3 });
    assert.equal(tokenizer.nextTokenSync().value, "abc");
    assert.throws(() => tokenizer.nextTokenSync(), { code: "ELIMIT", message: /maxTokenLength/ });
    assert.equal(text.readAllSync(), "abcd");
  });

  test("gives a token without waiting for more than ends it", async () => {
    const source = gate();
    const tokenizer = open(source);
    for (const [typed, value] of [["\r", "\n"], ["\n+", "+"], ["'a'", "a"], ["1 ", 1]]) {
      source.feed(utf8(typed));
      assert.equal((await tokenizer.nextToken()).value, value);
    }
  });

  for (const { name, isSync, call } of TWINS) {
    test(`closes its source or reader, unless keepOpen (${name})`, async () => {
      for (const keepOpen of [false, true]) {
        for (const wrap of [(source) => source, (source) => new TextReader(source)]) {
          const source = reader(utf8("a b"));
          const tokenizer = new StreamTokenizer(wrap(source), { keepOpen });
          await call(tokenizer, "nextToken");
          await tokenizer[isSync ? Symbol.dispose : Symbol.asyncDispose]();
          await call(tokenizer, "close");
          assert.deepEqual([source.closes, tokenizer.isOpen], [+!keepOpen, false]);
          await assert.rejects(call(tokenizer, "nextToken"), { code: "EBADF" });
        }
      }
    });
  }

  test("leaves a reader whole when a pending read is interrupted or aborted", async () => {
    for (const code of ["EINTR", "enough"]) {
      const [source, controller] = [gate(), new AbortController()];
      const text = new TextReader(source);
      source.feed(utf8("head\nab"));
      await text.readLine();
      const tokenizer = new StreamTokenizer(text, { keepOpen: true, signal: controller.signal });
      const pending = assert.rejects(tokenizer.nextToken(), { code });
      await assert.rejects(tokenizer.nextToken(), { code: "EBUSY" });
      assert.throws(() => text.readSync(), { code: "EBUSY" });
      if (code === "EINTR") await tokenizer.close();
      else controller.abort({ code });
      await pending;
      source.feed(utf8("c\n"));
      assert.equal(await text.readLine(), "abc");
    }
  });
});
