/** Bun's sources and sinks. Its argument is a path to write. */
import { BlobChannel } from "@millrace/channel";
import type { Sink, Source } from "@millrace/data";
import { tryNodeStreams } from "./node_streams.ts";
import { connect, receive, send } from "./round_trip.ts";
import { tryWeb } from "./web.ts";

/** Only compiled. */
export function compileStandard(): [Source[], Sink] {
  return [[Bun.stdin, Bun.stdin.stream()], Bun.stdout.writer()];
}

const path = Bun.argv[2]!;
await tryWeb();
await tryNodeStreams(path);

await send(Bun.file(`${path}.bun`).writer());
await receive(Bun.file(`${path}.bun`));
await receive(Bun.file(path).stream());
await receive(new BlobChannel(Bun.file(path)));
const cat = Bun.spawn(["cat"], { stdin: "pipe" });
await connect(cat.stdin, cat.stdout);
console.log("done");
