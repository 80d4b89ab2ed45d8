import { ByteBuffer, WouldBlockError } from "@millrace/bytes";
import {
  blockedError,
  CHUNK_SIZE,
  isBytes,
  joinBatch,
  namesWhole,
  partOf,
  refuseAfter,
  type Steps,
} from "@millrace/bytes/internal";

type Part = Uint8Array | ByteBuffer;

/** Bytes to read into or write from. A buffer's position advances by what is moved. */
export type Buffers = Uint8Array | ByteBuffer | readonly (Uint8Array | ByteBuffer)[];

/** Up to this size, parts are joined, so that they move in one call and stay together in a pipe. */
const JOIN_LIMIT = 16 * CHUNK_SIZE;

function partsOf(buffers: Buffers): readonly Part[] {
  return Array.isArray(buffers) ? buffers : [buffers as Part];
}

function bytesOf(part: Part): Uint8Array {
  return part instanceof ByteBuffer ? part.view() : partOf(part);
}

function advance(part: Part, count: number): void {
  if (part instanceof ByteBuffer) part.position += count;
}

/** Refuses what Java and Node take after the bytes of a read or write: a position, or a part. */
export function checkBuffersOnly(call: string, args: IArguments): void {
  if (args.length < 2 || namesWhole(args)) return;
  refuseAfter(1, call, args, "pass a `subarray` or a `slice`, or a position to readAt or writeAt");
}

/** Fills `targets` in order from one `read`, which is never given an empty target. */
export function* scatter(
  targets: Buffers,
  read: (target: Uint8Array) => Steps<number | null>,
): Steps<number | null> {
  if (isBytes(targets)) return targets.length > 0 ? yield* read(targets) : 0;
  const parts = partsOf(targets).filter((part) => bytesOf(part).length > 0);
  if (parts.some((part) => part instanceof ByteBuffer && part.isReadOnly)) {
    throw new TypeError("Cannot read into the buffer: it is read-only");
  }
  const [first] = parts;
  if (!first) return 0;
  const total = parts.reduce((sum, part) => sum + bytesOf(part).length, 0);
  // One read, because a second could wait, or fail after the first had consumed.
  const joined = parts.length > 1 ? new Uint8Array(total) : undefined;
  const count = yield* read(joined ?? bytesOf(first));
  let done = 0;
  for (const part of parts) {
    const bytes = bytesOf(part);
    const length = Math.min(bytes.length, (count ?? 0) - done);
    if (joined) bytes.set(joined.subarray(done, done + length));
    advance(part, length);
    done += length;
  }
  return count;
}

/** Writes `sources` in order. `write` takes all that it is given, and is told how much went before. */
export function* gather(
  sources: Buffers,
  write: (bytes: Uint8Array, done: number) => Steps<unknown>,
): Steps<number> {
  const parts = partsOf(sources);
  const views = parts.map(bytesOf);
  const total = views.reduce((sum, bytes) => sum + bytes.length, 0);
  const chunks = views.length > 1 && total <= JOIN_LIMIT ? [joinBatch(views)!] : views;
  let done = 0;
  for (const chunk of chunks) {
    try {
      if (chunk.length > 0) yield* write(chunk, done);
    } catch (error) {
      throw done > 0 && error instanceof WouldBlockError ? blockedError(done, total, error) : error;
    }
    done += chunk.length;
  }
  parts.forEach((part, i) => advance(part, views[i]!.length));
  return total;
}
