// What chromium_test.ts runs inside a worker, where alone a file has a Sync access handle.
import { OpfsChannel } from "@millrace/channel";
import { RandomAccessFile } from "@millrace/data/random-access-file";
import { ZipFile, ZipOutputStream } from "@millrace/data/zip";
import { DescriptorTable } from "@millrace/descriptor";
import { InputStream, OutputStream } from "@millrace/streams";
import { pattern, TWINS } from "../support/awkward.ts";
import { channelContract } from "../support/channel_contract.ts";
import assert, { runTests, test } from "./browser_runner.ts";

const root = await navigator.storage.getDirectory();
const CONTENT = pattern(300);

const handleOf = async (name, options) =>
  (await root.getFileHandle(name, { create: true })).createSyncAccessHandle(options);

const contentOf = async (name) =>
  new Uint8Array(await (await (await root.getFileHandle(name)).getFile()).arrayBuffer());

/** Makes a new file of `bytes`, and gives its name. */
async function fileOf(bytes = new Uint8Array()) {
  const name = crypto.randomUUID();
  const handle = await handleOf(name);
  handle.write(bytes);
  handle.close();
  return name;
}

channelContract("OpfsChannel", {
  isSeekable: true,
  reading: async (bytes, options) => new OpfsChannel(await handleOf(await fileOf(bytes)), options),
  async writing(options) {
    const name = await fileOf();
    return {
      channel: new OpfsChannel(await handleOf(name), options),
      written: () => contentOf(name),
    };
  },
});

test("a RandomAccessFile patches a file, and closing frees its lock", async () => {
  const name = await fileOf(CONTENT);
  for (const value of [7, -1]) {
    using file = new RandomAccessFile(new OpfsChannel(await handleOf(name)));
    file.seek(400);
    file.writeIntSync(value);
    file.seek(400);
    assert.deepEqual([await file.readInt(), file.lengthSync()], [value, 404]);
  }
  const expected = Uint8Array.of(...CONTENT, ...new Uint8Array(100), 255, 255, 255, 255);
  assert.deepEqual(await contentOf(name), expected);
});

test("a zip is written, and read with Sync calls", async () => {
  new ZipOutputStream(new OpfsChannel(await handleOf("a.zip"))).useSync((zip) => {
    zip.putNextEntrySync("a");
    zip.writeSync(CONTENT);
  });
  using zip = ZipFile.openSync(new OpfsChannel(await handleOf("a.zip")));
  assert.deepEqual(zip.readEntrySync("a"), CONTENT);
});

test("a mount opens, truncates and appends to files", async () => {
  const name = await fileOf(pattern(999));
  await using table = new DescriptorTable();
  table.mount("/opfs/", async (path) => new OpfsChannel(await handleOf(path)));
  for (const [flags, part] of [["w", CONTENT.subarray(0, 9)], ["a", CONTENT.subarray(9)]]) {
    using descriptor = await table.open(`/opfs/${name}`, flags);
    descriptor.writeSync(part);
  }
  assert.deepEqual(await contentOf(name), CONTENT);
});

test("a read-only handle makes a channel that is not writable", async () => {
  using channel = new OpfsChannel(await handleOf(await fileOf(CONTENT), { mode: "read-only" }));
  assert.throws(() => channel.writeSync(CONTENT), { code: "EBADF" });
  channel.forceSync();
  assert.deepEqual([channel.isWritable, channel.sizeSync()], [false, 300]);
});

test("a full quota and a closed handle have their codes", async () => {
  const handle = await handleOf(await fileOf());
  assert.throws(() => new OpfsChannel(handle).resizeSync(2 ** 50), { code: "ENOSPC" });
  assert.throws(() => new OpfsChannel(handle).writeAtSync(CONTENT, 2 ** 50), { code: "ENOSPC" });
  handle.close();
  assert.throws(() => new OpfsChannel(handle).sizeSync(), { code: "EBADF" });
});

test("the file's own handle is refused, with advice", async () => {
  const file = await root.getFileHandle(await fileOf());
  assert.throws(() => new OpfsChannel(file), /createSyncAccessHandle/);
});

test("a bare handle works as a sink and as a source, and is closed with its stream", async () => {
  const name = await fileOf();
  await OutputStream.from(await handleOf(name)).use((output) => output.write(CONTENT));
  for (const { call } of TWINS) {
    using input = InputStream.from(await handleOf(name));
    assert.deepEqual(await call(input, "readAllBytes"), CONTENT);
  }
});

postMessage(await runTests());
