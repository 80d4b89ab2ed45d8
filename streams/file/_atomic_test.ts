import assert from "node:assert/strict";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import process from "node:process";
import { after, before, describe, test } from "node:test";
import { gunzipSync } from "node:zlib";
import { descriptors } from "@millrace/descriptor";
import { MemoryChannel } from "@millrace/channel";
import { FilterOutputStream } from "@millrace/streams";
import { GzipOutputStream } from "@millrace/streams/gzip";
import { tick, TWINS, utf8 } from "../../tests/support/awkward.ts";
import { outputContract } from "../../tests/support/output_contract.ts";
import { withDirectory } from "../../tests/support/scratch.ts";
import { FileOutputStream } from "./mod.ts";

const textOf = (path) => fs.readFileSync(path, "utf8");
const modeOf = (path) => fs.statSync(path).mode & 0o7777;
const BROKE = new Error("it broke");

for (const { name, call } of TWINS) {
  const open = (path, options) =>
    call(FileOutputStream, "open", path, { atomic: true, ...options });

  const started = async (path, options) => {
    const output = await open(path, options);
    await call(output, "write", utf8("new"));
    return output;
  };
  const replace = async (path, options) => call(await started(path, options), "close");

  /** Runs `body` in a folder that has one file. No temporary file or number may be left. */
  const check = (title, body) =>
    test(`atomic: ${title} (${name})`, () =>
      withDirectory(async (folder) => {
        const [path, numbers] = [`${folder}/file`, [...descriptors].length];
        fs.writeFileSync(path, "old");
        await body(path, folder);
        assert.deepEqual(fs.readdirSync(folder).filter((name) => name.endsWith(".tmp")), []);
        assert.ok([...descriptors].length <= numbers);
      }));

  check("the path changes at the close, and a reader keeps the old file", async (path) => {
    const reader = fs.openSync(path);
    const output = await started(path);
    await call(output, "flush");
    await call(output.descriptor, "fsync");
    await call(output.channel, "writeAt", utf8("f"), 0);
    assert.equal(textOf(path), "old");
    await call(output, "close");
    await call(output, "abort");
    assert.deepEqual([textOf(path), textOf(reader), output.channel.isOpen], ["few", "old", false]);
    fs.closeSync(reader);
  });

  check("without keepMode, the file gets the mode that a new one would", async (path, folder) => {
    for (const mode of [0o600, 0o400, 0o666, undefined]) {
      fs.chmodSync(path, 0o770);
      for (const each of [path, `${folder}/${mode}`]) {
        await replace(each, { mode, keepMode: false });
      }
      assert.deepEqual([modeOf(path), textOf(path)], [modeOf(`${folder}/${mode}`), "new"]);
    }
    for (const options of [{ keepMode: "no" }, { keepMode: false, atomic: false }]) {
      await assert.rejects(open(path, options), { name: "TypeError", message: /keepMode/ });
    }
    assert.equal(textOf(path), "new");
  });

  check("the mode is kept, and the temporary file is private", async (path) => {
    for (const mode of [0o600, 0o640, 0o666, 0o755, 0o6750]) {
      fs.chmodSync(path, mode);
      const before = modeOf(path);
      const output = await started(path, { mode: 0o604 });
      assert.equal(modeOf(output.channel.path), 0o600);
      await call(output, "close");
      assert.equal(modeOf(path), before);
    }
    const output = await started(path);
    fs.chmodSync(path, 0o700);
    await call(output, "close");
    assert.equal(modeOf(path), 0o700);
  });

  check("a new file gets the mode that a plain open gives", async (path) => {
    for (const mode of [undefined, 0o400, 0o777]) {
      const output = await started(`${path}-${mode}`, { mode });
      assert.ok(!fs.existsSync(`${path}-${mode}`));
      await call(output, "close");
      FileOutputStream.openSync(`${path}-plain-${mode}`, { mode }).closeSync();
      assert.equal(modeOf(`${path}-${mode}`), modeOf(`${path}-plain-${mode}`));
    }
  });

  check("links are followed, and stay", async (path, folder) => {
    fs.mkdirSync(`${folder}/a/b`, { recursive: true });
    const links = { short: "a/b", "a/b/up": "../../file", far: `${folder}/short/up`, loose: "a/c" };
    for (const [link, to] of Object.entries(links)) fs.symlinkSync(to, `${folder}/${link}`);
    for (const link of ["far", "loose", "short/../d"]) await replace(`${folder}/${link}`);
    assert.deepEqual([path, `${folder}/a/c`, `${folder}/a/d`].map(textOf), ["new", "new", "new"]);
    for (const link in links) assert.equal(fs.readlinkSync(`${folder}/${link}`), links[link]);
  });

  check("a name may be as long as any other", async (_, folder) => {
    const path = `${folder}/${"é".repeat(127)}x`;
    await replace(path);
    assert.equal(textOf(path), "new");
    await assert.rejects(open(`${path}x`), { code: "ENAMETOOLONG" });
  });

  check("createNew never replaces", async (path) => {
    fs.symlinkSync("nowhere", `${path}-link`);
    for (const taken of [path, `${path}-link`]) {
      await assert.rejects(open(taken, { createNew: true }), { name: "FileExistsError" });
    }
    const loser = await started(`${path}2`, { createNew: true });
    await call(loser, "write", utf8("er"));
    await replace(`${path}2`, { createNew: true });
    await assert.rejects(call(loser, "close"), { name: "FileExistsError", path: `${path}2` });
    assert.deepEqual([textOf(`${path}2`), fs.statSync(`${path}2`).nlink], ["new", 1]);
  });

  check("what cannot be done is refused at the open", async (path, folder) => {
    fs.symlinkSync("loop", `${folder}/loop`);
    const paths = [
      [folder, "EISDIR"],
      [`${folder}/none/`, "EISDIR"],
      [`${folder}/none/file`, "ENOENT"],
      [`${path}/file`, "ENOTDIR"],
      [`${folder}/loop`, "ELOOP"],
      [`${path}\0`, "EINVAL"],
      ["", "ENOENT"],
    ];
    for (const [path, code] of paths) await assert.rejects(open(path), { code, path });
    await assert.rejects(open(path, { append: true }), { name: "TypeError", message: /append/ });
    await assert.rejects(open(path, { mode: 0.5 }), RangeError);
    await assert.rejects(open(path, { signal: AbortSignal.abort(BROKE) }), BROKE);
    assert.deepEqual([textOf(path), fs.readdirSync(folder).sort()], ["old", ["file", "loop"]]);
  });

  check(
    "the table's directory counts, and its mounts are refused unasked",
    async (path, folder) => {
      const before = process.cwd();
      try {
        descriptors.cwd = folder;
        await replace("file");
        for (const prefix of ["", "fi", `${folder}/`]) {
          descriptors.mount(prefix, () => assert.fail("the mount was called"));
          await assert.rejects(open("file"), { code: "ENOTSUP", message: /mount/ })
            .finally(() => assert.ok(descriptors.unmount(prefix)));
        }
        descriptors.cwd = undefined;
        process.chdir(folder);
        const output = await started("other");
        process.chdir(before);
        await call(output, "close");
      } finally {
        descriptors.cwd = undefined;
        process.chdir(before);
      }
      assert.deepEqual([path, `${folder}/other`].map(textOf), ["new", "new"]);
    },
  );

  check("an abort, a signal or a throw leaves the old content", async (path, folder) => {
    await call(await started(path), "abort");
    const fail = () => assert.fail(BROKE);
    await assert.rejects(call(await started(path), "use", fail), BROKE);
    const controller = new AbortController();
    const output = await started(path, { signal: controller.signal });
    controller.abort(BROKE);
    assert.deepEqual(fs.readdirSync(folder), ["file"]);
    await assert.rejects(call(output, "close"), BROKE);
    assert.deepEqual([textOf(path), output.channel.isOpen], ["old", false]);
  });

  check("a stack commits only if every layer has succeeded", async (path) => {
    for (const hook of ["writeSomeSync", "onFlushSync", "onCloseSync"]) {
      class Failing extends FilterOutputStream {
        [hook]() {
          throw BROKE;
        }
      }
      const stacks = [
        (file) => new Failing(new GzipOutputStream(file)),
        (file) => new GzipOutputStream(new Failing(file)),
      ];
      for (const stack of stacks) {
        const output = stack(await started(path));
        await call(output, "write", 1).catch(() => {});
        await assert.rejects(call(output, "close"), BROKE);
        assert.equal(textOf(path), "old");
      }
    }
    const output = new GzipOutputStream(await open(path));
    await call(output, "use", () => output.writeSync(utf8("new")));
    assert.equal(gunzipSync(fs.readFileSync(path)).toString(), "new");
  });

  check("only the stream's own close commits", async (path, folder) => {
    const ways = [
      (output) => call(output.channel, "close"),
      (output) => call(output.descriptor, "close"),
      (output) => output.descriptor.reopen(new MemoryChannel()),
    ];
    for (const way of ways) {
      for (const isDuplicated of [false, true]) {
        const output = await started(path);
        const duplicate = isDuplicated ? output.descriptor.dup() : undefined;
        await way(output);
        await assert.rejects(call(output, "close"), { name: "BadDescriptorError" });
        await duplicate?.close();
      }
    }
    await call((await started(path)).channel, "close");
    assert.deepEqual([textOf(path), fs.readdirSync(folder)], ["old", ["file"]]);
  });

  check("a shutdown commits, as a close does", async (path) => {
    await call(await started(path), "shutdown");
    assert.equal(textOf(path), "new");
  });

  check("a rename that fails is heard", async (path) => {
    const output = await started(`${path}2`);
    fs.mkdirSync(`${path}2`);
    await assert.rejects(call(output, "close"), { code: "EISDIR", path: `${path}2` });
  });

  check("a close waits for the channel's pending writes", async (path) => {
    const output = await started(path);
    const writing = output.channel.write(utf8("er"));
    if (name === "sync") assert.throws(() => output.closeSync(), { code: "EBUSY" });
    await Promise.all([output.close(), writing]);
    assert.equal(textOf(path), "newer");
  });
}

test("atomic: an abort at any moment leaves one whole file", () =>
  withDirectory(async (folder) => {
    const path = `${folder}/file`;
    for (let turns = 0, hasClosed = false; !hasClosed; turns = Math.ceil(turns * 1.3) + 1) {
      fs.writeFileSync(path, "old");
      const controller = new AbortController();
      const closing = FileOutputStream.open(path, { atomic: true, signal: controller.signal })
        .then((output) => output.use(() => output.write(utf8("new"))))
        .then(() => true, (error) => (assert.equal(error, BROKE), false));
      for (let i = 0; i < turns; i++) await tick();
      controller.abort(BROKE);
      hasClosed = await closing;
      assert.match(textOf(path), hasClosed ? /^new$/ : turns === 0 ? /^old$/ : /^(old|new)$/);
      assert.deepEqual(fs.readdirSync(folder), ["file"]);
    }
  }));

describe("atomic", () => {
  let folder, count = 0;
  before(() => void (folder = fs.mkdtempSync(`${tmpdir()}/millrace-`)));
  after(() => fs.rmSync(folder, { recursive: true }));
  outputContract("FileOutputStream", {
    async create() {
      const path = `${folder}/${count++}`;
      const output = await FileOutputStream.open(path, { atomic: true });
      const bytes = () => fs.readFileSync(fs.existsSync(path) ? path : output.channel.path);
      return { output, bytes: () => new Uint8Array(bytes()) };
    },
  });
});
