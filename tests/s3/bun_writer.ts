// Writes through the writer of Bun's own S3 client. minio_test.ts runs it, with the store's URL.
import { OutputStream } from "@millrace/streams";
import assert from "node:assert/strict";
import { pattern } from "../support/range_server.ts";
import { KEYS } from "./signed.ts";

const store = new Bun.S3Client({ ...KEYS, endpoint: Bun.argv[2], region: "us-east-1" });
const content = pattern(0, 11 << 20);
const write = (file, end = () => {}) =>
  OutputStream.from(file.writer()).use((output) => output.write(content).then(end));

const [whole, aborted] = ["whole", "aborted"].map((key) => store.file(key, { bucket: "plain" }));
await assert.rejects(write(aborted, () => Promise.reject(new Error("enough"))), /enough/);
await write(whole);
assert.deepEqual([await whole.bytes(), await aborted.exists()], [content, false]);
await assert.rejects(write(store.file("key", { bucket: "missing" })), { name: "IOError" });
console.log("done");
