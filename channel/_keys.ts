// Members that the channel classes share with each other, and not with their users.

/** A channel's `ChannelState`. */
export const channelState: unique symbol = Symbol();

/** The steps of one read at the cursor. */
export const readNext: unique symbol = Symbol("readNext");

/** The steps of one whole write at the cursor. */
export const writeNext: unique symbol = Symbol("writeNext");

/** The steps that open a `FileChannel` with `O_*` flags. */
export const opening: unique symbol = Symbol("opening");

/** The steps of getting the size, for steps that already have their turn. */
export const sizeNow: unique symbol = Symbol("sizeNow");
