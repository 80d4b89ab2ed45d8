/** Writes a body after its own size. */
import { type ByteList, InvalidValueError } from "@millrace/bytes";
import {
  bytesInMemory,
  checkInteger,
  checkOptions,
  CHUNK_SIZE,
  closedError,
  ignore,
  kindOf,
  type Memory,
  mostUtf8,
  unless,
} from "@millrace/bytes/internal";
import {
  advance,
  BYTES,
  type HasOutputBuffer,
  OutputBuffer,
  outputBuffer,
  performWrite,
  performWriteSync,
  spillSync,
  type Write,
  written,
} from "@millrace/streams/internal";
import { asksForOtherOrder, foreignError } from "../_arguments.ts";
import { POWERS } from "../bit_order.ts";
import { MAX_VARINT_SIZE, putIntN, putVarint } from "./_numbers.ts";
import { putString } from "./_text.ts";

/** How a size is written: as an unsigned integer of so many bytes, or as a varint. */
export type Prefix = 1 | 2 | 3 | 4 | "varint";

/** What follows a size: text, bytes, or what a function writes to `Output` with Sync calls. */
export type PrefixedBody<Output> = string | Uint8Array | ByteList | ((output: Output) => unknown);

/** Options of `writePrefixed`. */
export interface PrefixOptions {
  /** What to add to the size, for a format in which it counts more or less than the body. */
  add?: number;
}

interface Stream extends HasOutputBuffer {
  littleEndian: boolean;
}

interface Format {
  prefix: Prefix;
  add: number;
  littleEndian: boolean;
}

const plainFormats = (littleEndian: boolean): Format[] =>
  (["varint", 1, 2, 3, 4] as const).map((prefix) => ({ prefix, add: 0, littleEndian }));
const BIG = /* @__PURE__ */ plainFormats(false);
const LITTLE = /* @__PURE__ */ plainFormats(true);

function formatOf(stream: Stream, prefix: Prefix, options?: PrefixOptions): Format {
  const plain = (stream.littleEndian ? LITTLE : BIG)[typeof prefix === "number" ? prefix : 0];
  return plain?.prefix === prefix && options === undefined
    ? plain
    : newFormat(stream, prefix, options);
}

function newFormat(stream: Stream, prefix: Prefix, options?: PrefixOptions): Format {
  if (prefix !== "varint") checkInteger('the prefix, unless it is "varint"', prefix, 1, 4);
  const add = options === undefined ? 0 : addendOf(stream, options);
  return { prefix, add, littleEndian: stream.littleEndian };
}

const RULES = {
  encoding: /* @__PURE__ */ unless(/^utf-?8$/i, "pass a function that calls writeStringSync"),
};

function addendOf(stream: Stream, options: PrefixOptions): number {
  const add = checkOptions(options, "{ add: 4 }", RULES).add ?? 0;
  if (asksForOtherOrder(options, stream)) throw foreignError();
  return checkInteger("add", add, -(2 ** 32), 2 ** 32);
}

/** The room that is left for the size. A varint that needs more moves the body up. */
const gapOf = (prefix: Prefix) => prefix === "varint" ? 1 : prefix;

/** Fills in the size at `at`, for a body that ends at `end`. Gives where it ends then. */
function putSize(
  memory: Memory,
  at: number,
  end: number,
  { prefix, add, littleEndian }: Format,
): number {
  const size = end - at - gapOf(prefix) + add;
  if (prefix === "varint" && size >= 0 && size < 0x80) return (memory.bytes[at] = size, end);
  return putLongSize(memory, at, end, size, prefix, littleEndian);
}

function putLongSize(
  memory: Memory,
  at: number,
  end: number,
  size: number,
  prefix: Prefix,
  littleEndian: boolean,
): number {
  const start = at + gapOf(prefix);
  if (size < 0 || (prefix !== "varint" && size >= POWERS[8 * prefix]!)) throw misfit(size, prefix);
  if (prefix !== "varint") return (putIntN(memory, at, size, prefix, littleEndian), end);
  let extra = 0;
  while (size >= POWERS[7 * (extra + 1)]!) extra++;
  if (extra > 0) memory.bytes.copyWithin(start + extra, start, end);
  putVarint(memory, at, size);
  return end + extra;
}

function misfit(size: number, prefix: Prefix): RangeError {
  const room = prefix === "varint" ? "a varint" : `${prefix} unsigned bytes`;
  return new RangeError(`Cannot write the size ${size} as a prefix: it does not fit in ${room}`);
}

function bytesOf(body: unknown): Uint8Array {
  const bytes = body instanceof Uint8Array ? body : bytesInMemory(body);
  if (bytes) return bytes;
  throw new TypeError(`Cannot use ${kindOf(body)} as a body: expected text, bytes or a function`);
}

function needValue(body: unknown): number {
  return MAX_VARINT_SIZE + (typeof body === "string" ? mostUtf8(body) : bytesOf(body).length);
}

function putValue(memory: Memory, at: number, body: unknown, format: Format): number {
  const start = at + gapOf(format.prefix);
  const end = typeof body === "string"
    ? putString(memory, start, body)
    : BYTES.put(memory, start, bytesOf(body), undefined, undefined);
  return putSize(memory, at, end, format);
}

const VALUE: Write<unknown, Format> = { name: "writePrefixed", need: needValue, put: putValue };
const ENCODED: Write<Uint8Array> = {
  name: "writePrefixed",
  need: (bytes) => bytes.length,
  put: (memory, at, bytes) => BYTES.put(memory, at, bytes, undefined, undefined),
  asBytes: (bytes) => bytes.slice(),
};

/** `DataOutputStream.writePrefixed`. */
export function writePrefixed<S extends Stream>(
  stream: S,
  prefix: Prefix,
  body: PrefixedBody<S>,
  options?: PrefixOptions,
): Promise<number> {
  try {
    const format = formatOf(stream, prefix, options);
    if (typeof body !== "function") return performWrite(stream, VALUE, body, format, undefined);
    if (canWriteInPlace(stream)) return Promise.resolve(callInPlace(stream, body, format));
    return callAside(stream, body, format, performWrite);
  } catch (error) {
    return Promise.reject(error);
  }
}

/** Sync twin of `writePrefixed`. */
export function writePrefixedSync<S extends Stream>(
  stream: S,
  prefix: Prefix,
  body: PrefixedBody<S>,
  options?: PrefixOptions,
): number {
  const format = formatOf(stream, prefix, options);
  if (typeof body === "function") {
    return canWriteInPlace(stream)
      ? callInPlace(stream, body, format)
      : callAside(stream, body, format, performWriteSync);
  }
  const buffer = stream[outputBuffer];
  const most = needValue(body);
  if (buffer.hasRoom(most)) {
    return advance(stream, buffer, putValue(buffer, buffer.pos, body, format));
  }
  return spillSync(stream, VALUE, most, body, format, undefined);
}

/** Whether nothing that is written now can leave the buffer before its size is known. */
function canWriteInPlace(stream: Stream): boolean {
  const buffer = stream[outputBuffer];
  return buffer.keepsAll && buffer.limit >= 0;
}

function callInPlace<S extends Stream>(
  stream: S,
  body: (output: S) => unknown,
  format: Format,
): number {
  // An async function would go on writing after it had been refused.
  if (Symbol.toStringTag in body) throw notSyncError("writePrefixed");
  const buffer = stream[outputBuffer];
  const at = buffer.pos;
  const before = stream[written];
  try {
    buffer.hasRoom(MAX_VARINT_SIZE);
    advance(stream, buffer, at + gapOf(format.prefix));
    checkSyncResult("writePrefixed", body(stream), buffer);
    if (stream[outputBuffer] !== buffer) throw closedError("writePrefixed");
    buffer.hasRoom(MAX_VARINT_SIZE);
    advance(stream, buffer, putSize(buffer, at, buffer.pos, format));
    return buffer.pos - at;
  } catch (error) {
    buffer.moveTo(Math.min(at, buffer.pos));
    stream[written] = before;
    stream.littleEndian = format.littleEndian;
    throw error;
  }
}

/** What the last body was collected in, for the next: a new array costs more than a small message. */
let spare: OutputBuffer | undefined;

/** Has the stream write the body to a buffer that keeps it all, and then makes one write of that. */
function callAside<S extends Stream, R>(
  stream: S,
  body: (output: S) => unknown,
  format: Format,
  write: (stream: S, write: Write<Uint8Array>, bytes: Uint8Array, b: undefined, c: undefined) => R,
): R {
  const usual = stream[outputBuffer];
  usual.check("writePrefixed");
  const aside = spare ?? new OutputBuffer();
  const sharedBefore = shared;
  spare = undefined;
  aside.holdUpTo(Infinity);
  aside.clear();
  stream[outputBuffer] = aside;
  usual.shut(strayError);
  try {
    const count = callInPlace(stream, body, format);
    stream[written] -= count;
    stream[outputBuffer] = usual;
    usual.reopen(strayError);
    return write(stream, ENCODED, aside.heldBytes(), undefined, undefined);
  } finally {
    usual.reopen(strayError);
    if (stream[outputBuffer] === aside) stream[outputBuffer] = usual;
    if (aside.bytes.length <= CHUNK_SIZE && shared === sharedBefore) spare = aside;
    else aside.shut(closedError);
  }
}

/** Bytes from a stream that shares the buffer would come before the size, rather than within the body. */
function strayError(call: string): InvalidValueError {
  const advice = "write to the stream that the body is given";
  return new InvalidValueError(`Cannot ${call} on another stream within writePrefixed: ${advice}`);
}

let shared = 0;

/** Notes that one data stream now works in the buffer of another, which thus cannot be used again. */
export function noteSharing(): void {
  shared++;
}

/** How often `noteSharing` has been called. */
export function sharings(): number {
  return shared;
}

/** Throws if a function that must make only Sync writes gave a promise, or left a write pending. */
export function checkSyncResult(call: string, result: unknown, buffer: OutputBuffer): void {
  if (buffer.limit >= 0 && !(typeof result === "object" && result !== null && "then" in result)) {
    return;
  }
  Promise.resolve(result).catch(ignore);
  throw notSyncError(call);
}

function notSyncError(call: string): TypeError {
  return new TypeError(`Cannot ${call} with an async function: make Sync calls in it`);
}
