/** MessagePack, as two plain functions. They serve bytes in memory, files and sockets alike. */
import {
  type DataInputStream,
  type DataOutputStream,
  FormatError,
  utf8Length,
} from "@millrace/data";

/** A value of an extension type, such as a timestamp, with its bytes as they are. */
export class Extension {
  readonly type: number;
  readonly data: Uint8Array;

  constructor(type: number, data: Uint8Array) {
    this.type = type;
    this.data = data;
  }
}

/** An integer is read as a bigint only if a number cannot hold it. Bytes are views of the input. */
export type Value =
  | null
  | boolean
  | number
  | bigint
  | string
  | Uint8Array
  | Extension
  | Value[]
  | { [key: string]: Value };

/** Reads one value. Nesting too deep for the stack throws `RangeError`. Give it to `parse` or `records` if the source must be awaited. */
export function readValue(input: DataInputStream): Value {
  const type = input.readUnsignedByteSync();
  if (type < 0x80) return type;
  if (type < 0x90) return readMap(input, type - 0x80);
  if (type < 0xa0) return readList(input, type - 0x90);
  if (type < 0xc0) return input.readStringSync(type - 0xa0);
  return type >= 0xe0 ? type - 0x100 : readRest(input, type);
}

function readRest(input: DataInputStream, type: number): Value {
  // deno-fmt-ignore
  switch (type) {
    case 0xc0: return null;
    case 0xc2: return false;
    case 0xc3: return true;
    case 0xc4: return input.readViewSync(input.readUnsignedByteSync());
    case 0xc5: return input.readViewSync(input.readUnsignedShortSync());
    case 0xc6: return input.readViewSync(input.readUnsignedIntSync());
    case 0xc7: return readExtension(input, input.readUnsignedByteSync());
    case 0xc8: return readExtension(input, input.readUnsignedShortSync());
    case 0xc9: return readExtension(input, input.readUnsignedIntSync());
    case 0xca: return input.readFloatSync();
    case 0xcb: return input.readDoubleSync();
    case 0xcc: return input.readUnsignedByteSync();
    case 0xcd: return input.readUnsignedShortSync();
    case 0xce: return input.readUnsignedIntSync();
    case 0xcf: return join(input.readUnsignedIntSync(), input.readUnsignedIntSync());
    case 0xd0: return input.readByteSync();
    case 0xd1: return input.readShortSync();
    case 0xd2: return input.readIntSync();
    case 0xd3: return join(input.readIntSync(), input.readUnsignedIntSync());
    case 0xd4: case 0xd5: case 0xd6: case 0xd7: case 0xd8:
      return readExtension(input, 1 << type - 0xd4);
    case 0xd9: return input.readStringSync(input.readUnsignedByteSync());
    case 0xda: return input.readStringSync(input.readUnsignedShortSync());
    case 0xdb: return input.readStringSync(input.readUnsignedIntSync());
    case 0xdc: return readList(input, input.readUnsignedShortSync());
    case 0xdd: return readList(input, input.readUnsignedIntSync());
    case 0xde: return readMap(input, input.readUnsignedShortSync());
    case 0xdf: return readMap(input, input.readUnsignedIntSync());
  }
  throw malformed(input.position - 1, "no value starts with 0xc1");
}

function join(high: number, low: number): number | bigint {
  const value = high * 2 ** 32 + low;
  return Number.isSafeInteger(value) ? value : BigInt(high) << 32n | BigInt(low);
}

function readExtension(input: DataInputStream, size: number): Extension {
  return new Extension(input.readByteSync(), input.readViewSync(size));
}

function readList(input: DataInputStream, count: number): Value[] {
  const list: Value[] = [];
  for (let i = 0; i < count; i++) list.push(readValue(input));
  return list;
}

function readMap(input: DataInputStream, count: number): Value {
  const map: { [key: string]: Value } = {};
  for (let i = 0; i < count; i++) {
    const key = readValue(input);
    if (typeof key === "string" ? key === "__proto__" : typeof key !== "number") {
      throw malformed(input.position, "a key must be a number, or a string other than __proto__");
    }
    map[key as string] = readValue(input);
  }
  return map;
}

function malformed(offset: number, why: string): FormatError {
  return new FormatError(`Cannot read MessagePack at offset ${offset}: ${why}`, { offset });
}

/** Writes one value. A fraction is always a double, and a bigint always takes 8 bytes. */
export function writeValue(output: DataOutputStream, value: Value): void {
  if (typeof value === "string") {
    const size = utf8Length(value);
    if (size < 32) output.writeByteSync(0xa0 + size);
    else writeSized(output, 0xd9, size);
    output.writeStringSync(value);
  } else if (typeof value === "number") writeNumber(output, value);
  else if (typeof value === "boolean") output.writeByteSync(value ? 0xc3 : 0xc2);
  else if (typeof value === "bigint") {
    output.writeByteSync(value < 0n ? 0xd3 : 0xcf);
    output.writeLongSync(value);
  } else if (value === null) output.writeByteSync(0xc0);
  else writeObject(output, value);
}

function writeObject(output: DataOutputStream, value: Extract<Value, object>): void {
  if (Array.isArray(value)) {
    writeCount(output, 0x90, 0xdc, value.length);
    for (const item of value) writeValue(output, item);
  } else if (value instanceof Uint8Array) {
    writeSized(output, 0xc4, value.length);
    output.writeSync(value);
  } else if (value instanceof Extension) {
    const fixed = [1, 2, 4, 8, 16].indexOf(value.data.length);
    if (fixed >= 0) output.writeByteSync(0xd4 + fixed);
    else writeSized(output, 0xc7, value.data.length);
    output.writeIntNSync(value.type, 1);
    output.writeSync(value.data);
  } else if (value instanceof Date || ArrayBuffer.isView(value)) {
    throw new TypeError(`Cannot write a ${value.constructor.name} as MessagePack`);
  } else {
    const keys = Object.keys(value);
    writeCount(output, 0x80, 0xde, keys.length);
    for (const key of keys) {
      writeValue(output, key);
      writeValue(output, value[key]!);
    }
  }
}

function writeNumber(output: DataOutputStream, value: number): void {
  if (!Number.isSafeInteger(value) || Object.is(value, -0)) {
    output.writeByteSync(0xcb);
    output.writeDoubleSync(value);
  } else if (value >= -32 && value < 0x80) output.writeByteSync(value);
  else if (value >= 2 ** 32 || value < -(2 ** 31)) {
    output.writeByteSync(value < 0 ? 0xd3 : 0xcf);
    output.writeIntSync(Math.floor(value / 2 ** 32));
    output.writeIntSync(value | 0);
  } else if (value > 0) writeSized(output, 0xcc, value);
  else {
    const step = value >= -0x80 ? 0 : value >= -0x8000 ? 1 : 2;
    output.writeByteSync(0xd0 + step);
    output.writeIntNSync(value, 1 << step);
  }
}

/** Writes `type` and one byte, or the next type and two, or the one after that and four. */
function writeSized(output: DataOutputStream, type: number, size: number): void {
  if (size >= 0x100) return writeWide(output, type + 1, size);
  output.writeByteSync(type);
  output.writeByteSync(size);
}

function writeCount(output: DataOutputStream, short: number, long: number, count: number): void {
  if (count < 16) output.writeByteSync(short + count);
  else writeWide(output, long, count);
}

function writeWide(output: DataOutputStream, type: number, size: number): void {
  output.writeByteSync(size < 0x10000 ? type : type + 1);
  if (size < 0x10000) output.writeShortSync(size);
  else output.writeUnsignedIntSync(size);
}
