/** Every mix of open(2)'s flags, on every kind of path, beside the kernel's own answer. */
import assert from "node:assert/strict";
import * as fs from "node:fs";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { runAsync, runSync } from "@millrace/bytes/internal";
import { openWithFlags } from "@millrace/channel/internal";
import { O } from "../../channel/file/_flags.ts";
import { TWINS, utf8 } from "../support/awkward.ts";
import { run } from "../support/java.ts";
import { withDirectory } from "../support/scratch.ts";

const TMPFILE = 0o20000000 | O.DIRECTORY;
const RARE = [0, O.SYNC, O.NOFOLLOW, O.NONBLOCK | O.CLOEXEC, O.DIRECTORY, O.PATH, TMPFILE];
const MIXES = [O.CREAT, O.EXCL, O.TRUNC, O.APPEND]
  .reduce((mixes, flag) => mixes.flatMap((mix) => [mix, mix | flag]), [0, 1, 2, 3])
  .flatMap((mix) => RARE.map((flag) => mix | flag));
const KINDS = {
  missing() {},
  file: (path) => fs.writeFileSync(path, "abc"),
  directory: (path) => fs.mkdirSync(path),
  link: (path) => (fs.writeFileSync(`${path}.to`, "abc"), fs.symlinkSync(`${path}.to`, path)),
  dangling: (path) => fs.symlinkSync(`${path}.to`, path),
};

function prepare(directory) {
  return Object.entries(KINDS).flatMap(([kind, make]) =>
    MIXES.map((flags) => {
      const path = `${directory}/${kind}-${flags.toString(8)}`;
      make(path);
      return [path, flags];
    })
  );
}

function summary(path, result) {
  const stats = fs.statSync(path, { throwIfNoEntry: false });
  const left = stats?.isFile() ? [stats.mode, fs.readFileSync(path, "utf8")] : [];
  return JSON.stringify([path.split("/").at(-1), result, ...left]);
}

async function use(path, flags, { isSync, call }) {
  const file = await (isSync ? runSync : runAsync)(openWithFlags(path, flags, 0o640));
  const read = await call(file, "read", new Uint8Array(1)).catch(({ code }) => code);
  const written = await call(file, "write", utf8("x")).catch(({ code }) => code);
  await call(file, "close");
  return [read ?? 0, written];
}

for (const twin of TWINS) {
  test(
    `Files open as they do in the kernel (${twin.name})`,
    { timeout: 120_000 },
    () =>
      withDirectory((theirs) =>
        withDirectory(async (ours) => {
          const judge = fileURLToPath(new URL("open_flags.py", import.meta.url));
          const cases = prepare(theirs);
          const answers = JSON.parse(run("python3", [judge], { input: JSON.stringify(cases) }));
          const differences = [];
          for (const [i, [path, flags]] of prepare(ours).entries()) {
            const actual = summary(path, await use(path, flags, twin).catch(({ code }) => code));
            const expected = summary(cases[i][0], answers[i]);
            if (actual !== expected) differences.push(`${actual}, not ${expected}`);
          }
          assert.deepEqual(differences, []);
        })
      ),
  );
}

test("Under O_NONBLOCK, a Sync read of an empty FIFO refuses, and an async one waits", () =>
  withDirectory(async (directory) => {
    run("mkfifo", [`${directory}/fifo`]);
    const open = (access) => runSync(openWithFlags(`${directory}/fifo`, access | O.NONBLOCK));
    assert.throws(() => open(O.WRONLY), { code: "ENXIO" });
    const [reader, writer] = [open(O.RDONLY), open(O.WRONLY)];
    assert.throws(() => reader.readSync(new Uint8Array(1)), { name: "WouldBlockError" });
    setTimeout(() => writer.writeSync(utf8("ab")), 20);
    assert.equal(await reader.read(new Uint8Array(9)), 2);
    await Promise.all([reader.close(), writer.close()]);
  }));
