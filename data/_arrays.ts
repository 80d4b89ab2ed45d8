import { kindOf, nodeBuffer, setDouble, setFloat } from "@millrace/bytes/internal";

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

/** Up to this many bytes, a loop over the elements costs less than a view of their bytes does. */
const FEW = 64;

/** Fills a short array from `view`. False if it must be filled as bytes, which keep a NaN's bits. */
export function getFew(view: DataView, at: number, array: TypedArray, isLittle: boolean): boolean {
  const { constructor: Class, length } = array as Float64Array;
  const size = array.BYTES_PER_ELEMENT;
  if (length * size > FEW) return false;
  for (let i = 0; i < length; i++, at += size) {
    let value = NaN;
    if (Class === Int32Array || Class === Uint32Array) value = view.getInt32(at, isLittle);
    else if (Class === Int16Array || Class === Uint16Array) value = view.getInt16(at, isLittle);
    else if (Class === Float32Array) value = view.getFloat32(at, isLittle);
    else if (Class === Float64Array) value = view.getFloat64(at, isLittle);
    else if (size === 1) value = view.getUint8(at);
    if (value !== value) return false;
    (array as Float64Array)[i] = value;
  }
  return true;
}

/** Puts a short array in `view`. False if it must be put as bytes. */
export function setFew(view: DataView, at: number, array: TypedArray, isLittle: boolean): boolean {
  const { constructor: Class, length } = array as Float64Array;
  const size = array.BYTES_PER_ELEMENT;
  if (length * size > FEW) return false;
  for (let i = 0; i < length; i++, at += size) {
    const value = (array as Float64Array)[i]!;
    if (Class === Int32Array || Class === Uint32Array) view.setInt32(at, value, isLittle);
    else if (Class === Int16Array || Class === Uint16Array) view.setInt16(at, value, isLittle);
    else if (Class === Float32Array) setFloat(view, at, value, isLittle);
    else if (Class === Float64Array) setDouble(view, at, value, isLittle);
    else if (size === 1) view.setUint8(at, value);
    else return false;
  }
  return true;
}

/** Turns the elements of `size` bytes from `start` to `end` between the host's order and the given one. */
export function reorder(
  bytes: Uint8Array,
  size: number,
  littleEndian: boolean,
  start = 0,
  end = bytes.length,
): void {
  if (size === 1 || littleEndian === HOST_IS_LITTLE_ENDIAN) return;
  const native = end - start > 256 && nodeBuffer();
  if (native && !native.isDeno) {
    const swap = size === 2 ? native.swap16 : size === 4 ? native.swap32 : native.swap64;
    return void swap.call(end - start < bytes.length ? bytes.subarray(start, end) : bytes);
  }
  if (end - start > 256) {
    return reorderMany(new DataView(bytes.buffer, bytes.byteOffset + start, end - start), size);
  }
  for (let at = start; at < end; at += size) {
    for (let low = at, high = at + size - 1; low < high; low++, high--) {
      const byte = bytes[low]!;
      bytes[low] = bytes[high]!;
      bytes[high] = byte;
    }
  }
}

function reorderMany(view: DataView, size: number): void {
  const end = view.byteLength;
  if (size === 2) {
    for (let at = 0; at < end; at += 2) {
      view.setInt16(at, view.getInt16(at), true);
    }
  } else {
    for (let at = 0; at < end; at += size) {
      const first = view.getInt32(at);
      view.setInt32(at, view.getInt32(at + size - 4), true);
      view.setInt32(at + size - 4, first, true);
    }
  }
}
