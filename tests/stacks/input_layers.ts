/**
 * Every layer that an input stack is made from. To test a new wrapper, add a row:
 *
 * - `wrap(source, options)` makes it, and `encode(bytes)` gives what it must read to give `bytes`.
 * - `next` is the call that reads a piece when the layer is on top, and `textOf(piece)` its text.
 * - `asStream` makes a stream of a layer that is not one, when it is on top.
 * - `isTopOnly`: it is not a source. `isAsyncOnly`: it serves no Sync call.
 * - `needsText`: it would damage what another layer has encoded.
 * - `isUsers`: it is a user's own filter.
 */
import zlib from "node:zlib";
import { ReadableChannel } from "@millrace/channel";
import { DataInputStream } from "@millrace/data";
import { ObjectInputStream } from "@millrace/data/object";
import { DescriptorTable } from "@millrace/descriptor";
import {
  BufferedInputStream,
  FilterInputStream,
  InputStream,
  LimitedInputStream,
  LineNumberInputStream,
  PushbackInputStream,
  SequenceInputStream,
  StreamTokenizer,
  TeeInputStream,
  TextReader,
} from "@millrace/streams";
import { FileInputStream } from "@millrace/streams/file";
import { GzipInputStream, InflaterInputStream } from "@millrace/streams/gzip";
import { ZstdInputStream } from "@millrace/streams/zstd";
import { chunksOf, writer } from "../support/awkward.ts";
import { TAR_INPUT } from "../support/tar_layers.ts";
import * as users from "./filters.ts";
import { join, rowsOf } from "./stack.ts";

const of = (Class, fixed) => (source, options) => new Class(source, { ...options, ...fixed });

const fileOver = (source, { keepOpen, signal }) =>
  new FileInputStream(new DescriptorTable().attach(source, "r", { keepOpen }), { signal });

const framed = (source, { keepOpen, signal }) =>
  new users.FramedInput(new DataInputStream(source, { keepOpen }), { signal });

/** Cuts `bytes` up, and puts `header(length)` before each part. */
const inParts = (bytes, header) =>
  join(...chunksOf(bytes, 50).flatMap((part) => [header(part.length), part]));

export const OBJECT_HEADER = [0xac, 0xed, 0, 5];

const lowering = { isUsers: true, encode: users.raise };

export const INPUT_LAYERS = rowsOf({
  from: { wrap: InputStream.from },
  filter: { wrap: of(FilterInputStream) },
  buffered: { wrap: of(BufferedInputStream) },
  "buffered 16": { wrap: of(BufferedInputStream, { bufferSize: 16 }) },
  data: { wrap: of(DataInputStream) },
  pushback: { wrap: of(PushbackInputStream) },
  limited: { wrap: (source, options) => new LimitedInputStream(source, 1e6, options) },
  sequence: { wrap: (source, options) => new SequenceInputStream([[], source, []], options) },
  tee: { wrap: (source, options) => new TeeInputStream(source, writer(), options) },
  "line number": {
    wrap: of(LineNumberInputStream),
    encode: (bytes) => join([...bytes].flatMap((byte) => byte === 10 ? [13, 10] : byte)),
    needsText: true,
  },
  gzip: { wrap: of(GzipInputStream), encode: (bytes) => join(zlib.gzipSync(bytes)) },
  inflater: {
    wrap: of(InflaterInputStream, { bufferSize: 16 }),
    encode: (bytes) => join(zlib.deflateSync(bytes)),
  },
  // Node 20 has no zstd.
  ...zlib.zstdCompressSync && {
    zstd: {
      wrap: of(ZstdInputStream),
      // In several frames, since a block gives all of its content at once.
      encode: (bytes) =>
        join(...["", ...chunksOf(bytes, 50)].map((part) => zlib.zstdCompressSync(part))),
    },
  },
  tar: TAR_INPUT,
  object: {
    wrap: of(ObjectInputStream),
    encode: (bytes) => join(OBJECT_HEADER, inParts(bytes, (length) => [0x77, length])),
  },
  file: { wrap: fileOver },
  channel: { wrap: of(ReadableChannel), asStream: InputStream.from },
  text: {
    wrap: of(TextReader),
    next: ["readLine"],
    textOf: (line) => `${line}\n`,
    isTopOnly: true,
  },
  tokenizer: {
    wrap: of(StreamTokenizer),
    next: ["nextToken"],
    textOf: ({ value }) => `${value}\n`,
    isTopOnly: true,
  },
  "Sync hook": { wrap: of(users.SyncHookInput), ...lowering },
  "async hook": { wrap: of(users.AsyncHookInput), ...lowering, isAsyncOnly: true },
  "twin hooks": { wrap: of(users.TwinHookInput), ...lowering },
  readInt: {
    wrap: framed,
    encode: (bytes) => inParts(bytes, (length) => [0, 0, 0, length]),
    isUsers: true,
  },
});
