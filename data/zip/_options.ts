/** The options that both readers take. */
import type { Source, WrapOptions } from "@millrace/bytes";
import {
  checkCallbackOptions,
  checkInteger,
  checkLimit,
  kindOf,
  unless,
} from "@millrace/bytes/internal";
import type { InputStream } from "@millrace/streams";
import { MAX_16 } from "./_format.ts";
import { type Decode, decoderFor } from "./_text.ts";

/** Turns the compressed bytes of one entry into its content. Both are closed for you. */
export type ZipMethod = (compressed: InputStream) => Source;

/** Options of whatever reads a zip archive. */
export interface ZipReadOptions extends WrapOptions {
  /**
   * The encoding of names and comments that are not flagged as UTF-8: `"cp437"`, or a label that
   * `TextDecoder` knows. UTF-8 by default. Text that is not valid in it is read as code page 437.
   */
  encoding?: string;
  /** Decoders by method number, such as 93 for zstd. The size and CRC-32 are still verified. */
  methods?: Readonly<Record<number, ZipMethod>>;
  /**
   * The most entries to accept: 1,000,000 by default, and for a `ZipFile` that many for each 512 MiB
   * of the heap. More get a `LimitError`.
   */
  maxEntries?: number;
}

/** The default of `maxEntries`. */
export const MAX_ENTRIES = 1_000_000;

/** The options, checked and with their defaults. */
export interface Settings {
  /** Decodes text that is not flagged as UTF-8. */
  plain: Decode;
  methods: Map<number, ZipMethod>;
  maxEntries: number;
}

function checkMethods(methods: Readonly<Record<number, ZipMethod>>): Settings["methods"] {
  // A Map has no properties to list, so it would pass for no methods at all.
  if (typeof methods !== "object" || methods === null || Symbol.iterator in methods) {
    throw new TypeError(`Cannot use ${kindOf(methods)} as methods: expected { 93: decode }`);
  }
  return new Map(
    Object.entries(methods).map(([key, method]) => {
      if (/^\d+$/.test(key) && typeof method === "function") {
        return [checkInteger("a method's number", +key, 0, MAX_16), method];
      }
      const expected = "expected a function under a method's number";
      throw new TypeError(`Cannot use ${kindOf(method)} as methods["${key}"]: ${expected}`);
    }),
  );
}

export function settingsOf(options: ZipReadOptions, mostEntries = MAX_ENTRIES): Settings {
  const { encoding, methods, maxEntries } = checkCallbackOptions(
    options,
    '{ encoding: "cp437" } or so',
    { charset: unless(/^utf-?8$/i, "call it `encoding`") },
  );
  return {
    plain: decoderFor(encoding ?? "utf-8"),
    methods: checkMethods(methods ?? {}),
    maxEntries: checkLimit("maxEntries", maxEntries ?? mostEntries),
  };
}
