import assert from "node:assert/strict";
import { test } from "node:test";
import { DataInputStream, DataOutputStream } from "@millrace/data";
import fc from "fast-check";
import { chunksOf } from "../../tests/support/awkward.ts";

const RUNS = { seed: 1, numRuns: 1500 };

/** Near a power of two, where the size changes, or anywhere below one. */
const LONG = fc.tuple(
  fc.integer({ min: 0, max: 64 }),
  fc.oneof(fc.bigInt(-2n, 2n), fc.bigInt(0n, 2n ** 64n)),
  fc.constantFrom(1n, -1n),
).map(([bits, n, sign]) => {
  const power = 1n << BigInt(bits);
  return BigInt.asIntN(64, sign * (n <= 2n ? power + n : n % power));
});

function leb128(value) {
  const bytes = [];
  for (; value >= 128n; value /= 128n) bytes.push(Number(value % 128n) + 128);
  return Uint8Array.of(...bytes, Number(value));
}

/** Checks both directions, or that both refuse a value that does not fit. */
function check(name, value, bytes, fits, args = [], options = {}) {
  const write = () =>
    DataOutputStream.encode((output) => output[`write${name}Sync`](value, ...args), options);
  if (fits) assert.deepEqual(write(), bytes);
  else assert.throws(write, RangeError);
  for (const source of bytes ? [bytes, chunksOf(bytes, 1)] : []) {
    const input = new DataInputStream(source, options);
    const read = () => input[`read${name}Sync`](...args);
    if (fits) assert.equal(read(), value);
    else assert.throws(read, { code: "EBADMSG" });
    assert.equal(input.position, fits ? bytes.length : 0);
  }
}

test("varints are what bigint arithmetic gives", () => {
  const property = fc.property(LONG, (long) => {
    const unsigned = BigInt.asUintN(64, long);
    const zigzag = leb128(long < 0n ? -2n * long - 1n : 2n * long);
    check("Varlong", unsigned, leb128(unsigned), true);
    check("Varint", Number(long), leb128(unsigned), Number.isSafeInteger(Number(long)));
    check("ZigzagLong", long, zigzag, true);
    check("ZigzagInt", Number(long), zigzag, BigInt.asIntN(32, long) === long);
  });
  fc.assert(property, RUNS);
});

test("integers of 1 to 6 bytes are what bigint arithmetic gives", () => {
  const size = fc.integer({ min: 1, max: 6 });
  const property = fc.property(LONG, size, fc.boolean(), (long, size, littleEndian) => {
    const bytes = Uint8Array.from({ length: size }, (_, i) => Number(long >> BigInt(8 * i) & 255n));
    if (!littleEndian) bytes.reverse();
    for (const [name, wrap] of [["IntN", BigInt.asIntN], ["UnsignedIntN", BigInt.asUintN]]) {
      const fits = wrap(8 * size, long) === long;
      check(name, Number(long), fits ? bytes : undefined, fits, [size], { littleEndian });
    }
  });
  fc.assert(property, RUNS);
});

test("a varint may be padded to ten bytes, and no further", () => {
  const padded = (last) =>
    new DataInputStream(Uint8Array.of(0x82, ...Array(8).fill(0x80), last, 0));
  for (
    const [name, value] of [["Varint", 2], ["Varlong", 2n], ["ZigzagInt", 1], ["ZigzagLong", 1n]]
  ) {
    assert.equal(padded(0)[`read${name}Sync`](), value);
    for (const last of [2, 0x80]) {
      assert.throws(() => padded(last)[`read${name}Sync`](), { code: "EBADMSG" });
    }
  }
});
