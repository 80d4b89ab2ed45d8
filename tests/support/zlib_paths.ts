import { after, before, describe } from "node:test";
import { replaceNativeZlib } from "../../streams/gzip/_native_zlib.ts";

/** Defines the same tests twice: over the runtime's zlib, and with that hidden, as in a browser. */
export function onBothPaths(define) {
  describe("native", define);
  describe("portable", () => {
    before(() => replaceNativeZlib(null));
    after(() => replaceNativeZlib(undefined));
    define();
  });
}

/** The bytes of `parts`, one after another. */
export const join = (...parts) => new Uint8Array(Buffer.concat(parts.map((p) => Buffer.from(p))));

/** `length` bytes that compress as text does: literals, and matches at every distance. */
export function prose(length, random) {
  const words = Array.from({ length: 500 }, () => random.bytes(random.int(1, 12)));
  const bytes = new Uint8Array(length + 12);
  for (let at = 0, word; at < length; at += word.length) bytes.set(word = random.pick(words), at);
  return bytes.slice(0, length);
}
