/** The reads of an exact number of bytes. */
import { kindOf, type Steps } from "@millrace/bytes/internal";
import { checkCount, type InputBuffer, type Read } from "@millrace/streams/internal";
import {
  checkArray,
  elementBytes,
  getFew,
  reorder,
  type TypedArray,
  type TypedArrayClass,
} from "../_arrays.ts";

export const VIEW: Read<Uint8Array, number> = {
  name: "readView",
  isExact: true,
  need: checkCount,
  take: (buffer, size) => buffer.takeView(size),
};

export const NEW_BYTES: Read<Uint8Array<ArrayBuffer>, number> = {
  name: "readFully",
  isExact: true,
  need: checkCount,
  take: (buffer, size) => buffer.take(size),
};

/** Fills `part`, and gives back the array that it is a part of. */
export const INTO_BYTES: Read<Uint8Array, Uint8Array, Uint8Array> = {
  name: "readFully",
  isExact: true,
  need: (_, part) => part.length,
  take(buffer, size, part, whole) {
    buffer.takeInto(part, size);
    return whole;
  },
  inParts: (buffer, part, whole) => buffer.pin ? undefined : fillInParts(buffer, part, () => whole),
};

export const INTO_ARRAY: Read<TypedArray, TypedArray, boolean> = {
  name: "readArray",
  isExact: true,
  need: needArray,
  take: takeArray,
  inParts: (buffer, array, littleEndian) =>
    buffer.pin
      ? undefined
      : fillInParts(buffer, elementBytes(array), () =>
        inOrder(array, elementBytes(array), littleEndian)),
};

export function needArray(_: InputBuffer, array: TypedArray): number {
  return checkArray(array).byteLength;
}

export function takeArray(
  buffer: InputBuffer,
  size: number,
  array: TypedArray,
  littleEndian: boolean,
): TypedArray {
  if (getFew(buffer.view, buffer.pos, array, littleEndian)) return (buffer.consume(size), array);
  const bytes = elementBytes(array);
  buffer.takeInto(bytes, size);
  return inOrder(array, bytes, littleEndian);
}

function inOrder(array: TypedArray, bytes: Uint8Array, littleEndian: boolean): TypedArray {
  reorder(bytes, array.BYTES_PER_ELEMENT, littleEndian);
  return array;
}

/** The reads of `count` elements into a new array, in each byte order. */
export const NEW_BIG_ARRAY = /* @__PURE__ */ newArray(false);
export const NEW_LITTLE_ARRAY = /* @__PURE__ */ newArray(true);

function newArray(littleEndian: boolean): Read<TypedArray, TypedArrayClass, number> {
  return {
    name: "readArray",
    isExact: true,
    need(buffer, Class, count) {
      if (Class.BYTES_PER_ELEMENT) return checkCount(buffer, count) * Class.BYTES_PER_ELEMENT;
      throw new TypeError(
        `Cannot use ${kindOf(Class)} as an array: expected a typed array or its class`,
      );
    },
    take: (buffer, size, Class, count) => takeArray(buffer, size, new Class(count), littleEndian),
  };
}

/** A large target is filled straight from below, and what it has got goes back if that fails. */
function* fillInParts<T>(buffer: InputBuffer, part: Uint8Array, finish: () => T): Steps<T> {
  let done = 0;
  try {
    while (done < part.length) {
      const count = yield* buffer.read(part.subarray(done));
      if (count === null) {
        throw buffer.eofError("read fully", buffer.position - done, part.length, done);
      }
      done += count;
    }
  } catch (error) {
    buffer.putBack(part.subarray(0, done));
    throw error;
  }
  return finish();
}
