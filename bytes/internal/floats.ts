// A JavaScript NaN may have any sign and payload. Java writes one pattern for all of them.

/** Stores a float, with Java's canonical NaN. */
export function setFloat(view: DataView, at: number, value: number, littleEndian: boolean): void {
  if (value === value) view.setFloat32(at, value, littleEndian);
  else view.setInt32(at, 0x7fc0_0000, littleEndian);
}

/** Stores a double, with Java's canonical NaN. */
export function setDouble(view: DataView, at: number, value: number, littleEndian: boolean): void {
  if (value === value) view.setFloat64(at, value, littleEndian);
  else view.setBigInt64(at, 0x7ff8_0000_0000_0000n, littleEndian);
}
