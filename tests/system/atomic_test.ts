/** Atomic file streams, judged by the system calls of a child process, and by its sudden death. */
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import * as fs from "node:fs";
import process from "node:process";
import { test } from "node:test";
import { setTimeout } from "node:timers/promises";
import { FileOutputStream } from "@millrace/streams/file";
import { TWINS } from "../support/awkward.ts";
import { commandFor, outcomeOf } from "../support/child.ts";
import { withDirectory } from "../support/scratch.ts";

const RENAMES = "?rename,?renameat,renameat2";
const CALLS = `openat,write,pwrite64,fchmod,fsync,${RENAMES}`;
const isRoot = process.getuid() === 0;

for (const { name, call } of TWINS) {
  const check = (title, body) =>
    test(`${title} (${name})`, { timeout: 120_000 }, () =>
      withDirectory((folder) => {
        const path = `${folder}/file`;
        fs.writeFileSync(path, "old", { mode: 0o640 });
        const command = (part, flags) =>
          commandFor(new URL("replacer.ts", import.meta.url), [part, name, path], flags);
        const state = () => [fs.readFileSync(path, "utf8"), fs.readdirSync(folder).length];
        const traced = (...flags) => outcomeOf(["strace", "-fy", ...flags, ...command("once")]);
        return body({ folder, path, command, state, traced });
      }));

  check("It writes, syncs, renames, and then syncs the directory", ({ folder, traced }) => {
    const { stderr } = traced("-e", `trace=${CALLS}`);
    const patterns = {
      create: /\.millrace-.*", .*O_EXCL.*, 0600/,
      write: /write(64)?\(\d+<.*\.millrace-.*>/,
      chmod: /fchmod\(\d+<.*\.millrace-.*>, 0640/,
      fsync: /fsync\(\d+<.*\.millrace-.*>/,
      rename: /rename\w*\(.*\.millrace-.*", .*\/file"/,
      directory: new RegExp(`fsync\\(\\d+<${folder}>`),
      "write in place": /write(64)?\(\d+<.*\/file>|\/file", .*O_TRUNC/,
    };
    const seen = stderr.split("\n")
      .flatMap((line) => Object.keys(patterns).filter((key) => patterns[key].test(line)));
    assert.deepEqual(seen, ["create", "write", "write", "chmod", "fsync", "rename", "directory"]);
  });

  check("A system call that fails is heard, and leaves one file", ({ folder, state, traced }) => {
    for (const calls of ["fchmod", "fsync", RENAMES]) {
      assert.equal(traced("-e", `inject=${calls}:error=EIO`).stdout, "EIO\n");
      assert.deepEqual(state(), ["old", 1]);
    }
    assert.equal(traced("-P", folder, "-e", "inject=fsync:error=EIO").stdout, "EIO\n");
    assert.deepEqual(state(), ["new", 1]);
    // Some file systems cannot sync a directory at all.
    const { stdout, stderr } = traced("-P", folder, "-e", "inject=fsync:error=EINVAL");
    assert.deepEqual([stdout, stderr.includes("INJECTED")], ["", true]);
  });

  check("A write that fails is not committed by a close", ({ command, state }) => {
    const script = `trap "" XFSZ; ulimit -f 100; exec "$@"`;
    assert.equal(outcomeOf(["sh", "-c", script, "sh", ...command("large")]).stdout, "EFBIG\n");
    assert.deepEqual(state(), ["old", 1]);
  });

  check("Death at a step of the commit leaves a whole file", ({ folder, state, traced }) => {
    const steps = [["fchmod", "old"], ["fsync", "old"], [RENAMES, "old"], ["fsync", "new", folder]];
    for (const [calls, content, only] of steps) {
      const { stderr } = traced(...only ? ["-P", only] : [], "-e", `inject=${calls}:signal=KILL`);
      assert.match(stderr, /killed by SIGKILL/);
      assert.equal(state()[0], content);
    }
  });

  check("Death at any other moment does too", async ({ path, command }) => {
    const [program, ...args] = command("forever");
    for (let delay = 0; delay < 8; delay++) {
      const child = spawn(program, args, { stdio: ["ignore", "pipe", "inherit"] });
      const closed = once(child, "close");
      await Promise.race([once(child.stdout, "data"), closed]);
      await setTimeout(delay * 3);
      child.kill(9);
      assert.deepEqual(await closed, [null, "SIGKILL"]);
      const content = fs.readFileSync(path);
      assert.deepEqual([content.length, new Set(content).size], [65536, 1]);
      assert.equal(fs.statSync(path).mode & 0o777, 0o640);
    }
  });

  check("A stream that is collected never commits", ({ command, state }) => {
    const [program, ...args] = command("dropped", ["-A", "--v8-flags=--expose-gc"]);
    const flags = globalThis.Deno || globalThis.Bun ? [] : ["--expose-gc"];
    assert.equal(outcomeOf([program, ...flags, ...args]).stdout, "EBADF\n");
    assert.deepEqual(state(), ["old", 1]);
  });

  check("A FIFO is refused, and stays", async ({ folder }) => {
    outcomeOf(["mkfifo", `${folder}/fifo`]);
    const opening = call(FileOutputStream, "open", `${folder}/fifo`, { atomic: true });
    await assert.rejects(opening, { code: "ENOTSUP" });
    assert.ok(fs.statSync(`${folder}/fifo`).isFIFO());
  });

  check(
    "A read-only file is refused, though a rename could",
    ({ folder, path, command, state }) => {
      fs.chmodSync(folder, 0o777);
      fs.chmodSync(path, 0o444);
      assert.equal(outcomeOf(command("unprivileged")).stdout, "EACCES\n");
      assert.deepEqual(state(), ["old", 1]);
    },
  );

  check("An ACL's mask becomes the group's rights, unless keepMode is false", async ({ path }) => {
    for (const [keepMode, expected] of [[true, 0o660], [false, 0o600]]) {
      fs.chmodSync(path, 0o600);
      assert.equal(outcomeOf(["setfacl", "-m", "u:1234:rw", path]).status, 0);
      const options = { atomic: true, mode: 0o600, keepMode };
      await call(await call(FileOutputStream, "open", path, options), "close");
      assert.equal(fs.statSync(path).mode & 0o777, expected);
      assert.equal(outcomeOf(["getfacl", "--skip-base", path]).stdout, "");
    }
  });

  // Only root can set up a file of another owner.
  if (isRoot) {
    check("A sticky directory refuses at the open", ({ folder, path, command, state }) => {
      fs.chmodSync(folder, 0o1777);
      fs.chmodSync(path, 0o666);
      assert.deepEqual([outcomeOf(command("openOnly")).stdout, ...state()], ["EPERM\n", "old", 1]);
      for (const [ofFolder, ofFile] of [[65534, 1234], [1234, 65534]]) {
        fs.chownSync(folder, ofFolder, 0);
        fs.chownSync(path, ofFile, 0);
        assert.equal(outcomeOf(command("unprivileged")).stdout, "");
      }
      assert.deepEqual([outcomeOf(command("once")).stdout, ...state()], ["", "new", 1]);
    });

    check("Owners are kept, or else nobody gains a right", ({ folder, path, command, state }) => {
      fs.chmodSync(folder, 0o777);
      const cases = [
        ["once", [1234, 5678, 0o6750], [1234, 5678, 0o6750]],
        ["unprivileged", [65534, 5678, 0o2664], [65534, 65534, 0o644]],
        ["unprivileged", [1234, 65534, 0o4660], [65534, 65534, 0o660]],
        ["readOnly", [1234, 5678, 0o666], [65534, 65534, 0o400]],
      ];
      for (const [part, before, after] of cases) {
        fs.writeFileSync(path, "old");
        fs.chownSync(path, before[0], before[1]);
        fs.chmodSync(path, before[2]);
        assert.equal(outcomeOf(command(part)).stdout, "");
        const { uid, gid, mode } = fs.statSync(path);
        assert.deepEqual([uid, gid, mode & 0o7777, ...state()], [...after, "new", 1]);
      }
    });
  }

  if (globalThis.Deno) {
    check(
      "Deno needs to read and write the directory, and no more",
      ({ folder, command, state }) => {
        const printedWith = (...flags) => {
          const [program, ...args] = command("once", ["--no-prompt", ...flags]);
          return new TextDecoder().decode(new Deno.Command(program, { args }).outputSync().stdout);
        };
        assert.deepEqual([printedWith(`-W=${folder}`), ...state()], ["EACCES\n", "old", 1]);
        assert.deepEqual([printedWith(`-W=${folder}`, `-R=${folder}`), ...state()], ["", "new", 1]);
      },
    );
  }
}
