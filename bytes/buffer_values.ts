/** How a `ByteBuffer` checks and stores each type of value, when a put is not of the usual kind. */
import {
  checkByte,
  checkChar,
  checkInt,
  checkInteger,
  checkLong,
  checkType,
} from "./internal/checks/values.ts";
import { setDouble, setFloat } from "./internal/floats.ts";

/** A type that is given as a `V`, and stored as a `T`. */
export interface ValueType<V, T = V> {
  size: number;
  check(value: V): T;
  store(view: DataView, at: number, value: T, littleEndian: boolean): void;
}

export const BYTE: ValueType<number> = {
  size: 1,
  check: checkByte,
  store: (view, at, value) => view.setInt8(at, value),
};

export const SHORT: ValueType<number> = {
  size: 2,
  check: (value) => checkInteger("a short", value, -0x8000, 0xffff),
  store: (view, at, value, littleEndian) => view.setInt16(at, value, littleEndian),
};

export const CHAR: ValueType<string | number, number> = {
  size: 2,
  check: checkChar,
  store: (view, at, value, littleEndian) => view.setUint16(at, value, littleEndian),
};

export const INT: ValueType<number> = {
  size: 4,
  check: (value) => checkInt("an int", value),
  store: (view, at, value, littleEndian) => view.setInt32(at, value, littleEndian),
};

export const LONG: ValueType<bigint | number, bigint> = {
  size: 8,
  check: (value) => checkLong("a long", value),
  store: (view, at, value, littleEndian) => view.setBigInt64(at, value, littleEndian),
};

export const FLOAT: ValueType<number> = {
  size: 4,
  check: (value) => checkType("number", "a float", value),
  store: setFloat,
};

export const DOUBLE: ValueType<number> = {
  size: 8,
  check: (value) => checkType("number", "a double", value),
  store: setDouble,
};
