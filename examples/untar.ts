/**
 * Lists a .tar, .tar.gz or .tar.zst as `tar -tv` does, from a path or a URL, in constant memory.
 * Times are in UTC, and the status is 2 after an error.
 *
 *     deno run --allow-read --allow-net examples/untar.ts PATH_OR_URL
 */
import process from "node:process";
import { BrokenPipeError, type Source } from "@millrace/bytes";
import { type TarEntry, TarInputStream } from "@millrace/data/tar";
import { descriptors } from "@millrace/descriptor";
import { BufferedInputStream, TextWriter } from "@millrace/streams";
import { FileInputStream } from "@millrace/streams/file";
import { GzipInputStream } from "@millrace/streams/gzip";
import { ZstdInputStream } from "@millrace/streams/zstd";

/** The first letter of a line, by the entry's type, or for the other types, by its flag. */
const LETTERS: Record<string, string> = {
  directory: "d",
  symlink: "l",
  link: "h",
  3: "c",
  4: "b",
  6: "p",
};

async function open(location: string): Promise<Source> {
  if (!/^https?:\/\//i.test(location)) return await FileInputStream.open(location);
  const response = await fetch(location);
  if (response.ok) return response;
  await response.body?.cancel();
  throw new Error(`Cannot fetch ${location}: HTTP ${response.status}`);
}

/** The first bytes tell the compression, whatever the file is called. */
async function decompressed(source: Source): Promise<Source> {
  const input = new BufferedInputStream(source, { bufferSize: 0 });
  const magic = Array.from(await input.peek(4), (byte) => byte.toString(16)).join(" ");
  if (magic.startsWith("1f 8b ")) return new GzipInputStream(input);
  // The second is a skippable frame, which pzstd starts with.
  return /^(28 b5 2f fd|5. 2a 4d 18)$/.test(magic) ? new ZstdInputStream(input) : input;
}

function lineOf({ name, type, typeFlag, size, lastModified, linkName }: TarEntry): string {
  const letter = LETTERS[type] ?? LETTERS[typeFlag] ?? "-";
  const time = lastModified.toISOString().replace("T", " ").slice(0, -5);
  const link = type === "link"
    ? ` link to ${linkName}`
    : type === "symlink"
    ? ` -> ${linkName}`
    : "";
  return `${letter} ${`${size}`.padStart(12)} ${time} ${name}${link}`;
}

/** Names come from the input, and must not break a line or steer the terminal. */
function printable(line: string): string {
  return line.replace(/\p{Cc}/gu, (char) => `\\${char.charCodeAt(0).toString(8).padStart(3, "0")}`);
}

async function list(location: string): Promise<void> {
  await using tar = new TarInputStream(await decompressed(await open(location)));
  const output = new TextWriter(descriptors.get(1), { keepOpen: true });
  try {
    for await (const entry of tar.entries()) await output.writeLine(printable(lineOf(entry)));
  } finally {
    await output.close();
  }
}

const [location, ...extra] = process.argv.slice(2);
if (location === undefined || extra.length > 0) {
  console.error("Usage: untar.ts PATH_OR_URL");
  process.exitCode = 2;
} else {
  try {
    await list(location);
  } catch (error) {
    // A broken pipe only means that `head` has seen enough.
    if (!(error instanceof BrokenPipeError)) {
      console.error((error as Error).message);
      process.exitCode = 2;
    }
  }
}
