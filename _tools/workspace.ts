/** The modules, their entry points and their imports, as Deno sees them. */
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

/** The top folder of the repository. */
export const ROOT: string = fileURLToPath(new URL("..", import.meta.url));

/** Something that a user can import. */
export interface EntryPoint {
  /** Such as `@millrace/streams/file`. */
  specifier: string;
  /** The source file, from the top folder. */
  path: string;
  /** Whether it is for users, and not just for the other modules. */
  isPublic: boolean;
}

/** One package of the workspace. */
export interface Module {
  folder: string;
  name: string;
  version: string;
  /** The main one comes first. */
  entryPoints: EntryPoint[];
}

/** One import, with both ends as paths from the top folder, or as `npm:` or `node:` names. */
export interface Import {
  from: string;
  to: string;
  /** What the source says. */
  specifier: string;
  isDynamic: boolean;
}

/** Reads a JSON file. */
export function readJson<T>(...path: string[]): T {
  return JSON.parse(readFileSync(join(...path), "utf8"));
}

/** Every module, lowest layer first. */
export const MODULES: Module[] = readJson<{ workspace: string[] }>(ROOT, "deno.json").workspace
  .map((member) => {
    const folder = member.replace("./", "");
    const { name, version, exports } = readJson<
      { name: string; version: string; exports: Record<string, string> }
    >(ROOT, folder, "deno.json");
    const entryPoints = Object.entries(exports).map(([subpath, file]) => ({
      specifier: name + subpath.slice(1),
      path: folder + file.slice(1),
      isPublic: !subpath.startsWith("./internal"),
    }));
    return { folder, name, version, entryPoints };
  });

/** The entry points of every module. */
export const ENTRY_POINTS: EntryPoint[] = MODULES.flatMap((module) => module.entryPoints);

/** Runs Deno, and gives its output. A failure throws, with what Deno said. */
export function deno(args: string[], cwd = ROOT, input = ""): string {
  const program = globalThis.Deno?.execPath() ?? "deno";
  return execFileSync(program, args, { cwd, input, encoding: "utf8", maxBuffer: 2 ** 28 });
}

interface Graph {
  modules: {
    specifier: string;
    error?: string;
    dependencies?: {
      specifier: string;
      code?: { specifier?: string };
      type?: { specifier?: string };
      isDynamic?: boolean;
    }[];
  }[];
}

/** Every import that can be reached from the file at `path`, those of types included. */
export function importsOf(path: string): Import[] {
  const { modules }: Graph = JSON.parse(deno(["info", "--quiet", "--json", path]));
  const shorten = (url: string) =>
    url.startsWith("file:") ? fileURLToPath(url).replace(ROOT, "").replaceAll("\\", "/") : url;
  return modules.flatMap(({ specifier: from, error, dependencies = [] }) => {
    if (error) throw new Error(`Cannot follow the imports of ${path}: ${error}`);
    return dependencies.map(({ specifier, code, type, isDynamic = false }) => {
      const to = (code ?? type)?.specifier;
      if (!to) throw new Error(`Cannot resolve "${specifier}" in ${shorten(from)}`);
      return { from: shorten(from), to: shorten(to), specifier, isDynamic };
    });
  });
}

/** The folder that `path` is in, or the name of an npm package, or a `node:` name as it stands. */
export function ownerOf(path: string): string {
  return /^npm:\/?(@?[^@]+)/.exec(path)?.[1] ?? path.split("/")[0]!;
}
