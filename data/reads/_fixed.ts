/** What a read of a fixed size does with extra arguments, and when its bytes are not here. */
import { signalOf } from "@millrace/bytes/internal";
import { type HasInputBuffer, inputBuffer, requestRead, waitFor } from "@millrace/streams/internal";
import { refuseForeign } from "../_arguments.ts";

interface Stream extends HasInputBuffer {
  littleEndian: boolean;
  readonly position: number;
  seek(position: number): void;
}

/** Deals with the offset and the byte order that `Buffer` and `DataView` would take. */
export function checkExtras(stream: Stream, args: IArguments): void {
  const [offset, order = stream.littleEndian] = args;
  const buffer = stream[inputBuffer];
  // An offset was accepted when the stream stood there, so it must not start to throw if it can help it.
  const isPassed = Number.isInteger(offset) && offset >= 0 && offset < stream.position;
  if (isPassed && order === stream.littleEndian && (buffer.isInMemory || buffer.canJump)) {
    stream.seek(offset);
  }
  refuseForeign(args, 0, stream);
}

/** Waits for a value's bytes, then calls the Sync twin before any other call can come between. */
export function readFixed<T>(
  stream: Stream,
  sync: () => T,
  size: number,
  args?: IArguments,
): Promise<T> {
  const buffer = stream[inputBuffer];
  const signal = signalOf(args?.[0]);
  try {
    signal?.throwIfAborted();
    if (args) checkExtras(stream, args);
    if (buffer.has(size)) return Promise.resolve(sync.call(stream));
  } catch (error) {
    return Promise.reject(error);
  }
  const name = sync.name.replace(/Sync$/, "") || "read";
  const request = waitFor(buffer, requestRead(name, true), size, undefined);
  const steps = buffer.guard<unknown>(name, request, () => sync.call(stream));
  return buffer.start(stream, steps, signal) as Promise<T>;
}
