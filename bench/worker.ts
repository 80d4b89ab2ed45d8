/**
 * One contender's process: `worker.js TOPIC TITLE CONTENDER`. It prints a line when it is ready.
 * Then it reads a number of milliseconds from each line of its input, repeats the job for that long,
 * and answers with the mean time of a run and the checksum. Jdk.java does the same.
 *
 * `worker.js PATTERN` makes the inputs of the jobs that match, and lists those jobs as JSON.
 *
 * It runs compiled, in the directory of the inputs. See install.ts.
 */
import process from "node:process";
import { createInterface } from "node:readline";
import { type Job, type Listing, OURS, usesLibrary } from "./job.ts";

const TOPICS = ["formats", "numbers", "strings", "text", "bytes", "compression", "archives"];

const jobsOf = async (topic: string): Promise<Job[]> => (await import(`./jobs/${topic}.js`)).JOBS;

async function list(pattern: RegExp): Promise<void> {
  const listings: Listing[] = [];
  for (const topic of TOPICS) {
    // An older checkout may lack a name that a whole topic imports.
    const isBaseline = import.meta.url.includes("/baseline/");
    const jobs = await jobsOf(topic).catch((error) =>
      isBaseline && error instanceof SyntaxError ? [] : Promise.reject(error)
    );
    for (const { title, input, amount, contenders, jdk = {}, isSupported } of jobs) {
      if (!pattern.test(title)) continue;
      const [count, unit] = amount(input());
      const names = Object.keys(contenders).filter((name) =>
        name !== OURS || !isSupported || isSupported()
      );
      listings.push({ topic, title, count, unit, contenders: names, jdk });
    }
  }
  console.log(JSON.stringify(listings));
}

async function serve(job: Job, contender: string): Promise<void> {
  const run = job.contenders[contender]!;
  const input = job.input();
  if (usesLibrary(contender)) await (await import("./warm_up.ts")).warmUp();
  console.log("ready");
  for await (const milliseconds of createInterface({ input: process.stdin })) {
    const end = performance.now() + Number(milliseconds);
    const checksums = new Set<unknown>();
    let [runs, spent] = [0, 0];
    do {
      const start = performance.now();
      const output = await run(input);
      spent += performance.now() - start;
      runs++;
      checksums.add(job.checksum ? job.checksum(output) : output);
    } while (performance.now() < end);
    console.log(`${spent / runs} ${[...checksums].join()}`);
  }
}

const [first = "", title, contender] = process.argv.slice(2);
if (contender) await serve((await jobsOf(first)).find((job) => job.title === title)!, contender);
else await list(RegExp(first, "i"));
