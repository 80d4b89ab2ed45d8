/**
 * What an output stack can end in. `make()` gives `{ sink, outcome() }`, and the outcome is the
 * `bytes` that arrived, with the `ending` if the far side can tell "closed" from "aborted".
 */
import { Writable } from "node:stream";
import { fileURLToPath } from "node:url";
import { ByteList } from "@millrace/bytes";
import { FileChannel, MemoryChannel, pipe } from "@millrace/channel";
import { RandomAccessFile } from "@millrace/data/random-access-file";
import {
  BufferedOutputStream,
  InputStream,
  PipedInputStream,
  PipedOutputStream,
} from "@millrace/streams";
import { FileOutputStream } from "@millrace/streams/file";
import { tick, webSink, writer } from "../support/awkward.ts";
import { errorOf, join, rowsOf } from "./stack.ts";

const noSpace = () => Object.assign(new Error("full"), { code: "ENOSPC" });

export function memory(options) {
  const sink = writer(options);
  return { sink, outcome: () => ({ bytes: sink.bytes(), closes: sink.closes }) };
}

export const WRITER = { name: "a writer", isSync: true, make: memory };

function channel(wrap = (file) => file) {
  const file = new MemoryChannel();
  return { sink: wrap(file), outcome: () => ({ bytes: file.toBytes(), closes: +!file.isOpen }) };
}

export function web() {
  const sink = webSink();
  const outcome = () => ({ bytes: sink.bytes(), ending: sink.ending ?? "open" });
  return { sink, outcome: () => tick().then(outcome) };
}

function node() {
  const chunks = [];
  const sink = new Writable({ write: (chunk, _, done) => (chunks.push(chunk), done()) });
  const ending = () => sink.writableEnded ? "closed" : sink.destroyed ? "aborted" : "open";
  return { sink, outcome: () => tick().then(() => ({ bytes: join(...chunks), ending: ending() })) };
}

function piping(source, sink) {
  const list = new ByteList();
  const reading = errorOf(InputStream.from(source).transferTo(list));
  const outcome = (error) => ({ bytes: list.toBytes(), ending: error ? "aborted" : "closed" });
  return { sink, outcome: () => reading.then(outcome) };
}

function pipedStreams() {
  const input = new PipedInputStream(undefined, { bufferSize: 32 });
  return [input, new PipedOutputStream(input)];
}

/** Bottoms whose far side can tell whether the output was ended or given up. */
export const WATCHED_BOTTOMS = rowsOf({
  "a web stream": { make: web },
  "a Node stream": { make: node },
  "piped streams": { make: () => piping(...pipedStreams()) },
  "a pipe": { make: () => piping(...pipe({ capacity: 32 })) },
});

export const SOUND_BOTTOMS = [
  ...rowsOf({
    "a writer": { isSync: true, make: () => memory({ step: 7 }) },
    "a channel": { isSync: true, make: channel },
    "a file stream": { isSync: true, make: () => channel((file) => new FileOutputStream(file)) },
    "a random access file": {
      isSync: true,
      make: () => channel((file) => new RandomAccessFile(file)),
    },
    "an async writer": { make: () => memory({ step: 7, form: "async" }) },
  }),
  ...WATCHED_BOTTOMS,
];

const closed = (sink) => (sink.closeSync(), sink);
const readOnly = () => new MemoryChannel(undefined, { writable: false });
const withoutReader = ([source, sink]) => (source.closeSync(), sink);

async function closedWebStream() {
  const sink = new WritableStream();
  await sink.close();
  return sink;
}

/** Sinks that cannot take the output. `make()` gives the sink, and `code` is what it fails with. */
export const BROKEN_BOTTOMS = rowsOf({
  "a read-only channel": { cannotAttach: true, isSync: true, code: "EBADF", make: readOnly },
  "a read-only file": {
    cannotAttach: true,
    isSync: true,
    code: "EBADF",
    make: () => FileChannel.openSync(fileURLToPath(import.meta.url)),
  },
  "a read-only random access file": {
    cannotAttach: true,
    isSync: true,
    code: "EBADF",
    make: () => new RandomAccessFile(readOnly()),
  },
  "the read end of a pipe": {
    cannotAttach: true,
    isSync: true,
    code: "EBADF",
    make: () => pipe()[0],
  },
  "a full writer": {
    isSync: true,
    code: "ENOSPC",
    make: () => writer({ failAt: 9, error: noSpace() }),
  },
  "a full device": {
    isSync: true,
    code: "ENOSPC",
    make: () => FileOutputStream.openSync("/dev/full"),
  },
  "a full web stream": {
    code: "ENOSPC",
    make: () => new WritableStream({ write: () => Promise.reject(noSpace()) }),
  },
  "a full Node stream": {
    code: "ENOSPC",
    make: () => new Writable({ write: (_chunk, _encoding, done) => done(noSpace()) }),
  },
  "a closed channel": {
    cannotAttach: true,
    isSync: true,
    code: "EBADF",
    make: () => closed(new MemoryChannel()),
  },
  "a closed stream": {
    isSync: true,
    code: "EBADF",
    make: () => closed(new BufferedOutputStream(writer())),
  },
  "a closed web stream": { make: closedWebStream },
  "an ended Node stream": { make: () => node().sink.end() },
  "a destroyed Node stream": { code: "EPIPE", make: () => node().sink.destroy() },
  "a pipe with no reader": { isSync: true, code: "EPIPE", make: () => withoutReader(pipe()) },
  "piped streams with no reader": {
    isSync: true,
    code: "EPIPE",
    make: () => withoutReader(pipedStreams()),
  },
});
