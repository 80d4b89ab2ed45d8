/** The one place where a read waits for its bytes. */
import { runSync, type Steps } from "@millrace/bytes/internal";
import type { InputBuffer, Read } from "./_input_buffer.ts";
import { throwNotYet } from "./_pin.ts";
import { requestRead } from "./_read.ts";

const REQUEST = /* @__PURE__ */ requestRead("request", false);

/** Gets the bytes that a read needs, and makes it. */
export function* waitFor<T, A, B>(buffer: InputBuffer, read: Read<T, A, B>, a: A, b: B): Steps<T> {
  const parts = buffer.hasEnded ? undefined : read.inParts?.(buffer, a, b);
  if (parts) return yield* parts;
  const { pin } = buffer;
  const isFirst = !pin?.shortfall;
  const scan = { seen: 0, matched: 0 };
  let size = read.need(buffer, a, b, scan);
  try {
    for (; size > buffer.held && !buffer.hasEnded; size = read.need(buffer, a, b, scan)) {
      if (read.isExact && !pin?.isFetching) pin?.checkReach(buffer.position + size);
      if (!(yield* buffer.fill(size - buffer.held))) break;
    }
  } catch (error) {
    if (isFirst && pin?.shortfall) pin.noteShortfall(buffer, read, a, b);
    throw error;
  }
  return finish(buffer, read, size, a, b);
}

/** Makes a read whose `size` bytes are not all in the buffer, for a Sync call. */
export function waitSync<T, A, B>(
  buffer: InputBuffer,
  read: Read<T, A, B>,
  size: number,
  a: A,
  b: B,
): T {
  if (buffer.isIdle) {
    const { pin } = buffer;
    if (buffer.hasEnded) return finish(buffer, read, size, a, b);
    if (pin?.forbidsFill(buffer) && !read.inParts?.(buffer, a, b)) {
      pin.checkReach(read.isExact ? buffer.position + size : buffer.fetched);
      if (!pin.shortfall) pin.noteShortfall(buffer, read, a, b);
      throwNotYet();
    }
    if (!read.inParts && buffer.fillNow(size) && (size = read.need(buffer, a, b)) <= buffer.held) {
      return read.take(buffer, size, a, b);
    }
  }
  return runSync(buffer.guard(read.name, waitFor(buffer, read, a, b)), read.name);
}

/** Fills until the buffer has `count` bytes. False if the input ends first. */
export function request(buffer: InputBuffer, count: number): Steps<boolean> {
  return waitFor(buffer, REQUEST, count, undefined);
}

function finish<T, A, B>(buffer: InputBuffer, read: Read<T, A, B>, size: number, a: A, b: B): T {
  if (size <= buffer.held || !read.isExact) return read.take(buffer, size, a, b);
  // "readUnsignedIntN" becomes "read unsigned int", and "section" becomes "read section".
  const action = read.name.replace(/N(Bytes)?$/, "").replace(/^(?=section)/, "read ")
    .replace(/[A-Z][a-z]+/g, (word) => ` ${word.toLowerCase()}`)
    .replace(/(?<=[a-z])[A-Z]/, " $&").replace(/until$/, "up to the delimiter");
  throw buffer.eofError(action, buffer.position, size, buffer.held);
}
