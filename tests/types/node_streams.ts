/** Node's sources and sinks, which Bun has too. */
import type { Sink, Source } from "@millrace/data";
import { Blob, Buffer } from "node:buffer";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createReadStream, createWriteStream } from "node:fs";
import { open } from "node:fs/promises";
import * as http from "node:http";
import * as net from "node:net";
import process from "node:process";
import { PassThrough, Readable, Writable } from "node:stream";
import { createGunzip, createGzip } from "node:zlib";
import { connect, content, receive, send } from "./round_trip.ts";

/** Only compiled. */
export function compileStandard(): [Source, ...Sink[]] {
  return [process.stdin, process.stdout, process.stderr];
}

async function portOf(server: net.Server): Promise<number> {
  await once(server.listen(0, "127.0.0.1"), "listening");
  return (server.address() as net.AddressInfo).port;
}

/** Runs each of them. `path` is a file to write. */
export async function tryNodeStreams(path: string): Promise<void> {
  await receive(Buffer.from(content()));
  await receive(new Blob([content()]));
  await send(createWriteStream(path));
  await receive(createReadStream(path));
  await send(await open(path, "w"));
  await receive(await open(path));
  const through = new PassThrough();
  await connect(through, through);
  await send(Writable.toWeb(createWriteStream(path)));
  await receive(Readable.toWeb(createReadStream(path)));
  const gzip = createGzip();
  await connect(gzip, gzip.pipe(createGunzip()));
  const cat = spawn("cat");
  await connect(cat.stdin, cat.stdout);

  const tcp = net.createServer((socket) => void send(socket));
  await receive(net.connect(await portOf(tcp), "127.0.0.1"));
  tcp.close();

  const web = http.createServer((request, reply) => void receive(request).then(() => send(reply)));
  const port = await portOf(web);
  const request = http.request({ host: "127.0.0.1", port, method: "PUT", agent: false });
  const response = new Promise<http.IncomingMessage>((got) => request.on("response", got));
  await send(request);
  await receive(await response);
  web.close();
}
