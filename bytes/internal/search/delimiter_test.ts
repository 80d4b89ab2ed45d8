import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { Delimiter } from "./delimiter.ts";

const encode = (text) => new TextEncoder().encode(text);

test("find agrees with a plain search, however the input is cut", () => {
  const run = fc.tuple(
    fc.constantFrom("a", "b", "ab", "c"),
    fc.constantFrom(1, 1, 2, 31, 63, 90, 300),
  )
    .map(([unit, count]) => unit.repeat(count));
  const text = (maxLength) =>
    fc.array(run, { minLength: 1, maxLength }).map((runs) => runs.join(""));
  const steps = fc.array(fc.integer({ min: 1, max: 900 }), { minLength: 1 });
  const property = fc.property(
    text(3),
    text(8),
    text(3),
    fc.nat(),
    steps,
    (needle, head, tail, n, steps) => {
      const haystack = head + needle.slice(0, n % 2 ? undefined : n % needle.length) + tail;
      const bytes = encode(needle + haystack + needle);
      const start = needle.length;
      const scan = { seen: 0, matched: 0 };
      for (let i = 0, held = 0, found = -1; found < 0 && held < haystack.length; i++) {
        held = Math.min(held + steps[i % steps.length], haystack.length);
        const at = haystack.slice(0, held).indexOf(needle);
        found = at < 0 ? -1 : at + needle.length;
        assert.equal(Delimiter.of(needle).find(bytes, start, start + held), found);
        assert.equal(Delimiter.of(encode(needle)).find(bytes, start, start + held, scan), found);
      }
    },
  );
  fc.assert(property, { seed: 1, numRuns: 600 });
});

test("a delimiter is not mistaken for one that was used before", () => {
  const bytes = Uint8Array.of(1, 2);
  const first = Delimiter.of(bytes);
  bytes[1] = 3;
  assert.deepEqual([[...first.bytes], [...Delimiter.of(bytes).bytes]], [[1, 2], [1, 3]]);
  assert.deepEqual([1, "1"].map((given) => Delimiter.of(given).bytes[0]), [1, 0x31]);
  for (const empty of ["", new Uint8Array()]) assert.throws(() => Delimiter.of(empty), RangeError);
  for (const wrong of [undefined, null, {}]) assert.throws(() => Delimiter.of(wrong), TypeError);
});
