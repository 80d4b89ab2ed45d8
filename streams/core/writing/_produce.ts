import { BrokenPipeError, type Writer } from "@millrace/bytes";
import { extraCalls, LIBRARY } from "@millrace/bytes/internal";

/** A larger write goes in several chunks, since each is a copy. */
const LARGEST_CHUNK = 0x10_0000;

/** Gives a web stream of what `run` writes to its sink. It ends, or fails, when `run` does. */
export function produce(
  run: (sink: Writer) => Promise<unknown>,
): ReadableStream<Uint8Array<ArrayBuffer>> {
  let wake: (() => void) | undefined;
  let refusal: Error | undefined;
  return new ReadableStream({
    start(controller) {
      const abort = (reason: unknown) => controller.error(reason);
      const sink = {
        async write(bytes: Uint8Array): Promise<number> {
          while (!refusal && controller.desiredSize === 0) {
            await new Promise<void>((resolve) => wake = resolve);
          }
          if (refusal) throw refusal;
          const chunk = new Uint8Array(bytes.subarray(0, LARGEST_CHUNK));
          const { length } = chunk;
          controller.enqueue(chunk);
          return length;
        },
        "~library": LIBRARY,
        [extraCalls]: () => ({ abort }),
      };
      // Not on the sink's close, which a wrapper may make while `run` has yet to throw.
      run(sink).then(() => controller.close()).catch(abort);
    },
    pull: () => wake?.(),
    cancel(cause) {
      refusal = new BrokenPipeError("Cannot write: the reader has gone", { cause });
      wake?.();
    },
  });
}
