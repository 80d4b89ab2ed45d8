import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { existsSync, mkdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { PassThrough, Readable, Writable } from "node:stream";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { ByteList, FileNotFoundError } from "@millrace/bytes";
import { FileChannel, FilePath, MemoryChannel, NullChannel } from "@millrace/channel";
import { gate, reader, tick, TWINS, utf8, webSink, writer } from "../tests/support/awkward.ts";
import { countOpenFiles, withDirectory } from "../tests/support/scratch.ts";
import { descriptors, DescriptorTable } from "./mod.ts";

const numbersOf = (table) => [...table].map((descriptor) => descriptor.fileno);

async function readRest(descriptor) {
  const list = new ByteList();
  while (await descriptor.read(100, list) !== null);
  return list.toString();
}

for (const { name, call } of TWINS) {
  test(`each way to fail an open has its error, and frees the number (${name})`, () =>
    withDirectory(async (cwd) => {
      mkdirSync(`${cwd}/folder`);
      writeFileSync(`${cwd}/file`, "kept");
      const table = new DescriptorTable({ cwd });
      const failures = [
        ["missing", "r", { name: "FileNotFoundError", path: `${cwd}/missing` }],
        ["", "w", { name: "FileNotFoundError" }],
        ["folder", "r", { name: "DirectoryAsFileError" }],
        ["folder", "w", { name: "DirectoryAsFileError" }],
        ["file", "wx", { name: "FileExistsError" }],
        ["file/below", "w", { code: "ENOTDIR" }],
        ["file", "wr", { name: "InvalidValueError" }],
        [7, "r", TypeError],
      ];
      for (const [path, flags, error] of failures) {
        await assert.rejects(call(table, "open", path, flags), error);
      }
      assert.equal(table.attach(new NullChannel()).fileno, 0);
      assert.equal(readFileSync(`${cwd}/file`, "utf8"), "kept");
    }));

  test(`relative paths start from the table's directory (${name})`, () =>
    withDirectory(async (folder) => {
      mkdirSync(`${folder}/inner`);
      const table = new DescriptorTable({ cwd: pathToFileURL(`${folder}/inner/`) });
      await call(table, "open", "a", "w", { mode: 0o600 });
      await call(table, "open", new FilePath("../b"), "w");
      await call(table, "open", `${folder}/c`, "w");
      table.cwd = folder;
      await call(table, "open", "d", "w");
      await call(table, "open", pathToFileURL(`${folder}/e f`), "w");
      await call(table, "close");
      assert.equal(statSync(`${folder}/inner/a`).mode & 0o777, 0o600);
      assert.ok(["b", "c", "d", "e f"].every((file) => existsSync(`${folder}/${file}`)));
    }));

  test(`a full table gives EMFILE, and touches no file (${name})`, () =>
    withDirectory(async (cwd) => {
      const table = new DescriptorTable({ cwd, limit: 2 });
      const first = table.attach(new NullChannel());
      assert.throws(() => table.pipe(), { code: "EMFILE" });
      assert.equal(first.dup().fileno, 1);
      await assert.rejects(call(table, "open", "new", "w"), { code: "EMFILE" });
      const source = gate();
      assert.throws(() => table.attach(source), { code: "EMFILE" });
      assert.throws(() => first.dup2(2), { code: "EBADF" });
      assert.deepEqual([existsSync(`${cwd}/new`), source.locked], [false, false]);
    }));

  test(`closing closes every descriptor, throws the first error, and is final (${name})`, async () => {
    const table = new DescriptorTable();
    const failing = (message) => ({ ...writer(), close: () => assert.fail(message) });
    const last = writer();
    for (const sink of [failing("first"), failing("second"), last]) table.attach(sink);
    await assert.rejects(call(table, "close"), /first/);
    await call(table, "close");
    assert.deepEqual([last.closes, numbersOf(table), table.isOpen], [1, [], false]);
    await assert.rejects(call(table, "open", "/dev/null"), { code: "EBADF" });
    assert.throws(() => table.fork(), { code: "EBADF" });
  });

  test(`the longest mount gets the rest of the path, and the flags (${name})`, async () => {
    const table = new DescriptorTable({ cwd: "/res/deep" });
    for (const prefix of ["/res/", "/res/deep/", "classpath:"]) {
      table.mount(prefix, (path, flags) => new MemoryChannel(utf8(`${prefix} ${path} ${flags}`)));
    }
    const opened = async (...args) => readRest(await call(table, "open", ...args));
    assert.equal(await opened("/res/a"), "/res/ a O_RDONLY");
    assert.equal(await opened("b", "r+"), "/res/deep/ b O_RDWR");
    assert.equal(await opened("classpath:c/d"), "classpath: c/d O_RDONLY");
    assert.deepEqual([table.unmount("/res/deep/"), table.unmount("/res/deep/")], [true, false]);
    assert.equal(await opened("b"), "/res/ deep/b O_RDONLY");
  });

  test(`a mount that fails, or gives too little, leaves nothing open (${name})`, async () => {
    const table = new DescriptorTable();
    const readOnly = new MemoryChannel(utf8("kept"), { writable: false });
    const missing = new FileNotFoundError("Cannot open it");
    table.mount("read-only:", () => readOnly);
    table.mount("bytes:", () => utf8("no channel"));
    table.mount("missing:", () => assert.fail(missing));
    await assert.rejects(call(table, "open", "read-only:", "w"), { name: "PermissionError" });
    assert.deepEqual([readOnly.isOpen, readOnly.toBytes()], [false, utf8("kept")]);
    await assert.rejects(call(table, "open", "read-only:"), { code: "EBADF" });
    await assert.rejects(call(table, "open", "bytes:"), TypeError);
    await assert.rejects(call(table, "open", "missing:"), (error) => error === missing);
    assert.throws(() => table.mount("x:", readOnly), TypeError);
    assert.equal(table.attach(new NullChannel()).fileno, 0);
  });
}

test("an attached Deno.FsFile is told its flags, and gets its cursor back", {
  skip: !globalThis.Deno,
}, () =>
  withDirectory(async (folder) => {
    writeFileSync(`${folder}/log`, "");
    using table = new DescriptorTable();
    using file = Deno.openSync(`${folder}/log`, { read: true, append: true });
    const log = table.attach(file, "a+", { keepOpen: true });
    const pending = log.write(utf8("aa"));
    writeFileSync(`${folder}/log`, "bb", { flag: "a" });
    await pending;
    assert.equal(log.preadSync(new Uint8Array(9), 2), 2);
    log.lseekSync(1);
    log.closeSync();
    assert.equal(file.seekSync(0, 1), 1);
  }));

test("numbers are lowest-free, and can be looked up", () => {
  const table = new DescriptorTable();
  const first = table.attach(new NullChannel());
  const [one, two] = [first.dup(), first.dup(), first.dup2(4)];
  two.closeSync();
  one.closeSync();
  assert.deepEqual([1, 2, 3, 4].map(() => first.dup().fileno), [1, 2, 3, 5]);
  assert.deepEqual([table.get(0), table.has(5), table.has(6)], [first, true, false]);
  assert.throws(() => table.get(6), { name: "BadDescriptorError" });
  assert.throws(() => new DescriptorTable({ limit: -1 }), RangeError);
  assert.throws(() => new DescriptorTable({ limit: 2, stdio: true }), RangeError);
});

test("the standard streams are 0, 1 and 2, and each table has its own", () => {
  const table = new DescriptorTable({ stdio: true });
  assert.deepEqual([...table].map((each) => `${each.modes}`), ["O_RDONLY", "O_WRONLY", "O_WRONLY"]);
  table.closeSync();
  assert.ok([0, 1, 2].every((fileno) => descriptors.get(fileno).isOpen));
});

test("the empty prefix gets a path only after cwd is applied and no other mount wants it", () => {
  const table = new DescriptorTable({ cwd: "/memory" });
  const seen = [];
  for (const prefix of ["", "/memory/"]) {
    table.mount(prefix, (path) => (seen.push([prefix, path]), new NullChannel()));
  }
  table.openSync("notes");
  table.cwd = "/home";
  table.openSync("notes");
  assert.deepEqual(seen, [["/memory/", "notes"], ["", "/home/notes"]]);
});

test("opens take their numbers in call order, whichever finishes first", async () => {
  const table = new DescriptorTable();
  table.mount("slow:", () => tick().then(() => new NullChannel()));
  const slow = table.open("slow:");
  const fast = table.openSync("/dev/null");
  assert.throws(() => fast.dup2(0), { code: "EBUSY" });
  assert.deepEqual([table.has(0), fast.fileno, (await slow).fileno], [false, 1, 0]);
});

test("a channel that arrives when nobody wants it is closed", async () => {
  const table = new DescriptorTable();
  const made = [];
  table.mount("slow:", () => tick().then(() => made[made.push(new NullChannel()) - 1]));
  assert.throws(() => table.openSync("slow:"), { code: "EAGAIN", message: /await open\(\)/ });
  const controller = new AbortController();
  const { signal } = controller;
  const aborted = assert.rejects(table.open("slow:", "r", { signal }), /enough/);
  controller.abort(new Error("enough"));
  await aborted;
  const late = assert.rejects(table.open("slow:"), { code: "EBADF" });
  await table.close();
  await late;
  await tick().then(tick);
  assert.deepEqual(made.map((channel) => channel.isOpen), [false, false, false]);
});

test("closing does not wait for an open that never ends", async () => {
  const table = new DescriptorTable();
  table.mount("never:", () => new Promise(() => {}));
  const pending = assert.rejects(table.open("never:"), { code: "EBADF" });
  await table.close();
  await pending;
});

test("an open refuses options of the wrong kind before it touches the file", () =>
  withDirectory(async (cwd) => {
    const path = `${cwd}/secret`;
    await assert.rejects(new DescriptorTable().open(path, "w", 0o600), /mode: 0o600/);
    assert.throws(() => new DescriptorTable().openSync(path, "w", 0o600), /mode: 0o600/);
    await assert.rejects(FileChannel.open(path, "w"), TypeError);
    const options = { write: true, create: true, signal: new AbortController() };
    await assert.rejects(FileChannel.open(path, options), /AbortSignal/);
    assert.equal(existsSync(path), false);
  }));

test("an abort ends an open that hangs, and the calls of a descriptor", () =>
  withDirectory(async (cwd) => {
    const table = new DescriptorTable({ cwd });
    table.mount("never:", () => new Promise(() => {}));
    await (await table.open("file", "w")).close();
    const before = countOpenFiles();
    const controller = new AbortController();
    const { signal } = controller;
    const stream = table.attach(gate(), "r", { signal });
    const calls = ["never:", "file"].map((path) => table.open(path, "r", { signal }));
    calls.push(stream.read(new Uint8Array(1)));
    controller.abort(new Error("enough"));
    await Promise.all(calls.map((pending) => assert.rejects(pending, /enough/)));
    assert.throws(() => stream.readSync(new Uint8Array(1)), /enough/);
    assert.equal(table.attach(new NullChannel()).fileno, 1);
    await table.close();
    // The system opens the file all the same. One more open and close comes after that.
    for (let i = 0; i < 200 && (i < 5 || countOpenFiles() > before); i++) {
      await (await FileChannel.open(`${cwd}/file`)).close();
    }
    assert.ok(countOpenFiles() <= before);
  }));

test("the flags of an attached object follow from what it can do", () => {
  const kinds = {
    "O_RDONLY": [
      reader(utf8("")),
      gate(),
      Buffer.from("a"),
      new Blob([]),
      new Response("a"),
      Readable.from([]),
      [utf8("a")],
      new MemoryChannel(undefined, { writable: false }),
    ],
    "O_WRONLY": [writer(), webSink(), new Writable()],
    "O_RDWR": [new MemoryChannel(), new PassThrough(), { ...reader(utf8("")), ...writer() }],
    "O_RDWR|O_APPEND": [new ByteList()],
  };
  const table = new DescriptorTable();
  for (const [flags, targets] of Object.entries(kinds)) {
    for (const target of targets) assert.equal(`${table.attach(target).modes}`, flags);
  }
  assert.throws(() => table.attach(writer(), "r"), { name: "InvalidValueError" });
  for (const bad of ["path", null, {}]) assert.throws(() => table.attach(bad), TypeError);
  assert.throws(() => table.attach(new MemoryChannel(), "r").writeSync(1), { code: "EBADF" });
});

test("an attached file keeps its seeking and its appending", () =>
  withDirectory(async (folder) => {
    const table = new DescriptorTable();
    const log = table.attach(await FileChannel.open(`${folder}/a`, { append: true, create: true }));
    assert.equal(`${log.modes}`, "O_WRONLY|O_APPEND");
    await log.write(utf8("ab"));
    const file = globalThis.Deno?.openSync(`${folder}/a`) ?? FileChannel.openSync(`${folder}/a`);
    assert.equal(table.attach(file, "r").lseekSync(0, 2), 2);
    await table.close();
  }));

test("a socket reads while it writes, and closes once", async () => {
  const table = new DescriptorTable();
  const echo = new PassThrough();
  const descriptor = table.attach(echo);
  const list = new ByteList();
  await Promise.all([descriptor.read(9, list), descriptor.write(utf8("ping"))]);
  const socket = Object.assign(writer(), { readSync: () => null });
  assert.equal(table.attach(socket).readSync(9, list), null);
  await table.close();
  assert.deepEqual([list.toString(), echo.writableEnded, socket.closes], ["ping", true, 1]);
});

test("a channel closes with its last descriptor in any table, unless keepOpen", () => {
  const [ours, theirs] = [new DescriptorTable(), new DescriptorTable()];
  const [shared, kept, sink] = [new MemoryChannel(), new MemoryChannel(), writer()];
  const first = ours.attach(shared, "w");
  assert.equal(theirs.attach(first).modes, first.modes);
  assert.throws(() => theirs.attach(first, "r"), { code: "EINVAL" });
  assert.ok(theirs.attach(first, "a").modes.isAppend);
  for (const each of [kept, sink]) ours.attach(each, "w", { keepOpen: true });
  ours.closeSync();
  assert.deepEqual([shared.isOpen, kept.isOpen, sink.closes], [true, true, 0]);
  theirs.closeSync();
  assert.throws(() => new DescriptorTable().attach(shared), { code: "EBADF" });
});

test("reopen duplicates a descriptor, as attach does", () => {
  const table = new DescriptorTable();
  const first = table.attach(new MemoryChannel(utf8("abc")), "r");
  const second = table.attach(new NullChannel()).reopen(first);
  assert.deepEqual([second.isWritable, second.isSeekable], [false, true]);
  second.closeSync();
  assert.equal(first.reopen(first, "r").readSync(new Uint8Array(3)), 3);
});

test("a narrowed duplicate still appends, and does not close a borrowed channel", () => {
  const table = new DescriptorTable();
  const log = ByteList.from("old");
  const first = table.attach(new MemoryChannel(log), "a+", { keepOpen: true });
  const second = table.attach(first, "w");
  second.writeSync(utf8("!"));
  second.closeSync();
  assert.deepEqual([log.toString(), first.isOpen], ["old!", true]);
});

test("a descriptor with keepOpen does not keep another's channel from closing", () => {
  const table = new DescriptorTable();
  const owner = table.attach(new MemoryChannel());
  const borrower = table.attach(owner.channel, "r", { keepOpen: true });
  owner.closeSync();
  assert.deepEqual([owner.channel.isOpen, borrower.isOpen], [false, false]);
});

test("a fork shares open files, and nothing else", async () => {
  const parent = new DescriptorTable({ cwd: "/work", limit: 9 });
  parent.mount("text:", (path) => new MemoryChannel(utf8(path)));
  const [readEnd, writeEnd] = parent.pipe();
  const file = parent.openSync("text:abc").dup2(7);
  const child = parent.fork();
  assert.deepEqual([numbersOf(child), child.cwd, child.limit], [[0, 1, 2, 7], "/work", 9]);
  child.get(7).lseekSync(2);
  assert.equal(await readRest(file), "c");
  assert.equal(await readRest(child.openSync("text:own")), "own");
  child.unmount("text:");
  assert.deepEqual([parent.has(3), parent.unmount("text:")], [false, true]);
  writeEnd.closeSync();
  const all = readRest(readEnd);
  await child.get(1).write(utf8("from the child"));
  await child.close();
  assert.equal(await all, "from the child");
});

test("closing a table ends a write that waits on its own full pipe", async () => {
  const table = new DescriptorTable();
  const [readEnd, writeEnd] = table.pipe({ capacity: 4 });
  readEnd.dup2(5);
  const stuck = assert.rejects(writeEnd.write(new Uint8Array(9)), { name: "BrokenPipeError" });
  await table.close();
  await stuck;
});
