/** Lines of 40 to 80 characters. */
import { once } from "node:events";
import {
  closeSync,
  createReadStream,
  openSync,
  readFileSync,
  writeFileSync,
  writeSync,
} from "node:fs";
import { createInterface } from "node:readline";
import { TextReader, TextWriter } from "@millrace/streams";
import { FileInputStream, FileOutputStream } from "@millrace/streams/file";
import { CHUNK, closing, LINES, linesOf, OUTPUT, pathOf, takeOutput, weigh } from "../inputs.ts";
import { type Job, job } from "../job.ts";

const readline = (path: string) =>
  createInterface({ input: createReadStream(path), crlfDelay: Infinity });

function sumLinesSync(reader: TextReader): number {
  let sum = 0;
  for (const line of reader.linesSync()) sum += weigh(line);
  return sum;
}

async function sumLines(lines: AsyncIterable<string>): Promise<number> {
  let sum = 0;
  for await (const line of lines) sum += weigh(line);
  return sum;
}

export const JOBS: Job[] = [
  job({
    title: "Read lines",
    input: () => pathOf("lines"),
    amount: () => [LINES, "lines"],
    contenders: {
      millrace: (path) => closing(new TextReader(FileInputStream.openSync(path)), sumLinesSync),
      async "node:readline events"(path) {
        let sum = 0;
        const lines = readline(path).on("line", (line) => sum += weigh(line));
        await once(lines, "close");
        return sum;
      },
      "splitting the whole file"(path) {
        const lines = readFileSync(path, "utf8").split("\n");
        let sum = 0;
        for (let i = 0; i < lines.length - 1; i++) sum += weigh(lines[i]!);
        return sum;
      },
    },
    jdk: { "JDK BufferedReader": "readLines" },
  }),
  job({
    title: "Read lines with `for await`",
    input: () => pathOf("lines"),
    amount: () => [LINES, "lines"],
    contenders: {
      async millrace(path) {
        const reader = new TextReader(await FileInputStream.open(path));
        const sum = await sumLines(reader.lines());
        await reader.close();
        return sum;
      },
      "node:readline": (path) => sumLines(readline(path)),
    },
  }),
  job({
    title: "Write lines",
    input: () => linesOf("lines"),
    amount: () => [LINES, "lines"],
    checksum: takeOutput,
    contenders: {
      millrace: (lines) =>
        closing(new TextWriter(FileOutputStream.openSync(OUTPUT)), (writer) => {
          for (const line of lines) writer.writeLineSync(line);
        }),
      "joining 64 KiB of strings by hand"(lines) {
        const file = openSync(OUTPUT, "w");
        let text = "";
        for (const line of lines) {
          text += `${line}\n`;
          if (text.length < CHUNK) continue;
          writeSync(file, text);
          text = "";
        }
        writeSync(file, text);
        closeSync(file);
      },
      "joining all the strings": (lines) => writeFileSync(OUTPUT, `${lines.join("\n")}\n`),
    },
  }),
];
