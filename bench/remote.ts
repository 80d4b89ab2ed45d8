/**
 * Times remote reads beside their rivals, on Node, and prints a Markdown table. An argument keeps
 * only the jobs whose names contain it.
 */
import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import process from "node:process";
import { ESBUILD, install, installDependencies, ROOT } from "./install.ts";
import { run } from "../tests/support/java.ts";

installDependencies("bench");
installDependencies("tests/edge");
const folder = mkdtempSync(`${tmpdir()}/millrace-remote-`);
try {
  install(ROOT, folder);
  const flags = ["--bundle", "--format=esm", "--log-level=error", `--outfile=${folder}/worker.mjs`];
  run(ESBUILD, [`${folder}/bench/remote_worker.js`, ...flags]);
  const args = [`${folder}/bench/remote_jobs.js`, folder, ROOT, process.argv[2] ?? ""];
  process.exitCode = spawnSync("node", args, { stdio: "inherit" }).status ?? 1;
} finally {
  rmSync(folder, { recursive: true });
}
