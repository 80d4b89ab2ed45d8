/** Measures what waiting holds, in a process of its own. It prints a number of bytes. */
import { once } from "node:events";
import net from "node:net";
import process from "node:process";
import v8 from "node:v8";
import vm from "node:vm";
import { DataInputStream, DataOutputStream } from "@millrace/data";
import {
  PipedInputStream,
  PipedOutputStream,
  SequenceInputStream,
  TeeInputStream,
} from "@millrace/streams";
import { live, turn } from "../support/live.ts";

if (!globalThis.gc) v8.setFlagsFromString("--expose-gc");
const collect = globalThis.gc ?? vm.runInNewContext("gc");

async function used() {
  for (let i = 0; i < 4; i++) {
    await new Promise((resolve) => setTimeout(resolve, 5));
    collect();
  }
  const { heapUsed, external } = process.memoryUsage();
  return heapUsed + external;
}

/** Keeps what is measured alive. */
const kept = globalThis.kept = [];
const message = (input) => input.readViewSync(input.readIntSync()).length;

function framed(size) {
  const bytes = new Uint8Array(4 + size);
  new DataView(bytes.buffer).setInt32(0, size);
  return bytes;
}

/** Answers each message with one of the same size, in small writes. */
async function serve(source, sink) {
  const output = new DataOutputStream(sink);
  const piece = new Uint8Array(10);
  kept.push(source, output);
  for await (const size of new DataInputStream(source).records(message)) {
    await output.writeInt(size);
    for (let left = size; left > 0; left -= 1000) {
      await output.write(size < 1000 ? piece : new Uint8Array(1000));
    }
    await output.flush();
  }
}

/** Each makes a connection, and passes a message each way. */
const CONNECTIONS = {
  async "web streams"(size) {
    const peer = live();
    let resolve;
    const promise = new Promise((done) => resolve = done);
    let left = size + 4;
    serve(
      peer.source,
      new WritableStream({
        write: (b) => void ((left -= b.length) || resolve()),
      }),
    );
    const bytes = framed(size);
    for (let at = 0; at < bytes.length; at += 65536) {
      peer.send(bytes.slice(at, at + 65536));
    }
    kept.push(peer);
    await promise;
  },
  async sockets(size) {
    if (!this.server) {
      this.server = net.createServer((socket) => serve(socket, socket)).listen(
        0,
        "127.0.0.1",
      );
      await once(this.server, "listening");
    }
    const client = net.connect(this.server.address().port, "127.0.0.1");
    let left = size + 4;
    kept.push(client);
    client.write(framed(size));
    await new Promise((resolve) => client.on("data", (b) => (left -= b.length) || resolve()));
  },
};

const SHAPES = {
  direct: (first) => sending(live(), first),
  tee: (first) =>
    new TeeInputStream(sending(live(), first), {
      write: (b) => Promise.resolve(b.length),
    }),
  "Deno-style reader": (first) => sending(live("Deno-style reader"), first),
  "Node stream": (first) => sending(live("Node stream"), first),
  sequence: (first) => new SequenceInputStream([[first], sending(live(), first)]),
  pipe(first) {
    const input = new PipedInputStream();
    const output = new PipedOutputStream(input);
    kept.push(output, output.write(first));
    return input;
  },
};

const sending = (
  peer,
  first,
) => (kept.push(peer), peer.send(first), peer.source);

const CALLS = {
  parse: (input, options) => input.parse((input) => input.readFullySync(1e7), options),
  request: (input, options) => input.request(1e7, options),
  peek: (input, options) => input.peek(1e7, options),
  readLine: (input, options) => input.readLine(options),
};

async function* messages(count) {
  for (let i = 0; i < count; i++) yield framed(60_000);
}

/** Each passes 60 MB. */
const LOOPS = {
  async "views of one stream"() {
    for await (const _ of new DataInputStream(messages(1000)).records(message));
  },
  async "many input streams"() {
    for (let i = 0; i < 500; i++) {
      for await (const _ of new DataInputStream(messages(2)).records(message));
    }
  },
  "many output streams"() {
    for (let i = 0; i < 1000; i++) {
      const output = new DataOutputStream({ writeSync: (bytes) => bytes.length });
      output.writeSync(framed(60_000));
      output.closeSync();
    }
  },
};

const TIMEOUT = new Error("timed out");

const MEASURES = {
  /** The cost of one connection. A socket's includes the client's end. */
  async idle(kind, size) {
    for (let i = 0; i < 50; i++) await CONNECTIONS[kind](size);
    const before = await used();
    for (let i = 0; i < 200; i++) await CONNECTIONS[kind](size);
    return (await used() - before) / 200;
  },

  /** The growth over `count` timeouts, with `held` bytes of a record in the buffer. */
  async timeouts(shape, count, held) {
    const input = new DataInputStream(
      SHAPES[shape](new Uint8Array(held).fill(97)),
    );
    const calls = Object.values(CALLS);
    const timeOut = async (count) => {
      for (let i = 0; i < count; i++) {
        const controller = new AbortController();
        const call = calls[i % calls.length](input, {
          signal: controller.signal,
        });
        if (i % 101 === 0) await turn();
        controller.abort(TIMEOUT);
        if (await call.catch((error) => error) !== TIMEOUT) {
          throw new Error("it did not time out");
        }
      }
    };
    kept.push(input);
    await input.request(held);
    await timeOut(Math.min(count, 2000));
    const before = await used();
    await timeOut(count);
    return await used() - before;
  },

  /** The growth over a loop that never lets the event loop turn, measured before it does. */
  async unbroken(name) {
    const before = await used();
    await LOOPS[name]();
    // The second collection waits for the first to free the memory of the arrays.
    collect();
    collect();
    const { heapUsed, external } = process.memoryUsage();
    return heapUsed + external - before;
  },

  /** What is still held after a record of 40 MiB, with `after` bytes of the next one behind it. */
  async released(kind, after) {
    const peer = live(kind);
    const input = new DataInputStream(peer.source);
    kept.push(input, peer);
    const before = await used();
    peer.send(framed(40 * 2 ** 20).slice(0, 4));
    for (let i = 1; i <= 640; i++) {
      peer.send(new Uint8Array(65536 + (i === 640 ? after : 0)));
    }
    await input.parse(message);
    return await used() - before;
  },
};

const [name, ...args] = JSON.parse(process.argv[2]);
console.log(String(Math.round(await MEASURES[name](...args))));
process.exit(0);
