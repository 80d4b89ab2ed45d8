/**
 * Serves the files of a folder as a far-off store would: each answer waits, and each connection has a
 * fixed rate. `?fast` turns both off. It prints its port, and `/counts` gives and resets its counts.
 */
import { readdirSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import process from "node:process";
import { setTimeout } from "node:timers/promises";

const CHUNK = 0x1_0000;
const [folder, latency, bytesPerMs] = [process.argv[2]!, +process.argv[3]!, +process.argv[4]!];
const files = new Map(readdirSync(folder).map((it) => [`/${it}`, readFileSync(`${folder}/${it}`)]));
let counts = { requests: 0, bytes: 0 };

const server = createServer(async (request, response) => {
  const { pathname, search } = new URL(request.url!, "http://127.0.0.1");
  const file = files.get(pathname);
  if (!file) {
    response.end(JSON.stringify(counts));
    return void (counts = { requests: 0, bytes: 0 });
  }
  const [range, first, last] = /^bytes=(\d*)-(\d*)$/.exec(request.headers.range ?? "") ?? [];
  const start = !range ? 0 : first ? +first : Math.max(file.length - +last!, 0);
  const end = first && last ? Math.min(+last + 1, file.length) : file.length;
  const hasBody = request.method !== "HEAD";
  counts.requests++;
  counts.bytes += hasBody ? end - start : 0;
  if (search !== "?fast") await setTimeout(latency);
  response.writeHead(range ? 206 : 200, {
    "etag": '"1"',
    "accept-ranges": "bytes",
    "content-length": end - start,
    ...range && { "content-range": `bytes ${start}-${end - 1}/${file.length}` },
  });
  if (search === "?fast") return void response.end(file.subarray(start, end));
  const began = performance.now();
  for (let at = start; hasBody && at < end && !response.destroyed; at += CHUNK) {
    const next = Math.min(at + CHUNK, end);
    const early = began + (next - start) / bytesPerMs - performance.now();
    if (early >= 1) await setTimeout(early);
    await new Promise((resolve) => response.write(file.subarray(at, next), resolve));
  }
  response.end();
});
server.listen(0, "127.0.0.1", () => console.log((server.address() as AddressInfo).port));
