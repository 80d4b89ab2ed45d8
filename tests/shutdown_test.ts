/** `shutdown` over real sockets: the peer sees the end of input, and its reply is still read. */
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { once } from "node:events";
import net from "node:net";
import { test } from "node:test";
import { setTimeout } from "node:timers/promises";
import { gunzipSync } from "node:zlib";
import { WritableChannel } from "@millrace/channel";
import { DataOutputStream } from "@millrace/data";
import { DescriptorTable } from "@millrace/descriptor";
import { BufferedOutputStream, InputStream, OutputStream } from "@millrace/streams";
import { FileOutputStream } from "@millrace/streams/file";
import { GzipOutputStream } from "@millrace/streams/gzip";
import { pattern, utf8 } from "./support/awkward.ts";

const HOST = "127.0.0.1";
const CONTENT = pattern(300_000);

/** Each gives a connected socket, and a way to tell whether it has been closed. */
const CLIENTS = {
  async "node:net"(port) {
    const socket = net.connect(port, HOST);
    await once(socket, "connect");
    return { socket, isClosed: () => socket.destroyed };
  },
  ...globalThis.Deno && {
    async "Deno.connect"(port) {
      const socket = await Deno.connect({ hostname: HOST, port });
      const isClosed = () => socket.closeWrite().then(() => false, (e) => e.name === "BadResource");
      return { socket, isClosed };
    },
  },
};

const STACKS = {
  plain: { wrap: OutputStream.from },
  buffered: {
    wrap: (socket, options) => new BufferedOutputStream(socket, options),
  },
  channel: { wrap: (socket, options) => OutputStream.from(new WritableChannel(socket, options)) },
  descriptor: {
    wrap: (socket, options) =>
      new FileOutputStream(new DescriptorTable().attach(socket, "w", options)),
  },
  gzip: {
    wrap: (socket, options) => new GzipOutputStream(socket, options),
    decode: gunzipSync,
  },
  "data over gzip": {
    wrap: (socket, options) => new DataOutputStream(new GzipOutputStream(socket, options)),
    decode: gunzipSync,
  },
};

/** Calls `use` with the port of a server that gives each socket to `serve`. */
async function withServer(serve, use) {
  const sockets = [];
  const server = net.createServer({ allowHalfOpen: true }, (socket) => {
    sockets.push(socket.on("error", () => {}));
    serve(socket);
  });
  await once(server.listen(0, HOST), "listening");
  try {
    await use(server.address().port);
  } finally {
    for (const socket of sockets) socket.destroy();
    server.close();
  }
}

/** Sends everything back, but only some time after the end of input. */
function echoAtEnd(socket) {
  const chunks = [];
  socket.on("data", (chunk) => chunks.push(chunk));
  socket.on("end", () => setTimeout(10).then(() => socket.end(Buffer.concat(chunks))));
}

/** The same, through our streams. */
async function echoWithStreams(socket) {
  const input = InputStream.from(socket);
  const request = await input.readAllBytes();
  await setTimeout(10);
  await OutputStream.from(socket).use((output) => output.write(request));
  await input.close();
}

for (const [client, connect] of Object.entries(CLIENTS)) {
  const check = (title, serve, body) =>
    test(
      `${client}: ${title}`,
      { timeout: 20_000 },
      () => withServer(serve, async (port) => body(await connect(port))),
    );

  for (const [name, { wrap, decode = Buffer.from }] of Object.entries(STACKS)) {
    for (const keepOpen of [false, true]) {
      const title = `the reply is read after shutdown (${name}, keepOpen: ${keepOpen})`;
      check(title, echoAtEnd, async ({ socket, isClosed }) => {
        const [input, output] = [InputStream.from(socket), wrap(socket, { keepOpen })];
        await Promise.all([output.write(CONTENT), output.shutdown()]);
        await output.close();
        await assert.rejects(output.write(1), { name: "BadDescriptorError" });
        assert.ok(decode(await input.readAllBytes()).equals(CONTENT));
        await input.close();
        assert.ok(await isClosed());
      });
    }

    check(`a read may wait while it shuts down (${name})`, echoAtEnd, async ({ socket }) => {
      const input = InputStream.from(socket);
      const reply = input.readAllBytes();
      const output = wrap(socket);
      await output.write(utf8("ping"));
      assert.throws(() => output.shutdownSync(), { name: "WouldBlockError" });
      await output.shutdown();
      assert.equal(decode(await reply).toString(), "ping");
      await input.close();
    });

    check(`use may end with shutdown (${name})`, echoAtEnd, async ({ socket }) => {
      await wrap(socket).use((output) => output.shutdown());
      const input = InputStream.from(socket);
      assert.equal(decode(await input.readAllBytes()).length, 0);
      await input.close();
    });
  }

  check("a descriptor that goes both ways still reads", echoAtEnd, async ({ socket, isClosed }) => {
    const descriptor = new DescriptorTable().attach(socket);
    const [input, output] = [InputStream.from(descriptor), new FileOutputStream(descriptor)];
    await Promise.all([output.write(CONTENT), output.shutdown()]);
    assert.ok(Buffer.from(await input.readAllBytes()).equals(CONTENT));
    await input.close();
    assert.ok(await isClosed());
  });

  check("a server can reply after it has read to the end", echoWithStreams, async ({ socket }) => {
    const [input, output] = [InputStream.from(socket), OutputStream.from(socket)];
    await output.write(CONTENT);
    await output.shutdown();
    assert.ok(Buffer.from(await input.readAllBytes()).equals(CONTENT));
    await input.close();
  });
}
