/** What `open` says when the system, a permission or a package is missing. */
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import process from "node:process";
import { after, test } from "node:test";
import { outcomeOf } from "../support/child.ts";
import { freshFiles, script, SLOW } from "./support.ts";

const fresh = freshFiles(after);

/** Checks what both twins print, and that only an opening that succeeded made the file. */
function expect(pattern, printedFor) {
  const path = `${fresh()}.new`;
  const lines = printedFor(path).trim().split("\n");
  assert.equal(lines.length, 2);
  for (const line of lines) assert.match(line, pattern);
  assert.equal(existsSync(path), lines[0] === "opened");
}

test("Another system or processor is ENOTSUP", SLOW, () => {
  for (const system of [["darwin", "arm64"], ["linux", "ia32"]]) {
    const pattern = RegExp(
      `^IOError ENOTSUP: .*Linux on x64 or arm64, not ${system.join(" on ")}`,
    );
    expect(
      pattern,
      (path) => outcomeOf(script("try_open.ts", [path, ...system])).stdout,
    );
  }
});

if (globalThis.Deno) {
  // Not node:child_process, which grants everything to a Deno that it starts.
  const withFlags = (...flags) => (path) => {
    const [program, ...args] = script("try_open.ts", [path], [
      "--no-prompt",
      ...flags,
    ]);
    return new TextDecoder().decode(
      new Deno.Command(program, { args }).outputSync().stdout,
    );
  };
  test("A missing permission is named", SLOW, () => {
    expect(/^PermissionError EACCES: .*--allow-ffi/, withFlags("-RW"));
    expect(
      /^PermissionError .*without a list/,
      withFlags("-RW", "--allow-ffi=libc.so.6"),
    );
    expect(/^PermissionError .*--allow-write/, withFlags("--allow-ffi"));
    expect(/^opened$/, withFlags("--allow-ffi", "-W"));
  });
} else if (!globalThis.Bun) {
  const hasFfi = process.allowedNodeEnvironmentFlags.has("--allow-ffi");
  const withFlags = (flags, env = {}) => (path) => {
    const [program, ...args] = script("try_open.ts", [path]);
    return outcomeOf([program, ...flags, ...args], {
      env: { ...process.env, ...env },
    }).stdout;
  };
  const withoutFfi = hasFfi ? ["--no-experimental-ffi"] : [];

  test(
    "koffi is named if it is missing, and needed only without node:ffi",
    SLOW,
    () => {
      const noKoffi = { NODE_PATH: "" };
      expect(
        /^IOError ENOTSUP: .*npm install koffi/,
        withFlags(withoutFfi, noKoffi),
      );
      expect(/^opened$/, hasFfi ? withFlags([], noKoffi) : withFlags([]));
    },
  );

  test("A missing permission is named", SLOW, () => {
    const permission = hasFfi ? "--permission" : "--experimental-permission";
    // The loader of TypeScript needs these.
    const granted = [
      "fs-read=*",
      "fs-write=*",
      "worker",
      "child-process",
      ...hasFfi ? ["net"] : [],
    ];
    const flags = [permission, ...granted.map((name) => `--allow-${name}`)];
    expect(
      /^PermissionError EACCES: .*--allow-addons/,
      withFlags([...flags, ...withoutFfi]),
    );
    if (hasFfi) {
      expect(/^PermissionError EACCES: .*--allow-ffi/, withFlags(flags));
    }
  });
}
