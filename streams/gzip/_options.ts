/** Checks options, so that a setting spelled for Java, `node:zlib` or pako is never passed over. */
import { BOOLEAN, checkInteger, checkOptions } from "@millrace/bytes/internal";

const BY_FORMAT = 'choose the wrapper with { format: "zlib" }, "raw" or "gzip"';

const FOREIGN = {
  dictionary: "preset dictionaries are not supported",
  // A bundler keeps a template with a variable in it, even if nothing uses the result.
  windowBits:
    'the window is always 32 KiB; choose the wrapper with { format: "zlib" }, "raw" or "gzip"',
  nowrap: BY_FORMAT,
  raw: BY_FORMAT,
  gzip: BY_FORMAT,
};

const FOREIGN_TO_DEFLATE = /* @__PURE__ */ Object.assign({}, FOREIGN, {
  syncFlush: BOOLEAN,
  strategy: "only `level` tunes the compression",
  memLevel: "only `level` tunes the compression",
  header: "a gzip header is written with no name or time",
  flush: "flush with a call, where the data must be readable",
  finishFlush: "to leave the data unfinished, flush it and do not finish it",
});

const FOREIGN_TO_INFLATE = /* @__PURE__ */ Object.assign({}, FOREIGN, {
  allowTrailing: BOOLEAN,
  maxOutputLength: "pass { limit } to readAllBytes, or put a LimitedInputStream on top",
  finishFlush: "data that stops short can be read up to there, and then gives an EOFError",
});

/** Java's streams take a `Deflater` or an `Inflater` where these take options. */
function refuseEngine<T extends object>(options: T, method: string, example: string): T {
  if (typeof Reflect.get(options, method) !== "function") return options;
  throw new TypeError(`Cannot use an object that can ${method} as options: expected ${example}`);
}

/** Gives back the options of something that compresses, or throws `TypeError`. */
export function checkDeflateOptions<T extends object>(options: T, example: string): T {
  return refuseEngine(checkOptions(options, example, FOREIGN_TO_DEFLATE), "deflate", example);
}

/** Gives back the options of something that inflates, or throws `TypeError`. */
export function checkInflateOptions<T extends object>(options: T, example: string): T {
  return refuseEngine(checkOptions(options, example, FOREIGN_TO_INFLATE), "inflate", example);
}

/** Gives the level from 0 to 9 that `level` stands for, or throws `RangeError`. */
export function checkLevel(level = -1): number {
  return checkInteger("the level", level, -1, 9) === -1 ? 6 : level;
}
