/** A call's own signal cancels only that call: it consumes nothing, and the stream stays usable. */
import assert from "node:assert/strict";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { ByteList } from "@millrace/bytes";
import { ReadableChannel } from "@millrace/channel";
import { BitReader, DataInputStream } from "@millrace/data";
import { ObjectInputStream } from "@millrace/data/object";
import {
  BufferedInputStream,
  InputStream,
  LimitedInputStream,
  OutputStream,
  PushbackInputStream,
  SequenceInputStream,
  StreamTokenizer,
  TeeInputStream,
  TextReader,
} from "@millrace/streams";
import { FileInputStream } from "@millrace/streams/file";
import { GzipInputStream } from "@millrace/streams/gzip";
import { gate, reader, tick, utf8 } from "./support/awkward.ts";

const TEXT = "some text, which comes in two parts\n\0";
const data = (source) => new DataInputStream(source);
const text = (source) => new TextReader(source, { encoding: "utf-8" });

/** How to make the reader, then the call and the arguments before its options. */
const CALLS = [
  [data, "request", 30],
  [data, "peek", 30],
  [data, "readNBytes", 30],
  [data, "readAllBytes"],
  [data, "readUntil", "\n"],
  [data, "readLine"],
  [data, "readCString"],
  [data, "section", 30],
  [data, "sectionUntil", "\n"],
  [data, "readStringUntil", "\n"],
  [data, "readString", 30],
  [data, "parse", (input) => input.readStringSync(30)],
  [(source) => new BufferedInputStream(source), "readUntil", "\n"],
  [text, "readLine"],
  [text, "readAll"],
  [text, "read", 30],
  [text, "peek", 30],
];

/** The same for calls whose Sync twins take no signal. */
const ASYNC_CALLS = [
  [data, "readView", 30],
  [data, "readFully", 30],
  [data, "readArray", Int16Array, 15],
  [data, "skipNBytes", 30],
  [data, "skip", 30],
];

/** What a call gives, or the bytes of that if it is a section. */
const contentOf = (call) => call.then((result) => result?.readAllBytes?.() ?? result);

/** A reader that, like a Deno socket, fills its target even after the call has been given up. */
function socketOver(source) {
  const input = new BufferedInputStream(source);
  return { read: async (target) => await input.read(target) };
}

const BELOW = {
  "a web stream": [(source) => source],
  "a socket": [socketOver],
  "a limit": [(source) => new LimitedInputStream(socketOver(source), 99)],
  "a sequence": [(source) => new SequenceInputStream([source])],
  "a channel": [(source) => new FileInputStream(new ReadableChannel(socketOver(source)))],
  "gzip": [(source) => new GzipInputStream(source), (bytes) => gzipSync(bytes, { level: 0 })],
};

for (const [name, [wrap, encode = (bytes) => bytes]] of Object.entries(BELOW)) {
  test(`each call can be cancelled at any moment, over ${name}`, async () => {
    const bytes = encode(utf8(TEXT));
    for (const [open, method, ...args] of [...CALLS, ...ASYNC_CALLS]) {
      const expected = await contentOf(open(wrap([bytes]))[method](...args));
      for (const turns of [0, 1, 2, 3, 5, 8, 13, 50]) {
        const [source, controller] = [gate(), new AbortController()];
        const input = open(wrap(source));
        source.feed(bytes.slice(0, 20));
        const call = input[method](...args, { signal: controller.signal });
        for (let i = 0; i < turns; i++) await null;
        controller.abort();
        await assert.rejects(call, { name: "AbortError" }, method);
        source.feed(bytes.slice(20));
        source.feed(null);
        const result = await contentOf(input[method](...args));
        assert.deepEqual(result, expected, `${method} after ${turns}`);
        await input.close();
      }
    }
  });
}

test("a signal that has aborted refuses a call that the buffer could serve", async () => {
  for (const [open, method, ...args] of CALLS) {
    const input = open(utf8(TEXT));
    await input.peek(30);
    const options = { signal: AbortSignal.abort() };
    await assert.rejects(input[method](...args, options), { name: "AbortError" }, method);
    assert.throws(() => input[`${method}Sync`](...args, options), { name: "AbortError" }, method);
    assert.deepEqual(await input[method](...args), await open(utf8(TEXT))[method](...args));
  }
});

test("a tee whose read is cancelled while its sink is busy copies each byte once", async () => {
  const copy = [];
  const sink = OutputStream.from({
    write: (bytes) => tick().then(() => (copy.push(...bytes), bytes.length)),
  });
  const input = new TeeInputStream([utf8("ab"), utf8("cd")], sink);
  const controller = new AbortController();
  const call = input.readAllBytes({ signal: controller.signal });
  for (let i = 0; i < 50; i++) await null;
  controller.abort();
  await assert.rejects(call, { name: "AbortError" });
  assert.deepEqual([await input.readAllBytes(), Uint8Array.from(copy)], [
    utf8("abcd"),
    utf8("abcd"),
  ]);
});

/** The arguments that come before the options. Any other method is called with its options alone. */
const ARGUMENTS = {
  read: (input) => [input instanceof TextReader ? [30] : [new Uint8Array(30)]],
  readFully: () => [[30], [new Uint8Array(30)], [new Uint8Array(40), 5, 30]],
  readArray: () => [[Int16Array, 15], [new Int16Array(15)]],
  parse: () => [[(input) => input.readStringSync(30)]],
  records: () => [[(input) => input.readStringSync(30)]],
  transferTo: () => [[new ByteList()]],
};
for (const name of "request peek readNBytes readView readString section".split(" ")) {
  ARGUMENTS[name] = () => [[30]];
}
for (const name of "skip skipBytes skipNBytes readBits readBigBits".split(" ")) {
  ARGUMENTS[name] = () => [[30]];
}
for (const name of ["readIntN", "readUnsignedIntN"]) ARGUMENTS[name] = () => [[5]];
for (const name of ["readUntil", "readStringUntil", "sectionUntil"]) {
  ARGUMENTS[name] = () => [["\n"]];
}

const REFUSE_A_BARE_SIGNAL = ["readAllBytes", "readAll", "readCString", "parse", "records"];
const NOT_READS = /^(close|onClose|readSome|write.*|length|setLength)$/;

/** The methods of an object that have a Sync twin, and are reads. */
function readsOf(object) {
  const names = new Set();
  for (let at = object; at; at = Object.getPrototypeOf(at)) {
    for (const name of Object.getOwnPropertyNames(at)) names.add(name);
  }
  return [...names].filter((name) => names.has(`${name}Sync`) && !NOT_READS.test(name));
}

/** No read of this is whole after one byte, unless it takes just that. */
const CONTENT = utf8("é, and more text than a count of thirty\n\0");
const UTF = Uint8Array.of(0, 2, 0x68, 0x69);
const OBJECT = Uint8Array.of(0xac, 0xed, 0, 5, 0x74, 0, 2, 0x68, 0x69);
const inBlock = (bytes) => Uint8Array.of(0xac, 0xed, 0, 5, 0x77, bytes.length, ...bytes);

/** How to make each reader, how its content is wrapped, and how many bytes of that give one of it. */
const READERS = {
  InputStream: [(source) => InputStream.from(source)],
  BufferedInputStream: [(source) => new BufferedInputStream(source)],
  PushbackInputStream: [(source) => new PushbackInputStream(source)],
  LimitedInputStream: [(source) => new LimitedInputStream(source, 99)],
  FileInputStream: [(source) => new FileInputStream(new ReadableChannel(socketOver(source)))],
  DataInputStream: [data],
  "DataInputStream with no buffer": [(source) => new DataInputStream(source, { bufferSize: 0 })],
  ObjectInputStream: [(source) => new ObjectInputStream(source), inBlock, 7],
  BitReader: [(source) => new BitReader(data(source))],
  TextReader: [text],
  StreamTokenizer: [(source) => new StreamTokenizer(source, { encoding: "utf-8" })],
};

/** Makes one call, or takes one step of the iterator that it gives. */
function start(input, method, args) {
  const result = input[method](...args);
  return contentOf(result.next?.() ?? result);
}

for (const [name, [open, wrap = (bytes) => bytes, first = 1]] of Object.entries(READERS)) {
  test(`every read of ${name} can be cancelled alone, and consumes nothing`, async () => {
    const sample = open([]);
    assert.notEqual(readsOf(sample).length, 0);
    for (const method of readsOf(sample)) {
      const bytes = method === "readObject" ? OBJECT : wrap(method === "readUTF" ? UTF : CONTENT);
      const argsAt = (i) => (ARGUMENTS[method]?.(sample) ?? [[]])[i];
      const takesWhatComes =
        /^(read|nextByte|transferTo|peekKind|read(Unsigned)?Byte|readBoolean)$/;
      const cuts = takesWhatComes.test(method) ? [0] : [0, first];
      for (let i = 0; argsAt(i); i++) {
        const whole = open([bytes]);
        const expected = [await start(whole, method, argsAt(i)), await whole.readAllBytes?.()];
        for (const [cut, isBare] of cuts.flatMap((cut) => [[cut, false], [cut, true]])) {
          if (isBare && REFUSE_A_BARE_SIGNAL.includes(method)) continue;
          const label = `${method} ${i} after ${cut} bytes${isBare ? ", by a bare signal" : ""}`;
          const [source, controller] = [gate(), new AbortController()];
          const input = open(source);
          const options = isBare ? controller.signal : { signal: controller.signal };
          source.feed(bytes.slice(0, cut));
          let outcome = "pending";
          start(input, method, [...argsAt(i), options]).then(
            () => outcome = "resolved",
            (error) => outcome = error.name,
          );
          await tick();
          controller.abort();
          await tick();
          assert.equal(outcome, "AbortError", label);
          source.feed(bytes.slice(cut));
          source.feed(null);
          await tick();
          const refused = start(input, method, [...argsAt(i), options]);
          await assert.rejects(refused, { name: "AbortError" }, label);
          const result = await start(input, method, [...argsAt(i), { signal: undefined }]);
          assert.deepEqual([result, await input.readAllBytes?.()], expected, label);
          await input.close?.();
        }
      }
    }
  });
}

test("a skip with a signal stops at the end, or short of a failure", async () => {
  const { signal } = new AbortController();
  assert.equal(await data([utf8("abc")]).skip(9, { signal }), 3);
  const input = data(reader(utf8("abcdef"), { form: "async", step: 2, failAt: 4 }));
  assert.equal(await input.skip(6, { signal }), 4);
  await assert.rejects(input.nextByte(), /the source broke/);
  assert.deepEqual(await input.readAllBytes(), utf8("ef"));
});

test("a signal ends a loop over lines that are already buffered", async () => {
  const [input, controller] = [text(utf8("a\nb\nc")), new AbortController()];
  const lines = input.lines(controller);
  assert.equal((await lines.next()).value, "a");
  controller.abort();
  await assert.rejects(lines.next(), { name: "AbortError" });
  assert.throws(() => input.linesSync(controller).next(), { name: "AbortError" });
  assert.deepEqual([...input.linesSync()], ["b", "c"]);
});

test("a signal does not hide Node's way to name a part of the target", async () => {
  const { signal } = new AbortController();
  const input = data(utf8(TEXT));
  for (const method of ["read", "readFully"]) {
    const call = (more) => input[method](new Uint8Array(8), { signal, ...more });
    await assert.rejects(call({ offset: 2 }), RangeError);
    await assert.rejects(call({ length: 2 }), RangeError);
    await assert.rejects(call({ position: 2 }), TypeError);
  }
  assert.equal(input.position, 0);
});
