/** Compiles each platform's program against that platform's own published types, and runs it. */
import assert from "node:assert/strict";
import { join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import { compile } from "../../_tools/compile.ts";
import { ts } from "../../_tools/typescript.ts";
import { deno, ENTRY_POINTS, MODULES, ROOT } from "../../_tools/workspace.ts";
import { run } from "../support/java.ts";
import { withDirectory } from "../support/scratch.ts";

const SLOW = { timeout: 300_000 };
const here = (name) => join(ROOT, "tests/types", name);

const PLATFORMS = {
  "the DOM": ["dom.ts", ["dom", "dom.asynciterable"], []],
  "the DOM, without async iteration": ["dom.ts", ["dom"], []],
  "Bun": ["bun.ts", [], ["bun-types"]],
  "Bun, with the DOM": ["bun.ts", ["dom"], ["bun-types"]],
  "Node": ["node.ts", [], ["node"]],
  "Node, with the DOM": ["node.ts", ["dom"], ["node"]],
  "Cloudflare": ["cloudflare.ts", [], ["@cloudflare/workers-types"]],
};

test(
  "the declarations take the sources and sinks of",
  SLOW,
  (t) =>
    withDirectory(async (folder) => {
      for (const module of MODULES) compile(module, join(folder, module.folder));
      const paths = Object.fromEntries(
        ENTRY_POINTS.map(({ specifier, path }) => [specifier, [join(folder, path.slice(0, -3))]]),
      );
      for (const [platform, [file, libs, types]] of Object.entries(PLATFORMS)) {
        await t.test(platform, () => {
          const options = {
            target: ts.ScriptTarget.ESNext,
            module: ts.ModuleKind.Preserve,
            lib: ["esnext", ...libs].map((name) => `lib.${name}.d.ts`),
            types,
            paths,
            strict: true,
            noEmit: true,
            allowImportingTsExtensions: true,
          };
          const host = { ...ts.createCompilerHost(options), getCurrentDirectory: () => here("") };
          const program = ts.createProgram([here(file)], options, host);
          // A platform's own declarations are not ours to judge.
          const ours = program.getSourceFiles().filter((source) =>
            !source.fileName.includes("node_modules") && !program.isSourceFileDefaultLibrary(source)
          );
          const faults = ours.flatMap((source) => program.getSemanticDiagnostics(source));
          faults.push(...program.getOptionsDiagnostics());
          assert.equal(ts.formatDiagnostics(faults, host), "");
        });
      }
    }),
);

const RUNTIMES = {
  // Deno has its types built in, and checks the program as it runs it.
  Deno: (path) => deno(["run", "-qA", "--check", "--config=deno.json", here("deno.ts"), path]),
  Bun: (path) => run("bun", [here("bun.ts"), path], { cwd: ROOT }),
  "Node 26": (path) => {
    const node = process.env.NEWEST_NODE ?? "node";
    const script = `exec "$0" "$(command -v tsx)" --experimental-stream-iter "$@"`;
    return run("sh", ["-c", script, node, here("node.ts"), path], { cwd: ROOT });
  },
};

for (const [name, start] of Object.entries(RUNTIMES)) {
  test(
    `each source and sink of ${name} carries the bytes`,
    SLOW,
    () => withDirectory((folder) => assert.equal(`${start(join(folder, "file"))}`, "done\n")),
  );
}
