/** Compiles each platform's program against that platform's own published types, and runs it. */
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import { compile, rewrite } from "../../_tools/compile.ts";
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

/** Compiles the modules into `folder`, and gives the `paths` that lead to their declarations. */
function declareIn(folder) {
  for (const module of MODULES) compile(module, join(folder, module.folder));
  return Object.fromEntries(
    ENTRY_POINTS.map(({ specifier, path }) => [specifier, [join(folder, path.slice(0, -3))]]),
  );
}

function faultsOf(file, given) {
  const options = { module: ts.ModuleKind.Preserve, strict: true, noEmit: true, ...given };
  const host = { ...ts.createCompilerHost(options), getCurrentDirectory: () => here("") };
  const program = ts.createProgram([file], options, host);
  // A platform's own declarations are not ours to judge.
  const ours = program.getSourceFiles().filter((source) =>
    !source.fileName.includes("node_modules") && !program.isSourceFileDefaultLibrary(source)
  );
  const faults = ours.flatMap((source) => program.getSemanticDiagnostics(source));
  return ts.formatDiagnostics([...faults, ...program.getOptionsDiagnostics()], host);
}

test(
  "the declarations take the sources and sinks of",
  SLOW,
  (t) =>
    withDirectory(async (folder) => {
      const paths = declareIn(folder);
      for (const [platform, [file, libs, types]] of Object.entries(PLATFORMS)) {
        await t.test(platform, () => {
          const lib = ["esnext", ...libs].map((name) => `lib.${name}.d.ts`);
          const target = ts.ScriptTarget.ESNext;
          const options = { target, lib, types, paths, allowImportingTsExtensions: true };
          assert.equal(faultsOf(here(file), options), "");
        });
      }
    }),
);

test(
  "the declarations compile with a plain tsconfig, in the form that JSR serves",
  SLOW,
  () =>
    withDirectory((folder) => {
      const paths = declareIn(folder);
      rewrite(folder, /\.d\.ts$/, (text) => text.replace(/^\/\/\/ <reference lib.*/gm, ""));
      const file = join(folder, "main.ts");
      const lines = Object.keys(paths).map((name, i) => `export * as m${i} from "${name}";`);
      writeFileSync(file, lines.join("\n"));
      for (
        const target of [ts.ScriptTarget.ES2020, ts.ScriptTarget.ES2022, ts.ScriptTarget.ESNext]
      ) {
        assert.equal(faultsOf(file, { target, types: [], paths }), "", ts.ScriptTarget[target]);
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
