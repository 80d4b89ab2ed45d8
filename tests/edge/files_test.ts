/** What files do on workerd, which from the date 2026-08-04 has a virtual file system. */
import assert from "node:assert/strict";
import { test } from "node:test";
import { PROJECT } from "./bundle.ts";
import { runWorker } from "./run_worker.ts";

const WORKER = `
  import { FileChannel, FilePath } from "@millrace/channel";
  import { descriptors } from "@millrace/descriptor";
  import { FileInputStream, FileOutputStream } from "@millrace/streams/file";
  async function copy(path, options) {
    await (await FileOutputStream.open(path, options)).use((output) => output.write(7));
    const input = await FileInputStream.open(path);
    return await input.nextByte().finally(() => input.close());
  }
  const CASES = {
    leftOver: () => new FilePath("/tmp/a").exists(),
    temporary: () => copy("/tmp/a"),
    atomic: () => copy("/tmp/b", { atomic: true }),
    elsewhere: () => copy("/a"),
    missing: () => FileChannel.open("/tmp/none"),
    lock: async () => (await FileChannel.open("/tmp/a")).tryLock(),
    stdout: () => descriptors.get(1).write(10),
  };
  export default {
    async fetch() {
      const results = {};
      for (const [name, run] of Object.entries(CASES)) {
        results[name] = await Promise.try(run).catch((error) => error.code);
      }
      return Response.json(results);
    },
  };`;

const WITH_FILES = {
  leftOver: false,
  temporary: 7,
  atomic: 7,
  elsewhere: "EPERM",
  missing: "ENOENT",
  lock: "ENOTSUP",
  stdout: 1,
};
const EXPECTED = {
  "2026-04-01": Object.fromEntries(Object.keys(WITH_FILES).map((name) => [name, "ENOTSUP"])),
  "2026-12-11": WITH_FILES,
};

for (const [compatibilityDate, expected] of Object.entries(EXPECTED)) {
  test(`files do what the docs say on workerd at ${compatibilityDate}`, () =>
    runWorker(
      { stdin: { contents: WORKER, resolveDir: PROJECT } },
      compatibilityDate,
      async (url) => {
        // The second request shows that nothing is left of the first.
        for (let i = 0; i < 2; i++) assert.deepEqual(await (await fetch(url)).json(), expected);
      },
    ));
}
