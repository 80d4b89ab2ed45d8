/** The runtime's zstd. The numbers are those of the zstd library's own header. */
import { IOError } from "@millrace/bytes";
import { NativeHandle } from "../gzip/_native_handle.ts";
import { nativeZlib } from "../gzip/_native_zlib.ts";

export const PARAMETER = { level: 100, checksum: 201, maxWindowLog: 100 } as const;

export const FLUSH = { none: 0, sync: 1, finish: 2 } as const;

/** The rule for the options of `node:zlib`, which would otherwise be passed over. */
export const FOREIGN_OPTIONS = {
  dictionary: "dictionaries are not supported",
  params: "pass { level } to compress, or { maxWindowSize } to decompress",
  maxOutputLength: "pass { limit } to readAllBytes, or put a LimitedInputStream on top",
};

/** Gives a function that starts a codec with `params`, or throws `ENOTSUP`. */
export function findCodec(
  kind: "Compress" | "Decompress",
  params: Record<number, number>,
): () => NativeHandle {
  const create = nativeZlib()?.[`createZstd${kind}`];
  if (create) return () => new NativeHandle(create({ params }));
  throw new IOError(
    `Cannot ${kind.toLowerCase()} zstd: this runtime's node:zlib has none. Use Node 22.15 or ` +
      "later, Deno 2.9, Bun 1.5, or workerd with Node's modules",
    { code: "ENOTSUP" },
  );
}
