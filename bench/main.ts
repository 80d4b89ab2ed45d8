/** The benchmark. docs/performance.md has its method. */
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { resolve } from "node:path";
import process from "node:process";
import { parseArgs } from "node:util";
import { run } from "../tests/support/java.ts";
import { drawChart } from "./chart.ts";
import { bundleSize, remoteReads, scanMemory } from "./costs.ts";
import { install, installDependencies, readJson, ROOT, RUNTIMES } from "./install.ts";
import { newestJdk } from "./jdk.ts";
import { type Listing, OURS, usesLibrary } from "./job.ts";
import { type Entrant, race, type Schedule } from "./race.ts";
import { type Results, toMarkdown } from "./report.ts";

const USAGE = `deno task bench [OPTIONS] [PATTERN]

  PATTERN              Only the jobs whose titles match, or "scan", "bundle" or "remote"
  --on deno,bun,node   Only these runtimes
  --contender PATTERN  Only millrace and the contenders whose names match, and only speed
  --library DIRECTORY  Also runs our contenders on another checkout, the baseline
  --quick              Fewer rounds and shorter scans, for tuning`;

const WHOLE: Schedule = { untimed: { rounds: 5, turn: 80 }, timed: { rounds: 7, turn: 30 } };
const QUICK: Schedule = { untimed: { rounds: 3, turn: 80 }, timed: { rounds: 3, turn: 30 } };

const { values: options, positionals: [pattern = ""] } = parseArgs({
  options: {
    on: { type: "string", default: Object.keys(RUNTIMES).join() },
    contender: { type: "string", default: "" },
    library: { type: "string" },
    quick: { type: "boolean" },
    help: { type: "boolean" },
  },
  allowPositionals: true,
});
const runtimes = options.on.split(",");
if (options.help || runtimes.some((runtime) => !(runtime in RUNTIMES))) {
  console.log(USAGE);
  process.exit(options.help ? 0 : 2);
}

const baseline = options.library && resolve(process.env.INIT_CWD ?? "", options.library);
const jdk = newestJdk();
const directory = mkdtempSync(`${tmpdir()}/millrace-bench-`);
const scriptOf = (name: string, isBaseline = false) =>
  `${directory}/${isBaseline ? "baseline" : "current"}/bench/${name}.js`;

function describeSetting(): Record<string, string> {
  const versionOf = (runtime: string) =>
    /[\d.]+/.exec(String(run(RUNTIMES[runtime]![0], ["--version"])));
  const peers = Object.entries(readJson(`${ROOT}bench/package.json`).devDependencies);
  return {
    Command: ["deno task bench", ...process.argv.slice(2)].join(" "),
    Machine: `${cpus().length} cores of ${cpus()[0]!.model}, ${process.platform} ${process.arch}`,
    Runtimes: [...runtimes.map((name) => `${name} ${versionOf(name)}`), jdk.name].join(", "),
    Packages: peers.map((peer) => peer.join(" ")).join(", "),
  };
}

function listJobs(isBaseline: boolean): Listing[] {
  const [deno, ...flags] = RUNTIMES.deno!;
  return JSON.parse(String(run(deno, [...flags, scriptOf("worker", isBaseline), pattern])));
}

function entrantsOf(job: Listing, inBaseline?: Listing): Entrant[] {
  const older = inBaseline?.contenders.filter(usesLibrary) ?? [];
  return [
    ...runtimes.flatMap((runtime) => [
      ...job.contenders.map((contender) => ({ contender, runtime })),
      ...older.map((contender) => ({ contender, runtime, isBaseline: true })),
    ]),
    ...Object.keys(job.jdk).map((contender) => ({ contender, runtime: "jdk" })),
  ].filter(({ contender }) => contender === OURS || RegExp(options.contender, "i").test(contender));
}

async function measureSpeed(results: Results): Promise<void> {
  const inBaseline = baseline ? listJobs(true) : [];
  const jobs = listJobs(false).map((job) => ({
    job,
    entrants: entrantsOf(job, inBaseline.find(({ title }) => title === job.title)),
  }));
  if (jobs.some(({ entrants }) => entrants.some(({ runtime }) => runtime === "jdk"))) {
    run(`${jdk.home}/bin/javac`, ["-d", ".", `${ROOT}bench/Jdk.java`]);
  }
  for (const { job, entrants } of jobs) {
    const { topic, title, count, unit, contenders, jdk: methods } = job;
    console.error(contenders.includes(OURS) ? title : `${title}: this checkout lacks it`);
    const commandOf = ({ contender, runtime, isBaseline }: Entrant) =>
      runtime === "jdk"
        ? [`${jdk.home}/bin/java`, "-cp", ".", "Jdk", methods[contender]!, `${count}`]
        : [...RUNTIMES[runtime]!, scriptOf("worker", isBaseline), topic, title, contender];
    const timings = await race(entrants, commandOf, options.quick ? QUICK : WHOLE);
    results.jobs.push({ title, count, unit, timings });
  }
}

function measureCosts({ costs }: Results): void {
  const isWanted = (name: string) => !options.contender && RegExp(pattern, "i").test(name);
  for (const isBaseline of baseline ? [false, true] : [false]) {
    const whose = isBaseline ? " of the baseline" : "";
    if (isWanted("bundle")) {
      costs[`Size${whose}, in bytes`] = bundleSize(isBaseline ? baseline! : ROOT);
    }
    if (isWanted("scan")) {
      const [script, sizes] = [scriptOf("scan", isBaseline), options.quick ? [0.1, 1] : [1, 10]];
      costs[`Memory${whose}, on Deno`] = scanMemory(RUNTIMES.deno!, script, sizes);
    }
  }
  if (isWanted("remote")) costs["Remote reads"] = remoteReads();
}

const results: Results = { setting: describeSetting(), runtimes, jobs: [], costs: {} };
for (const folder of [".", "bench"]) installDependencies(folder);
install(ROOT, `${directory}/current`);
if (baseline) install(baseline, `${directory}/baseline`);
mkdirSync(`${directory}/inputs`);
process.chdir(`${directory}/inputs`);
try {
  await measureSpeed(results);
  measureCosts(results);
  if (results.jobs.length + Object.keys(results.costs).length === 0) {
    throw new Error(`Cannot run the benchmark: no job matches ${pattern}`);
  }
  // Only a whole run is published.
  if (process.argv.length === 2) writeFileSync(`${ROOT}docs/performance.svg`, drawChart(results));
} finally {
  process.chdir(directory);
  rmSync("inputs", { recursive: true });
  writeFileSync("results.json", JSON.stringify(results, null, 2));
  writeFileSync("tables.md", toMarkdown(results));
  writeFileSync("performance.svg", drawChart(results));
  console.log(`\n${toMarkdown(results)}`);
  console.error(`Took ${Math.round(performance.now() / 1000)} s. The results are in ${directory}`);
}
