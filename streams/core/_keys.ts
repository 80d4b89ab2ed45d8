// Members that the stream classes share with each other, and not with their users. A method's key is
// a string that its class spells out, because a bundler keeps any class that has a computed key.

/** The `InputBuffer` that an input stream works in. */
export const inputBuffer = "~inputBuffer";

/** The `OutputBuffer` that an output stream works in. */
export const outputBuffer: unique symbol = Symbol();

/** The method by which a stream describes what it wraps. It is called once, when first needed. */
export const below = "~below";

/** The number of bytes that an output stream has accepted. */
export const written: unique symbol = Symbol();

/** How an input stream's `read` fills a target. */
export const someBytes = "~someBytes";

/** Whether an input stream was given a signal. */
export const hasSignal = "~hasSignal";

/** Makes a data stream that works in the buffer of the stream below go back to its own. */
export const stopSharing = "~stopSharing";

/** The `InputBuffer` that an input stream was made with. */
export const ownBuffer: unique symbol = Symbol();

/** Whether closing a filter closes its source, and whether that is a stream that only it can see. */
export const sourceIs: unique symbol = Symbol();

/** Options that make the base constructors do nothing, for a stream that brings its own buffer. */
export const IN_MEMORY: Readonly<Record<never, never>> = {};
