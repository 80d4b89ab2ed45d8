/** Node 26's sources and sinks. Its argument is a path to write. */
import { OutputStream } from "@millrace/streams";
import assert from "node:assert/strict";
import { open } from "node:fs/promises";
import process from "node:process";
import * as iter from "node:stream/iter";
import { tryNodeStreams } from "./node_streams.ts";
import { connect, content, receive, send } from "./round_trip.ts";
import { tryWeb } from "./web.ts";

const path = process.argv[2]!;
await tryWeb();
await tryNodeStreams(path);

const parts = [content().subarray(0, 5), content().subarray(5)];
await receive(iter.from(parts));
await receive(iter.fromSync(parts));
const pushed = iter.push();
await connect(pushed.writer, pushed.readable);
const [near, far] = iter.duplex();
await connect(near.writer, far.readable);
await send((await open(path, "w")).writer({ autoClose: true }));
await receive((await open(path)).pull({ autoClose: true }));

const aborted = iter.push();
await OutputStream.from(aborted.writer).abort(new Error("enough"));
await assert.rejects(iter.bytes(aborted.readable), /enough/);
console.log("done");
