/** Gzip and zip, at the default level. */
import { Readable } from "node:stream";
import { crc32, createGunzip, gunzipSync, gzipSync } from "node:zlib";
import { Uint8ArrayReader, Uint8ArrayWriter, ZipReader } from "@zip.js/zip.js";
import { unzipSync } from "fflate";
import { ZipFile } from "@millrace/data/zip";
import { ByteArrayOutputStream } from "@millrace/streams";
import { GzipInputStream, GzipOutputStream } from "@millrace/streams/gzip";
import { bytesOf, closing, MIB, sizeOf, webStream } from "../inputs.ts";
import { type Job, job } from "../job.ts";

const INFLATED_CHUNK = MIB / 4;

/** Sums every 4,096th byte and the length, which costs little and does not depend on the chunking. */
async function sample(chunks: AsyncIterable<Uint8Array>): Promise<number> {
  let sum = 0;
  let length = 0;
  for await (const chunk of chunks) {
    for (let at = -length & 4095; at < chunk.length; at += 4096) sum += chunk[at]!;
    length += chunk.length;
  }
  return sum + length;
}

async function* chunksOf(input: GzipInputStream): AsyncGenerator<Uint8Array> {
  const target = new Uint8Array(INFLATED_CHUNK);
  for (let count; (count = await input.read(target)) !== null;) yield target.subarray(0, count);
}

const weigh = (bytes: Uint8Array) => bytes.length + (bytes[bytes.length >> 1] ?? 0);

/** Compressors may differ in their bytes, but not in what those inflate to. */
const inflatedChecksum = (gzipped: Uint8Array) => crc32(gunzipSync(gzipped));

/** A library without the option would ignore it, so see whether it is looked at. */
function hasNativeOption(): boolean {
  let isRead = false;
  const options = Object.defineProperty({}, "native", {
    get: () => isRead = true,
    enumerable: true,
  });
  new GzipOutputStream(new ByteArrayOutputStream(), options).closeSync();
  return isRead;
}

export const JOBS: Job[] = [
  job({
    title: "Gzip text, with `native`",
    input: () => bytesOf("lines").subarray(0, 4 * MIB),
    amount: (text) => [text.length, "bytes"],
    checksum: inflatedChecksum,
    isSupported: hasNativeOption,
    contenders: {
      async millrace(text) {
        const gzipped = new ByteArrayOutputStream();
        const output = new GzipOutputStream(gzipped, { native: true });
        await output.write(text);
        await output.close();
        return gzipped.toByteArray();
      },
      "zlib.gzipSync": (text): Uint8Array => gzipSync(text),
    },
  }),
  job({
    title: "Gzip text, to the same bytes everywhere",
    input: () => bytesOf("lines").subarray(0, MIB),
    amount: (text) => [text.length, "bytes"],
    checksum: inflatedChecksum,
    contenders: {
      millrace(text) {
        const gzipped = new ByteArrayOutputStream();
        closing(new GzipOutputStream(gzipped), (output) => output.writeSync(text));
        return gzipped.toByteArray();
      },
      "zlib.gzipSync": (text): Uint8Array => gzipSync(text),
    },
  }),
  job({
    title: "Gunzip from a web stream",
    input: () => bytesOf("gzip"),
    amount: () => [sizeOf("lines"), "bytes"],
    contenders: {
      millrace: (gzipped) => sample(chunksOf(new GzipInputStream(webStream(gzipped)))),
      DecompressionStream: (gzipped) =>
        sample(webStream(gzipped).pipeThrough(new DecompressionStream("gzip") as never)),
      "zlib.createGunzip": (gzipped) =>
        sample(Readable.from(webStream(gzipped)).pipe(createGunzip({ chunkSize: INFLATED_CHUNK }))),
    },
  }),
  job({
    title: "Read every entry of a JAR in memory",
    input: () => bytesOf("jar"),
    amount: (jar) => [Object.keys(unzipSync(jar)).length, "entries"],
    contenders: {
      millrace: (jar) =>
        closing(ZipFile.openSync(jar), (zip) => {
          let sum = 0;
          for (const entry of zip.entries) sum += weigh(zip.readEntrySync(entry));
          return sum;
        }),
      fflate: (jar) => Object.values(unzipSync(jar)).reduce((sum, bytes) => sum + weigh(bytes), 0),
      async "zip.js"(jar) {
        const zip = new ZipReader(new Uint8ArrayReader(jar), { useWebWorkers: false });
        let sum = 0;
        for (const entry of await zip.getEntries()) {
          if (!entry.directory) sum += weigh(await entry.getData(new Uint8ArrayWriter()));
        }
        await zip.close();
        return sum;
      },
    },
  }),
];
