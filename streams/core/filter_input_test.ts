import assert from "node:assert/strict";
import { test } from "node:test";
import { BufferedInputStream, ByteArrayInputStream, FilterInputStream } from "@millrace/streams";
import { pattern } from "../../tests/support/awkward.ts";
import { inputContract } from "../../tests/support/input_contract.ts";

const invert = (bytes) => bytes.map((byte) => ~byte);

class Inverted extends FilterInputStream {
  seen = 0;
  readSomeSync(target) {
    const count = this.source.readSync(target);
    target.set(invert(target.subarray(0, count ?? 0)));
    this.seen += count ?? 0;
    return count;
  }
}

inputContract("FilterInputStream", { wrap: (...args) => new FilterInputStream(...args) });
inputContract("a filter with one hook", {
  wrap: (...args) => new Inverted(...args),
  encode: invert,
});

test("a sync hook reaches the end of a stream that has only the async hook", async () => {
  class Awaited extends FilterInputStream {
    readSome(target) {
      return this.source.read(target);
    }
  }
  assert.deepEqual(await new Inverted(new Awaited(pattern(9))).readAllBytes(), invert(pattern(9)));
});

test("a filter sees the bytes that are skipped", () => {
  const input = new Inverted(pattern(50));
  input.skipNBytesSync(20);
  assert.equal(input.seen, 20);
});

test("marks pass to the source, and survive a failed read", () => {
  const input = new Inverted(new ByteArrayInputStream(invert(pattern(9))));
  input.skipNBytesSync(2);
  assert.throws(() => input.readAllBytesSync({ limit: 3 }), { code: "ELIMIT" });
  input.mark(9);
  assert.deepEqual(input.readAllBytesSync(), pattern(9).slice(2));
  input.reset();
  assert.deepEqual(input.readAllBytesSync(), pattern(9).slice(2));
});

/** Takes each byte from two, in two reads. */
class Summed extends FilterInputStream {
  readSomeSync(target) {
    const first = this.source.nextByteSync();
    if (first === null) return null;
    target[0] = first + this.source.readNBytesSync(1)[0];
    return 1;
  }
}

inputContract("a filter whose hook reads twice", {
  wrap: (...args) => new Summed(...args),
  encode: (bytes) => Uint8Array.from([...bytes].flatMap((byte) => [byte - 1, 1])),
});

async function* byteByByte(bytes) {
  for (const byte of bytes) yield Uint8Array.of(byte);
}

test("a hook's skip does not stop short where the source pauses", async () => {
  class EveryThird extends FilterInputStream {
    readSomeSync(target) {
      const count = this.source.readSync(target, 0, 1);
      this.source.skipSync(2);
      return count;
    }
  }
  const input = new EveryThird(byteByByte([1, 2, 3, 4, 5, 6, 7, 8]));
  assert.deepEqual(await input.readAllBytes(), Uint8Array.of(1, 4, 7));
});

test("a hook's reads are undone after it resets a filter", async () => {
  class LooksAhead extends FilterInputStream {
    readSomeSync(target) {
      this.source.mark(1);
      const count = this.source.readSync(target, 0, 1);
      this.source.reset();
      for (let i = 0; i < 3; i++) this.source.nextByteSync();
      return count;
    }
  }
  const source = new FilterInputStream(new BufferedInputStream(byteByByte([1, 2, 3, 4, 5, 6, 7])));
  assert.deepEqual(await new LooksAhead(source).readAllBytes(), Uint8Array.of(1, 4, 7));
});
