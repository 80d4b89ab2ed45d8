import assert from "node:assert/strict";
import { test } from "node:test";
import { ByteList } from "@millrace/bytes";
import { InputStream } from "@millrace/streams";
import { gate, pattern, reader, tick, TWINS } from "../../tests/support/awkward.ts";
import { inputContract } from "../../tests/support/input_contract.ts";

/** A user's stream, which overrides one hook. */
class Counter extends InputStream {
  constructor(bytes) {
    super();
    this.below = reader(bytes, { step: 4 });
  }
  readSomeSync(target) {
    return this.below.readSync(target);
  }
}

inputContract("InputStream.from", { wrap: InputStream.from });
inputContract("a subclass with one hook", { of: (bytes) => new Counter(bytes) });

test("transferToSync stops when onProgress aborts its signal", () => {
  const controller = new AbortController();
  const options = { signal: controller.signal, onProgress: () => controller.abort() };
  const input = InputStream.from([pattern(2), pattern(3)]);
  assert.throws(() => input.transferToSync(new ByteList(), options), { name: "AbortError" });
  assert.deepEqual(input.readAllBytesSync(), pattern(3));
});

test("a subclass with only the async hook refuses Sync calls", async () => {
  class Late extends InputStream {
    readSome(target) {
      return Promise.resolve(target.fill(7).length);
    }
  }
  const input = new Late();
  assert.throws(() => input.nextByteSync(), { code: "EAGAIN" });
  assert.deepEqual(await input.readNBytes(2), Uint8Array.of(7, 7));
});

test("a hook that gives an impossible count is an error", () => {
  for (const count of [-1, 1.5, 99, undefined]) {
    const input = InputStream.from({ readSync: () => count });
    assert.throws(() => input.readSync(new Uint8Array(4)), { code: "EIO", message: /as a count/ });
  }
});

test("empty() is at its end, and from() gives a stream back as it is", () => {
  const input = InputStream.empty();
  assert.equal(input.nextByteSync(), null);
  assert.equal(InputStream.from(input), input);
});

for (const { name, call } of TWINS) {
  test(`an unbuffered stream never reads past what is asked (${name})`, async () => {
    const source = reader(pattern(100));
    const input = InputStream.from(source);
    await call(input, "nextByte");
    await call(input, "readNBytes", 9);
    await call(input, "skipNBytes", 5);
    await call(input, "skip", 5);
    assert.equal(source.offset, 20);
  });

  test(`a skip that an error cuts short gives its count, then the error (${name})`, async () => {
    const input = InputStream.from(reader(pattern(100), { failAt: 30 }));
    assert.equal(await call(input, "skip", 50), 30);
    await assert.rejects(call(input, "skip", 20), /the source broke/);
    assert.equal(await call(input, "skip", 500), 70);
  });
}

test("without a buffer, reset is not supported", () => {
  const input = InputStream.from(reader(pattern(9)));
  assert.equal(input.markSupported, false);
  input.mark(5);
  assert.throws(() => input.reset(), { code: "ENOTSUP" });
});

test("aborting one transfer leaves the stream whole", async () => {
  const source = gate();
  const input = InputStream.from(source);
  const controller = new AbortController();
  const list = new ByteList();
  const transfer = input.transferTo(list, { signal: controller.signal });
  source.feed(Uint8Array.of(1));
  await tick();
  controller.abort();
  await assert.rejects(transfer, { name: "AbortError" });
  source.feed(Uint8Array.of(2, 3));
  source.feed(null);
  await input.transferTo(list);
  assert.deepEqual(list.toBytes(), Uint8Array.of(1, 2, 3));
});

test("a web stream over a failing source fails, and closes it", async () => {
  const source = reader(pattern(9), { failAt: 4 });
  const web = InputStream.from(source).toReadableStream().getReader();
  assert.deepEqual((await web.read()).value, pattern(4));
  await assert.rejects(web.read(), /the source broke/);
  assert.equal(source.closes, 1);
});

test("bytes that come after an interrupted read do not land in its target", async () => {
  const source = gate();
  const inner = InputStream.from(source);
  const outer = InputStream.from(inner, { keepOpen: true });
  const target = new Uint8Array(4);
  const pending = assert.rejects(outer.read(target), { code: "EINTR" });
  await outer.close();
  await pending;
  source.feed(Uint8Array.of(7));
  assert.deepEqual([await inner.nextByte(), target[0]], [7, 0]);
});
