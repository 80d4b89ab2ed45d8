/** Bundles the modules as JSR's npm layer serves them, which is with no `sideEffects` flag. */
import { cpSync, mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { run } from "./java.ts";

/** The imports whose size is watched, and their entry points. */
export const BUNDLED = {
  DataInputStream: "@millrace/data",
  TextReader: "@millrace/streams",
  HttpChannel: "@millrace/channel",
  Crc32: "@millrace/streams/gzip",
};

/** Gives `program` minified. It works in a copy of `library` that has no package.json. */
export function bundleAsFromJsr(esbuild: string, library: string, program: string): Uint8Array {
  const copy = mkdtempSync(`${tmpdir()}/millrace-bundle-`);
  try {
    for (const name of ["bytes", "channel", "descriptor", "streams", "data", "tsconfig.json"]) {
      cpSync(`${library}/${name}`, `${copy}/${name}`, { recursive: true });
    }
    symlinkSync(`${library}/node_modules`, `${copy}/node_modules`);
    const flags = ["--bundle", "--minify", "--format=esm", "--log-level=error"];
    return run(esbuild, [...flags, "--tsconfig=tsconfig.json"], { input: program, cwd: copy });
  } finally {
    rmSync(copy, { recursive: true });
  }
}
