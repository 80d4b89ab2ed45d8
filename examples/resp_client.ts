/**
 * A Redis client, which speaks RESP 2 over any socket. It pipelines, and outlives a timeout.
 *
 *     const socket = net.connect(6379, "127.0.0.1"); // Or await Deno.connect({ port: 6379 })
 *     await using redis = new RespClient(socket);
 *     const signal = AbortSignal.timeout(500);
 *     const [ok, count] = await redis.send([["SET", "n", "41"], ["INCR", "n"]], signal);
 */
import { FormatError, type Sink, type Source } from "@millrace/bytes";
import { DataInputStream, DataOutputStream } from "@millrace/data";

export type Command = (string | Uint8Array)[];
/** A stored value is bytes. An error is a reply like any other, so it spoils none after it. */
export type Reply = string | bigint | Uint8Array | Error | null | Reply[];

/** Plain Sync code, which `parse` runs again if the reply has not all come. */
function readReply(input: DataInputStream): Reply {
  const type = input.readStringSync(1);
  const line = new TextDecoder().decode(input.readUntilSync("\r") ?? undefined);
  input.skipNBytesSync(1); // The LF. This throws if the connection ended within the line.
  if (type === "+") return line;
  if (type === "-") return new Error(line);
  if (type === ":") return BigInt(line);
  if (type !== "$" && type !== "*") throw new FormatError(`Cannot read a reply of type ${type}`);
  if (line === "-1") return null;
  if (type === "*") return Array.from({ length: Number(line) }, () => readReply(input));
  const bytes = input.readFullySync(Number(line));
  input.skipNBytesSync(2);
  return bytes;
}

function writeCommand(output: DataOutputStream, command: Command): void {
  output.writeStringSync(`*${command.length}\r\n`);
  for (const word of command) {
    const bytes = typeof word === "string" ? new TextEncoder().encode(word) : word;
    output.writeStringSync(`$${bytes.length}\r\n`);
    output.writeSync(bytes);
    output.writeStringSync("\r\n");
  }
}

export class RespClient {
  #input: DataInputStream;
  #output: DataOutputStream;
  /** Replies still to come. Those to a call that timed out come first, and are dropped. */
  #owed = 0;
  #lastCall: Promise<unknown> = Promise.resolve();

  constructor(socket: Source & Sink) {
    this.#input = new DataInputStream(socket);
    this.#output = new DataOutputStream(socket, { bufferSize: 0, keepOpen: true });
  }

  /** Sends the commands at once, after earlier calls. `signal` ends the wait for their replies. */
  send(commands: Command[], signal?: AbortSignal): Promise<Reply[]> {
    const call = async () => {
      signal?.throwIfAborted();
      const request = DataOutputStream.encode((output) => {
        for (const command of commands) writeCommand(output, command);
      });
      await this.#output.write(request);
      const replies: Reply[] = [];
      for (this.#owed += commands.length; this.#owed > 0; this.#owed--) {
        const reply = await this.#input.parse(readReply, { signal });
        if (this.#owed <= commands.length) replies.push(reply);
      }
      return replies;
    };
    return this.#lastCall = this.#lastCall.then(call, call);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#input.close();
  }
}
