// Compresses with `native`, and throws if anything is amiss. It has no types and no Node imports, so
// it runs as it stands on an old Node and in a worker.
import { ByteList } from "@millrace/bytes";
import { DeflaterOutputStream, InflaterInputStream } from "@millrace/streams/gzip";

/** Tries each format in both twins, and tells whether the bytes differ from the default's. */
export async function tryNativeDeflate() {
  const text = Array.from({ length: 120_000 }, (_, i) => `${i * i}\n`).join("");
  const content = new TextEncoder().encode(text);
  async function compress(options, suffix, size = content.length) {
    const list = new ByteList();
    const output = new DeflaterOutputStream(list, options);
    await output[`write${suffix}`](content, 0, 5000);
    await output[`flush${suffix}`]();
    await output[`write${suffix}`](content, 5000, size - 5000);
    await output[`close${suffix}`]();
    const inflated = new InflaterInputStream(list.view(), { format: options.format });
    if (!ByteList.wrap(inflated.readAllBytesSync()).equals(content.subarray(0, size))) {
      throw new Error(`${JSON.stringify(options)} did not round-trip`);
    }
    return list;
  }
  for (const [format, level] of [["gzip", 6], ["zlib", 1], ["raw", 0]]) {
    const options = { format, level, native: true };
    // The first leaves nothing for the last block.
    for (const size of [5000, content.length]) {
      const bytes = await compress(options, "", size);
      if (!bytes.equals(await compress(options, "Sync", size))) throw new Error("the twins differ");
    }
  }
  const native = await compress({ level: 1, native: true }, "");
  return !native.equals(await compress({ level: 1 }, ""));
}
