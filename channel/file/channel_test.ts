import assert from "node:assert/strict";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { after, test } from "node:test";
import { pathToFileURL } from "node:url";
import { ByteList } from "@millrace/bytes";
import { runSync } from "@millrace/bytes/internal";
import { pattern, tick, TWINS, utf8 } from "../../tests/support/awkward.ts";
import { bytesAt, channelContract, drain } from "../../tests/support/channel_contract.ts";
import { openWithFlags } from "../internal.ts";
import { FileChannel } from "../mod.ts";
import { O } from "./_flags.ts";

const BOTH = { read: true, write: true };
const directory = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), "millrace-")));
after(() => fs.rmSync(directory, { recursive: true }));
let files = 0;

/** A new path, with a file at it if there is `content`. */
function fresh(content) {
  const path = join(directory, `file ${files++}`);
  if (content !== undefined) fs.writeFileSync(path, content);
  return path;
}

const textOf = (path) => fs.readFileSync(path, "utf8");

function isHeldOpen(path) {
  const links = fs.readdirSync("/proc/self/fd").map((fd) => `/proc/self/fd/${fd}`);
  return links.some((link) => fs.existsSync(link) && fs.readlinkSync(link) === path);
}

channelContract("FileChannel", {
  isSeekable: true,
  reading: (bytes, options) => FileChannel.open(fresh(bytes), options),
  writing(options) {
    const channel = FileChannel.openSync(fresh(""), { ...BOTH, ...options });
    return { channel, written: () => fs.readFileSync(channel.path) };
  },
});

for (const twin of TWINS) {
  const { call } = twin;
  const open = (path, options) => call(FileChannel, "open", path, options);
  const check = (title, body) => test(`FileChannel ${title} (${twin.name})`, body);
  const withFile = async (path, options, use) => {
    const channel = await open(path, options);
    await Promise.resolve(use(channel)).finally(() => call(channel, "close"));
  };

  check("opens a string, a URL or a FilePath", async () => {
    const path = `${fresh()} é%41#?`;
    fs.writeFileSync(path, "abc");
    for (const name of [path, pathToFileURL(path), { path }]) {
      await withFile(name, undefined, async (channel) => {
        assert.deepEqual([channel.path, await drain(channel, twin)], [path, utf8("abc")]);
      });
    }
    for (const bad of [7, null, new URL("https://example.com/a"), new URL("file:///a%2Fb")]) {
      await assert.rejects(open(bad), TypeError);
    }
  });

  check("names each reason not to open, and holds nothing open", async () => {
    const [missing, file] = [fresh(), fresh("abc")];
    const cases = [
      [missing, {}, "FileNotFoundError", "ENOENT"],
      [file, { write: true, createNew: true }, "FileExistsError", "EEXIST"],
      [directory, {}, "DirectoryAsFileError", "EISDIR"],
      [directory, BOTH, "DirectoryAsFileError", "EISDIR"],
      [`${file}/x`, {}, "IOError", "ENOTDIR"],
      [`${file}\0`, {}, "InvalidValueError", "EINVAL"],
    ];
    for (const [path, options, name, code] of cases) {
      await assert.rejects(open(path, options), { name, code, path });
    }
    await assert.rejects(open(file, { read: false }), { code: "EINVAL" });
    await assert.rejects(open(missing, { create: true, mode: -1 }), RangeError);
    const signal = AbortSignal.abort();
    await assert.rejects(open(missing, { create: true, signal }), { name: "AbortError" });
    assert.deepEqual([fs.existsSync(missing), isHeldOpen(directory)], [false, false]);
  });

  check("gives a new file its mode", async () => {
    await withFile(fresh(), { write: true, create: true, mode: 0o600 }, ({ path }) => {
      assert.equal(fs.statSync(path).mode & 0o777, 0o600);
    });
  });

  check("appends after what others wrote, even at a position", async () => {
    await withFile(fresh("a"), { append: true, read: true }, async (channel) => {
      await call(channel, "write", utf8("b"));
      fs.appendFileSync(channel.path, "c");
      channel.position = 0;
      await call(channel, "write", utf8("d"));
      await call(channel, "writeAt", utf8("e"), 0);
      assert.deepEqual([textOf(channel.path), await drain(channel, twin)], ["abcde", utf8("e")]);
      await assert.rejects(call(channel, "map", "rw", 0, 1), { code: "EINVAL" });
    });
  });

  check("starts at the end if it can only append, as Java's does", async () => {
    await withFile(fresh("abc"), { append: true }, (channel) => assert.equal(channel.position, 3));
  });

  check("is exact past 4 GiB", async () => {
    const far = 5 * 2 ** 30 + 1;
    await withFile(fresh(""), BOTH, async (channel) => {
      channel.position = far;
      await call(channel, "write", utf8("ab"));
      await call(channel, "writeAt", utf8("c"), far + 2);
      assert.deepEqual(await bytesAt(channel, far - 1, 9, twin), utf8("\0abc"));
      assert.deepEqual([channel.position, await call(channel, "size")], [far + 2, far + 3]);
      await call(channel, "truncate", far + 1);
      assert.equal(fs.statSync(channel.path).size, far + 1);
    });
  });

  check("reads a file of size 0 to its real end", async () => {
    await withFile("/proc/version", {}, async (channel) => {
      const list = new ByteList();
      await call(channel, "transferTo", 0, Infinity, list);
      assert.deepEqual([await call(channel, "size"), `${list}`], [0, textOf(channel.path)]);
      assert.deepEqual(await drain(channel, twin), list.toBytes());
    });
  });

  check("reads and writes a device, and does not seek it", async () => {
    await withFile("/dev/zero", BOTH, async (channel) => {
      assert.equal(await call(channel, "read", pattern(5)), 5);
      assert.equal(await call(channel, "append", pattern(5)), 5);
      assert.throws(() => channel.position, { name: "NotSeekableError" });
      assert.throws(() => channel.slice(0), { name: "NotSeekableError" });
      const calls = [["size"], ["readAt", pattern(1), 0], ["truncate", 0], ["map", "r", 0, 1]];
      for (const args of calls) await assert.rejects(call(channel, ...args), { code: "ESPIPE" });
    });
  });

  check("locks on Deno, and says that it cannot elsewhere", async () => {
    const path = fresh("");
    const [one, other] = [await open(path), await open(path)];
    if (globalThis.Deno) {
      await call(one, "lock");
      assert.equal(await call(other, "tryLock"), true);
      await call(other, "unlock");
      assert.equal(await call(other, "tryLock", true), false);
      const waiting = other.lock(true);
      await call(one, "unlock");
      await waiting;
      const interrupted = assert.rejects(one.lock(), { code: "EINTR" });
      await call(one, "close");
      await interrupted;
    } else {
      for (const name of ["lock", "tryLock", "unlock"]) {
        await assert.rejects(call(one, name), { code: "ENOTSUP" });
      }
    }
    await Promise.all([one.close(), other.close()]);
  });
}

test("Past the largest offset of the file system, a read ends and a write is EFBIG", async () => {
  const file = FileChannel.openSync(fresh("abc"), BOTH);
  for (const { call } of TWINS) {
    assert.equal(await call(file, "readAt", new Uint8Array(1), 2 ** 50), null);
    // Some file systems reach that far.
    await call(file, "writeAt", utf8("x"), 2 ** 50).then(
      () => file.truncate(3),
      (error) => assert.equal(error.code, "EFBIG"),
    );
  }
  await file.close();
});

test("FileChannel refuses a Sync call while a positional read is in flight", async () => {
  const channel = await FileChannel.open(fresh("abc"), BOTH);
  const pending = channel.readAt(new Uint8Array(1), 2);
  assert.throws(() => channel.writeSync(utf8("x")), { code: "EBUSY" });
  await pending;
  channel.writeSync(utf8("y"));
  channel.closeSync();
  assert.equal(textOf(channel.path), "ybc");
});

test("FileChannel closes the file once the reads in flight have ended", async () => {
  for (const close of ["close", "closeSync"]) {
    const channel = await FileChannel.open(fresh("abc"));
    const reads = Promise.allSettled([0, 1, 2].map((at) => channel.readAt(new Uint8Array(1), at)));
    const closing = channel[close]();
    assert.equal(isHeldOpen(channel.path), true);
    await closing;
    assert.deepEqual((await reads).map(({ reason }) => reason.code), ["EINTR", "EINTR", "EINTR"]);
    while (close === "closeSync" && isHeldOpen(channel.path)) await tick();
    assert.equal(isHeldOpen(channel.path), false);
  }
});

test("FileChannel closes a file whose opening was aborted", async () => {
  const [path, controller] = [fresh(), new AbortController()];
  const opening = FileChannel.open(path, { create: true, signal: controller.signal });
  controller.abort();
  await assert.rejects(opening, { name: "AbortError" });
  while (!fs.existsSync(path) || isHeldOpen(path)) await tick();
});

test("FileChannel.from takes over a Deno.FsFile, and nothing else", async () => {
  assert.throws(() => FileChannel.from(process.stdout), TypeError);
  if (!globalThis.Deno) return;
  const file = Deno.openSync(fresh("abcd"));
  file.seekSync(1, Deno.SeekMode.Start);
  const borrowed = FileChannel.from(file, { keepOpen: true });
  await borrowed.read(new Uint8Array(1));
  await borrowed.readAt(new Uint8Array(4), 0);
  await assert.rejects(borrowed.write(utf8("x")), { code: "EBADF" });
  await borrowed.close();
  const owned = FileChannel.from(file);
  assert.deepEqual(await drain(owned), utf8("cd"));
  owned.closeSync();
  assert.throws(() => FileChannel.from(file), { code: "EBADF" });
});

test("appends through two opens without O_APPEND lose nothing", async () => {
  const path = join(directory, "shared");
  const opens = [0, 1].map(() => FileChannel.openSync(path, { write: true, create: true }));
  const appendsTo = (file) => Array.from({ length: 100 }, () => file.append(Uint8Array.of(1)));
  await Promise.all(opens.flatMap(appendsTo));
  await Promise.all(opens.map((file) => file.close()));
  assert.equal(fs.statSync(path).size, 200);
});

// The page cache outlives a killed process, so only the calls themselves show that force works.
test("force reaches fsync or fdatasync", async () => {
  const [system, names] = globalThis.Deno
    ? [Deno.FsFile.prototype, ["sync", "syncData", "syncSync", "syncDataSync"]]
    : [process.getBuiltinModule("node:fs"), ["fsync", "fdatasync", "fsyncSync", "fdatasyncSync"]];
  const real = Object.fromEntries(names.map((name) => [name, system[name]]));
  const calls = [];
  for (const name of names) {
    system[name] = function (...args) {
      calls.push(name);
      return real[name].apply(this, args);
    };
  }
  const file = FileChannel.openSync(join(directory, "forced"), { write: true, create: true });
  try {
    for (const { call } of TWINS) {
      for (const metadata of [true, false]) await call(file, "force", metadata);
    }
  } finally {
    Object.assign(system, real);
    file.closeSync();
  }
  assert.deepEqual(calls, names);
});

// Bun's writes do not pass through a preloaded `pwrite`, so there only the arguments can show this.
test("node:fs is given no offset for a write that appends", async () => {
  const system = process.getBuiltinModule("node:fs");
  const { write, writeSync } = system;
  const path = fresh("");
  const file = runSync(openWithFlags(path, O.WRONLY | O.APPEND | O.DSYNC));
  const offsets = [];
  const spy = (real) => (...args) => (offsets.push(args[4]), real(...args));
  Object.assign(system, { write: spy(write), writeSync: spy(writeSync) });
  try {
    for (const { call } of TWINS) await call(file, "writeAt", utf8("a"), 0);
  } finally {
    Object.assign(system, { write, writeSync });
    file.closeSync();
  }
  assert.deepEqual([offsets, textOf(path)], [[null, null], "aa"]);
});

test("append with truncate never resizes the handle that appends, which Windows denies", async () => {
  const prototype = globalThis.Deno?.FsFile.prototype ?? {};
  const { truncate, truncateSync } = prototype;
  const deny = () => assert.fail("the handle was resized");
  Object.assign(prototype, { truncate: deny, truncateSync: deny });
  try {
    for (const { call } of TWINS) {
      const file = await call(FileChannel, "open", fresh("old"), { append: true, truncate: true });
      await call(file, "write", utf8("a"));
      await call(file, "close");
      assert.deepEqual([textOf(file.path), isHeldOpen(file.path)], ["a", false]);
    }
  } finally {
    Object.assign(prototype, { truncate, truncateSync });
  }
});

test("A lock that needs a call which the runtime lacks fails with ENOTSUP", async () => {
  const path = fresh("");
  const file = globalThis.Deno
    ? FileChannel.from(Object.assign(Deno.openSync(path), { tryLockSync: undefined }))
    : FileChannel.openSync(path);
  await assert.rejects(file.lock(), { code: "ENOTSUP", message: /has no/ });
  for (const { call } of TWINS) await assert.rejects(call(file, "tryLock"), { code: "ENOTSUP" });
  await file.close();
});
