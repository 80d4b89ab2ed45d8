/** Prints the named lists of files for the tasks in deno.json, so that a new file needs no edit there. */
import { readdirSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { ENTRY_POINTS, ROOT } from "./workspace.ts";

/** The folders whose tests need Deno, and nothing else. */
const DENO_ONLY = /^(_tools|tests\/layers)\//;
/** The folders that have a task of their own. */
const APART = /^tests\/(edge|install|native|runtimes|s3|std)\//;
/** A folder of tests/ is taken to need other programs, unless it is named here. */
const CONFORMANCE = /^tests\/(?!(released|stacks|support)\/)[^/]+\//;

function filesUnder(folder: string): string[] {
  return readdirSync(join(ROOT, folder), { withFileTypes: true }).flatMap((entry) => {
    const path = folder + entry.name;
    if (!entry.isDirectory()) return [path];
    return /^(\..*|dist|node_modules)$/.test(entry.name) ? [] : filesUnder(`${path}/`);
  });
}

function listOf(path: string): string | undefined {
  // Given a folder, `deno check` leaves out its Markdown.
  if (path.endsWith(".md")) return "pages";
  if (!path.endsWith("_test.ts") || APART.test(path)) return undefined;
  if (DENO_ONLY.test(path)) return "deno-only";
  return CONFORMANCE.test(path) ? "conformance" : "portable";
}

const names = process.argv.slice(2);
const paths = names[0] === "entry-points"
  ? ENTRY_POINTS.filter(({ isPublic }) => isPublic).map(({ path }) => path)
  : filesUnder("").filter((path) => names.includes(listOf(path) ?? "")).sort();
if (paths.length === 0) throw new Error(`Cannot list "${names}": there is no such list`);
// Without the dot, Bun takes a path for a filter.
console.log(paths.map((path) => `./${path}`).join(" "));
