// Members that `DeflaterOutputStream` shares with `ZipOutputStream`, and not with its users.

/** Bytes that are ready for the sink. */
export const ready: unique symbol = Symbol("ready");

/** The `Deflater` in use. */
export const engine: unique symbol = Symbol("engine");

/** Where in the output the next byte that is added to `ready` will be. */
export const outputOffset: unique symbol = Symbol("outputOffset");

/** Adds to `ready` whatever some bytes become. */
export const encode: unique symbol = Symbol("encode");

/** Adds the end of the data to `ready`. */
export const encodeEnd: unique symbol = Symbol("encodeEnd");

/** Runs a call other than a write or a flush, unless one of those has failed. */
export const inTurn: unique symbol = Symbol("inTurn");

/** Comes first in a call that adds to `ready`, so that one that blocks has added none. */
export const makeRoom: unique symbol = Symbol("makeRoom");
