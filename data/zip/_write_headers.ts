/** Writes the records of an archive. */
import { type ByteList, InvalidValueError, IOError } from "@millrace/bytes";
import {
  checkInt,
  checkInteger,
  checkOptions,
  checkType,
  encodeText,
  isA,
  kindOf,
} from "@millrace/bytes/internal";
import {
  CENTRAL,
  DESCRIPTOR,
  DOS_DIRECTORY,
  END,
  END64,
  EXTRA,
  FLAG,
  LOCAL,
  LOCATOR,
  MAX_16,
  MAX_32,
  METHOD,
  type Totals,
  UNIX,
} from "./_format.ts";
import { toDosTime, toNtfsTime } from "./_time.ts";
import type { ZipEntryInit } from "./entry.ts";

const VERSION = { plain: 20, zip64: 45 };
const TYPE = { mask: 0o170000, directory: 0o040000, file: 0o100000 };

/** What is known of an entry before its content. */
export interface Plan {
  name: string;
  rawName: Uint8Array;
  rawComment: Uint8Array;
  isDeflated: boolean;
  dosTime: number;
  /** The extra field that holds the time in UTC, or nothing. */
  timeField: number[];
  attributes: number;
  size: number | undefined;
  crc32: number | undefined;
}

const u16 = (value: number) => [value & 0xff, value >>> 8 & 0xff];
const u32 = (value: number) => [...u16(value), ...u16(value >>> 16)];
const u64 = (value: number) => [...u32(value), ...u32(Math.floor(value / 2 ** 32))];
const extra = (id: number, data: number[]) => [...u16(id), ...u16(data.length), ...data];
const zip64Field = (values: number[]) =>
  values.length ? extra(EXTRA.zip64, values.flatMap(u64)) : [];

function append(list: ByteList, ...parts: (number[] | Uint8Array)[]): void {
  for (const part of parts) list.append(Array.isArray(part) ? Uint8Array.from(part) : part);
}

/** Encodes a name or a comment. */
export function encodeField(what: string, text: string): Uint8Array {
  const bytes = encodeText(checkType("string", what, text));
  if (bytes.length <= MAX_16) return bytes;
  throw new InvalidValueError(`Cannot use ${bytes.length} bytes as ${what}: the most is ${MAX_16}`);
}

function timeField(date: Date): number[] {
  const seconds = Math.floor(date.getTime() / 1000);
  if (seconds === (seconds | 0)) return extra(EXTRA.timestamp, [1, ...u32(seconds)]);
  // The NTFS field has three times: of the last change, the last access and the creation.
  const time = toNtfsTime(seconds).flatMap(u32);
  return extra(EXTRA.ntfs, [...u32(0), ...extra(1, [...time, ...time, ...time])]);
}

const BY_DATE = "pass a Date as `lastModified`";
const FOREIGN_OPTIONS = { date: BY_DATE, mtime: BY_DATE, time: BY_DATE };

/** Checks what a caller says of an entry, and fills in the rest. */
export function planOf(init: ZipEntryInit): Plan {
  const rawName = encodeField("the name", init?.name);
  if (rawName.length === 0) throw new InvalidValueError("Cannot add an entry: its name is empty");
  checkOptions(init, "{ name }", FOREIGN_OPTIONS);
  const isDirectory = init.name.endsWith("/");
  const { name, size, crc32, comment = "", lastModified = new Date() } = init;
  const { method = isDirectory ? "stored" : "deflated", mode = isDirectory ? 0o755 : 0o644 } = init;
  if (method !== "stored" && method !== "deflated") {
    const reason = `method ${method} is not supported; use "stored" or "deflated"`;
    throw new IOError(`Cannot add ${JSON.stringify(name)}: ${reason}`, { code: "ENOTSUP" });
  }
  if (!isA(lastModified, Date)) {
    throw new TypeError(`Cannot use ${kindOf(lastModified)} as lastModified: expected a Date`);
  }
  if (Number.isNaN(lastModified.getTime())) {
    throw new RangeError("Cannot use an invalid Date as lastModified");
  }
  const hasExtras = checkType("boolean", "extraFields", init.extraFields ?? true);
  if (!hasExtras && (size ?? 0) >= MAX_32) {
    const reason = "a size of 4 GiB needs an extra field, and `extraFields` is false";
    throw new InvalidValueError(`Cannot add ${JSON.stringify(name)}: ${reason}`);
  }
  const hasType = checkInteger("the mode", mode, 0, MAX_16) & TYPE.mask;
  const type = hasType ? 0 : isDirectory ? TYPE.directory : TYPE.file;
  return {
    name,
    rawName,
    rawComment: encodeField("the comment", comment),
    isDeflated: method === "deflated",
    dosTime: toDosTime(lastModified),
    timeField: hasExtras ? timeField(lastModified) : [],
    attributes: (type | mode) << 16 | (isDirectory ? DOS_DIRECTORY : 0),
    size: size === undefined ? size : checkInteger("the size", size),
    crc32: crc32 === undefined ? crc32 : checkInt("the CRC-32", crc32) >>> 0,
  };
}

/** The fields that the local and the central header share, up to the length of the extra fields. */
function sharedFields(plan: Plan, totals: Totals, zip64: number[]): number[] {
  return [
    ...u16(zip64.length > 0 ? VERSION.zip64 : VERSION.plain),
    ...u16(FLAG.utf8 | (plan.isDeflated ? FLAG.descriptor : 0)),
    ...u16(plan.isDeflated ? METHOD.deflated : METHOD.stored),
    ...u32(plan.dosTime),
    ...u32(totals.crc32),
    ...u32(Math.min(totals.compressedSize, MAX_32)),
    ...u32(Math.min(totals.size, MAX_32)),
    ...u16(plan.rawName.length),
    ...u16(zip64.length + plan.timeField.length),
  ];
}

/** Writes the header before an entry. A deflated one leaves its totals to the descriptor. */
export function writeLocalHeader(list: ByteList, plan: Plan, size = 0, crc32 = 0): void {
  const isWide = plan.isDeflated ? (plan.size ?? 0) > MAX_32 : size >= MAX_32;
  const zip64 = zip64Field(isWide ? [size, size] : []);
  const stated = isWide ? MAX_32 : size;
  const fields = sharedFields(plan, { size: stated, compressedSize: stated, crc32 }, zip64);
  append(list, u32(LOCAL.signature), fields, plan.rawName, zip64, plan.timeField);
}

/** Writes the totals after a deflated entry. */
export function writeDescriptor(list: ByteList, { size, compressedSize, crc32 }: Totals): void {
  const field = Math.max(size, compressedSize) > MAX_32 ? u64 : u32;
  append(list, u32(DESCRIPTOR.signature), u32(crc32), field(compressedSize), field(size));
}

/** Writes the directory's record of an entry whose local header is at `offset`. */
export function writeCentralHeader(
  list: ByteList,
  plan: Plan,
  totals: Totals,
  offset: number,
): void {
  const values = [totals.size, totals.compressedSize, offset];
  const zip64 = zip64Field(values.filter((value) => value >= MAX_32));
  const fields = [
    ...u32(CENTRAL.signature),
    ...u16(UNIX << 8 | VERSION.zip64),
    ...sharedFields(plan, totals, zip64),
    ...u16(plan.rawComment.length),
    // The disk, and the internal attributes.
    ...u32(0),
    ...u32(plan.attributes),
    ...u32(Math.min(offset, MAX_32)),
  ];
  append(list, fields, plan.rawName, zip64, plan.timeField, plan.rawComment);
}

/** Writes the records that follow a directory of `count` entries and `size` bytes at `offset`. */
export function writeEnd(
  list: ByteList,
  { count, size, offset }: { count: number; size: number; offset: number },
  comment: Uint8Array,
): void {
  if (count >= MAX_16 || size >= MAX_32 || offset >= MAX_32) {
    // The length leaves out the signature and itself. The zeros are numbers of disks.
    append(list, u32(END64.signature), u64(END64.length - 12));
    append(list, u16(UNIX << 8 | VERSION.zip64), u16(VERSION.zip64), u32(0), u32(0));
    append(list, [count, count, size, offset].flatMap(u64));
    append(list, u32(LOCATOR.signature), u32(0), u64(offset + size), u32(1));
  }
  const counted = u16(Math.min(count, MAX_16));
  append(list, u32(END.signature), u16(0), u16(0), counted, counted);
  append(list, u32(Math.min(size, MAX_32)), u32(Math.min(offset, MAX_32)));
  append(list, u16(comment.length), comment);
}
