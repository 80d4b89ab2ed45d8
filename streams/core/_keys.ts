// Members that the stream classes share with each other, and not with their users. The symbols have no
// descriptions, which every bundle would carry.

/** The `InputBuffer` that an input stream works in. */
export const inputBuffer: unique symbol = Symbol();

/** The `OutputBuffer` that an output stream works in. */
export const outputBuffer: unique symbol = Symbol();

/** The method by which a stream describes what it wraps. It is called once, when first needed. */
export const below: unique symbol = Symbol();

/** The number of bytes that an output stream has accepted. */
export const written: unique symbol = Symbol();

/** How an input stream's `read` fills a target. */
export const someBytes: unique symbol = Symbol();

/** Whether an input stream was given a signal. */
export const hasSignal: unique symbol = Symbol();

/** Makes a data stream that works in the buffer of the stream below go back to its own. */
export const stopSharing: unique symbol = Symbol();
