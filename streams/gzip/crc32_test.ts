import assert from "node:assert/strict";
import { test } from "node:test";
import zlib from "node:zlib";
import { ByteList } from "@millrace/bytes";
import { utf8 } from "../../tests/support/awkward.ts";
import { seeded } from "../../tests/support/random.ts";
import { onBothPaths } from "../../tests/support/zlib_paths.ts";
import { Crc32 } from "./mod.ts";

onBothPaths(() => {
  test("Crc32 gives the standard check value, from every form of input", () => {
    const crc = new Crc32();
    assert.equal(crc.value, 0);
    crc.update(0x131).update(utf8("x234x"), 1, 3).update(ByteList.from("56789"));
    assert.equal(crc.value, 0xcbf43926);
    crc.reset();
    assert.equal(crc.update(new Uint8Array()).value, 0);
    assert.throws(() => crc.update("text"), TypeError);
    assert.throws(() => crc.update(utf8("a"), 0, 2), RangeError);
  });

  test("Crc32 agrees with zlib at every length and cut", () => {
    const random = seeded(1);
    for (let length = 0; length < 300; length++) {
      const bytes = random.bytes(length);
      const cut = random.int(0, length);
      assert.equal(new Crc32().update(bytes, 0, cut).update(bytes, cut).value, zlib.crc32(bytes));
    }
  });
});
