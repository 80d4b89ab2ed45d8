// Uploads as many bytes as it is told to a URL, reads them back, and prints how its memory grew.
// radosgw_test.ts runs it on each runtime.
import { HttpChannel, UploadChannel } from "@millrace/channel";
import assert from "node:assert/strict";
import process from "node:process";
import { pattern, scan } from "../support/range_server.ts";
import { signed } from "./signed.ts";

const MIB = 1 << 20;
const [url, size] = [process.argv[2], Number(process.argv[3])];

const baseline = process.memoryUsage.rss();
const growth = [];
const upload = UploadChannel.toS3(url, { fetch: signed() });
for (let at = 0; at < size; at += MIB) {
  await upload.write(pattern(at, Math.min(at + MIB, size)));
  growth.push(Math.round((process.memoryUsage.rss() - baseline) / MIB));
}
await upload.close();

const channel = await HttpChannel.open(url, { fetch: signed() });
assert.equal(await scan(channel, MIB), size);
await channel.close();
console.log(JSON.stringify(growth));
