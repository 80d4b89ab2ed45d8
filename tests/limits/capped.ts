import { readFileSync } from "node:fs";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { commandFor, outcomeOf } from "../support/child.ts";

export const SLOW = { timeout: 300_000 };

/** The limits for a Worker, as docs/rules.md gives them. */
export const WORKER_LIMITS = new Function(
  `return ${
    /^const limits = (\{.*?\});$/ms.exec(
      readFileSync(new URL("../../docs/rules.md", import.meta.url), "utf8"),
    )[1]
  }`,
)();

/** Runs a script of this folder in a process whose heap is capped, and gives what it prints. */
export function runCapped(script, heapMiB, limits, name) {
  const url = new URL(script, import.meta.url);
  const flags = [`--max-old-space-size=${heapMiB}`];
  // Left alone, the space for new objects would take up most of a small cap.
  if (heapMiB < 512) flags.push("--max-semi-space-size=2");
  const args = [JSON.stringify(limits), name];
  // Bun's heap cannot be capped, so Deno stands in for it.
  const command = globalThis.Deno || globalThis.Bun
    ? ["deno", "run", "-qA", `--v8-flags=${flags}`, fileURLToPath(url), ...args]
    : commandFor(url, args);
  const { status, stdout, stderr } = outcomeOf(command, {
    env: { ...process.env, NODE_OPTIONS: flags.join(" ") },
  });
  return status === 0 ? stdout.trim() : `died with ${status}: ${stderr}`;
}
