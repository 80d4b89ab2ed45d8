/**
 * `deno task dist`: builds dist/lib/, the five modules as the one package `millrace`. npm runs it
 * when it installs the repository from git.
 */
import { rmSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { compile, rewrite } from "./compile.ts";
import { ENTRY_POINTS, MODULES, ROOT } from "./workspace.ts";

const LIB = join(ROOT, "dist", "lib");

for (const module of MODULES) {
  const directory = join(LIB, module.folder);
  compile(module, directory);
  rmSync(join(directory, "package.json"));
  rewrite(directory, /\.(js|d\.ts)$/, relink);
}

/** Points imports of a sibling module at its folder, and those in JSDoc at this package. */
function relink(text: string, file: string): string {
  const top = relative(dirname(file), LIB).replaceAll("\\", "/");
  return text.replace(/^.*"@millrace\/.*$/gm, (line) => {
    if (/^\s*\* /.test(line)) return line.replaceAll('"@millrace/', '"millrace/');
    return ENTRY_POINTS.reduce(
      (line, { specifier, path }) =>
        line.replaceAll(`"${specifier}"`, `"${top}/${path.replace(/\.ts$/, ".js")}"`),
      line,
    );
  });
}
