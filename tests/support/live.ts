/** Sources that stay open, as a socket does, and that give a chunk only when a test sends one. */
import { Readable } from "node:stream";
import { setImmediate } from "node:timers";

/** Lets every promise and stream event that is ready run. */
export const turn = () => new Promise((resolve) => setImmediate(resolve));

export const ascii = (text) => new TextEncoder().encode(text);

/** Each kind makes a source out of `next`, which gives the promise of a chunk. */
export const LIVE_KINDS = {
  "web stream": (next) =>
    new ReadableStream({ pull: async (c) => c.enqueue(await next()) }, { highWaterMark: 0 }),
  "async iterable": (next) => ({
    [Symbol.asyncIterator]: () => ({ next: async () => ({ value: await next() }) }),
  }),
  "Deno-style reader": (next) => {
    let rest = new Uint8Array();
    return {
      async read(target) {
        if (rest.length === 0) rest = await next();
        const part = rest.subarray(0, target.length);
        target.set(part);
        rest = rest.subarray(part.length);
        return part.length;
      },
    };
  },
  "Node stream": (next) =>
    new Readable({
      highWaterMark: 0,
      read() {
        next().then((chunk) => this.push(chunk));
      },
    }),
};

/** A live source. `asked` counts the chunks that it was asked for, and `onAsk` hears of each. */
export function live(kind = "web stream", onAsk = () => {}) {
  const sent = [];
  let waiting;
  const peer = {
    asked: 0,
    send(chunk) {
      const bytes = typeof chunk === "string" ? ascii(chunk) : chunk;
      if (waiting) waiting(bytes);
      else sent.push(bytes);
      waiting = undefined;
    },
    /** Sends each chunk, and lets the reader deal with it before the next. */
    async drip(chunks) {
      for (const chunk of chunks) {
        peer.send(chunk);
        await turn();
      }
    },
    source: LIVE_KINDS[kind](() =>
      new Promise((resolve) => {
        if (sent.length > 0) resolve(sent.shift());
        else waiting = resolve;
        onAsk(peer.asked++);
      })
    ),
  };
  return peer;
}

/** A sink that keeps its bytes as text, and notes whether it was closed or aborted. */
export function copier() {
  const copy = { text: "", end: "open" };
  copy.sink = new WritableStream({
    write: (chunk) => void (copy.text += new TextDecoder("latin1").decode(chunk)),
    close: () => void (copy.end = "closed"),
    abort: () => void (copy.end = "aborted"),
  });
  return copy;
}
