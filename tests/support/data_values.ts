const hex = (text) => Uint8Array.from(text.match(/\w\w/g) ?? [], (pair) => parseInt(pair, 16));

/** Values, and their bytes in Java's order. The first `swapped` bytes turn round in the other. */
export const DATA_VALUES = [
  ["Boolean", true, "01"],
  ["Byte", -2, "fe"],
  ["UnsignedByte", 254, "fe"],
  ["Short", -2, "fffe"],
  ["UnsignedShort", 65534, "fffe"],
  ["Char", "\ud800", "d800"],
  ["Int", -0x7fff_fffe, "80000002"],
  ["UnsignedInt", 0x8000_0002, "80000002"],
  ["Long", -2n, "ffffffff fffffffe"],
  ["UnsignedLong", 2n ** 64n - 2n, "ffffffff fffffffe"],
  ["Float", -0, "80000000"],
  ["Float", NaN, "7fc00000"],
  ["Double", 1.5, "3ff80000 00000000"],
  ["Double", NaN, "7ff80000 00000000"],
  ["UTF", "", "0000", 2],
  ["UTF", "a\0é😀\udc00", "000e 61 c080 c3a9 eda0bd edb880 edb080", 2],
  ["Varint", 0, "00", 0],
  ["Varint", 300, "ac02", 0],
  ["Varint", 2 ** 32 - 1, "ffffffff 0f", 0],
  ["Varint", 2 ** 53 - 1, "ffffffff ffffff0f", 0],
  ["Varint", -2, "feffffff ffffffff ff01", 0],
  ["Varlong", 2n ** 64n - 1n, "ffffffff ffffffff ff01", 0],
  ["Half", -1.5, "be00"],
  ["Half", NaN, "7e00"],
  ["IntN", -2, "fffffe", 3, [3]],
  ["IntN", -(2 ** 47), "80000000 0000", 6, [6]],
  ["UnsignedIntN", 2 ** 40 - 2, "ffffffff fe", 5, [5]],
  ["ZigzagInt", -1, "01", 0],
  ["ZigzagInt", 2 ** 31 - 1, "feffffff 0f", 0],
  ["ZigzagInt", -(2 ** 31), "ffffffff 0f", 0],
  ["ZigzagLong", -(2n ** 63n), "ffffffff ffffffff ff01", 0],
  ["CString", "", "00", 0],
  ["CString", "aé", "61 c3a9 00", 0],
].map(([type, value, text, swapped = Infinity, args = []]) => ({
  type,
  value,
  args,
  bytes(littleEndian) {
    const bytes = hex(text);
    if (littleEndian) bytes.subarray(0, swapped).reverse();
    return bytes;
  },
}));

/** The bytes of all the values, one after another. */
export const dataBytes = (littleEndian) =>
  Uint8Array.from(DATA_VALUES.flatMap(({ bytes }) => [...bytes(littleEndian)]));
