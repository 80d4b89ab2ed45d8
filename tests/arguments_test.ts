/** An argument is used or refused: none that would change the result is passed over. */
import assert from "node:assert/strict";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { open } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, test } from "node:test";
import { ByteBuffer, ByteList } from "@millrace/bytes";
import * as channels from "@millrace/channel";
import { DataInputStream, DataOutputStream } from "@millrace/data";
import { RandomAccessFile } from "@millrace/data/random-access-file";
import { ZipFile, ZipInputStream, ZipOutputStream } from "@millrace/data/zip";
import { DescriptorTable, SEEK_CUR } from "@millrace/descriptor";
import * as streams from "@millrace/streams";
import { FileInputStream, FileOutputStream } from "@millrace/streams/file";
import { buildZip } from "./support/zip_builder.ts";

const { FileChannel, MemoryChannel } = channels;
const { InputStream, OutputStream, TextReader, TextWriter } = streams;
const BYTES = Uint8Array.of(1, 2, 3, 4, 5, 6, 7, 8);
const ZIP = buildZip([{ name: "a" }]);

const directory = mkdtempSync(join(tmpdir(), "millrace-"));
const scratchPath = () => join(directory, crypto.randomUUID());
after(() => rmSync(directory, { recursive: true }));

function fileOf(bytes) {
  const path = scratchPath();
  writeFileSync(path, bytes);
  return path;
}

/** Both twins refuse the arguments, and the async one by rejecting. */
async function refuses(object, call, args, message) {
  assert.throws(() => object[`${call}Sync`](...args), { name: "TypeError", message }, call);
  await assert.rejects(object[call](...args), { name: "TypeError", message }, call);
}

const CHANNELS = {
  memory: () => new MemoryChannel(BYTES),
  file: () => FileChannel.openSync(fileOf(BYTES), { read: true, write: true }),
};

for (const [name, make] of Object.entries(CHANNELS)) {
  test(`a ${name} channel refuses a position or a part, and moves nothing`, async () => {
    const channel = make();
    const bytes = new Uint8Array(2);
    for (const call of ["read", "write", "append"]) {
      await refuses(channel, call, [bytes, 4], /writeAt/);
      await refuses(channel, call, [[bytes, bytes], 1, 1], /slice/);
      await refuses(channel, call, [bytes, 0, 2, 4], /readAt/);
      await refuses(channel, call, [bytes, { position: 4 }], /readAt/);
    }
    await refuses(channel, "readAt", [bytes, 0, 2, 4], /subarray/);
    await refuses(channel, "writeAt", [bytes, 0, 2, 4], /subarray/);
    assert.deepEqual([channel.position, channel.sizeSync()], [0, 8]);
    assert.equal(await channel.read(bytes, 0, 2, null), 2);
    [bytes, bytes].forEach(channel.writeSync, channel);
    assert.equal(channel.position, 6);
    await channel.close();
  });
}

test("a whole-file lock refuses Java's range", async () => {
  const channel = CHANNELS.file();
  for (const call of ["lock", "tryLock"]) await refuses(channel, call, [0, 4, false], /lockRange/);
  await channel.close();
});

test("a descriptor refuses Node's position, and C's count", async () => {
  const descriptor = new DescriptorTable().attach(new MemoryChannel(BYTES));
  const bytes = new Uint8Array(2);
  await refuses(descriptor, "write", [bytes, 0, 2, 4], /pwrite/);
  await refuses(descriptor, "read", [bytes, 0, 2, 4], /pread/);
  await refuses(descriptor, "read", [bytes, 1, 1], /subarray/);
  for (const call of ["pread", "pwrite"]) await refuses(descriptor, call, [bytes, 2, 4], /then/);
  assert.equal(descriptor.readSync(bytes, 0, 2, null), 2);
  [bytes, ByteBuffer.wrap(bytes)].forEach(descriptor.writeSync, descriptor);
  assert.deepEqual(descriptor.channel.toBytes(), Uint8Array.of(1, 2, 1, 2, 1, 2, 7, 8));
});

test("every stream refuses Node's position, unless it means the cursor", async () => {
  const { BufferedInputStream, LineNumberInputStream, PushbackInputStream } = streams;
  const inputs = [BufferedInputStream, LineNumberInputStream, PushbackInputStream];
  for (const input of inputs.map((Stream) => new Stream(BYTES))) {
    await refuses(input, "read", [new Uint8Array(2), 0, 2, 4], /seek/);
    assert.equal(input.readSync(new Uint8Array(2), 0, 2, null), 2);
  }
  for (
    const output of [
      OutputStream.discard(),
      new FileOutputStream(new MemoryChannel()),
      new streams.ByteArrayOutputStream(),
      new streams.PrintStream(new ByteList()),
      new streams.PipedOutputStream(new streams.PipedInputStream()),
      new RandomAccessFile(new MemoryChannel()),
    ]
  ) {
    await refuses(output, "write", [BYTES, 0, 2, 4], /seek/);
    await refuses(output, "write", [BYTES, undefined, undefined, 0], /seek/);
    assert.equal(output.writeSync(BYTES, 0, 2, -1), 2);
    assert.deepEqual([BYTES, BYTES].map(output.writeSync, output), [8, 8]);
  }
});

test("a text writer refuses a part, another encoding and a callback", async () => {
  const list = new ByteList();
  const writer = new TextWriter(list);
  for (const extras of [[1, 1], ["latin1"], [() => {}]]) {
    await refuses(writer, "write", ["abc", ...extras], /slice.*encoding/);
  }
  writer.writeSync("a", "utf8");
  writer.writeSync("b", 0, 1);
  ["c", "d"].forEach(writer.writeSync, writer);
  Array.from("ef", writer.writeSync, writer);
  await writer.close();
  assert.equal(list.toString(), "abcdef");
});

const WIDE = "Short UnsignedShort Char Int UnsignedInt Long UnsignedLong Float Double Half";

test("typed reads and writes refuse another byte order or offset", async () => {
  const file = () => new RandomAccessFile(new MemoryChannel(BYTES));
  for (const input of [new DataInputStream(BYTES), file()]) {
    for (const type of [...WIDE.split(" "), "Byte", "UnsignedByte", "Boolean"]) {
      for (const args of [[true], [4], [0, true]]) {
        await refuses(input, `read${type}`, args, /littleEndian/);
      }
    }
    await refuses(input, "readIntN", [3, true], /littleEndian/);
    await refuses(input, "readArray", [new Int16Array(2), 1, 1], /offset/);
    assert.deepEqual([input.readShortSync(false), await input.readShort(2)], [0x102, 0x304]);
    assert.deepEqual([9].map(input.readByteSync, input), [5]);
    assert.deepEqual(Array.from([9, true], input.readByteSync, input), [6, 7]);
  }
  for (const output of [new DataOutputStream(new ByteList()), file()]) {
    for (const type of WIDE.split(" ")) {
      await refuses(output, `write${type}`, [1, true], /littleEndian/);
      await refuses(output, `write${type}`, [0, 1, false], /offset/);
    }
    await refuses(output, "writeIntN", [1, 3, true], /littleEndian/);
    await refuses(output, "writeArray", [new Int16Array(2), true], /littleEndian/);
    output.littleEndian = true;
    await refuses(output, "writeInt", [1, false], /littleEndian/);
    assert.equal(output.writeIntSync(1, true), 4);
    assert.deepEqual([1, 2].map(output.writeIntSync, output), [4, 4]);
    assert.deepEqual(Array.from([1, 2], output.writeIntSync, output), [4, 4]);
  }
});

/** For each call: the options that it refuses, and some that it lets through. */
const OPTIONS = [
  [
    (options) => FileOutputStream.openSync(fileOf(BYTES), options).closeSync(),
    [true, { flags: "a" }, { start: 4 }, { append: "false" }],
    [{ flags: "w" }, { flags: "a", append: true }, { encoding: "utf8" }],
  ],
  [
    (options) => FileInputStream.openSync(fileOf(BYTES), options).closeSync(),
    ["utf8", { start: 1 }, { end: 3 }, { encoding: "utf8" }, { flags: "r+" }, { signal: {} }],
    [0, { start: 0, end: Infinity, encoding: null, flags: "r", highWaterMark: 1 }],
  ],
  [
    (options) => FileChannel.openSync(fileOf(BYTES), options).closeSync(),
    ["w", { flags: "w" }, { flag: "a" }, { write: true, truncate: "false" }, { start: 1 }],
    [{ write: 1, append: null, toString: "mine" }],
  ],
  [
    (options) => new DescriptorTable().openSync(fileOf(BYTES), "w", options).closeSync(),
    [0o600, null, { flags: "a" }],
    [{ flags: "w" }],
  ],
  [
    (options) => RandomAccessFile.openSync(fileOf(BYTES), "rw", options).closeSync(),
    [{ flags: "a" }, { start: 4 }, { endian: "little" }],
    [{ endian: "big" }],
  ],
  ...[
    (options) => new DataInputStream(BYTES, options),
    (options) => new DataOutputStream(new ByteList(), options),
    (options) => DataOutputStream.encode(() => {}, options),
  ].map((call) => [
    call,
    [true, { endian: "LE" }, { bigEndian: false }, { littleEndian: "no" }, { encoding: "latin1" }],
    [{ endian: "BE", bigEndian: true }, { endian: "LE", littleEndian: true }],
  ]),
  [(options) => new TextReader(BYTES, options), ["utf-16", { charset: "utf-16" }], []],
  [(options) => new TextWriter(new ByteList(), options), ["utf-16", { charset: "latin1" }], []],
  [(options) => new streams.PrintStream(new ByteList(), options), [true, { charset: "l1" }], []],
  [(options) => new TextReader(BYTES).readAllSync(options), ["latin1"], [{ encoding: "utf8" }]],
  [(options) => InputStream.from(BYTES).readAllBytesSync(options), [4, { encoding: "utf8" }], []],
  [(options) => InputStream.from(BYTES, options), [{ keepOpen: "no" }], [{ start: 1 }]],
  [(options) => new MemoryChannel(BYTES, options), [4, { writable: "no" }], []],
  [(options) => new channels.ReadableChannel(BYTES, options), [true, { keepOpen: "no" }], []],
  [(options) => new channels.BlobChannel(new Blob([]), options), [{ start: 1 }], []],
  [channels.pipe, [1024], []],
  [(options) => new DescriptorTable(options), [{ stdio: "no" }], []],
  [(options) => ZipFile.openSync(ZIP, options), ["cp437", { charset: "cp437" }], [0]],
  [(options) => new ZipInputStream(ZIP, options), ["cp437"], []],
  [(options) => ZipFile.openSync(ZIP).readEntrySync("a", options), ["utf8"], [0]],
  [
    (init) => new ZipOutputStream(new ByteList()).putNextEntrySync({ name: "a", ...init }),
    [{ date: new Date(0) }, { mtime: new Date(0) }],
    [],
  ],
];

test("foreign options are refused where they would change the result", () => {
  for (const [call, refused, harmless] of OPTIONS) {
    for (const options of refused) {
      const expected = { name: "TypeError", message: /option/ };
      assert.throws(() => call(options), expected, `${call}: ${JSON.stringify(options)}`);
    }
    for (const options of harmless) call(options);
  }
});

test("options are refused before a file is made", async () => {
  const path = scratchPath();
  await refuses(FileChannel, "open", [path, { write: true, create: true, flags: "a" }], /flags/);
  await refuses(RandomAccessFile, "open", [path, "rw", { endian: "little" }], /littleEndian/);
  await refuses(new DescriptorTable(), "open", [path, "w", { flag: "wx" }], /flag/);
  assert.equal(existsSync(path), false);
});

test("a subclass may have options with the same names", () => {
  class Tagged extends DataInputStream {}
  assert.equal(new Tagged(BYTES, { encoding: "latin1", order: 3 }).readByteSync(), 1);
});

test("a Node FileHandle is a sink and a source, from its cursor, and is closed", async () => {
  const path = scratchPath();
  const [sink, source] = [await open(path, "w"), await open(path)];
  await sink.write(BYTES, 0, 2);
  await OutputStream.from(sink).use((output) => output.write(BYTES, 2));
  assert.deepEqual(new Uint8Array(readFileSync(path)), BYTES);
  await source.read(new Uint8Array(3), 0, 3, null);
  const input = InputStream.from(source);
  assert.deepEqual(await input.readAllBytes(), BYTES.subarray(3));
  await input.close();
  assert.deepEqual([sink.fd, source.fd], [-1, -1]);
});

test("a path or a promise as a source or a sink gets advice", () => {
  for (const path of ["a.bin", new URL("file:///a.bin"), new channels.FilePath("a.bin")]) {
    assert.throws(() => new TextReader(path), /FileInputStream\.open/);
    assert.throws(() => new TextWriter(path), /FileOutputStream\.open/);
    assert.throws(() => ZipFile.openSync(path), /FileChannel\.open/);
  }
  for (const call of [InputStream.from, OutputStream.from, ZipFile.openSync]) {
    assert.throws(() => call(Promise.resolve(BYTES)), /await it/);
  }
});

test("a negative read limit counts as 0, as in Java", () => {
  const buffered = () => new streams.BufferedInputStream([BYTES]);
  for (
    const input of [
      new streams.ByteArrayInputStream(BYTES),
      buffered(),
      new streams.LineNumberInputStream(buffered()),
      new streams.LimitedInputStream(buffered(), 4),
      new RandomAccessFile(new MemoryChannel(BYTES)),
    ]
  ) {
    input.nextByteSync();
    input.mark(-1);
    input.nextByteSync();
    input.reset();
    assert.equal(input.nextByteSync(), 2);
    assert.throws(() => input.mark(-0.5), RangeError);
  }
});

const FILES = {
  "RandomAccessFile": [(path) => RandomAccessFile.openSync(path, "rw"), true, true],
  "read-only RandomAccessFile": [(path) => RandomAccessFile.openSync(path, "r"), true, false],
  "FileInputStream": [FileInputStream.openSync, true, false],
  "FileOutputStream": [FileOutputStream.openSync, false, true],
};

for (const [name, [openFile, ...access]] of Object.entries(FILES)) {
  test(`attach and reopen share the channel of a ${name}, and close it last`, async () => {
    const table = new DescriptorTable();
    for (
      const adopt of [(file) => table.attach(file), (file) => table.attach(BYTES).reopen(file)]
    ) {
      const file = openFile(fileOf(BYTES));
      const descriptor = adopt(file);
      assert.equal(descriptor.channel, file.channel);
      assert.deepEqual([descriptor.isReadable, descriptor.isWritable], access);
      descriptor.lseekSync(3);
      if (access[0]) assert.equal(file.nextByteSync(), 4);
      else file.writeSync(9);
      assert.equal(descriptor.lseekSync(0, SEEK_CUR), 4);
      table.attach(file, undefined, { keepOpen: true }).closeSync();
      file.descriptor.reopen(file);
      const copy = descriptor.dup();
      await descriptor.close();
      assert.equal(file.channel.isOpen, true);
      await copy.close();
      assert.deepEqual([file.isOpen, copy.channel.isOpen], [false, false]);
    }
  });
}

test("a subclass of a file stream is attached with its own hooks", () => {
  class Ones extends FileInputStream {
    readSomeSync = (target) => target.fill(1).length;
  }
  const target = new Uint8Array(2);
  const descriptor = new DescriptorTable().attach(new Ones(new MemoryChannel(BYTES)));
  descriptor.readSync(target);
  descriptor.closeSync();
  assert.deepEqual(target, Uint8Array.of(1, 1));
});

test("an offset that has been passed goes back there, on a stream that can seek", async () => {
  const bytes = Uint8Array.of(0, 0, 0, 1, 0, 0, 0, 2, 0, 0, 0, 3);
  const file = (bufferSize) => new RandomAccessFile(new MemoryChannel(bytes), { bufferSize });
  for (const input of [new DataInputStream(bytes), file(0), file(4), file(64)]) {
    assert.deepEqual([input.readIntSync(0), input.readIntSync(0), input.readIntSync(4)], [1, 1, 2]);
    assert.deepEqual([await input.readInt(0, false), input.position], [1, 4]);
    await refuses(input, "readInt", [8], /seek first/);
    await refuses(input, "readInt", [0, true], /littleEndian/);
    assert.equal(input.position, 4);
  }
  for (const bufferSize of [0, 64]) {
    const input = new DataInputStream([bytes], { bufferSize });
    assert.equal(input.readIntSync(0), 1);
    await refuses(input, "readInt", [0], /seek first/);
    assert.equal(input.readIntSync(), 2);
  }
});
