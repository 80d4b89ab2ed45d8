/** The TypeScript compiler, set up to read the modules as their users do. */
import { join } from "node:path";
// In package.json, the compiler would be downloaded by every install from git.
// deno-lint-ignore no-import-prefix
import ts from "npm:typescript@5.9.3";
import { ENTRY_POINTS, ROOT } from "./workspace.ts";

export { ts };

/** What the compiler is to read. */
export interface Project {
  /** The source file of each specifier. */
  entries: Record<string, string>;
  /** Stands in for the files at these paths, which need not exist. */
  texts?: ReadonlyMap<string, string>;
  /** The files of the standard library. By default, all of JavaScript and the web. */
  lib?: string[];
}

/** The modules of this repository. */
export const WORKSPACE: Project = {
  entries: Object.fromEntries(
    ENTRY_POINTS.map(({ specifier, path }) => [specifier, join(ROOT, path)]),
  ),
};

/** Parsing the standard library takes longer than all the rest, so programs share it. */
const libraries = new Map<string, ts.SourceFile | undefined>();

/**
 * Makes a program that emits declarations, without what is marked as internal.
 *
 * @param roots The files to load, with all that they import.
 */
export function createProgram(
  { entries, texts = new Map(), lib }: Project,
  roots: string[] = Object.values(entries),
): ts.Program {
  const options: ts.CompilerOptions = {
    target: ts.ScriptTarget.ESNext,
    module: ts.ModuleKind.Preserve,
    paths: Object.fromEntries(Object.entries(entries).map(([name, path]) => [name, [path]])),
    lib,
    types: [],
    strict: true,
    allowImportingTsExtensions: true,
    declaration: true,
    emitDeclarationOnly: true,
    stripInternal: true,
    removeComments: true,
  };
  const host = ts.createCompilerHost(options);
  const { fileExists, readFile, getSourceFile } = host;
  host.fileExists = (path) => texts.has(path) || fileExists(path);
  host.readFile = (path) => texts.get(path) ?? readFile(path);
  host.getSourceFile = (path, version) => {
    if (!path.startsWith(host.getDefaultLibLocation!())) return getSourceFile(path, version);
    if (!libraries.has(path)) libraries.set(path, getSourceFile(path, version));
    return libraries.get(path);
  };
  return ts.createProgram(roots, options, host);
}
