/** How the public methods of an output stream make their writes. */
import { checkInt, type Memory, runAsync, type Steps } from "@millrace/bytes/internal";
import { outputBuffer, written } from "../_keys.ts";
import type { OutputBuffer } from "./_output_buffer.ts";

/** An output stream, as far as its buffer goes. */
export interface HasOutputBuffer {
  /** The buffer that it works in. */
  [outputBuffer]: OutputBuffer;
  /** The number of bytes that it has accepted. */
  [written]: number;
}

/**
 * One kind of write, as two plain functions. If the buffer has room, a public method calls both and
 * returns. If not, the same two encode the value aside, and its bytes wait their turn in `accept`.
 * `A`, `B` and `C` are the types of the call's arguments.
 */
export interface Write<A, B = undefined, C = undefined> {
  /** The name of the async twin, for errors. */
  readonly name: string;
  /** Checks the arguments, and gives the most bytes that they may take. */
  need(a: A, b: B, c: C): number;
  /** Encodes them at `at`, and gives the index of the end. If it throws, nothing is written. */
  put(memory: Memory, at: number, a: A, b: B, c: C): number;
  /** For a value that is bytes already, gives those, which saves encoding them aside. */
  asBytes?(a: A): Uint8Array;
}

/** Java's `write(int)`. */
export const BYTE: Write<number> = {
  name: "write",
  need: (value) => (checkInt("a byte", value), 1),
  put: ({ bytes }, at, value) => (bytes[at] = value, at + 1),
};

/** A write of bytes as they are. */
export const BYTES: Write<Uint8Array> = {
  name: "write",
  need: (bytes) => bytes.length,
  put: (memory, at, bytes) => (memory.bytes.set(bytes, at), at + bytes.length),
  asBytes: (bytes) => bytes,
};

/** Makes a write with the arguments `a`, `b` and `c`, and gives its byte count. */
export function performWrite<A, B, C>(
  stream: HasOutputBuffer,
  write: Write<A, B, C>,
  a: A,
  b: B,
  c: C,
): Promise<number> {
  try {
    const buffer = stream[outputBuffer];
    const most = write.need(a, b, c);
    if (buffer.hasRoom(most)) {
      return Promise.resolve(advance(stream, buffer, write.put(buffer, buffer.pos, a, b, c)));
    }
    buffer.check(write.name);
    const bytes = encodeAside(write, most, a, b, c);
    return runWrite(stream, write.name, () => accept(stream, buffer, bytes));
  } catch (error) {
    return Promise.reject(error);
  }
}

/** Sync twin of `performWrite`. */
export function performWriteSync<A, B, C>(
  stream: HasOutputBuffer,
  write: Write<A, B, C>,
  a: A,
  b: B,
  c: C,
): number {
  const buffer = stream[outputBuffer];
  const most = write.need(a, b, c);
  if (buffer.hasRoom(most)) return advance(stream, buffer, write.put(buffer, buffer.pos, a, b, c));
  return spillSync(stream, write, most, a, b, c);
}

/** Makes a write for which the buffer has no room, for a Sync call. */
export function spillSync<A, B, C>(
  stream: HasOutputBuffer,
  write: Write<A, B, C>,
  most: number,
  a: A,
  b: B,
  c: C,
): number {
  const bytes = encodeAside(write, most, a, b, c);
  return runWriteSync(stream, write.name, (buffer) => accept(stream, buffer, bytes));
}

/** Accepts what has been put in the buffer up to the index `end`, and gives the count. */
export function advance(stream: HasOutputBuffer, buffer: OutputBuffer, end: number): number {
  const count = end - buffer.pos;
  buffer.moveTo(end);
  stream[written] += count;
  return count;
}

/** Where small values are encoded aside: a view of a new array costs more than a copy. */
let scratch: Memory | undefined;
const SCRATCH_SIZE = 1024;

function memoryOf(size: number): Memory {
  const bytes = new Uint8Array(size);
  return { bytes, view: new DataView(bytes.buffer) };
}

/** Gives the bytes of a write that takes `most` bytes at most. */
export function encodeAside<A, B, C>(
  write: Write<A, B, C>,
  most: number,
  a: A,
  b: B,
  c: C,
): Uint8Array {
  if (write.asBytes) return write.asBytes(a);
  const memory = most > SCRATCH_SIZE ? memoryOf(most) : scratch ??= memoryOf(SCRATCH_SIZE);
  const end = write.put(memory, 0, a, b, c);
  return memory === scratch ? memory.bytes.slice(0, end) : memory.bytes.subarray(0, end);
}

/**
 * Runs one async call on `stream`, after those before it. `name` is the method's, for errors.
 * `prepare` is called at once, to check and keep the arguments, and gives the steps for later.
 */
export function runWrite<T>(
  stream: HasOutputBuffer,
  name: string,
  prepare: (buffer: OutputBuffer) => Steps<T>,
): Promise<T> {
  const buffer = stream[outputBuffer];
  try {
    buffer.check(name);
    return runAsync(prepare(buffer), { queue: buffer.drain.queue, caller: stream });
  } catch (error) {
    return Promise.reject(error);
  }
}

/** Sync twin of `runWrite`. */
export function runWriteSync<T>(
  stream: HasOutputBuffer,
  name: string,
  prepare: (buffer: OutputBuffer) => Steps<T>,
): T {
  const buffer = stream[outputBuffer];
  buffer.check(name);
  return buffer.drain.queue.runSync(prepare(buffer), name);
}

/** Writes `bytes` to the buffer that a call of `stream` was given, and counts them. */
export function* accept(
  stream: HasOutputBuffer,
  buffer: OutputBuffer,
  bytes: Uint8Array,
): Steps<number> {
  yield* buffer.write(bytes);
  stream[written] += bytes.length;
  return bytes.length;
}
