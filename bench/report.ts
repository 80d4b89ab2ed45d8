/** Turns the results into Markdown tables. */
import type { Row } from "./costs.ts";
import { type Listing, OURS } from "./job.ts";
import type { Timing } from "./race.ts";

export interface JobResult extends Pick<Listing, "title" | "count" | "unit"> {
  timings: Timing[];
}

/** All that a run measured. */
export interface Results {
  setting: Record<string, string>;
  runtimes: string[];
  jobs: JobResult[];
  /** The other tables, by heading. */
  costs: Record<string, Row[]>;
}

export const capitalize = (word: string): string => word[0]!.toUpperCase() + word.slice(1);

export function contendersOf({ timings }: JobResult): string[] {
  return [...new Set(timings.map((timing) => timing.contender))];
}

/** A contender's work per second in its median round. The JDK's stands beside every runtime. */
function speed(job: JobResult, contender: string, runtime: string, isBaseline = false) {
  const times = job.timings.find((timing) =>
    timing.contender === contender && [runtime, "jdk"].includes(timing.runtime) &&
    !!timing.isBaseline === isBaseline
  )?.times.toSorted((a, b) => a - b);
  return times ? job.count / times[times.length >> 1]! * 1000 : NaN;
}

/** Our speed as a multiple of a rival's, or NaN if either did not run. */
export const multiple = (job: JobResult, rival: string, runtime: string): number =>
  speed(job, OURS, runtime) / speed(job, rival, runtime);

const COMPACT = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
const perSecond = (speed: number) => COMPACT.format(speed).replace("B", "G").replace("K", "k");
const times = (ratio: number) => `**${ratio.toFixed(ratio < 10 ? 2 : 1)}×**`;

export function table(rows: Row[]): string {
  const header = Object.keys(rows[0]!);
  const lines = [header, header.map(() => "---"), ...rows.map(Object.values)];
  const escape = (cell: unknown) => String(cell).replaceAll("|", "\\|");
  return lines.map((cells) => `| ${cells.map(escape).join(" | ")} |\n`).join("");
}

export function toMarkdown({ setting, runtimes, jobs, costs }: Results): string {
  const columns = (cell: (runtime: string) => string) =>
    Object.fromEntries(runtimes.map((runtime) => [capitalize(runtime), cell(runtime)]));

  const speeds = jobs.flatMap((job) =>
    contendersOf(job).map((contender, i) => ({
      Job: i === 0 ? `${job.title} (${job.unit}/s)` : "",
      Contender: contender,
      ...columns((runtime) => {
        const own = speed(job, contender, runtime);
        const ratio = multiple(job, contender, runtime);
        if (!own) return "";
        return perSecond(own) + (ratio && contender !== OURS ? `, ${times(ratio)}` : "");
      }),
    }))
  );

  const changes = jobs.flatMap((job) =>
    contendersOf(job).map((contender) => ({
      Job: job.title,
      Contender: contender,
      ...columns((runtime) => {
        const [now, before] = [false, true].map((old) => speed(job, contender, runtime, old));
        return now && before ? `${perSecond(before)}, ${times(now / before)}` : "";
      }),
    })).filter((row) => !Object.values(row).includes(""))
  );

  return Object.entries({
    Setting: Object.entries(setting).map(([Part, Version]) => ({ Part, Version })),
    "Speed, and millrace's as a multiple of each rival's": speeds,
    "The baseline's speed, and this checkout's as a multiple of it": changes,
    ...costs,
  }).filter(([, rows]) => rows.length > 0)
    .map(([heading, rows]) => `## ${heading}\n\n${table(rows)}`).join("\n");
}
