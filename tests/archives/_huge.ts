/** Reads the huge archive that its argument names, and prints the outcome. */
import process from "node:process";
import { ZipFile, ZipInputStream } from "@millrace/data/zip";
import { buildZip, endRecord } from "../support/zip_builder.ts";

/** Opens a directory of `count` different names that take two bytes of memory for each of theirs. */
function openDirectory(count, nameLength, comment = []) {
  const name = new Uint8Array(nameLength).fill(0xb0);
  const totals = { size: 4e9, compressedSize: 4e9, crc32: 4e9, offset: 4e9 };
  const record = buildZip([{ name, comment, ...totals }]).subarray(30 + nameLength, -22);
  const size = count * record.length;
  const bytes = Buffer.alloc(size + 22, record);
  for (let i = 0; i < count; i++) bytes.write(i.toString(36), i * record.length + 47);
  bytes.set(endRecord({ count, size }), size);
  // Code page 437 is also what bad UTF-8 falls back to, but naming it saves an exception a name.
  const zip = ZipFile.openSync(bytes, { encoding: "cp437" });
  zip.getEntry("builds the index");
  return `${zip.entries.length} entries`;
}

function streamForEver() {
  const entry = buildZip([{ name: "a" }]).subarray(0, 31);
  const chunk = Buffer.alloc(1000 * entry.length, entry);
  const zip = new ZipInputStream((function* () {
    for (;;) yield chunk;
  })());
  while (zip.nextEntrySync());
}

const CASES = {
  "endless entries in a stream": streamForEver,
  "huge directory": () => openDirectory(2000, 65535),
  "many entries": () => openDirectory(1_200_000, 6),
  "costliest directory that is allowed": () => openDirectory(1_000_000, 16, Array(5).fill(0xb0)),
  "longest names that are allowed": () => openDirectory(1023, 65535),
};

try {
  console.log(CASES[process.argv[2]]());
} catch (error) {
  console.log(error.code, error.message);
}
