/** Bytes and errors that are easy to lose where one layer hands over to another. */
import assert from "node:assert/strict";
import { test } from "node:test";
import { ByteList, WouldBlockError } from "@millrace/bytes";
import { ZipInputStream, ZipOutputStream } from "@millrace/data/zip";
import {
  BufferedInputStream,
  BufferedOutputStream,
  FilterInputStream,
  InputStream,
  PushbackInputStream,
  TeeInputStream,
  TextReader,
  TextWriter,
} from "@millrace/streams";
import { reader, tick, TWINS, utf8, webSink, writer } from "../support/awkward.ts";
import { errorOf, latin1 } from "./stack.ts";

const REASON = new Error("it broke");

test("read-ahead goes back without dropping what an interrupted read brings", async () => {
  for (const isError of [false, true]) {
    const late = {};
    const arrival = new Promise((resolve, reject) => Object.assign(late, { resolve, reject }));
    const parts = ["HEAD\none ", arrival];
    const shared = InputStream.from({
      async read(target) {
        const bytes = utf8(await parts.shift() ?? "");
        target.set(bytes);
        return bytes.length || null;
      },
    });
    const text = new TextReader(shared, { keepOpen: true });
    await text.readLine();
    const reading = errorOf(text.readLine());
    await tick();
    await Promise.all([text.close(), reading]);
    if (isError) late.reject(REASON);
    else late.resolve("two");
    if (isError) await assert.rejects(shared.readAllBytes(), { code: "EIO" });
    else assert.equal(latin1(await shared.readAllBytes()), "one two");
  }
});

test("use fails if the stream was aborted while its body ran", async () => {
  for (const Output of [BufferedOutputStream, TextWriter]) {
    const using = new Output(webSink()).use((output) => output.abort(REASON));
    assert.equal(await errorOf(using), REASON);
  }
});

test("a tee copies the bytes of a write that was refused when they are read again", async () => {
  const sink = writer();
  let calls = 0;
  const write = (bytes) =>
    calls++ ? Promise.resolve(sink.writeSync(bytes)) : Promise.reject(new WouldBlockError("full"));
  const input = new TeeInputStream([utf8("abc"), utf8("def")], { write });
  await assert.rejects(input.readAllBytes(), { code: "EAGAIN" });
  await input.readAllBytes();
  assert.equal(latin1(sink.bytes()), "abcdef");
});

test("a tee aborts its copy, whatever its source failed with", async () => {
  class Failing extends FilterInputStream {
    readSomeSync() {
      throw REASON;
    }
  }
  const sink = webSink();
  const input = new TeeInputStream(new Failing(utf8("abc")), sink);
  assert.equal(await errorOf(input.readAllBytes()), REASON);
  await input.close();
  await tick();
  assert.equal(sink.ending, "aborted");
});

for (const { name, call } of TWINS) {
  test(`what was read ahead in one zip entry does not go into the next (${name})`, async () => {
    const archive = new ByteList();
    new ZipOutputStream(archive).useSync((zip) => {
      for (const name of "ab") {
        zip.putNextEntrySync({ name });
        zip.writeSync(utf8(`${name}1\n${name}2\n`));
      }
    });
    const zip = new ZipInputStream(archive.toBytes());
    await call(zip, "nextEntry");
    const text = new TextReader(zip, { keepOpen: true });
    await call(text, "readLine");
    await call(zip, "nextEntry");
    await call(text, "close");
    assert.equal(latin1(await call(zip, "readAllBytes")), "b1\nb2\n");
  });
}

test("a pushback that closes leaves the bytes under its source's mark as they were", () => {
  const shared = new BufferedInputStream([utf8("abc")]);
  shared.mark(9);
  const pushback = new PushbackInputStream(shared, { keepOpen: true });
  pushback.unread(pushback.nextByteSync() + 1);
  pushback.closeSync();
  shared.reset();
  assert.equal(latin1(shared.readAllBytesSync()), "abc");
});

test("an error that a reader had put off goes back with its read-ahead", () => {
  const shared = InputStream.from(reader(utf8("abc"), { failAt: 1 }));
  const buffered = new BufferedInputStream(shared, { keepOpen: true });
  assert.equal(buffered.skipSync(3), 1);
  buffered.closeSync();
  assert.throws(() => shared.readAllBytesSync(), /the source broke/);
  assert.equal(latin1(shared.readAllBytesSync()), "bc");
});

test("text that ends within a surrogate pair does not end its sink normally", async () => {
  const sink = webSink();
  const text = new TextWriter(sink);
  text.writeSync("a\ud83d");
  assert.throws(() => text.closeSync(), { code: "EAGAIN" });
  await assert.rejects(text.close(), { code: "EILSEQ" });
  await tick();
  assert.equal(sink.ending, "aborted");
});
