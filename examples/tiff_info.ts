/**
 * Prints the tags of each image in a TIFF, from a path or a URL. One plain function seeks through the
 * file, and of a remote one only the blocks that it touches are fetched. The status is 2 after an error.
 *
 *     deno run --allow-read --allow-net examples/tiff_info.ts PATH_OR_URL
 */
import process from "node:process";
import { FormatError } from "@millrace/bytes";
import { HttpChannel } from "@millrace/channel";
import { RandomAccessFile } from "@millrace/data/random-access-file";

/** The most values of a tag that are read. A table of strips may have millions. */
const MAX_NUMBERS = 8;
const MAX_TEXT = 200;

// deno-fmt-ignore
const NAMES: Record<number, string> = {
  254: "NewSubfileType", 256: "ImageWidth", 257: "ImageLength", 258: "BitsPerSample",
  259: "Compression", 262: "PhotometricInterpretation", 270: "ImageDescription",
  273: "StripOffsets", 274: "Orientation", 277: "SamplesPerPixel", 278: "RowsPerStrip",
  279: "StripByteCounts", 282: "XResolution", 283: "YResolution", 284: "PlanarConfiguration",
  296: "ResolutionUnit", 305: "Software", 306: "DateTime", 322: "TileWidth", 323: "TileLength",
  324: "TileOffsets", 325: "TileByteCounts",
};

const TEXT = 2;

/** By the number of a type: the size of one value, and how to read it. */
const TYPES: Record<number, [number, (file: RandomAccessFile) => number | string]> = {
  1: [1, (file) => file.readUnsignedByteSync()],
  2: [1, (file) => file.readStringSync(1, "latin1")],
  3: [2, (file) => file.readUnsignedShortSync()],
  4: [4, (file) => file.readUnsignedIntSync()],
  5: [8, (file) => `${file.readUnsignedIntSync()}/${file.readUnsignedIntSync()}`],
  6: [1, (file) => file.readByteSync()],
  7: [1, (file) => file.readUnsignedByteSync()],
  8: [2, (file) => file.readShortSync()],
  9: [4, (file) => file.readIntSync()],
  10: [8, (file) => `${file.readIntSync()}/${file.readIntSync()}`],
  11: [4, (file) => file.readFloatSync()],
  12: [8, (file) => file.readDoubleSync()],
  13: [4, (file) => file.readUnsignedIntSync()],
};

function readTag(file: RandomAccessFile): string {
  const tag = file.readUnsignedShortSync();
  const type = file.readUnsignedShortSync();
  const count = file.readUnsignedIntSync();
  const name = NAMES[tag] ?? `Tag ${tag}`;
  if (!TYPES[type]) return `${name}: of unknown type ${type}`;
  const [size, read] = TYPES[type];
  // Values that fit in four bytes stand in place of their offset.
  if (size * count > 4) file.seek(file.readUnsignedIntSync());
  const length = Math.min(count, type === TEXT ? MAX_TEXT : MAX_NUMBERS);
  const values = Array.from({ length }, () => read(file));
  // The quoting keeps a text from breaking the line or steering the terminal.
  const shown = type === TEXT
    ? JSON.stringify(values.join("").replace(/\0$/, "")).replace(/\p{Cc}/gu, "\ufffd")
    : values.join(" ");
  return `${name}: ${shown}${length < count ? ` ... (${count} in all)` : ""}`;
}

/** Plain Sync code, which `parse` runs again when it comes to bytes that have yet to be fetched. */
function readTiff(file: RandomAccessFile): string[] {
  const order = file.readStringSync(2, "latin1");
  file.littleEndian = order === "II";
  if ((order !== "II" && order !== "MM") || file.readUnsignedShortSync() !== 42) {
    throw new FormatError("Cannot read the file: it is not a TIFF, or is a BigTIFF");
  }
  const lines: string[] = [];
  const seen = new Set<number>();
  for (let offset; (offset = file.readUnsignedIntSync()) !== 0;) {
    if (seen.has(offset)) {
      throw new FormatError(`Cannot read the directory at offset ${offset}: the chain loops`);
    }
    seen.add(offset);
    lines.push(`Image ${seen.size}, at offset ${offset}`);
    file.seek(offset);
    const count = file.readUnsignedShortSync();
    for (let i = 1; i <= count; i++) {
      lines.push(`  ${readTag(file)}`);
      file.seek(offset + 2 + 12 * i);
    }
  }
  return lines;
}

const [location, ...extra] = process.argv.slice(2);
if (location === undefined || extra.length > 0) {
  console.error("Usage: tiff_info.ts PATH_OR_URL");
  process.exitCode = 2;
} else {
  try {
    await using file = /^https?:/.test(location)
      ? new RandomAccessFile(await HttpChannel.open(location))
      : await RandomAccessFile.open(location, "r");
    console.log((await file.parse(readTiff)).join("\n"));
  } catch (error) {
    console.error((error as Error).message);
    process.exitCode = 2;
  }
}
