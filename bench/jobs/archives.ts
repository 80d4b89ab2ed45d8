/** Tar, and zstd at its default level. */
import { Buffer } from "node:buffer";
import { once } from "node:events";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { Readable } from "node:stream";
import zlib from "node:zlib";
import { Parser } from "tar";
import { extract } from "tar-stream";
import { ByteList } from "@millrace/bytes";
import { run } from "../../tests/support/java.ts";
import { concat, END, tarEntry } from "../../tests/support/tar_builder.ts";
import { asBuffer, bytesOf, CHUNK, MIB, sizeOf } from "../inputs.ts";
import { type Job, job } from "../job.ts";

// An older checkout has neither.
const tar = await import("@millrace/data/tar").catch(() => undefined);
const zstd = await import("@millrace/streams/zstd").catch(() => undefined);

const ENTRIES = 20_000;
const CHECKED = { params: { [zlib.constants.ZSTD_c_checksumFlag]: 1 } };

/** Gives the bytes of a file in the working directory. The first process to ask for it makes it. */
function cached(name: string, make: () => Uint8Array): Buffer {
  if (!existsSync(name)) writeFileSync(name, make());
  return readFileSync(name);
}

/** A tar of small files, in chunks as a network gives them. */
function smallFiles(): Buffer[] {
  const bytes = cached("tar", () => {
    const text = bytesOf("lines");
    const entryOf = (_: unknown, i: number) =>
      tarEntry(
        { name: `package/lib/${i}.js`, user: "ada", group: "staff" },
        text.subarray(i, i + 1 + i % 1000),
      );
    return concat(...Array.from({ length: ENTRIES }, entryOf), END);
  });
  const count = Math.ceil(bytes.length / CHUNK);
  return Array.from({ length: count }, (_, i) => bytes.subarray(i * CHUNK, (i + 1) * CHUNK));
}

const TAR_JOBS = [
  job({
    title: "Read every entry of a tar of small files",
    input: smallFiles,
    amount: () => [ENTRIES, "entries"],
    isSupported: () => tar !== undefined,
    // Each sums the lengths of the names and of the content that it is given.
    contenders: {
      async millrace(chunks) {
        const input = new tar!.TarInputStream(Readable.from(chunks));
        const target = new Uint8Array(CHUNK);
        let sum = 0;
        for (let entry; (entry = await input.nextEntry());) {
          sum += entry.name.length;
          for (let count; (count = await input.read(target)) !== null;) sum += count;
        }
        await input.close();
        return sum;
      },
      async tar(chunks) {
        let sum = 0;
        const parser = new Parser({
          onReadEntry(entry) {
            sum += entry.path.length;
            entry.on("data", (chunk) => sum += chunk.length);
          },
        });
        await once(Readable.from(chunks).pipe(parser as never), "end");
        return sum;
      },
      async "tar-stream"(chunks) {
        let sum = 0;
        const parser = extract().on("entry", (header, content, next) => {
          sum += header.name.length;
          content.on("data", (chunk) => sum += (chunk as Buffer).length).on("end", next);
        });
        await once(Readable.from(chunks).pipe(parser as never), "finish");
        return sum;
      },
    },
  }),
];

const ZSTD_JOBS = [
  job({
    title: "Decompress zstd in memory",
    input: () => cached("zstd", () => zlib.zstdCompressSync(bytesOf("lines"), CHECKED)),
    amount: () => [sizeOf("lines"), "bytes"],
    isSupported: () => zstd !== undefined,
    contenders: {
      millrace(packed) {
        const input = new zstd!.ZstdInputStream(packed);
        const target = new Uint8Array(MIB / 4);
        let length = 0;
        for (let count; (count = input.readSync(target)) !== null;) length += count;
        input.closeSync();
        return length;
      },
      "millrace, readAllBytes": (packed) =>
        new zstd!.ZstdInputStream(packed).readAllBytesSync().length,
      "zlib.zstdDecompressSync": (packed) =>
        zlib.zstdDecompressSync(packed, { chunkSize: MIB }).length,
    },
  }),
  job({
    title: "Compress text with zstd",
    input: () => asBuffer(bytesOf("lines").subarray(0, 4 * MIB)),
    amount: (text) => [text.length, "bytes"],
    checksum: (packed: Uint8Array) => zlib.crc32(zlib.zstdDecompressSync(packed)),
    isSupported: () => zstd !== undefined,
    contenders: {
      millrace(text) {
        const packed = new ByteList();
        new zstd!.ZstdOutputStream(packed).useSync((output) => output.writeSync(text));
        return packed.view();
      },
      "zlib.zstdCompressSync": (text): Uint8Array =>
        zlib.zstdCompressSync(text, { ...CHECKED, chunkSize: MIB }),
    },
  }),
];

/** A job runs on every runtime or on none, and Node 20 has no zstd. */
const nodeHasZstd = () => `${run("node", ["-p", "'zstdCompress' in zlib"])}`.includes("true");

export const JOBS: Job[] = [...TAR_JOBS, ...nodeHasZstd() ? ZSTD_JOBS : []];
