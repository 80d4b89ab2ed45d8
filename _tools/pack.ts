/** `deno task pack`: leaves one npm tarball for each module in dist/. */
import { execFileSync } from "node:child_process";
import { copyFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { compile } from "./compile.ts";
import { importsOf, type Module, MODULES, readJson, ROOT } from "./workspace.ts";

type Ranges = Record<string, string>;

const DIST = join(ROOT, "dist");
const { dependencies: external, peerDependencies: optional, engines } = readJson<
  Record<"dependencies" | "peerDependencies" | "engines", Ranges>
>(ROOT, "package.json");

/** What an entry point requires as it runs, which the graph of imports does not show. */
const REQUIRED: Record<string, string[]> = { "channel/native/mod.ts": ["koffi"] };

/** The packages that the module's own files name, on the way from the entry point at `path`. */
function packagesUsed(module: Module, path: string): string[] {
  return importsOf(path)
    .filter(({ from }) => from.startsWith(`${module.folder}/`))
    .flatMap(({ specifier }) => /^(?!\.|node:)(@[^/]+\/)?[^/]+/.exec(specifier)?.[0] ?? [])
    .filter((name) => name !== module.name)
    .concat(REQUIRED[path] ?? []);
}

function rangeOf(name: string): string {
  const sibling = MODULES.find((module) => module.name === name);
  const range = sibling ? `^${sibling.version}` : external[name] ?? optional[name];
  if (!range) throw new Error(`Cannot pack: ${name} is not among package.json's dependencies`);
  return range;
}

/**
 * `deno pack` leaves the other modules out of a manifest. Those that only a further entry point
 * needs become optional peers, so that bytes and streams can be installed by themselves.
 */
function dependenciesOf(module: Module): object {
  const [main = [], ...further] = module.entryPoints.map(({ path }) => packagesUsed(module, path));
  const names = [...new Set([...main, ...further.flat()])].sort();
  const peers = names.filter((name) => !main.includes(name) && !(name in external));
  const table = (keys: string[], valueOf: (name: string) => unknown) =>
    keys.length > 0 ? Object.fromEntries(keys.map((name) => [name, valueOf(name)])) : undefined;
  return {
    dependencies: table(names.filter((name) => !peers.includes(name)), rangeOf),
    peerDependencies: table(peers, rangeOf),
    peerDependenciesMeta: table(peers, () => ({ optional: true })),
  };
}

for (const module of MODULES) {
  const directory = join(DIST, "package");
  compile(module, directory);
  const manifest = {
    ...readJson<object>(directory, "package.json"),
    sideEffects: false,
    engines,
    ...dependenciesOf(module),
  };
  writeFileSync(join(directory, "package.json"), `${JSON.stringify(manifest, null, 2)}\n`);
  copyFileSync(join(ROOT, "LICENSE"), join(directory, "LICENSE"));
  const name = execFileSync("npm", ["pack", "--loglevel=error", "--pack-destination", DIST], {
    cwd: directory,
    encoding: "utf8",
  });
  rmSync(directory, { recursive: true });
  console.log(`dist/${name.trim()}`);
}
