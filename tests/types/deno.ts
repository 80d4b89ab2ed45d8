/** Deno's sources and sinks. Its argument is a path to write. */
import { FileChannel } from "@millrace/channel";
import type { Sink, Source } from "@millrace/data";
import { connect, receive, send } from "./round_trip.ts";
import { tryWeb } from "./web.ts";

export const STANDARD: [Source[], Sink[]] = [
  [Deno.stdin, Deno.stdin.readable],
  [Deno.stdout, Deno.stdout.writable],
];

await tryWeb();
const path = Deno.args[0]!;
await send(await Deno.create(path));
await receive(await Deno.open(path));
await send((await Deno.create(path)).writable);
await receive((await Deno.open(path)).readable);
await receive(FileChannel.from(await Deno.open(path)));

const cat = new Deno.Command("cat", { stdin: "piped", stdout: "piped" }).spawn();
await connect(cat.stdin, cat.stdout);

const listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
const { hostname, port } = listener.addr;
await connect(await Deno.connect({ hostname, port }), await listener.accept());
listener.close();
console.log("done");
