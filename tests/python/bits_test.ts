import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { BitReader, BitWriter, DataInputStream, DataOutputStream } from "@millrace/data";
import { reader, TWINS, writer } from "../support/awkward.ts";
import { run } from "../support/java.ts";

const cases = JSON.parse(run("python3", [fileURLToPath(new URL("bits.py", import.meta.url))]));

for (const { name, call } of TWINS) {
  for (const order of ["msb", "lsb"]) {
    test(`${name}, ${order} first: bit fields agree with Python's integers`, async () => {
      const options = { lsbFirst: order === "lsb" };
      assert.equal(cases.length, 200);
      for (const { fields, [order]: hex } of cases) {
        const source = reader(Buffer.from(hex, "hex"), { step: 5 });
        const bitsIn = new BitReader(new DataInputStream(source), options);
        const sink = writer();
        const output = new DataOutputStream(sink, { bufferSize: 16 });
        const bitsOut = new BitWriter(output, options);
        for (const { value, count, isPadding } of fields) {
          if (isPadding) {
            assert.deepEqual([bitsIn.align(), await call(bitsOut, "align")], [count, count]);
            continue;
          }
          const [read, expected] = count > 53
            ? ["readBigBits", BigInt(value)]
            : ["readBits", Number(value)];
          assert.equal(await call(bitsIn, read, count), expected);
          await call(bitsOut, "writeBits", expected, count);
        }
        await call(output, "close");
        assert.equal(Buffer.from(sink.bytes()).toString("hex"), hex);
      }
    });
  }
}
