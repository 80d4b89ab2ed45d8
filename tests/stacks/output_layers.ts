/**
 * Every layer that an output stack is made from. To test a new wrapper, add a row:
 *
 * - `wrap(sink, options)` makes it, and `decode(bytes)` undoes what it does to the bytes.
 * - `send` names a method to write text with when the layer is on top. The default is to write bytes.
 * - `asStream` makes a stream of a layer that is not one, when it is on top.
 * - `hasTrailer`: `decode` throws unless the layer was closed normally.
 * - `isTopOnly`: it is not a sink. `isAsyncOnly`: it serves no Sync call.
 * - `stopsFlush`: it has no flush to pass on. `keepsErrors`: it sets `error` and does not throw.
 * - `isUsers`: it is a user's own filter. `callsSinkTwice`: from a lone Sync hook.
 */
import assert from "node:assert/strict";
import zlib from "node:zlib";
import { WritableChannel } from "@millrace/channel";
import { DataInputStream, DataOutputStream } from "@millrace/data";
import { ObjectInputStream, ObjectOutputStream } from "@millrace/data/object";
import { ZipFile, ZipOutputStream } from "@millrace/data/zip";
import { DescriptorTable } from "@millrace/descriptor";
import {
  BufferedOutputStream,
  FilterOutputStream,
  OutputStream,
  PrintStream,
  TextWriter,
} from "@millrace/streams";
import { FileOutputStream } from "@millrace/streams/file";
import { DeflaterOutputStream, GzipOutputStream } from "@millrace/streams/gzip";
import { ZstdInputStream, ZstdOutputStream } from "@millrace/streams/zstd";
import { TAR_OUTPUT } from "../support/tar_layers.ts";
import * as users from "./filters.ts";
import { join, latin1, rowsOf } from "./stack.ts";

const of = (Class, fixed) => (sink, options) => new Class(sink, { ...options, ...fixed });

/** A filter that comes with the kind of sink that it needs. */
const over = (Filter, wrap) => (sink, { keepOpen, signal }) =>
  new Filter(wrap(sink, { keepOpen }), { signal });

function zipOfOneEntry(sink, options) {
  const output = new ZipOutputStream(sink, options);
  // It fails only if the signal has aborted, which the next call reports too.
  output.putNextEntry(users.entryNamed("only")).catch(() => {});
  return output;
}

const fileOver = (sink, { keepOpen, signal }) =>
  new FileOutputStream(new DescriptorTable().attach(sink, "w", { keepOpen }), { signal });

const inflating = (inflate) => (bytes) => {
  assert.ok(bytes.length > 0, "there is no compressed data");
  return new Uint8Array(inflate(bytes));
};

function unzip(bytes) {
  const zip = ZipFile.openSync(bytes);
  // An archive within a broken one can be found too, but not at the start.
  assert.equal(zip.entries[0]?.headerOffset ?? bytes.length - 22, 0, "the archive is cut short");
  return join(...zip.entries.map((entry) => {
    if (entry.name !== "only") assert.ok(entry.name.endsWith(`-${entry.size}`), "wrong zip entry");
    return zip.readEntrySync(entry);
  }));
}

function withoutTrailer(bytes) {
  const { length } = users.TRAILER;
  assert.equal(latin1(bytes.slice(-length)), latin1(users.TRAILER), "there is no trailer");
  return users.lower(bytes.slice(0, -length));
}

function unframe(bytes) {
  const [input, frames] = [new DataInputStream(bytes), []];
  while (input.requestSync(1)) frames.push(input.readFullySync(input.readIntSync()));
  return join(...frames);
}

function fromStrings(bytes) {
  const [input, parts] = [new ObjectInputStream(bytes), []];
  while (input.peekKindSync()) parts.push(input.readObjectSync().split(",").map(Number));
  return join(...parts);
}

const NATIVE = { native: true };
const raising = { isUsers: true, decode: users.lower };
const trailing = { isUsers: true, decode: withoutTrailer, hasTrailer: true };
const compound = { isUsers: true, callsSinkTwice: true };
const adapter = { asStream: OutputStream.from, stopsFlush: true };
const zipped = { decode: unzip, hasTrailer: true };

export const OUTPUT_LAYERS = rowsOf({
  from: { wrap: OutputStream.from },
  filter: { wrap: of(FilterOutputStream) },
  buffered: { wrap: of(BufferedOutputStream) },
  "buffered 16": { wrap: of(BufferedOutputStream, { bufferSize: 16 }) },
  data: { wrap: of(DataOutputStream), send: "writeBytes" },
  text: { wrap: of(TextWriter), send: "write", isTopOnly: true },
  print: { wrap: of(PrintStream), send: "print", keepsErrors: true },
  gzip: { wrap: of(GzipOutputStream), decode: inflating(zlib.gunzipSync), hasTrailer: true },
  deflater: {
    wrap: of(DeflaterOutputStream),
    decode: inflating(zlib.inflateSync),
    hasTrailer: true,
  },
  zip: { wrap: zipOfOneEntry, ...zipped },
  "native gzip": {
    wrap: of(GzipOutputStream, NATIVE),
    decode: inflating(zlib.gunzipSync),
    hasTrailer: true,
  },
  "native deflater": {
    wrap: of(DeflaterOutputStream, NATIVE),
    decode: inflating(zlib.inflateSync),
    hasTrailer: true,
  },
  "native zip": {
    wrap: (sink, options) => zipOfOneEntry(sink, { ...options, ...NATIVE }),
    ...zipped,
  },
  // Node 20 has no zstd. Deno's own decoder would take a frame that is cut short for a whole one.
  ...zlib.zstdCompressSync && {
    zstd: {
      wrap: of(ZstdOutputStream),
      decode: (bytes) => new ZstdInputStream(bytes).readAllBytesSync(),
      hasTrailer: true,
    },
  },
  tar: { ...TAR_OUTPUT, hasTrailer: true, ...compound },
  object: {
    wrap: of(ObjectOutputStream),
    decode: (bytes) => new ObjectInputStream(bytes).readAllBytesSync(),
  },
  file: { wrap: fileOver, stopsFlush: true },
  channel: { wrap: of(WritableChannel), ...adapter },
  web: {
    wrap: (sink, { keepOpen }) => OutputStream.from(sink, { keepOpen }).toWritableStream(),
    isAsyncOnly: true,
    ...adapter,
  },
  "Sync hook": { wrap: of(users.SyncHookOutput), ...raising },
  "async hook": { wrap: of(users.AsyncHookOutput), ...raising, isAsyncOnly: true },
  "twin hooks": { wrap: of(users.TwinHookOutput), ...raising },
  "Sync trailer": { wrap: of(users.TrailerOutput), ...trailing },
  "twin trailer": { wrap: of(users.TwinTrailerOutput), ...trailing },
  flushing: { wrap: of(users.FlushingOutput), ...compound },
  writeInt: { wrap: over(users.FramingOutput, of(DataOutputStream)), decode: unframe, ...compound },
  putNextEntry: { wrap: over(users.EntryOutput, of(ZipOutputStream)), ...zipped, ...compound },
  writeObject: {
    wrap: over(users.StringsOutput, of(ObjectOutputStream)),
    decode: fromStrings,
    isUsers: true,
  },
});
