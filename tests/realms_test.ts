/** Values from another realm, as a frame or Jest gives them, work as our own do. */
import assert from "node:assert/strict";
import { test } from "node:test";
import { runInNewContext as foreign } from "node:vm";
import { ByteList } from "@millrace/bytes";
import { MemoryChannel, RangeChannel } from "@millrace/channel";
import { DataInputStream, DataOutputStream } from "@millrace/data";
import { JavaObject, ObjectOutputStream } from "@millrace/data/object";
import { RandomAccessFile } from "@millrace/data/random-access-file";
import { ZipFile, ZipOutputStream } from "@millrace/data/zip";
import { DescriptorTable } from "@millrace/descriptor";
import { BufferedOutputStream, InputStream, OutputStream, TextReader } from "@millrace/streams";
import { GzipInputStream, GzipOutputStream } from "@millrace/streams/gzip";

const BYTES = Uint8Array.of(1, 2, 3);

/** Gives the bytes that `write` sends through a stream of that class. */
function written(Stream, write) {
  const list = new ByteList();
  new Stream(list).useSync(write);
  return list.toBytes();
}

const READERS = {
  "a stream": () => InputStream.from(BYTES),
  "a data stream": () => new DataInputStream(BYTES),
  "a channel": () => new MemoryChannel(BYTES),
  "a descriptor": () => new DescriptorTable().attach(new MemoryChannel(BYTES)),
  "gzip": () => new GzipInputStream(written(GzipOutputStream, (out) => out.writeSync(BYTES))),
};

for (const [name, open] of Object.entries(READERS)) {
  test(`${name} reads into a foreign array`, async () => {
    for (const call of ["read", "readSync"]) {
      const target = foreign("new Uint8Array(3)");
      assert.equal(await open()[call](target), 3);
      assert.deepEqual(Uint8Array.from(target), BYTES);
    }
  });
}

const WRITERS = {
  "a stream": (channel) => OutputStream.from(channel),
  "a buffered stream": (channel) => new BufferedOutputStream(channel),
  "a channel": (channel) => channel,
  "a descriptor": (channel) => new DescriptorTable().attach(channel),
  "a random access file": (channel) => new RandomAccessFile(channel),
};

for (const [name, open] of Object.entries(WRITERS)) {
  test(`${name} writes a foreign array`, async () => {
    const list = new ByteList();
    const output = open(new MemoryChannel(list));
    await output.write(foreign("Uint8Array.of(1, 2)"));
    output.writeSync(foreign("Uint8Array.of(3)"));
    await output.close();
    assert.deepEqual(list.toBytes(), BYTES);
  });
}

test("a foreign ArrayBuffer is a source, a chunk and a range", async () => {
  const buffer = foreign("Uint8Array.of(1, 2, 3).buffer");
  const range = new RangeChannel({ size: 3, fetchRange: () => buffer });
  for (const source of [buffer, [buffer], range]) {
    assert.deepEqual(await InputStream.from(source).readAllBytes(), BYTES);
  }
});

test("a foreign array of another type is still not bytes", () => {
  assert.throws(() => InputStream.empty().readSync(foreign("new Uint16Array(1)")), TypeError);
});

test("a foreign promise's rejection is translated, and useSync refuses one", async () => {
  const read = foreign("() => Promise.reject(Object.assign(Error(), { code: 'EPIPE' }))");
  await assert.rejects(InputStream.from({ read }).nextByte(), { name: "BrokenPipeError" });
  assert.throws(() => OutputStream.discard().useSync(foreign("async () => {}")), /await use/);
});

test("a foreign error of a Node stream is the cause", async () => {
  const cause = foreign("Error('full')");
  const sink = { write: (_, done) => done(cause), end() {}, on() {}, off() {} };
  await assert.rejects(OutputStream.from(sink).write(1), { cause });
});

test("a Blob or a File of another realm is a source", async () => {
  // A context of node:vm has no Blob of its own.
  for (const tag of ["Blob", "File"]) {
    const blob = { [Symbol.toStringTag]: tag, stream: () => new Blob(["a"]).stream() };
    assert.equal(await new TextReader(blob).readAll(), "a");
  }
});

test("the NaNs of foreign float arrays are made canonical", () => {
  const array = foreign("new Float32Array(Int32Array.of(-1).buffer)");
  const bytes = written(DataOutputStream, (output) => output.writeArraySync(array));
  assert.deepEqual(bytes, Uint8Array.of(0x7f, 0xc0, 0, 0));
});

test("foreign collections, dates and arrays are serialized as ours are", () => {
  const code = `[new Map([[1, { a: 2 }]]), new Set([3]), new Date(4), Uint8Array.of(5),
    Int32Array.of(6), Float64Array.of(7)]`;
  const serialize = (value) => written(ObjectOutputStream, (out) => out.writeObjectSync(value));
  assert.deepEqual(serialize(foreign(code)), serialize(new Function(`return ${code}`)()));
  assert.throws(() => new JavaObject({ name: "A" }, foreign("new Map()")), TypeError);
});

test("a foreign Date is an entry's time", () => {
  const entry = { name: "a", lastModified: foreign("new Date(1e12)") };
  const zip = ZipFile.openSync(written(ZipOutputStream, (out) => out.putNextEntrySync(entry)));
  assert.equal(zip.entries[0].lastModified.getTime(), 1e12);
});
