/** GNU tar, bsdtar and Python's tarfile judge the tar streams, in both directions. */
import { MemoryChannel } from "@millrace/channel";
import { TarInputStream, TarOutputStream } from "@millrace/data/tar";
import { FileInputStream, FileOutputStream } from "@millrace/streams/file";
import assert from "node:assert/strict";
import {
  lstatSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  truncateSync,
  writeFileSync,
} from "node:fs";
import { test } from "node:test";
import { crc32 } from "node:zlib";
import { python, shell } from "../archives/_tools.ts";
import { withDirectory } from "../support/scratch.ts";

/** What every format can hold. */
const PLAIN = `
  mkdir -p t/d; for size in 0 1 511 512 513 300000; do head -c $size /dev/urandom > t/$size; done
  echo é > "t/d/naïve 日本語 😀"; chmod 750 t/1; ln t/1 t/hard; ln -s 513 t/soft`;

/** What needs ustar's prefix. */
const DEEP = `${PLAIN}; deep=t/$(printf 'd%.0s' {1..90}); mkdir $deep; echo > $deep/$(seq -s - 30)`;

/** What needs pax or GNU's extensions. */
const LONG = `${DEEP}
  long=$(printf 'é%.0s' {1..120}); echo long > t/$long
  ln t/$long t/$long.hard; ln -s $long/$long t/$long.soft
  touch -d 1960-01-01 t/old; touch -d 2300-01-01 t/future`;

const tarfile = (format) =>
  `python3 -c 'import tarfile as t
with t.open("a.tar", "w", format=t.${format}_FORMAT) as out: out.add("t")'`;

const WRITERS = [
  ["tar -cf a.tar -H v7 t", PLAIN],
  ["tar -cf a.tar -H ustar t", DEEP],
  ["tar -cf a.tar -H oldgnu t", LONG],
  ["tar -cf a.tar -H gnu t", LONG],
  ["tar -cf a.tar -H pax --pax-option=comment=global t", LONG],
  ["tar -cf a.tar -H gnu --label=volume --listed-incremental=snapshot t", LONG],
  ["bsdtar -cf a.tar --format v7 t", PLAIN],
  ["bsdtar -cf a.tar --format ustar t", DEEP],
  ["bsdtar -cf a.tar --format pax t", LONG],
  ["bsdtar -cf a.tar t", LONG],
  [tarfile("USTAR"), DEEP],
  [tarfile("GNU"), LONG],
  [tarfile("PAX"), LONG],
];

const READERS = [
  "tar -xpf ../a.tar",
  "bsdtar -xpf ../a.tar",
  `python3 -c 'import tarfile; tarfile.open("../a.tar").extractall()'`,
];

const secondsOf = (date) => Math.floor(date / 1000);

/** The kind, mode, time and content of everything in the folder t, by path. */
function treeOf(directory) {
  const paths = readdirSync(`${directory}/t`, { recursive: true }).map((name) => `t/${name}`);
  return Object.fromEntries(["t", ...paths].map((name) => {
    const path = `${directory}/${name}`;
    const stat = lstatSync(path);
    if (stat.isSymbolicLink()) return [name, ["symlink", readlinkSync(path)]];
    const common = [stat.mode & 0o7777, secondsOf(stat.mtimeMs)];
    if (stat.isDirectory()) return [name, ["directory", ...common]];
    return [name, ["file", ...common, crc32(readFileSync(path))]];
  }));
}

/** The same, of an archive. */
function treeIn(path) {
  using tar = new TarInputStream(FileInputStream.openSync(path));
  const tree = {};
  for (const { name, type, mode, lastModified, linkName } of tar.entriesSync()) {
    const common = [type, mode, secondsOf(lastModified)];
    if (type === "file") tree[name] = [...common, crc32(tar.readAllBytesSync())];
    else if (type === "directory") tree[name.replace(/\/$/, "")] = common;
    else if (type === "link") tree[name] = tree[linkName];
    else if (type === "symlink") tree[name] = [type, linkName];
  }
  return tree;
}

for (const [command, files] of WRITERS) {
  test(`reads ${command.replace(/ -c '.*t\.(\w+_FORMAT).*/s, " with $1")}`, () =>
    withDirectory((directory) => {
      // Whole seconds, since Python rounds a fraction.
      const touch = "find t ! -name old ! -name future -exec touch -hd 2001-09-09 {} +";
      shell(directory, `${files}; ${touch}; ${command}`);
      assert.deepEqual(treeIn(`${directory}/a.tar`), treeOf(directory));
    }));
}

test("each of them extracts what we write", () =>
  withDirectory((directory) => {
    shell(directory, `${LONG}; tar -cf from.tar -H gnu t`);
    using input = new TarInputStream(FileInputStream.openSync(`${directory}/from.tar`));
    new TarOutputStream(FileOutputStream.openSync(`${directory}/a.tar`)).useSync((output) => {
      for (const entry of input.entriesSync()) {
        output.putNextEntrySync(entry);
        input.transferToSync(output);
      }
    });
    for (const command of READERS) {
      shell(directory, `rm -rf out; mkdir out; cd out; ${command}; test t/1 -ef t/hard`);
      assert.deepEqual(treeOf(`${directory}/out`), treeOf(directory), command);
    }
  }));

test("all agree on owners and on a size that ustar cannot hold", () =>
  withDirectory((directory) => {
    const big = { name: "big", size: 9 * 2 ** 30, uid: 2 ** 31, gid: 7, userName: "é".repeat(20) };
    const path = `${directory}/a.tar`;
    const headers = new MemoryChannel();
    const output = new TarOutputStream(headers);
    output.putNextEntrySync({ ...big, groupName: "staff" });
    output.flushSync();
    // The content and the end marker are a hole.
    writeFileSync(path, headers.toBytes());
    truncateSync(path, headers.sizeSync() + big.size + 1024);
    for (const program of ["tar", "bsdtar"]) {
      assert.match(
        shell(directory, `${program} -tvf a.tar`),
        /é{20}\W+staff +9663676416 .* big\n$/,
      );
      assert.match(shell(directory, `${program} -tvf a.tar --numeric-owner`), / 2147483648\W+7 /);
    }
    python(
      directory,
      `import tarfile
[entry] = tarfile.open("a.tar")
assert (entry.size, entry.uid, entry.uname) == (9 << 30, 1 << 31, "é" * 20)`,
    );
    using input = new TarInputStream(FileInputStream.openSync(path));
    const entries = [...input.entriesSync()];
    assert.deepEqual(entries, [{ ...entries[0], ...big }]);
  }));

test("a sparse file is listed with its whole size, and is not read", () =>
  withDirectory((directory) => {
    python(
      directory,
      `with open("holes", "wb") as f:\n  for i in range(40): f.seek(i << 20); f.write(b"x")`,
    );
    const pax = ["0.0", "0.1", "1.0"].map((version) => `tar -SH pax --sparse-version=${version}`);
    for (const command of ["tar -SH gnu", ...pax, "bsdtar"]) {
      shell(directory, `echo > after; ${command} -cf a.tar holes after`);
      using tar = new TarInputStream(FileInputStream.openSync(`${directory}/a.tar`));
      const { name, size } = tar.nextEntrySync();
      assert.deepEqual([name, size], ["holes", 39 * 2 ** 20 + 1], command);
      assert.throws(() => tar.nextByteSync(), { code: "ENOTSUP" });
      assert.deepEqual([tar.nextEntrySync().name, tar.nextByteSync()], ["after", 10]);
    }
  }));
