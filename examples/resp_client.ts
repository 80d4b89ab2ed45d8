/**
 * A Redis client, which speaks RESP 2 over any socket. It pipelines, and outlives a timeout.
 *
 *     const socket = net.connect(6379, "127.0.0.1"); // Or await Deno.connect({ port: 6379 })
 *     await using redis = respClient(socket);
 *     const signal = AbortSignal.timeout(500);
 *     const [ok, count] = await redis.send([["SET", "n", "41"], ["INCR", "n"]], signal);
 */
import { FormatError, type Sink, type Source } from "@millrace/bytes";
import { DataInputStream, DataOutputStream, utf8Length } from "@millrace/data";

export type Command = (string | Uint8Array)[];
/** A stored value is bytes. An error is a reply like any other, so it spoils none after it. */
export type Reply = string | bigint | Uint8Array | Error | null | Reply[];

/** An error may quote a key, which can be any bytes. */
const LENIENT = { fatal: false };

/** Plain Sync code, which `parse` runs again if the reply has not all come. */
function readReply(input: DataInputStream): Reply {
  const type = input.readStringSync(1);
  const line = input.readStringUntilSync("\r\n", LENIENT);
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
    if (typeof word === "string") output.writeStringSync(`$${utf8Length(word)}\r\n${word}`);
    else {
      output.writeStringSync(`$${word.length}\r\n`);
      output.writeSync(word);
    }
    output.writeStringSync("\r\n");
  }
}

export function respClient(socket: Source & Sink) {
  const input = new DataInputStream(socket);
  const output = new DataOutputStream(socket, { bufferSize: 0, keepOpen: true });
  /** Replies still to come. Those to a call that timed out come first, and are dropped. */
  let owed = 0;
  let lastCall: Promise<unknown> = Promise.resolve();

  /** Sends the commands at once, after earlier calls. `signal` ends the wait for their replies. */
  function send(commands: Command[], signal?: AbortSignal): Promise<Reply[]> {
    const call = async () => {
      signal?.throwIfAborted();
      const request = DataOutputStream.encode((output) => {
        for (const command of commands) writeCommand(output, command);
      });
      await output.write(request);
      const replies: Reply[] = [];
      for (owed += commands.length; owed > 0; owed--) {
        const reply = await input.parse(readReply, { signal });
        if (owed <= commands.length) replies.push(reply);
      }
      return replies;
    };
    return lastCall = lastCall.then(call, call);
  }
  return { send, [Symbol.asyncDispose]: () => input.close() };
}
