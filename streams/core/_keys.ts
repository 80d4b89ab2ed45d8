// Members that the stream classes share with each other, and not with their users. The symbols have no
// descriptions, which every bundle would carry.

/** A stream's buffer. */
export const core: unique symbol = Symbol();

/** Runs steps as one async call on a stream. */
export const call: unique symbol = Symbol();

/** Runs steps as one Sync call on a stream. */
export const callSync: unique symbol = Symbol();

/** Makes a stream work in a buffer that is not the one it was made with. */
export const adopt: unique symbol = Symbol();

/** What a stream closes after itself. */
export const below: unique symbol = Symbol();

/** Runs a sync hook that a subclass has overridden without its twin, for a call of either form. */
export const loneHook: unique symbol = Symbol();

/** Whether a filter passes bytes on as they are, so that they need not go through its hooks. */
export const isTransparent: unique symbol = Symbol();

/** The number of bytes that an output stream has accepted. */
export const written: unique symbol = Symbol();

/** Runs steps as one async call on a stream, and a function as soon as the stream is free again. */
export const callThen: unique symbol = Symbol();
