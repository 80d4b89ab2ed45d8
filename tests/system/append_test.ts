/** Append mode on a system whose `pwrite` obeys its offset under `O_APPEND`. */
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import process from "node:process";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { TWINS } from "../support/awkward.ts";
import { commandFor, outcomeOf } from "../support/child.ts";
import { run } from "../support/java.ts";
import { withDirectory } from "../support/scratch.ts";

const PWRITE =
  "import os, sys; os.pwrite(os.open(sys.argv[1], os.O_WRONLY | os.O_APPEND), b'O', 0)";

for (const { name } of TWINS) {
  test(
    `Append mode never writes at an offset (${name})`,
    { timeout: 60_000 },
    () =>
      withDirectory((directory) => {
        const [library, path] = [`${directory}/pwrite.so`, `${directory}/log`];
        const source = fileURLToPath(new URL("posix_pwrite.c", import.meta.url));
        run("gcc", ["-shared", "-fPIC", "-o", library, source]);
        // io_uring would take Node's writes past libc.
        const env = { ...process.env, LD_PRELOAD: library, UV_USE_IO_URING: "0" };
        writeFileSync(path, "old ");
        run("python3", ["-c", PWRITE, path], { env });
        assert.equal(readFileSync(path, "utf8"), "Old ");

        const command = commandFor(new URL("actor.ts", import.meta.url), ["append", name, path]);
        assert.equal(outcomeOf(command, { env }).stderr, "O 7\nO 10\n");
        assert.equal(readFileSync(path, "utf8"), "Old abcabc");
      }),
  );
}
