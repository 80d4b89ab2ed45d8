/**
 * Lays a checkout out as npm would install it, with the benchmark beside it. So all three runtimes
 * run the same JavaScript, and Node runs it without tsx, which names each closure as it is made and
 * so slows code that no user runs that way.
 */
import { existsSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { run } from "../tests/support/java.ts";

export const ROOT: string = fileURLToPath(new URL("..", import.meta.url));
export const ESBUILD = `${ROOT}bench/node_modules/.bin/esbuild`;

/** The command that runs a script on each runtime. */
export const RUNTIMES: Record<string, string[]> = {
  deno: [process.execPath, "run", "-A", "--node-modules-dir=manual"],
  bun: ["bun"],
  node: ["node"],
};

export const readJson = (path: string) => JSON.parse(readFileSync(path, "utf8"));

/** Installs the dependencies of a folder of this checkout, unless they are there. */
export function installDependencies(folder: string): void {
  const cwd = ROOT + folder;
  if (!existsSync(`${cwd}/node_modules`)) run("npm", ["ci", "--ignore-scripts"], { cwd });
}

const toJs = (text: string) => text.replaceAll(/("\.\.?\/[^"]*)\.ts"/g, '$1.js"');

/** Strips the types from each file that matches, and bundles nothing. */
function compile(from: string, globs: string[], to: string): void {
  const flags = [`--outdir=${to}`, "--outbase=.", "--target=es2022", "--log-level=error"];
  run(ESBUILD, [...globs, ...flags], { cwd: from });
  for (const name of readdirSync(to, { recursive: true, encoding: "utf8" })) {
    const path = `${to}/${name}`;
    if (name.endsWith(".js")) writeFileSync(path, toJs(readFileSync(path, "utf8")));
  }
}

/** Installs the checkout `library` and this benchmark in the new directory `to`. */
export function install(library: string, to: string): void {
  compile(ROOT, [
    "bench/*.ts",
    "bench/census/*.ts",
    "bench/formats/*.ts",
    "bench/jobs/*.ts",
    "examples/msgpack/codec.ts",
    "tests/support/*.ts",
  ], to);
  for (const member of readJson(`${library}/deno.json`).workspace) {
    const { name, exports } = readJson(`${library}/${member}/deno.json`);
    const folder = `${to}/node_modules/${name}`;
    compile(`${library}/${member}`, ["**/*.ts"], folder);
    const manifest = JSON.stringify({ name, type: "module", exports });
    writeFileSync(`${folder}/package.json`, toJs(manifest));
  }
  writeFileSync(`${to}/package.json`, '{ "type": "module" }');
  symlinkSync(`${ROOT}node_modules/pako`, `${to}/node_modules/pako`);
  symlinkSync(`${ROOT}bench/node_modules`, `${to}/bench/node_modules`);
}
