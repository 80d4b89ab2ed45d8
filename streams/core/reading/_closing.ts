/** How reading ends: by a close, or by the stream's signal. */
import {
  Cleanup,
  closedError,
  closeSteps,
  interruptedError,
  onAbort,
  runAsync,
  runSync,
  type Steps,
} from "@millrace/bytes/internal";
import { inputBuffer, ownBuffer, stopSharing } from "../_keys.ts";
import type { InputBuffer } from "./_input_buffer.ts";
import type { HasInputBuffer } from "./_run_read.ts";

/** A stream, which may work in a buffer that is not its own. */
interface Stream extends HasInputBuffer {
  readonly [ownBuffer]?: InputBuffer;
  [stopSharing]?(): void;
}

/** A stream's own buffer, which lies unused while it works in another. */
export function ownBufferOf(stream: Stream): InputBuffer {
  return stream[ownBuffer] ?? stream[inputBuffer];
}

/** Makes every call of `stream` fail once `signal` aborts. */
export function listen(stream: Stream, own: InputBuffer, signal: AbortSignal | undefined): void {
  if (signal?.aborted) own.shut(() => signal.reason);
  else if (signal) {
    own.supply.unlisten = onAbort(signal, (reason) => shut(stream, () => reason, () => reason));
  }
}

/** Closes `stream`, then runs its `onClose`, if it has one, and closes what it owns. */
export function closeInput(stream: Stream, onClose?: () => Steps<void>): Promise<void> {
  if (!onClose && ownBufferOf(stream).closeInMemory()) return Promise.resolve();
  return runAsync(closing(stream, onClose));
}

/** Sync twin of `closeInput`. */
export function closeInputSync(stream: Stream, onClose?: () => Steps<void>): void {
  if (onClose || !ownBufferOf(stream).closeInMemory()) runSync(closing(stream, onClose), "close");
}

function closing(stream: Stream, onClose: (() => Steps<void>) | undefined): Steps<void> {
  const own = ownBufferOf(stream);
  const { supply } = own;
  if (!supply.cleanup) {
    supply.cleanup = new Cleanup();
    if (onClose) supply.cleanup.add(onClose);
    const { owned } = supply.below;
    if (owned) supply.cleanup.add(() => closeSteps(owned));
    supply.unlisten?.();
    shut(stream, closedError, interruptedError);
    supply.giveBack(own.heldBytes());
  }
  return supply.cleanup.run();
}

/** Makes later calls throw what `refusal` gives, and a pending one what `reason` gives. */
function shut(stream: Stream, refusal: (call: string) => unknown, reason: () => unknown): void {
  const own = ownBufferOf(stream);
  const buffer = stream[inputBuffer];
  // The stream whose buffer it worked in may go on, and so may a call of that stream's own.
  if (buffer !== own) {
    stream[stopSharing]!();
    own.restart(buffer.position);
  }
  own.shut(refusal);
  buffer.interrupt(reason, buffer === own ? undefined : stream);
}
