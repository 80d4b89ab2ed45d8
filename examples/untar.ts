/**
 * Lists a .tar.gz as `tar -tv` does, from a path or a URL, in constant memory. It reads the ustar,
 * GNU and pax formats. Times are in UTC, and the status is 2 after an error.
 *
 *     deno run --allow-read --allow-net examples/untar.ts PATH_OR_URL
 */
import process from "node:process";
import { BrokenPipeError, FormatError, type Source } from "@millrace/bytes";
import { DataInputStream } from "@millrace/data";
import { descriptors } from "@millrace/descriptor";
import { TextWriter } from "@millrace/streams";
import { FileInputStream } from "@millrace/streams/file";
import { GzipInputStream } from "@millrace/streams/gzip";

const BLOCK = 512;
/** Long names and pax attributes are held whole, so they need a bound. */
const MAX_METADATA = 2 ** 20;
/** The first letter of a line, by the entry's type. */
const LETTERS: Record<string, string> = { 1: "h", 2: "l", 3: "c", 4: "b", 5: "d", 6: "p" };

/** A name may be any bytes, so one that is not UTF-8 must not end the listing. */
const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
const textOf = (field: Uint8Array) => decoder.decode(field).split("\0", 1)[0]!;

/** A number is in octal digits or, if its first bit is set, signed and in base 256. */
function numberOf(field: Uint8Array): number {
  if (field[0]! < 0x80) return Number(`0o0${textOf(field).trim()}`);
  const bits = field.reduce((sum, byte) => sum << 8n | BigInt(byte), 0n);
  return Number(BigInt.asIntN(8 * field.length - 1, bits));
}

/** Reads an entry's header, or gives `null` for the block of zeros that ends the archive. */
function readHeader(input: DataInputStream) {
  const offset = input.position;
  const block = input.readFullySync(BLOCK);
  if (block.every((byte) => byte === 0)) return null;
  const text = (at: number, size: number) => textOf(block.subarray(at, at + size));
  const number = (at: number, size: number) => numberOf(block.subarray(at, at + size));

  // The checksum counts its own field as spaces.
  const sum = block.reduce((sum, byte, at) => sum + (at >= 148 && at < 156 ? 32 : byte), 0);
  if (sum !== number(148, 8)) {
    throw new FormatError(`Cannot read a tar header at offset ${offset}: its checksum is wrong`);
  }
  const type = text(156, 1);
  const folder = text(257, 6) === "ustar" ? text(345, 155) : "";
  // A GNU sparse file's map of holes may go on in further blocks.
  for (let hasMore = type === "S" && block[482]; hasMore;) {
    hasMore = input.readFullySync(BLOCK)[504];
  }
  return {
    type,
    path: (folder && `${folder}/`) + text(0, 100),
    linkpath: text(157, 100),
    size: number(124, 12),
    mtime: number(136, 12),
    sparseSize: type === "S" ? number(483, 12) : undefined,
  };
}

/** Reads one pax attribute, such as "14 path=a.txt\n". The number counts all of its bytes. */
function readAttribute(input: DataInputStream): [string, string] {
  const start = input.position;
  const length = Number(textOf(input.readUntilSync(" ")!));
  const rest = length - (input.position - start);
  const match = rest > 0 && /^([^=]+)=(.*)\n$/s.exec(decoder.decode(input.readFullySync(rest)));
  if (!match) throw new FormatError("Cannot read a pax attribute: it is not LENGTH KEY=VALUE");
  return [match[1]!, match[2]!];
}

/** Reads an entry whose body describes later ones: a GNU long name or link, or pax attributes. */
async function readMetadata(input: DataInputStream, type: string, size: number) {
  if (size > MAX_METADATA) throw new FormatError(`Cannot read ${size} bytes of tar metadata`);
  const bytes = await input.readFully(size);
  if (type === "L") return { path: textOf(bytes) };
  if (type === "K") return { linkpath: textOf(bytes) };
  return Object.fromEntries(new DataInputStream(bytes).recordsSync(readAttribute));
}

async function* entriesOf(input: DataInputStream) {
  const forAll: Record<string, string | undefined> = {};
  let forNext: typeof forAll = {};
  // Between two records, the stream is ours to read: here, to pass each entry's body.
  for await (const header of input.records(readHeader)) {
    if (header === null) break;
    const { type } = header;
    let { size } = header;
    if (["L", "K", "x", "g"].includes(type)) {
      Object.assign(type === "g" ? forAll : forNext, await readMetadata(input, type, size));
    } else {
      const given = { ...forAll, ...forNext };
      forNext = {};
      size = type === "1" ? 0 : Number(given.size ?? size);
      const sparseSize = given["GNU.sparse.realsize"] ?? given["GNU.sparse.size"];
      yield {
        type,
        path: given["GNU.sparse.name"] ?? given.path ?? header.path,
        linkpath: given.linkpath ?? header.linkpath,
        size: Number(sparseSize ?? header.sparseSize ?? size),
        modified: new Date(1000 * Math.floor(Number(given.mtime ?? header.mtime))),
      };
      // A directory may state a size, but has no body.
      if (type === "5") continue;
      await input.skipNBytes(size);
    }
    await input.skipNBytes(-size & BLOCK - 1);
  }
  // Gzip's checksum comes last, so only its end shows that the listing was right.
  while (await input.skip(2 ** 20) > 0);
}

async function open(location: string): Promise<Source> {
  if (!/^https?:\/\//i.test(location)) return await FileInputStream.open(location);
  const response = await fetch(location);
  if (response.ok) return response;
  await response.body?.cancel();
  throw new Error(`Cannot fetch ${location}: HTTP ${response.status}`);
}

/** Names come from the input, and must not break a line or steer the terminal. */
function printable(line: string): string {
  return line.replace(/\p{Cc}/gu, (char) => `\\${char.charCodeAt(0).toString(8).padStart(3, "0")}`);
}

async function list(location: string): Promise<void> {
  await using input = new DataInputStream(new GzipInputStream(await open(location)));
  const output = new TextWriter(descriptors.get(1), { keepOpen: true });
  try {
    for await (const { type, path, linkpath, size, modified } of entriesOf(input)) {
      const time = modified.toISOString().replace("T", " ").slice(0, -5);
      const link = type === "1" ? ` link to ${linkpath}` : type === "2" ? ` -> ${linkpath}` : "";
      const line = `${LETTERS[type] ?? "-"} ${`${size}`.padStart(12)} ${time} ${path}${link}`;
      await output.writeLine(printable(line));
    }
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
