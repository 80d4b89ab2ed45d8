/** The values of `java.time`, which are all written as one class, with a byte for the type. */
import type { DataInput } from "../../input.ts";

const pad = (value: number | bigint, width = 2) => String(value).padStart(width, "0");

/** Spells a year with at least four digits, and a sign if it is negative or has more. */
function year(value: number): string {
  return (value < 0 ? "-" : value > 9999 ? "+" : "") + pad(Math.abs(value), 4);
}

function nanosOf(data: DataInput): number {
  const nanos = data.readIntSync();
  if (nanos < 0 || nanos >= 1e9) throw new RangeError(`it has ${nanos} nanoseconds`);
  return nanos;
}

/** Spells a fraction of a second with 0, 3, 6 or 9 digits, as few as it needs. */
function fraction(nanos: number): string {
  return nanos === 0 ? "" : `.${pad(nanos, 9).replace(/(000)+$/, "")}`;
}

const part = (data: DataInput) => pad(data.readUnsignedByteSync());
const date = (data: DataInput) => `${year(data.readIntSync())}-${part(data)}-${part(data)}`;

/** Trailing zeros of a time are left out. The last part that is written then has its bits flipped. */
function time(data: DataInput): string {
  const parts = [0, 0, 0];
  let isCut = false;
  for (let i = 0; i < 3 && !isCut; i++) {
    const value = data.readByteSync();
    isCut = value < 0;
    parts[i] = isCut ? ~value : value;
  }
  const nanos = isCut ? 0 : nanosOf(data);
  if (parts[2] === 0 && nanos === 0) parts.pop();
  return parts.map((value) => pad(value)).join(":") + fraction(nanos);
}

const dateTime = (data: DataInput) => `${date(data)}T${time(data)}`;

/** An offset is a byte of quarter hours, or the byte 127 followed by an int of seconds. */
function offset(data: DataInput): string {
  const quarters = data.readByteSync();
  const total = quarters === 127 ? data.readIntSync() : quarters * 900;
  if (total === 0) return "Z";
  const size = Math.abs(total);
  const text = `${pad(Math.floor(size / 3600))}:${pad(Math.floor(size / 60) % 60)}`;
  return (total < 0 ? "-" : "+") + text + (size % 60 ? `:${pad(size % 60)}` : "");
}

const REGION = 7;
const OFFSET = 8;

function zoned(data: DataInput): string {
  const text = dateTime(data) + offset(data);
  const type = data.readByteSync();
  if (type === REGION) return `${text}[${data.readUTFSync()}]`;
  if (type === OFFSET) return text;
  throw new RangeError("it has no zone");
}

/** The calendar repeats after 400 years, which brings any instant into the range of `Date`. */
const CYCLE_SECONDS = 146_097n * 86_400n;

function instant(data: DataInput): string {
  const seconds = data.readLongSync();
  const near = new Date(Number(seconds % CYCLE_SECONDS) * 1000);
  const years = near.getUTCFullYear() + 400 * Number(seconds / CYCLE_SECONDS);
  return `${year(years)}${near.toISOString().slice(4, 19)}${fraction(nanosOf(data))}Z`;
}

function duration(data: DataInput): string {
  const total = data.readLongSync() * 1_000_000_000n + BigInt(nanosOf(data));
  const [sign, size] = total < 0n ? ["-", -total] : ["", total];
  const digits = pad(size % 60_000_000_000n, 10);
  const seconds = `${digits.slice(0, -9)}.${digits.slice(-9)}`.replace(/\.?0*$/, "");
  const minutes = size / 60_000_000_000n;
  const text = [`${minutes / 60n}H`, `${minutes % 60n}M`, `${seconds}S`]
    .filter((unit) => !/^0[HMS]/.test(unit)).map((unit) => sign + unit).join("");
  return `PT${text || "0S"}`;
}

function period(data: DataInput): string {
  const units = [..."YMD"].map((unit) => data.readIntSync() + unit);
  return `P${units.filter((unit) => unit[0] !== "0").join("") || "0D"}`;
}

const TYPES = new Map<number, (data: DataInput) => string>([
  [1, duration],
  [2, instant],
  [3, date],
  [4, time],
  [5, dateTime],
  [6, zoned],
  [REGION, (data) => data.readUTFSync()],
  [OFFSET, offset],
  [9, (data) => time(data) + offset(data)],
  [10, (data) => dateTime(data) + offset(data)],
  [11, (data) => String(data.readIntSync())],
  [12, (data) => `${year(data.readIntSync()).replace("+", "")}-${part(data)}`],
  [13, (data) => `--${part(data)}-${part(data)}`],
  [14, period],
]);

/** Gives the ISO 8601 text that Java's `toString` does. Bad data throws an error of any class. */
export function readTime(data: DataInput): string {
  const type = data.readByteSync();
  const read = TYPES.get(type);
  if (!read) throw new RangeError(`it has no type ${type}`);
  return read(data);
}
