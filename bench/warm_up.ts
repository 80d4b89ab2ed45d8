import { Readable } from "node:stream";
import { ByteList } from "@millrace/bytes";
import { MemoryChannel } from "@millrace/channel";
import { DataInputStream, DataOutputStream } from "@millrace/data";
import {
  BufferedInputStream,
  ByteArrayInputStream,
  ByteArrayOutputStream,
  TextReader,
  TextWriter,
} from "@millrace/streams";
import { texts, webStream } from "./inputs.ts";

function sourcesOf(bytes: Uint8Array<ArrayBuffer>) {
  return [
    new ByteArrayInputStream(bytes),
    new BufferedInputStream(new Blob([bytes])),
    new MemoryChannel(bytes),
    webStream(bytes),
    Readable.from([bytes]),
  ];
}

const DECODERS: ((input: DataInputStream) => unknown)[] = [
  (input) => input.readIntSync(),
  (input) => [input.readFloatSync(), input.readFloatSync()],
  (input) => ({ name: input.readUTFSync() }),
];

const otherSinks = () => [new ByteList(), new MemoryChannel(), new WritableStream()];

/** Uses other sources and sinks first, as a real program would, so that no lucky shape is timed. */
export async function warmUp(): Promise<void> {
  const lines = texts(20_000, 4, 80);
  const kept = new ByteArrayOutputStream();
  for (const sink of [kept, ...otherSinks()]) {
    const output = new DataOutputStream(sink);
    for (const [i, line] of lines.entries()) {
      if (output.free < 300) await output.reserve(300);
      output.writeIntSync(i);
      output.writeShortSync(i);
      output.writeDoubleSync(i / 3);
      output.writeByteSync(i);
      output.writeFloatSync(i / 3);
      output.writeLongSync(BigInt(i));
      output.writeUTFSync(line);
    }
    await output.close();
  }
  for (const source of sourcesOf(kept.toByteArray())) {
    const input = new DataInputStream(source);
    while (input.buffered >= 300 || await input.request(300)) {
      await input.readInt();
      input.readShortSync();
      input.readDoubleSync();
      input.nextByteSync();
      input.readFloatSync();
      input.readLongSync();
      input.readUTFSync();
    }
    await input.close();
  }
  for (const source of sourcesOf(new TextEncoder().encode(lines.join("\r\n")))) {
    const reader = new TextReader(source);
    while (await reader.readLine() !== null);
    await reader.close();
  }
  for (const sink of otherSinks()) {
    const writer = new TextWriter(sink);
    for (const line of lines.slice(0, 2000)) await writer.writeLine(line);
    await writer.close();
  }
  // A program has several kinds of record, so the library cannot count on seeing one function.
  if (!("records" in DataInputStream.prototype)) return;
  const zeros = new Uint8Array(8192);
  for (const decode of DECODERS) {
    for (const _ of new DataInputStream(zeros).recordsSync(decode));
    for await (const _ of new DataInputStream(webStream(zeros)).records(decode));
  }
}
