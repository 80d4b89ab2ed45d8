import { kindOf, nodeBuffer } from "@millrace/bytes/internal";

/** Any typed array. */
export type TypedArray = ArrayBufferView & { readonly BYTES_PER_ELEMENT: number };

/** The class of a typed array, such as `Int32Array`. */
export interface TypedArrayClass<T extends TypedArray = TypedArray> {
  /** Makes an array of zeros. */
  new (length: number): T;
  /** The size of an element. */
  readonly BYTES_PER_ELEMENT: number;
}

const isHostLittleEndian = () => new Uint8Array(Uint16Array.of(1).buffer)[0] === 1;
const HOST_IS_LITTLE_ENDIAN = /* @__PURE__ */ isHostLittleEndian();

/** Gives `array` back if it is a typed array. */
export function checkArray(array: TypedArray): TypedArray {
  if (ArrayBuffer.isView(array) && array.BYTES_PER_ELEMENT) return array;
  throw new TypeError(`Cannot use ${kindOf(array)} as an array: expected a typed array`);
}

/** Views the elements of a typed array as bytes. */
export function elementBytes(array: TypedArray): Uint8Array {
  return new Uint8Array(checkArray(array).buffer, array.byteOffset, array.byteLength);
}

/** Turns elements of `size` bytes between the host's order and the given one, in place. */
export function reorder(bytes: Uint8Array, size: number, littleEndian: boolean): void {
  reorderAt(
    new DataView(bytes.buffer, bytes.byteOffset, bytes.length),
    0,
    bytes.length,
    size,
    littleEndian,
  );
}

/** As `reorder`, for the elements of `size` bytes from index `start` to `end`. */
export function reorderAt(
  view: DataView,
  start: number,
  end: number,
  size: number,
  littleEndian: boolean,
): void {
  if (size === 1 || littleEndian === HOST_IS_LITTLE_ENDIAN) return;
  const native = end - start > 256 && nodeBuffer();
  if (native) {
    const swap = native.prototype[size === 2 ? "swap16" : size === 4 ? "swap32" : "swap64"];
    swap.call(new Uint8Array(view.buffer, view.byteOffset + start, end - start));
  } else if (size === 2) {
    for (let at = start; at < end; at += 2) view.setInt16(at, view.getInt16(at), true);
  } else if (size === 4) {
    for (let at = start; at < end; at += 4) view.setInt32(at, view.getInt32(at), true);
  } else {
    for (let at = start; at < end; at += 8) {
      const first = view.getInt32(at);
      view.setInt32(at, view.getInt32(at + 4), true);
      view.setInt32(at + 4, first, true);
    }
  }
}
