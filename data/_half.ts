/** IEEE 754's 16-bit floats, which Node 20's `DataView` lacks: a sign, 5 bits of exponent, and 10. */

/** The number that 16 bits stand for. */
export function fromHalf(bits: number): number {
  const exponent = bits >> 10 & 0x1f;
  const fraction = bits & 0x3ff;
  const size = exponent === 0x1f
    ? (fraction ? NaN : Infinity)
    : (exponent === 0 ? fraction : (0x400 + fraction) * (1 << exponent - 1)) / 2 ** 24;
  return bits & 0x8000 ? -size : size;
}

/** The bits of the nearest half, or of the even one of two that are as near. */
export function toHalf(value: number): number {
  if (value !== value) return 0x7e00;
  const sign = value < 0 || Object.is(value, -0) ? 0x8000 : 0;
  const size = Math.abs(value);
  if (size >= 65520) return sign | 0x7c00;
  // One less than the stored exponent: the leading 1 of the rounded value carries into it.
  const exponent = Math.max(31 - Math.clz32(size * 2 ** 14), 0);
  // Adding 2^52 leaves no bit for a fraction, so the addition does the rounding.
  return sign | (exponent << 10) + (size * 2 ** 24 / (1 << exponent) + 2 ** 52 - 2 ** 52);
}
