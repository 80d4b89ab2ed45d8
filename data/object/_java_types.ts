/** Java's types, which a stream spells as JVM signatures: `I`, `[I`, `Ljava/lang/String;`. */
import { checkInteger, checkType } from "@millrace/bytes/internal";
import type { DataOutput } from "../output.ts";

/** The elements of an array of a primitive type. A `boolean[]` is a `Uint8Array` of 0 and 1. */
export type PrimitiveArray =
  | Int8Array
  | Uint8Array
  | Int16Array
  | Uint16Array
  | Int32Array
  | BigInt64Array
  | Float32Array
  | Float64Array;

/** All that differs between one primitive type and another. */
export interface Primitive {
  name: string;
  /** The class in `java.lang` that boxes it, and that class's `serialVersionUID`. */
  box: [name: string, uid: bigint];
  array: { new (buffer: ArrayBuffer): PrimitiveArray; BYTES_PER_ELEMENT: number };
  /** The value of a field that has been given none. */
  zero: unknown;
  get(view: DataView, at: number): boolean | number | bigint | string;
  /** Throws `TypeError` or `RangeError` if `value` is not of the type. */
  write(output: DataOutput, value: never): unknown;
}

/** `writeLong` takes the unsigned range too, which in a field would arrive as another number. */
function signedLong(value: bigint | number): bigint | number {
  if (typeof value !== "bigint" || value < 2n ** 63n) return value;
  throw new RangeError(`Cannot use ${value} as a long: expected at most ${2n ** 63n - 1n}`);
}

/** The primitive types, by signature. */
export const PRIMITIVES: ReadonlyMap<string, Primitive> = new Map<string, Primitive>([
  ["Z", {
    name: "boolean",
    box: ["Boolean", -3665804199014368530n],
    array: Uint8Array,
    zero: false,
    get: (view, at) => view.getUint8(at) !== 0,
    write: (output, value) => output.writeBooleanSync(value),
  }],
  ["B", {
    name: "byte",
    box: ["Byte", -7183698231559129828n],
    array: Int8Array,
    zero: 0,
    get: (view, at) => view.getInt8(at),
    write: (output, value) => output.writeByteSync(checkInteger("a byte", value, -0x80, 0x7f)),
  }],
  ["C", {
    name: "char",
    box: ["Character", 3786198910865385080n],
    array: Uint16Array,
    zero: 0,
    get: (view, at) => String.fromCharCode(view.getUint16(at)),
    write: (output, value) => output.writeCharSync(value),
  }],
  ["S", {
    name: "short",
    box: ["Short", 7515723908773894738n],
    array: Int16Array,
    zero: 0,
    get: (view, at) => view.getInt16(at),
    write: (output, value) =>
      output.writeShortSync(checkInteger("a short", value, -0x8000, 0x7fff)),
  }],
  ["I", {
    name: "int",
    box: ["Integer", 1360826667806852920n],
    array: Int32Array,
    zero: 0,
    get: (view, at) => view.getInt32(at),
    write: (output, value) =>
      output.writeIntSync(checkInteger("an int", value, -(2 ** 31), 2 ** 31 - 1)),
  }],
  ["J", {
    name: "long",
    box: ["Long", 4290774380558885855n],
    array: BigInt64Array,
    zero: 0,
    get: (view, at) => view.getBigInt64(at),
    write: (output, value) => output.writeLongSync(signedLong(value)),
  }],
  ["F", {
    name: "float",
    box: ["Float", -2671257302660747028n],
    array: Float32Array,
    zero: 0,
    get: (view, at) => view.getFloat32(at),
    write: (output, value) => output.writeFloatSync(value),
  }],
  ["D", {
    name: "double",
    box: ["Double", -9172774392245257468n],
    array: Float64Array,
    zero: 0,
    get: (view, at) => view.getFloat64(at),
    write: (output, value) => output.writeDoubleSync(value),
  }],
]);

/** Whether `signature` is that of an object or an array. */
export function isReference(signature: string): boolean {
  return signature[0] === "L" || signature[0] === "[";
}

export const OBJECT_TYPE = "Ljava/lang/Object;";
export const STRING_TYPE = "Ljava/lang/String;";

function makeShortNames(): Map<string, string> {
  const names = new Map([["Object", OBJECT_TYPE], ["String", STRING_TYPE]]);
  for (const [signature, { name, box }] of PRIMITIVES) {
    names.set(name, signature).set(box[0], `Ljava/lang/${box[0]};`);
  }
  return names;
}

const SHORT_NAMES = /* @__PURE__ */ makeShortNames();

/** Gives the signature of a type that is spelled as in Java source, or as a signature already. */
export function signatureOf(type: string): string {
  const slashed = checkType("string", "a type", type).replaceAll(".", "/");
  if (/^\[*([ZBCSIJFD]|L[^;[]+;)$/.test(slashed)) return slashed;
  const [, name, brackets] = /^([^\s;<>[\]]+)((?:\[\])*)$/.exec(slashed) ?? [];
  if (name === undefined) {
    const examples = `"int", "java.util.List" or "String[]"`;
    throw new RangeError(`Cannot use "${type}" as a type: expected one such as ${examples}`);
  }
  return "[".repeat(brackets!.length / 2) + (SHORT_NAMES.get(name) ?? `L${name};`);
}

/** Spells a signature as Java source does. */
export function typeName(signature: string): string {
  const element = signature.replace(/^\[+/, "");
  const name = PRIMITIVES.get(element)?.name ?? element.slice(1, -1).replaceAll("/", ".");
  return name + "[]".repeat(signature.length - element.length);
}
