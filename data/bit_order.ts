import { checkOptions, checkType, unless } from "@millrace/bytes/internal";

/** Options of a bit reader or writer. */
export interface BitOptions {
  /**
   * Start at the lowest bit of each byte and of each value, as Deflate and GIF do. The default starts
   * at the highest, as JPEG, MPEG and network headers do. The stream's `littleEndian` plays no part.
   */
  lsbFirst?: boolean;
}

/** The most bits that a number holds exactly. */
export const NUMBER_BITS = 53;

/** The most bits in one call. Bun refuses a bigint that is much longer. */
export const MAX_BITS = 1_000_000;

/** Powers of two, to multiply and divide by, because `<<` and `>>` keep only 32 bits. */
export const POWERS: readonly number[] = /* @__PURE__ */ Array.from(
  { length: 54 },
  (_, exponent) => 2 ** exponent,
);

/** The most bits to move with one shift: with those of a partial byte, they must fit in 31. */
export const SHIFT_BITS = 24;

const FOREIGN_OPTIONS = {
  littleEndian: /* @__PURE__ */ unless(/^false$/, "pass { lsbFirst: true }"),
};

/** Gives the checked order that `options` ask for. */
export function isLsbFirst(options: BitOptions): boolean {
  return checkType(
    "boolean",
    "lsbFirst",
    checkOptions(options, "{ lsbFirst: true }", FOREIGN_OPTIONS).lsbFirst ?? false,
  );
}
