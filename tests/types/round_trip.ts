/** What each platform's program does with its sources and sinks. It names no type of a platform. */
import { DataInputStream, DataOutputStream, type Sink, type Source } from "@millrace/data";

/** More than a buffer holds, so that it comes in several chunks. */
const COUNT = 50_000;

/** Writes the numbers that `receive` expects, and closes the sink. */
export function send(sink: Sink): Promise<void> {
  return new DataOutputStream(sink).use(async (output) => {
    for (let i = 0; i < COUNT; i++) await output.writeInt(i);
  });
}

/** Throws unless the source has just what `send` writes. */
export async function receive(source: Source): Promise<void> {
  const input = new DataInputStream(source);
  for (let i = 0; i < COUNT; i++) if (await input.readInt() !== i) throw new Error(`Bad int ${i}`);
  if (await input.nextByte() !== null) throw new Error("There are bytes after the last int");
  await input.close();
}

/** Sends and receives at once, as the two ends of a pipe need. */
export async function connect(sink: Sink, source: Source): Promise<void> {
  await Promise.all([send(sink), receive(source)]);
}

/** What `send` writes. */
export function content(): Uint8Array<ArrayBuffer> {
  const view = new DataView(new ArrayBuffer(4 * COUNT));
  for (let i = 0; i < COUNT; i++) view.setInt32(4 * i, i);
  return new Uint8Array(view.buffer);
}
