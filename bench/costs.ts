/** What is measured besides speed: memory, bundle size and requests. Each gives a table's rows. */
import { run } from "../tests/support/java.ts";
import { bundleAsFromJsr, BUNDLED } from "../tests/support/bundles.ts";
import { ESBUILD, installDependencies, ROOT } from "./install.ts";

export type Row = Record<string, string | number>;

/** Scans a small and a large source, each in a process of its own. Their sizes are in GiB. */
export function scanMemory([deno, ...flags]: string[], script: string, sizes: number[]): Row[] {
  // V8 enlarges its young generation as a program goes on making strings, whatever it keeps.
  const scans = [["records"], ["lines"], ["lines", "--v8-flags=--max-semi-space-size=4"], ["gzip"]];
  return scans.map(([kind, ...v8]) => {
    const row: Row = { Scan: `${kind}${v8.length > 0 ? ", with a fixed young generation" : ""}` };
    for (const size of sizes) {
      const report = run(deno, [...flags, ...v8, script, kind, `${size}`]);
      const { peakMiB, seconds } = JSON.parse(String(report));
      row[`Peak MiB, ${size} GiB`] = Math.round(peakMiB);
      row[`Seconds, ${size} GiB`] = +seconds.toFixed(2);
    }
    return row;
  });
}

export function bundleSize(library: string): Row[] {
  return Object.entries(BUNDLED).map(([name, entry]) => {
    const bundle = bundleAsFromJsr(ESBUILD, library, `export { ${name} } from "${entry}";`);
    const gzipped = run("gzip", ["-9"], { input: bundle });
    return { Import: `\`${name}\``, Minified: bundle.length, Gzipped: gzipped.length };
  });
}

/** Runs the tests that count requests against real servers, and gives what each one reports. */
export function remoteReads(): Row[] {
  installDependencies("tests/edge");
  const files = ["remote_zip", "workerd", "nginx"].map((name) => `tests/edge/${name}_test.ts`);
  const flags = ["--test", "--test-concurrency=1", "--test-reporter=tap"];
  const report = String(run("npx", ["-y", "tsx@4.23.16", ...flags, ...files], { cwd: ROOT }));
  // A test's figures are the comment that follows its result, and start with a count.
  const figures = report.matchAll(/^ *ok \d+ - (.*)\n(?: +(?![ #]|ok ).*\n)* *# (\d+ .*)/gm);
  const rows = [...figures].map(([, test, figure]) => ({
    Read: test!.replace(/ \w+ at most .*/, ""),
    Measured: figure!,
  }));
  if (rows.length === 0) throw new Error(`Cannot find the figures in this report:\n${report}`);
  return rows;
}
