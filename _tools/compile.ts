/** Compiles a module to JavaScript and declarations, for npm. */
import { execFileSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { deno, type Module, ROOT } from "./workspace.ts";

/** Replaces `directory` with the files of the package that `deno pack` makes of `module`. */
export function compile(module: Module, directory: string): void {
  rmSync(directory, { recursive: true, force: true });
  mkdirSync(directory, { recursive: true });
  const tarball = join(directory, "packed.tgz");
  const options = ["--quiet", "--allow-dirty", "--no-source-maps", "--output", tarball];
  deno(["pack", ...options], join(ROOT, module.folder));
  execFileSync("tar", ["-xzf", "packed.tgz", "--strip-components=1"], { cwd: directory });
  rmSync(tarball);
  // Without this, a project that targets ES2022 cannot put our classes in a `using`.
  rewrite(
    directory,
    /\.d\.ts$/,
    (text) =>
      /\[Symbol\.(asyncD|d)ispose\]/.test(text)
        ? `/// <reference lib="esnext.disposable" />\n${text}`
        : text,
  );
}

/** Passes each file under `directory` whose name matches `names` through `change`. */
export function rewrite(
  directory: string,
  names: RegExp,
  change: (text: string, path: string) => string,
): void {
  const all = readdirSync(directory, { recursive: true, encoding: "utf8" });
  for (const name of all.filter((name) => names.test(name))) {
    const path = join(directory, name);
    writeFileSync(path, change(readFileSync(path, "utf8"), path));
  }
}
