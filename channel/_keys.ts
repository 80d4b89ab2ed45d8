// Members that the channel classes share with each other, and not with their users. A method's key is
// a string that its class spells out, because a bundler keeps any class that has a computed key.

/** A channel's `ChannelState`. */
export const channelState: unique symbol = Symbol();

/** The steps of one read at the cursor. */
export const readNext = "~readNext";

/** The steps of one whole write at the cursor. */
export const writeNext = "~writeNext";

/** The steps that open a `FileChannel` with `O_*` flags. */
export const opening = "~opening";

/** The steps of getting the size, for steps that already have their turn. */
export const sizeNow = "~sizeNow";
