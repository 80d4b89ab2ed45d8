/** A call's own signal cancels only that call: it consumes nothing, and the stream stays usable. */
import assert from "node:assert/strict";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { ReadableChannel } from "@millrace/channel";
import { DataInputStream } from "@millrace/data";
import {
  BufferedInputStream,
  LimitedInputStream,
  OutputStream,
  SequenceInputStream,
  TeeInputStream,
  TextReader,
} from "@millrace/streams";
import { FileInputStream } from "@millrace/streams/file";
import { GzipInputStream } from "@millrace/streams/gzip";
import { gate, tick, utf8 } from "./support/awkward.ts";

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
