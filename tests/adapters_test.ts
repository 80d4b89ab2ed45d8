/** Every kind of source and sink, through the one adapter that all the layers share. */
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { once } from "node:events";
import { createReadStream, createWriteStream, readFileSync, writeFileSync } from "node:fs";
import { createServer as createHttpServer } from "node:http";
import { connect, createServer } from "node:net";
import { PassThrough, Readable, Writable } from "node:stream";
import { test } from "node:test";
import { ByteList } from "@millrace/bytes";
import { DataInputStream, DataOutputStream } from "@millrace/data";
import { BufferedInputStream, InputStream, OutputStream } from "@millrace/streams";
import { chunksOf, pattern, tick, utf8, webSource } from "./support/awkward.ts";
import { withDirectory } from "./support/scratch.ts";

const BYTES = pattern(40);
const padded = () => Uint8Array.from([9, 9, ...BYTES, 9, 9]).buffer;

const SOURCES = {
  "an ArrayBuffer": () => BYTES.slice().buffer,
  "a DataView of a part": () => new DataView(padded(), 2, 40),
  "a Uint16Array of a part": () => new Uint16Array(padded(), 2, 20),
  "a pooled Buffer": () => Buffer.from([...BYTES]),
  "a ByteList": () => ByteList.from(BYTES),
  "a Response": () => new Response(BYTES),
  "a Request": () => new Request("http://localhost/", { method: "POST", body: BYTES }),
  "an async generator": async function* () {
    yield* chunksOf(BYTES, 7);
  },
  "batches of chunks": async function* () {
    yield* [[BYTES.subarray(0, 3)], [], chunksOf(BYTES.subarray(3), 7)];
  },
  "a generator that reuses its chunk": function* () {
    const chunk = new Uint8Array(1);
    for (const byte of BYTES) yield chunk.fill(byte);
  },
};

for (const [name, make] of Object.entries(SOURCES)) {
  test(`reads ${name}`, async () => {
    assert.deepEqual(await InputStream.from(make()).readAllBytes(), BYTES);
  });
}

test("a Bun file is refused as a sink, and a missing one is a FileNotFoundError", async () => {
  const file = Object.assign(new Blob([]), { write: (bytes) => Promise.resolve(bytes.length) });
  assert.throws(() => new DataOutputStream(file), { name: "TypeError", message: /writer\(\)/ });
  if (!globalThis.Bun) return;
  const read = async () => await InputStream.from(Bun.file("no/such/file")).nextByte();
  await assert.rejects(read, { name: "FileNotFoundError" });
});

test("a batch of anything but bytes is refused", () => {
  assert.throws(() => InputStream.from([[BYTES, 1]]).nextByteSync(), { name: "TypeError" });
});

test("a writer like those of node:stream/iter is ended by a close, and failed by an abort", async () => {
  for (const [ending, last] of [["close", "end"], ["abort", "fail"]]) {
    const calls = [];
    const output = OutputStream.from({
      write: (chunk) => Promise.resolve(void calls.push(chunk)),
      writeSync: () => true,
      end: () => Promise.resolve(calls.push("end")),
      fail: () => calls.push("fail"),
    });
    await output.write(BYTES);
    await output[ending]();
    assert.deepEqual(calls, [BYTES, last]);
  }
});

test("a response with no body is empty, and one that is not ok is refused", async () => {
  assert.equal(await InputStream.from(new Response(null)).nextByte(), null);
  for (const [status, code] of [[404, "ENOENT"], [403, "EACCES"], [500, "EIO"]]) {
    const message = new RegExp(`HTTP status ${status}`);
    assert.throws(() => InputStream.from(new Response("no", { status })), { code, message });
  }
});

test("aborting or closing a buffered stream ends the read of a data stream over it", async () => {
  const controller = new AbortController();
  const aborted = new BufferedInputStream(new ReadableStream(), { signal: controller.signal });
  const first = new DataInputStream(aborted).readInt();
  controller.abort(new Error("enough"));
  await assert.rejects(first, /enough/);

  const closed = new BufferedInputStream(InputStream.from(new ReadableStream()), {
    keepOpen: true,
  });
  const second = assert.rejects(new DataInputStream(closed).readInt(), { code: "EINTR" });
  await closed.close();
  await second;
});

test("strings get a TypeError that says so", async () => {
  assert.throws(() => InputStream.from("a.bin"), { name: "TypeError", message: /a string/ });
  assert.throws(() => OutputStream.from("a.bin"), { name: "TypeError", message: /a string/ });
  const input = InputStream.from(webSource(["text"]));
  await assert.rejects(input.nextByte(), { name: "TypeError", message: /gave a string/ });
});

test("closing the stream of a node:http request leaves its response working", async () => {
  const server = createHttpServer(async (request, response) => {
    const input = new DataInputStream(request);
    const value = await input.readInt();
    await input.close();
    response.end(`${value}`);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  try {
    for (const size of [4, 1_000_000, 4]) {
      const body = new Uint8Array(size).fill(7, 3);
      const url = `http://127.0.0.1:${server.address().port}`;
      assert.equal(await (await fetch(url, { method: "POST", body })).text(), "7");
    }
  } finally {
    server.close();
    server.closeAllConnections();
  }
});

test("a long run of empty chunks is passed over", async () => {
  const chunks = [...Array.from({ length: 500 }, () => new Uint8Array()), BYTES];
  assert.deepEqual(await InputStream.from(webSource(chunks)).readAllBytes(), BYTES);
  assert.deepEqual(InputStream.from(chunks).readAllBytesSync(), BYTES);
});

test("a Node sink that fails before it is wrapped, or after an abort, is handled", async () => {
  const failed = createWriteStream("no/such/file");
  await once(failed, "error");
  await assert.rejects(OutputStream.from(failed).close(), { code: "ENOENT" });

  const late = createWriteStream("no/such/file");
  const closed = new Promise((resolve) => late.on("close", resolve));
  await assert.rejects(OutputStream.from(late, { signal: AbortSignal.abort() }).close());
  assert.equal(late.listenerCount("error"), 1);
  await closed;

  const ended = new PassThrough();
  await once(ended.end(), "finish");
  await OutputStream.from(ended).close();
});

test("an endless run of empty chunks is an error, not a spin", () => {
  function* nothing() {
    for (const empty = new Uint8Array();;) yield empty;
  }
  assert.throws(() => InputStream.from(nothing()).nextByteSync(), /no progress/);
});

test("an abort ends a close that waits for its sink, with its reason", async () => {
  const sinks = [
    new WritableStream({ close: () => new Promise(() => {}) }),
    new Writable({ write: (_chunk, _encoding, done) => done(), final() {} }),
  ];
  for (const sink of sinks) {
    const controller = new AbortController();
    const closing = new DataOutputStream(sink, { signal: controller.signal }).close();
    await tick();
    controller.abort(new Error("enough"));
    await assert.rejects(closing, /enough/);
  }
});

test("an iterator that has thrown never passes for a clean end", () => {
  function* failing() {
    yield BYTES;
    throw new Error("broken");
  }
  const input = InputStream.from(failing());
  for (let i = 0; i < 2; i++) assert.throws(() => input.readAllBytesSync(), /broken/);
  assert.deepEqual(input.readNBytesSync(40), BYTES);
});

test("a Node stream is destroyed on close, or with keepOpen gets its unread bytes back", async () => {
  const closed = Readable.from([BYTES]);
  await InputStream.from(closed).close();
  assert.equal(closed.destroyed, true);
  const kept = new PassThrough();
  kept.write(BYTES);
  const input = InputStream.from(kept, { keepOpen: true });
  await input.readNBytes(10);
  await input.close();
  assert.deepEqual(Uint8Array.from(kept.read()), BYTES.slice(10));
});

test("Node file streams work, and their errors are translated", () =>
  withDirectory(async (directory) => {
    const output = OutputStream.from(createWriteStream(`${directory}/a`));
    await output.write(BYTES);
    await output.close();
    assert.deepEqual(
      await InputStream.from(createReadStream(`${directory}/a`)).readAllBytes(),
      BYTES,
    );
    const missing = InputStream.from(createReadStream(`${directory}/none`));
    const nowhere = OutputStream.from(createWriteStream(`${directory}/none/a`));
    await tick();
    await assert.rejects(missing.nextByte(), { name: "FileNotFoundError" });
    await assert.rejects(nowhere.write(1), { name: "FileNotFoundError" });
  }));

test("a Node stream that keeps its chunks does not see them change", async () => {
  const chunks = [];
  const sink = new Writable({ write: (chunk, _, done) => (chunks.push(chunk), done()) });
  const output = new DataOutputStream(sink, { bufferSize: 4 });
  for (const byte of BYTES) await output.writeByte(byte);
  await output.close();
  assert.deepEqual(Uint8Array.from(Buffer.concat(chunks)), BYTES);
});

async function withEchoServer(use) {
  const server = createServer((socket) => socket.on("error", () => {}).pipe(socket));
  await once(server.listen(0, "127.0.0.1"), "listening");
  try {
    await use(server.address().port);
  } finally {
    server.close();
  }
}

async function converse(socket) {
  const output = new DataOutputStream(socket);
  const input = new DataInputStream(socket);
  for (const text of ["ping", "é".repeat(20_000)]) {
    await output.writeUTF(text);
    await output.flush();
    assert.equal(await input.readUTF(), text);
  }
  await output.close();
  await input.close();
}

test("one Node socket is both a source and a sink", () =>
  withEchoServer((port) => converse(connect(port, "127.0.0.1"))));

if ("Deno" in globalThis) {
  test("one Deno socket is both a source and a sink", () =>
    withEchoServer(async (port) => converse(await Deno.connect({ hostname: "127.0.0.1", port }))));

  test("a Deno file is a source and a sink as it stands", () =>
    withDirectory((directory) => {
      writeFileSync(`${directory}/a`, "text");
      const input = InputStream.from(Deno.openSync(`${directory}/a`));
      const file = Deno.createSync(`${directory}/b`);
      input.transferToSync(file);
      input.closeSync();
      file.close();
      assert.deepEqual(Uint8Array.from(readFileSync(`${directory}/b`)), utf8("text"));
      assert.throws(() => OutputStream.from(file).writeSync(1), { name: "BadDescriptorError" });
    }));
}
