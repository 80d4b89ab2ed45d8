// A quick tour of what leans on the runtime. It has no types and no `using`, so it runs as it stands
// on an old Node. Given the argument "locks", it tries those too.
import { EOFError, FileNotFoundError } from "@millrace/bytes";
import { BlobChannel, FileChannel, FilePath, HttpChannel, pipe } from "@millrace/channel";
import { DataInputStream } from "@millrace/data";
import { RandomAccessFile } from "@millrace/data/random-access-file";
import { DescriptorTable } from "@millrace/descriptor";
import { InputStream, OutputStream, TextReader } from "@millrace/streams";
import { FileInputStream, FileOutputStream } from "@millrace/streams/file";
import assert from "node:assert/strict";
import { createReadStream } from "node:fs";
import { createServer } from "node:http";
import process from "node:process";
import { bytesOf, SAMPLES, TWINS } from "../released/samples.ts";
import { tryNativeDeflate } from "./native_deflate.ts";

const content = new TextEncoder().encode("weir\nsluice\n");
const readAll = (source) => InputStream.from(source).readAllBytes();

for (const [twin, call] of Object.entries(TWINS)) {
  for (const sample of Object.values(SAMPLES)) {
    await sample.check(await bytesOf(sample, call), call);
  }

  const folder = new FilePath(`smoke-${process.pid}-${twin}`);
  await call(folder, "mkdir");
  const path = new FilePath(folder, "file");
  await assert.rejects(async () => await call(FileInputStream, "open", path), FileNotFoundError);
  for (const part of [content.subarray(0, 5), content.subarray(5)]) {
    const output = await call(FileOutputStream, "open", path, { append: true });
    await call(output, "write", part);
    await call(output, "close");
  }
  const reader = new TextReader(await call(FileInputStream, "open", path));
  assert.equal(await call(reader, "readAll"), "weir\nsluice\n");
  await call(reader, "close");
  assert.deepEqual(await readAll(createReadStream(path.path)), content);

  const file = await call(RandomAccessFile, "open", path, "rw");
  file.seek(8);
  await call(file, "writeLong", -2n);
  await call(file.channel, "force");
  file.seek(8);
  assert.equal(await call(file, "readLong"), -2n);
  await call(file, "setLength", 10);
  await call(file, "close");

  const table = new DescriptorTable();
  assert.equal(await call(await call(table, "open", path, "r"), "lseek", 0, 2), 10);
  await call(table, "close");

  if (process.argv.includes("locks")) {
    const [first, second] = [0, 1].map(() => FileChannel.openSync(path, { write: true }));
    await call(first, "lock", true);
    assert.equal(await call(second, "tryLock", true), false);
    await call(first, "unlock");
    assert.equal(await call(second, "tryLock", true), true);
    for (const channel of [first, second]) await call(channel, "close");
  }

  assert.deepEqual(await call(folder, "list"), ["file"]);
  assert.equal(await call(path, "length"), 10);
  assert.ok(await call(folder, "totalSpace") > 0);
  for (const each of [path, folder]) await call(each, "delete");
}

assert.ok(await tryNativeDeflate(), "`native` fell back to pako");

const [reading, writing] = pipe();
await writing.write(content);
await writing.close();
const blob = new Blob([content]);
const { readable, writable } = new TransformStream();
const sources = [
  reading,
  blob,
  new BlobChannel(blob),
  new Response(content),
  InputStream.from(content).toReadableStream(),
];
for (const source of sources) assert.deepEqual(await readAll(source), content);
const received = readAll(readable);
const output = OutputStream.from(writable);
await output.write(content);
await output.close();
assert.deepEqual(await received, content);
await assert.rejects(new DataInputStream(new Blob(["abc"])).readInt(), EOFError);

const controller = new AbortController();
const waiting = InputStream.from(new ReadableStream(), { signal: controller.signal }).nextByte();
controller.abort();
await assert.rejects(waiting);

const server = createServer((request, response) => {
  const [, from, to] = /(\d*)-(\d*)/.exec(request.headers.range);
  const start = from ? Number(from) : Math.max(content.length - Number(to), 0);
  const body = content.subarray(start, from && to ? Number(to) + 1 : undefined);
  const range = `bytes ${start}-${start + body.length - 1}/${content.length}`;
  response.writeHead(206, { "content-range": range, etag: '"1"', connection: "close" });
  response.end(body);
});
await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
const remote = await HttpChannel.open(`http://127.0.0.1:${server.address().port}/`);
assert.deepEqual(await readAll(remote), content);
await remote.close();
server.close();

const descriptors = new DescriptorTable({ stdio: true });
await descriptors.get(1).write(new TextEncoder().encode("It works\n"));
