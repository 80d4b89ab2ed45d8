/** A `keepOpen` reader leaves the stream below just after the last byte that it gave out. */
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";
import zlib from "node:zlib";
import { MemoryChannel } from "@millrace/channel";
import { ObjectInputStream } from "@millrace/data/object";
import { RandomAccessFile } from "@millrace/data/random-access-file";
import {
  BufferedInputStream,
  ByteArrayInputStream,
  LimitedInputStream,
  StreamTokenizer,
  TextReader,
} from "@millrace/streams";
import { FileInputStream } from "@millrace/streams/file";
import { GzipInputStream, InflaterInputStream } from "@millrace/streams/gzip";
import { reader, TWINS, utf8 } from "../support/awkward.ts";
import { INPUT_LAYERS, OBJECT_HEADER } from "./input_layers.ts";
import { checkEach, inTurn, join, latin1, LONG, pairs, rowsOf, singles } from "./stack.ts";

const KEEP = { keepOpen: true };
const BODY = "BODY, which is longer than the small buffer";
const named = (...names) => INPUT_LAYERS.filter(({ name }) => names.includes(name));

/** Streams that several readers share, one after another. */
const SHARED = [
  ...singles(INPUT_LAYERS.filter(({ isTopOnly, needsText }) => !isTopOnly && !needsText))
    .flatMap((stack) =>
      ["both", "async"].map((form) => ({
        name: `${stack.name} over ${form === "both" ? "a reader" : "an async reader"}`,
        isSync: form === "both" && !stack.has("isAsyncOnly"),
        make: (bytes) => stack.wrap(reader(stack.encode(bytes), { form, step: 17 })),
      }))
    ),
  ...rowsOf({
    "a byte array": { make: (bytes) => new ByteArrayInputStream(bytes) },
    "a file stream": { make: (bytes) => new FileInputStream(new MemoryChannel(bytes)) },
    "a random access file": { make: (bytes) => new RandomAccessFile(new MemoryChannel(bytes)) },
  }).map((shared) => ({ ...shared, isSync: true })),
];

/** Each reader has the `head` that it takes, `open(shared)`, and `read(input, call)`. */
function checkReaders(readers, sharedCount = SHARED.length) {
  return checkEach(readers, async ({ head, body = utf8(BODY), open, read }, note, turn) => {
    for (const { name, isSync, make } of inTurn(SHARED, turn, sharedCount)) {
      for (const twin of TWINS.filter((twin) => isSync || !twin.isSync)) {
        note(`sharing ${name} (${twin.name})`);
        const shared = make(join(head, body));
        const input = open(shared);
        await read(input, twin.call);
        await twin.call(input, "close");
        const rest = await twin.call(shared, "readAllBytes");
        assert.equal(latin1(rest), latin1(body), "the stream below is at the wrong byte");
        await twin.call(shared, "close");
      }
    }
  });
}

/** A `read` that makes one call, and checks its result. */
const gives = (expected, ...args) => async (input, call) =>
  assert.deepEqual(await call(input, ...args), expected);

const takeHead = gives(utf8("HEAD"), "readNBytes", 4);

/** Ways to take four bytes that leave more in a buffer. */
const WAYS = {
  "a read": takeHead,
  "a skip": gives(4, "skip", 4),
  async "a read that failed"(input, call) {
    await takeHead(input, call);
    await assert.rejects(call(input, "skipNBytes", 999), { name: "EOFError" });
  },
  async "a reset"(input, call) {
    await takeHead(input, call);
    if (!input.markSupported) return;
    input.mark(20);
    await call(input, "readNBytes", 20);
    input.reset();
  },
};

const byteReaders = (stacks) =>
  stacks.flatMap((stack) =>
    Object.entries(WAYS).map(([way, read]) => ({
      name: `${stack.name} after ${way}`,
      head: utf8("HEAD"),
      open: (shared) => stack.wrap(shared, KEEP),
      read,
    }))
  );

const PLAIN = named("from", "filter", "buffered", "buffered 16", "data", "pushback", "limited");

test(
  "a reader of bytes",
  LONG,
  () => checkReaders(byteReaders(singles([...PLAIN, ...named("sequence", "tee")]))),
);

test(
  "two readers of bytes, of which the lower is keepOpen",
  LONG,
  () => checkReaders(byteReaders(pairs(PLAIN)), 4),
);

test("a reader that peeked, pushed back or had a limit", LONG, () =>
  checkReaders(
    rowsOf({
      peek: {
        open: (shared) => new BufferedInputStream(shared, KEEP),
        read: (input, call) => takeHead(input, call).then(() => call(input, "peek", 30)),
      },
      unread: {
        open: (shared) => named("pushback")[0].wrap(shared, KEEP),
        read: async (input, call) => input.unread((await call(input, "readNBytes", 5))[4]),
      },
      "a buffer over a limit": {
        open: (shared) => new BufferedInputStream(new LimitedInputStream(shared, 9, KEEP)),
        read: takeHead,
      },
      "line number": {
        open: (shared) => named("line number")[0].wrap(shared, KEEP),
        read: takeHead,
      },
    }).map((row) => ({ head: utf8("HEAD"), ...row })),
  ));

test("a reader of a format that has an end", LONG, () => {
  const read = gives(utf8("HEAD"), "readAllBytes");
  const inflating = (format) => (shared) => new InflaterInputStream(shared, { ...KEEP, format });
  const objects = (shared) => new ObjectInputStream(shared, KEEP);
  return checkReaders(rowsOf({
    zlib: { head: zlib.deflateSync("HEAD"), open: inflating("zlib"), read },
    raw: { head: zlib.deflateRawSync("HEAD"), open: inflating("raw"), read },
    gzip: {
      head: zlib.gzipSync("HEAD"),
      open: (shared) => new GzipInputStream(shared, { ...KEEP, allowTrailing: true }),
      read,
    },
    object: {
      head: join(OBJECT_HEADER, [0x74, 0, 4], utf8("HEAD")),
      open: objects,
      read: gives("HEAD", "readObject"),
    },
  }));
});

const ENCODINGS = {
  "utf-8": ["hé水😀", utf8],
  "utf-16le": ["hé水😀", (text) => Buffer.from(text, "utf16le")],
  "utf-16be": ["hé水😀", (text) => Buffer.from(text, "utf16le").swap16()],
  "windows-1252": ["héÿd", (text) => Buffer.from(text, "latin1")],
};

test("a reader of text, in UTF-8, UTF-16 and a single-byte encoding", LONG, () =>
  checkReaders(
    Object.entries(ENCODINGS).flatMap(([encoding, [word, encode]]) => {
      const line = gives(word, "readLine");
      const rows = {
        "a line": { text: `${word}\n`, read: line },
        "some characters": { text: word, read: gives(word, "read", word.length) },
        "a line and a peek": {
          text: `${word}\n`,
          read: (input, call) => line(input, call).then(() => call(input, "peek", 9)),
        },
        nothing: { text: "", read: (input, call) => call(input, "peek", 9) },
        ...encoding.startsWith("utf") && { "a BOM": { text: `\ufeff${word}\n`, read: line } },
      };
      return rowsOf(rows).map(({ name, text, read }) => ({
        name: `${name} in ${encoding}`,
        head: encode(text),
        body: encode(`é${BODY}`),
        open: (shared) => new TextReader(shared, { ...KEEP, encoding }),
        read,
      }));
    }),
    12,
  ));

test("a reader of text whose bytes are not all valid", LONG, () => {
  const open = (shared) => new TextReader(shared, { ...KEEP, fatal: false });
  return checkReaders(rowsOf({
    "before the end of the line": {
      head: Uint8Array.of(0x41, 0xff, 0xe6, 0xb0, 0x42, 0x0a),
      read: gives("A\ufffd\ufffdB", "readLine"),
      open,
    },
    "after it": {
      head: utf8("HEAD\n"),
      body: Uint8Array.of(0xff, 0xe6, 0xb0, 0x42, 0x80, 0xf0, 0x9f),
      read: gives("HEAD", "readLine"),
      open,
    },
  }));
});

test("a tokenizer", LONG, () =>
  checkReaders([{
    name: "a word",
    head: utf8("HEAD"),
    body: utf8(` ${BODY}`),
    open: (shared) => new StreamTokenizer(shared, KEEP),
    read: async (input, call) => assert.equal((await call(input, "nextToken")).value, "HEAD"),
  }]));

for (const { name, call } of TWINS) {
  test(`a text header with CRLF line ends leaves a binary body (${name})`, async () => {
    const body = Uint8Array.of(0xff, 0x0a, 0xfe, 0x00, 0x80);
    const shared = new BufferedInputStream(reader(join(utf8("Size: 5\r\n\r\n"), body)));
    const text = new TextReader(shared, KEEP);
    assert.deepEqual([await call(text, "readLine"), await call(text, "readLine")], ["Size: 5", ""]);
    await call(text, "close");
    assert.deepEqual(await call(shared, "readAllBytes"), body);
    assert.equal(shared.position, 16);
  });
}
