import { LimitError } from "@millrace/bytes";
import type { InputBuffer } from "@millrace/streams/internal";
import { BLOCK, FIELD, type Field, MAX_HEADERS, paddingOf } from "./_format.ts";
import { Header, headerError, textOf } from "./_header.ts";
import { numberOf, parseRecords, type Records } from "./_pax.ts";
import type { TarEntry } from "./entry.ts";

/** "7" is a contiguous file, "S" GNU's sparse file, and "D" a directory in GNU's incremental dumps. */
const TYPES: Record<string, TarEntry["type"]> = {
  "\0": "file",
  0: "file",
  1: "link",
  2: "symlink",
  5: "directory",
  7: "file",
  D: "directory",
  S: "file",
};

/** Headers that describe later ones: GNU's long name and link, pax's two, and Solaris's early pax. */
const EXTENSIONS = "LKxgX";

/** Links, devices, directories and FIFOs. No data follows these, whatever size they state. */
const WITHOUT_DATA = "123456";

/** A GNU sparse file's whole size, and where its header and each block after it say "more follow". */
const SPARSE = { size: [483, 12], firstFlag: 482, flag: 504 } as const;

/** The furthest from 1970 that a `Date` goes. */
const MAX_TIME = 8.64e15;

/** What the headers of an entry say. */
export interface Found {
  entry: TarEntry;
  /** The size of the data that follows them, without its padding. */
  dataSize: number;
  /** Whether that data lacks the holes of the content. */
  isSparse: boolean;
}

export const isZeros = (bytes: Uint8Array): boolean => bytes.every((byte) => byte === 0);

/** Makes entries of headers. It consumes only whole headers, so it can be called again at any time. */
export class Parser {
  #encoding: string;
  #global: Records | undefined = undefined;
  /** What pax and GNU headers have said of the next entry. */
  #local: Records | undefined = undefined;
  #long: Records | undefined = undefined;
  /** The size of the headers since the last entry. */
  #size = 0;

  constructor(encoding: string) {
    this.#encoding = encoding;
  }

  /** Whether a header has announced an entry that has yet to come. */
  get isWithinEntry(): boolean {
    return (this.#local ?? this.#long) !== undefined;
  }

  /** Gives the next entry, `null` at the end marker, or else how many bytes it needs at hand. */
  next(input: InputBuffer): Found | null | number {
    for (;;) {
      const bytes = input.heldBytes();
      if (bytes.length < BLOCK) return BLOCK;
      const header = new Header(bytes, input.position);
      if (!header.hasValidChecksum) return this.#end(input, bytes);
      const isExtension = EXTENSIONS.includes(header.typeFlag);
      const bodySize = isExtension ? sizeOf(header, "size") : 0;
      const size = header.typeFlag === "S"
        ? sizeWithHoles(bytes)
        : BLOCK + bodySize + paddingOf(bodySize);
      if (this.#size + size > MAX_HEADERS) {
        const reason = `one entry's names and attributes take over ${MAX_HEADERS} bytes`;
        throw headerError(header.offset, reason, LimitError);
      }
      if (bytes.length < size) return size;
      const found = isExtension
        ? this.#extend(header, bytes.subarray(BLOCK, BLOCK + bodySize))
        : this.#entryOf(header, header.offset + size);
      input.consume(size);
      this.#size = found ? 0 : this.#size + size;
      if (found) return found;
    }
  }

  /** The end marker is two blocks of zeros. One alone may be a header that was wiped. */
  #end(input: InputBuffer, bytes: Uint8Array): null | number {
    const offset = input.position;
    if (!isZeros(bytes.subarray(0, BLOCK))) throw headerError(offset, "its checksum is wrong");
    if (bytes.length < 2 * BLOCK) return 2 * BLOCK;
    const second = bytes.subarray(BLOCK, 2 * BLOCK);
    const isMarker = isZeros(second);
    // Stray bytes in the second block hide no entry, if they are no header and nothing follows them.
    const isStray = !isMarker && !new Header(second, offset + BLOCK).hasValidChecksum;
    if (isStray && bytes.length === 2 * BLOCK) return 2 * BLOCK + 1;
    if (this.isWithinEntry || !isMarker) {
      throw headerError(offset, "it is all zeros, but the archive does not end there");
    }
    input.consume(2 * BLOCK);
    return null;
  }

  #extend({ typeFlag, offset }: Header, body: Uint8Array): undefined {
    if (typeFlag === "L" || typeFlag === "K") {
      (this.#long ??= {})[typeFlag === "L" ? "path" : "linkpath"] = textOf(body, this.#encoding);
      return;
    }
    const records = parseRecords(body, offset, this.#encoding);
    if (typeFlag === "g") this.#global = { ...this.#global, ...records };
    else this.#local = records;
  }

  #entryOf(header: Header, offset: number): Found {
    const given: Records = { ...this.#global, ...this.#long, ...this.#local };
    const text = (key: "linkpath" | "uname" | "gname", isThere = header.hasOwnerNames) =>
      given[key] ?? (isThere ? header.text(FIELD[key], this.#encoding) : "");
    const id = (key: "uid" | "gid") => numberOf(given[key]) ?? header.number(key, FIELD[key]);
    const name = given["GNU.sparse.name"] || given.path || header.path(this.#encoding);
    // Before ustar, only the slash told a directory.
    const typeFlag = header.typeFlag === "\0" && name.endsWith("/") ? "5" : header.typeFlag;
    const type = typeFlag === "0" && name.endsWith("/") ? "directory" : TYPES[typeFlag] ?? "other";
    const stated = sizeOf(header, "size", given.size);
    // Pax lets a hard link carry the file's content.
    const hasData = !WITHOUT_DATA.includes(typeFlag) || (type === "link" && !!given.size);
    const dataSize = hasData ? stated : 0;
    const wholeSize = given["GNU.sparse.realsize"] || given["GNU.sparse.size"];
    let size = type === "directory" ? stated : dataSize;
    if (wholeSize || typeFlag === "S") size = sizeOf(header, "real size", wholeSize, SPARSE.size);
    const time = numberOf(given.mtime, 3) ?? header.number("time", FIELD.mtime) * 1000;
    const entry = {
      name,
      type,
      typeFlag,
      size,
      mode: header.number("mode", FIELD.mode) & 0o7777,
      lastModified: new Date(Math.max(Math.min(time, MAX_TIME), -MAX_TIME)),
      linkName: text("linkpath", true),
      uid: id("uid"),
      gid: id("gid"),
      userName: text("uname"),
      groupName: text("gname"),
      offset,
    };
    this.#local = this.#long = undefined;
    return { entry, dataSize, isSparse: typeFlag === "S" || !!given.isSparse };
  }
}

/** Reads a size from its pax record, if there is one, or else from the header. */
function sizeOf(header: Header, name: string, record?: string, field: Field = FIELD.size): number {
  const size = record ? numberOf(record) ?? NaN : header.number(name, field);
  if (size >= 0 && Number.isSafeInteger(header.offset + size + 2 * BLOCK)) return size;
  throw headerError(header.offset, `it gives ${record || size} as its ${name}`);
}

/** The size of a GNU sparse header with the blocks that list its holes, as far as `bytes` show. */
function sizeWithHoles(bytes: Uint8Array): number {
  let size = BLOCK;
  for (let flag: number = SPARSE.firstFlag; bytes[flag]; size += BLOCK) flag = size + SPARSE.flag;
  return size;
}
