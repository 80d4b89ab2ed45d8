/** The jobs that remote.ts times. Each contender gives a value, and all of a job's must agree. */
import { HttpChannel, type HttpChannelOptions, RangeCache } from "@millrace/channel";
import { ZipFile, ZipOutputStream } from "@millrace/data/zip";
import { ByteArrayOutputStream } from "@millrace/streams";
import * as zipJs from "@zip.js/zip.js";
import { asyncBufferFromUrl, parquetReadObjects } from "hyparquet";
import { parquetWriteBuffer } from "hyparquet-writer";
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { get } from "node:http";
import { createRequire } from "node:module";
import process from "node:process";
import { HTTPRangeReader, unzip } from "unzipit";

const [folder, root, filter] = process.argv.slice(2) as [string, string, string];
const MIB = 1 << 20;
const LATENCY = 30;
const MB_PER_SECOND = 20;
const ROUNDS = 3;
const ENTRY = "assets/2500.bin";

const large = randomBytes(96 * MIB);

function writeFiles(to: string): void {
  const zip = new ByteArrayOutputStream();
  new ZipOutputStream(zip).useSync((output) => {
    for (let i = 0; i < 5000; i++) {
      output.putNextEntrySync({ name: `assets/${i}.bin` });
      output.writeSync(large.subarray(i * 4000, (i + 1) * 4000));
    }
  });
  const columnData = [..."abcdefgh"].map((name, column) => ({
    name,
    type: "DOUBLE" as const,
    data: Array.from({ length: 250_000 }, (_, row) => Math.sin(row * 8 + column)),
  }));
  const table = parquetWriteBuffer({ columnData, rowGroupSize: 25_000 });
  mkdirSync(to);
  writeFileSync(`${to}/a.zip`, zip.toByteArray());
  writeFileSync(`${to}/a.parquet`, new Uint8Array(table));
  writeFileSync(`${to}/96`, large);
}

writeFiles(`${folder}/files`);
const serverArgs = [`${folder}/files`, `${LATENCY}`, `${MB_PER_SECOND * 1000}`];
const server = spawn(process.execPath, [`${folder}/bench/remote_server.js`, ...serverArgs]);
process.on("exit", () => server.kill());
const origin = `http://127.0.0.1:${Number(String(await once(server.stdout, "data")))}`;

/** Prints a row for each contender, with the median of its times. */
async function race(job: string, contenders: Record<string, () => Promise<unknown>>) {
  if (!job.includes(filter)) return;
  const rows = Object.entries(contenders).map(([name, run]) => ({
    name,
    run,
    times: [] as number[],
    cost: "",
  }));
  let expected;
  // The first round only warms the code, the connections and any cache.
  for (let round = 0; round <= ROUNDS; round++) {
    for (const row of rows) {
      await (await fetch(`${origin}/counts`)).json();
      const began = performance.now();
      const result = await row.run();
      if (round > 0) row.times.push(performance.now() - began);
      assert.deepEqual(result, expected ??= result, `${job}: ${row.name}`);
      const { requests, bytes } = await (await fetch(`${origin}/counts`)).json();
      row.cost = `${requests} | ${bytes.toLocaleString("en")}`;
    }
  }
  for (const { name, times, cost } of rows) {
    const median = times.sort((a, b) => a - b)[ROUNDS >> 1]!;
    console.log(`| ${job} | ${name} | ${Math.round(median)} | ${cost} |`);
  }
}

async function opened<T>(
  file: string,
  options: HttpChannelOptions,
  use: (channel: HttpChannel) => Promise<T>,
): Promise<T> {
  const channel = await HttpChannel.open(`${origin}/${file}`, options);
  return await use(channel).finally(() => channel.close());
}

async function scan(channel: HttpChannel, start = 0, end = 96 * MIB): Promise<number> {
  const chunk = new Uint8Array(0x1_0000);
  let count = 0;
  while (start + count < end) count += (await channel.readAt(chunk, start + count))!;
  return count;
}

async function fetchSpan(start: number, end: number): Promise<number> {
  const headers = { range: `bytes=${start}-${end - 1}` };
  return (await (await fetch(`${origin}/96`, { headers })).arrayBuffer()).byteLength;
}

const sum = async (counts: Promise<number>[]) =>
  (await Promise.all(counts)).reduce((a, b) => a + b);
const shares = (count: number, read: (start: number, end: number) => Promise<number>) =>
  sum(
    Array.from({ length: count }, (_, i) => read(i * 96 * MIB / count, (i + 1) * 96 * MIB / count)),
  );

console.log(
  `Node ${process.version}; ${LATENCY} ms an answer, ${MB_PER_SECOND} MB/s a connection.\n`,
);
console.log("| Job | Reader | ms | Requests | Bytes asked for |\n| --- | --- | --: | --: | --: |");

const KNOWN = { size: 96 * MIB, etag: '"1"' };
await race("Read 96 MiB", {
  "four `fetch` calls at once": () => shares(4, fetchSpan),
  "one scan": () => opened("96", KNOWN, scan),
  "one scan, `readAhead` of 16 MiB": () => opened("96", { ...KNOWN, readAhead: 16 * MIB }, scan),
  "one `bytes`": () => opened("96", KNOWN, async (it) => (await it.bytes(0, 96 * MIB)).length),
  "six scans of a sixth": () => opened("96", KNOWN, (it) => shares(6, (a, b) => scan(it, a, b))),
});

const places = Array.from(
  { length: 200 },
  (_, i) => Math.floor(Math.abs(Math.sin(i) * 1e5 % 1) * 2e7),
);
await race("200 reads of 4 KiB in 20 MB", {
  "`fetch`, four at once": () =>
    sum([0, 50, 100, 150].map(async (first) => {
      let count = 0;
      for (const at of places.slice(first, first + 50)) count += await fetchSpan(at, at + 4096);
      return count;
    })),
  "`fetch`, all at once": () => sum(places.map((at) => fetchSpan(at, at + 4096))),
  "millrace": () =>
    opened(
      "96",
      KNOWN,
      (it) => sum(places.map(async (at) => (await it.bytes(at, at + 4096)).length)),
    ),
});

const zipUrl = `${origin}/a.zip`;
const readEntry = async (channel: HttpChannel) => (await ZipFile.open(channel)).readEntry(ENTRY);
const { directory, version } = await opened("a.zip", {}, async (channel) => ({
  version: { size: channel.sizeSync(), etag: channel.etag },
  directory: await ZipFile.open(channel),
}));
const reread = (channel: HttpChannel) => directory.reopen(channel).readEntry(ENTRY);
const cache = new RangeCache({ size: 8 * MIB });
zipJs.configure({ useWebWorkers: false });
await race("One entry of a zip of 5,000", {
  "zip.js": async () => {
    const options = { useRangeHeader: true, forceRangeRequests: true, combineSizeEocd: true };
    const entries = await new zipJs.ZipReader(new zipJs.HttpReader(zipUrl, options)).getEntries();
    const entry = entries.find(({ filename }) => filename === ENTRY) as zipJs.FileEntry;
    return await entry.getData(new zipJs.Uint8ArrayWriter());
  },
  "unzipit": async () => {
    const { entries } = await unzip(new HTTPRangeReader(zipUrl));
    return new Uint8Array(await entries[ENTRY]!.arrayBuffer());
  },
  "millrace": () => opened("a.zip", {}, readEntry),
  "millrace, `tail` of 512 KiB": () => opened("a.zip", { tail: MIB / 2 }, readEntry),
  "millrace, `reopen`": () => opened("a.zip", version, reread),
  "millrace, `reopen` and a warm cache": () => opened("a.zip", { ...version, cache }, reread),
});

async function twoColumns(file: Parameters<typeof parquetReadObjects>[0]["file"]) {
  const rows = await parquetReadObjects({ file, columns: ["b", "f"] });
  return [rows.length, rows.at(-1)];
}
const columnsOver = (options: HttpChannelOptions) =>
  opened("a.parquet", options, (channel) => {
    const byteLength = channel.sizeSync();
    const slice = async (start: number, end = byteLength) =>
      (await channel.bytes(start, end)).buffer;
    return twoColumns({ byteLength, slice });
  });
await race("Two of eight Parquet columns", {
  "hyparquet's reader": async () =>
    twoColumns(await asyncBufferFromUrl({ url: `${origin}/a.parquet` })),
  "millrace": () => columnsOver({}),
  "millrace, `tail`, `concurrency` of 32": () => columnsOver({ tail: MIB / 2, concurrency: 32 }),
});

const { Miniflare } = createRequire(`${root}tests/edge/`)("miniflare");
const contents = readFileSync(`${folder}/worker.mjs`, "utf8");
const miniflare = new Miniflare({
  modules: [{ type: "ESModule", path: "worker.js", contents }],
  compatibilityDate: "2026-04-01",
  r2Buckets: ["BUCKET"],
  host: "127.0.0.1",
  cf: false,
});
try {
  const worker = await miniflare.ready;
  await (await miniflare.getR2Bucket("BUCKET")).put("object", new Uint8Array(large));
  const download = (path: string) =>
    new Promise((resolve, reject) => {
      let count = 0;
      get(new URL(path, worker), { agent: false }, (response) => {
        response.on("data", ({ length }) => count += length).on("error", reject);
        response.on("end", () => resolve(count));
      }).on("error", reject);
    });
  for (const [from, query] of [["R2", ""], ["a URL with no delay", `?url=${origin}/96?fast`]]) {
    await race(`96 MiB through a Worker, from ${from}`, {
      "a BYOB loop": () => download(`/hand${query}`),
      "millrace": () => download(`/millrace${query}`),
    });
  }
} finally {
  await miniflare.dispose();
  server.kill();
}
