/** Other systems, simulated by standing in for some calls of `node:fs`. */
import assert from "node:assert/strict";
import * as fs from "node:fs";
import process from "node:process";
import { test } from "node:test";
import { FilePath } from "@millrace/channel";
import { FileOutputStream } from "@millrace/streams/file";
import { TWINS } from "../../tests/support/awkward.ts";
import { withDirectory } from "../../tests/support/scratch.ts";

/** Runs `body` on `platform`, with `standIn` for all three forms of the call `name`. */
async function simulate(platform, name, standIn, body) {
  const { getBuiltinModule, platform: actual } = process;
  const real = process.getBuiltinModule("node:fs");
  const promised = (...args) => new Promise((resolve) => resolve(standIn(...args)));
  const fake = {
    ...real,
    [`${name}Sync`]: standIn,
    [name]: (from, to, done) => promised(from, to).then(() => done(), done),
    promises: { ...real.promises, [name]: promised },
  };
  const set = (key, value) => Object.defineProperty(process, key, { value, configurable: true });
  set("getBuiltinModule", (id) => id === "node:fs" ? fake : getBuiltinModule(id));
  set("platform", platform);
  try {
    return await body();
  } finally {
    set("getBuiltinModule", getBuiltinModule);
    set("platform", actual);
  }
}

/** Stands in for `real`, and fails as for a file that is held, the first `times` times. */
const heldFor = (times, real, code = "EPERM") => (...args) => {
  if (times-- > 0) throw Object.assign(new Error("held"), { code });
  return real(...args);
};

for (const { name, call } of TWINS) {
  test(`space is counted in frsize, where the runtime gives it (${name})`, async () => {
    for (const [frsize, unit] of [[4096, 4096], [undefined, 1 << 20]]) {
      const statfs = () => ({ bsize: 1 << 20, frsize, blocks: 9, bfree: 5, bavail: 3 });
      await simulate("linux", "statfs", statfs, async () => {
        for (const [kind, blocks] of Object.entries({ total: 9, free: 5, usable: 3 })) {
          assert.equal(await call(new FilePath("."), `${kind}Space`), blocks * unit);
        }
      });
    }
  });

  test(`on Windows alone, a rename of a held file is tried again, briefly (${name})`, () =>
    withDirectory(async (folder) => {
      const path = `${folder}/file`;
      async function replace(platform, rename) {
        fs.writeFileSync(path, "old");
        const output = await call(FileOutputStream, "open", path, { atomic: true });
        const error = await simulate(platform, "rename", rename, () => call(output, "close"))
          .catch((error) => error);
        return [error?.code, fs.readFileSync(path, "utf8"), fs.readdirSync(folder).length];
      }
      for (const code of ["EPERM", "EACCES", "EBUSY"]) {
        assert.deepEqual(await replace("win32", heldFor(3, fs.renameSync, code)), [
          undefined,
          "",
          1,
        ]);
      }
      assert.deepEqual(await replace("win32", heldFor(Infinity)), ["EPERM", "old", 1]);
      assert.deepEqual(await replace("linux", heldFor(1, fs.renameSync)), ["EPERM", "old", 1]);

      const renamed = [];
      const rename = heldFor(3, (from, to) => renamed.push(from, to));
      await simulate("win32", "rename", rename, () => call(new FilePath("a"), "renameTo", "b"));
      assert.deepEqual(renamed, ["a", "b"]);
    }));
}
