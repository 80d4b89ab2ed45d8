/** Makes the headers of an entry: ustar, with pax records for the values that it cannot hold. */
import { ByteList, InvalidValueError } from "@millrace/bytes";
import {
  checkInteger,
  checkOptions,
  checkType,
  encodeText,
  isA,
  kindOf,
} from "@millrace/bytes/internal";
import { BLOCK, checksumOf, FIELD, type Field, MAX_HEADERS, paddingOf } from "./_format.ts";
import { formatRecord } from "./_pax.ts";
import type { TarEntry, TarEntryInit } from "./entry.ts";

const KINDS = {
  file: { typeFlag: "0", mode: 0o644 },
  link: { typeFlag: "1", mode: 0o644 },
  symlink: { typeFlag: "2", mode: 0o777 },
  directory: { typeFlag: "5", mode: 0o755 },
};

/** What npm's tar packages call the fields. */
const FOREIGN_FIELDS = {
  mtime: "pass a Date as `lastModified`",
  linkname: "call it `linkName`",
  linkpath: "call it `linkName`",
  uname: "call it `userName`",
  gname: "call it `groupName`",
};

/** An entry that is ready to be written. */
export interface Plan {
  name: string;
  /** The size of its content. */
  size: number;
  headers: Uint8Array;
}

/** The values of a header, by the names of their fields. */
type Values = Partial<Record<keyof typeof FIELD, string | number>>;

/** Checks what the caller has said of an entry, and encodes it. */
export function planOf(entry: TarEntryInit | string): Plan {
  const init = typeof entry === "string" ? { name: entry } : entry;
  checkOptions(init, '{ name: "a.txt", size: 5 }', FOREIGN_FIELDS);
  const given = checkText("name", init.name);
  const linkpath = checkText("linkName", init.linkName ?? "");
  const type = checkKind(given, linkpath, init.type);
  const name = type === "directory" && !given.endsWith("/") ? `${given}/` : given;
  // Only a file has content, though `stat` gives the others a size too.
  const size = type === "file" ? checkInteger("the size", init.size ?? 0) : 0;
  const headers = headersOf({
    ...splitPath(name),
    typeFlag: KINDS[type].typeFlag,
    size,
    mode: checkInteger("the mode", init.mode ?? KINDS[type].mode, 0, 0xffff) & 0o7777,
    mtime: secondsOf(init.lastModified ?? new Date()),
    linkpath,
    uid: checkInteger("the uid", init.uid ?? 0),
    gid: checkInteger("the gid", init.gid ?? 0),
    uname: checkText("userName", init.userName ?? ""),
    gname: checkText("groupName", init.groupName ?? ""),
  });
  if (headers.length <= MAX_HEADERS) return { name, size, headers };
  throw new InvalidValueError(`Cannot add an entry: its names take over ${MAX_HEADERS} bytes`);
}

function checkText(field: string, text: string): string {
  if (!checkType("string", `the ${field}`, text).includes("\0")) return text;
  throw new InvalidValueError(`Cannot use ${JSON.stringify(text)} as the ${field}: it has a NUL`);
}

function checkKind(name: string, linkName: string, given?: TarEntry["type"]): keyof typeof KINDS {
  const type = given ?? (linkName ? "symlink" : name.endsWith("/") ? "directory" : "file");
  const refuse = (reason: string) =>
    new InvalidValueError(`Cannot add ${JSON.stringify(name)}: ${reason}`);
  if (type === "other" || !Object.hasOwn(KINDS, type)) {
    const kinds = Object.keys(KINDS).join(", ");
    throw refuse(`its type is ${JSON.stringify(type)}, not one of ${kinds}`);
  }
  if (name === "") throw refuse("its name is empty");
  if (type === "file" && name.endsWith("/")) throw refuse("only a directory's name ends with /");
  if (type.endsWith("link") && !linkName) throw refuse("a link needs a `linkName`");
  return type;
}

function secondsOf(date: Date): number {
  if (!isA(date, Date)) {
    throw new TypeError(`Cannot use ${kindOf(date)} as lastModified: expected a Date`);
  }
  return checkInteger("the time", Math.floor(date.getTime() / 1000), Number.MIN_SAFE_INTEGER);
}

/** Ustar holds a long path if a slash cuts it into two parts that fit their fields. */
function splitPath(path: string): Values {
  const slash = path.lastIndexOf("/", Math.min(FIELD.prefix[1], path.length - 2));
  const parts = { prefix: path.slice(0, slash), path: path.slice(slash + 1) };
  const helps = slash > 0 && fits(parts.prefix, FIELD.prefix) && fits(parts.path, FIELD.path);
  return helps && !fits(path, FIELD.path) ? parts : { path };
}

/** A number is octal and ends with a NUL. Text must be ASCII, as only pax says what its encoding is. */
function fits(value: string | number, field: Field): boolean {
  if (typeof value === "number") return value >= 0 && value < 8 ** (field[1] - 1);
  const mustEndWithNul = field === FIELD.uname || field === FIELD.gname;
  return value.length <= field[1] - +mustEndWithNul && !/[\x80-\uffff]/.test(value);
}

function headersOf(values: Values): Uint8Array {
  let text = "";
  for (const [key, value] of Object.entries(values)) {
    if (!fits(value, FIELD[key as keyof Values])) text += formatRecord(key, value);
  }
  if (text === "") return blockOf(values);
  const records = encodeText(text);
  const size = records.length;
  return ByteList.from(blockOf({ path: "PaxHeader", typeFlag: "x", size, mode: 0o644 }))
    .append(records).append(new Uint8Array(paddingOf(size))).append(blockOf(values)).view();
}

/** A value that does not fit is written as nearly as it can be, for a reader that knows no pax. */
function blockOf(values: Values): Uint8Array {
  const block = new Uint8Array(BLOCK);
  const put = ([at, size]: Field, value: string | number) => {
    const text = typeof value === "string"
      ? value
      : Math.min(Math.max(value, 0), 8 ** (size - 1) - 1).toString(8).padStart(size - 1, "0");
    for (let i = 0; i < Math.min(text.length, size); i++) {
      block[at + i] = text.charCodeAt(i) < 0x80 ? text.charCodeAt(i) : 0x5f;
    }
  };
  const all = { uid: 0, gid: 0, mtime: 0, magic: "ustar\x0000", ...values };
  for (const [key, value] of Object.entries(all)) put(FIELD[key as keyof Values], value);
  put(FIELD.checksum, `${checksumOf(block).toString(8).padStart(6, "0")}\0 `);
  return block;
}
