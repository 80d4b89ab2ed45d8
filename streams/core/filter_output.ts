import type { Sink, WrapOptions } from "@millrace/bytes";
import { NO_OPTIONS, toOutput } from "@millrace/bytes/internal";
import type { OutputBelow } from "./writing/_drain.ts";
import { OutputStream } from "./output.ts";

/**
 * An output stream that passes its bytes on to another. Override `writeSomeSync` to change or watch
 * them, and every way of writing goes through it, even to a sink that must be awaited.
 *
 * @example
 * ```ts
 * import { ByteArrayOutputStream, FilterOutputStream } from "@millrace/streams";
 * import assert from "node:assert/strict";
 *
 * class Inverted extends FilterOutputStream {
 *   protected override writeSomeSync(bytes: Uint8Array): number {
 *     return this.sink.writeSync(bytes.map((byte) => ~byte));
 *   }
 * }
 * const result = new ByteArrayOutputStream();
 * await new Inverted(result).write(1);
 * assert.deepEqual(result.toByteArray(), Uint8Array.of(254));
 * ```
 */
export class FilterOutputStream extends OutputStream {
  /** The stream that is wrapped. */
  declare protected readonly sink: OutputStream;
  #keepsSinkOpen: boolean | undefined;

  /** Wraps `sink`. */
  constructor(sink: Sink, options: WrapOptions = NO_OPTIONS) {
    const { keepOpen } = options;
    const stream = sink instanceof OutputStream ? sink : OutputStream.from(sink, { keepOpen });
    super(options);
    this.sink = stream;
    // A stream made here is closed in any case, which unlocks a web stream.
    this.#keepsSinkOpen = keepOpen && stream === sink;
  }

  /** Hook: writes to {@linkcode sink}. */
  protected override writeSome(bytes: Uint8Array): Promise<number> {
    return this.sink.write(bytes);
  }

  /** Sync twin of {@linkcode writeSome}. Overridden alone, it serves async calls too. */
  protected override writeSomeSync(bytes: Uint8Array): number {
    return this.sink.writeSync(bytes);
  }

  /** @internal */
  override "~below"(): OutputBelow {
    return { output: toOutput(this.sink, this.#keepsSinkOpen), sink: this.sink, isPrompt: true };
  }
}
