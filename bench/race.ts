/** Runs a job's contenders, each in a process of its own, taking turns. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";

/** One contender on one runtime. */
export interface Entrant {
  contender: string;
  /** "deno", "bun", "node" or "jdk". */
  runtime: string;
  /** Whether it runs on the checkout that `--library` names. */
  isBaseline?: boolean;
}

/** An entrant's mean time for one run in each timed round, in milliseconds. */
export interface Timing extends Entrant {
  times: number[];
}

/** How many rounds there are, and the least that a turn lasts in them, in milliseconds. */
export type Schedule = Record<"untimed" | "timed", { rounds: number; turn: number }>;

function start([program, ...args]: string[], entrant: Entrant) {
  const { contender, runtime, isBaseline } = entrant;
  const name = `${isBaseline ? "the baseline's " : ""}${contender} on ${runtime}`;
  const child = spawn(program!, args, { stdio: ["pipe", "pipe", "inherit"] });
  const exit = once(child, "close");
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  async function answer(): Promise<string> {
    const { value, done } = await lines.next();
    if (done) throw new Error(`Cannot time ${name}: its process ended`);
    return value;
  }
  return {
    name,
    timing: { ...entrant, times: [] } as Timing,
    ready: answer(),
    async takeTurn(milliseconds: number) {
      child.stdin.write(`${milliseconds}\n`);
      const [time, checksum] = (await answer()).split(" ");
      // A process whose own runs disagree gives several checksums.
      if (!Number(checksum)) throw new Error(`Cannot time ${name}: its runs gave "${checksum}"`);
      return { time: Number(time), checksum: Number(checksum) };
    },
    stop() {
      child.kill();
      return exit;
    },
  };
}

/** Times the entrants, and throws unless every run of every one gives the same checksum. */
export async function race(
  entrants: Entrant[],
  commandOf: (entrant: Entrant) => string[],
  { untimed, timed }: Schedule,
): Promise<Timing[]> {
  const racers = entrants.map((entrant) => start(commandOf(entrant), entrant));
  try {
    await Promise.all(racers.map((racer) => racer.ready));
    let first: { name: string; checksum: number } | undefined;
    for (let round = -untimed.rounds; round < timed.rounds; round++) {
      // A slow spell of the machine falls on all alike, and none always follows the same one.
      for (const racer of round % 2 ? racers.toReversed() : racers) {
        const { time, checksum } = await racer.takeTurn((round < 0 ? untimed : timed).turn);
        first ??= { name: racer.name, checksum };
        if (checksum !== first.checksum) {
          const clash = `its checksum is ${checksum}, but ${first.name} gave ${first.checksum}`;
          throw new Error(`Cannot time ${racer.name}: ${clash}`);
        }
        if (round >= 0) racer.timing.times.push(time);
      }
    }
    return racers.map((racer) => racer.timing);
  } finally {
    await Promise.all(racers.map((racer) => racer.stop()));
  }
}
