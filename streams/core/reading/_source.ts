/** Makes an input buffer that reads any source, with no stream class in between. */
import type { Source } from "@millrace/bytes";
import { bytesInMemory, type Input, isA, isOwn, toInput } from "@millrace/bytes/internal";
import { inputBuffer } from "../_keys.ts";
import { InputBuffer } from "./_input_buffer.ts";
import type { HasInputBuffer } from "./_run_read.ts";
import type { InputBelow, InputHooks } from "./_supply.ts";

/** Whether `source` is an `InputStream`. Unlike `instanceof`, this keeps the class out of a bundle. */
export function isInputStream(source: Source): source is Source & HasInputBuffer {
  return isOwn(source) && inputBuffer in source;
}

/** Gives a buffer over `source`, which does not read ahead. */
export function bufferOver(source: Source, keepOpen: boolean | undefined): InputBuffer {
  const bytes = bytesInMemory(source);
  const buffer = new InputBuffer(bytes ? undefined : new SourceHooks(source, keepOpen));
  if (bytes) buffer.load(bytes);
  return buffer;
}

class SourceHooks implements InputHooks {
  #source: Source;
  #input: Input;

  constructor(source: Source, keepOpen: boolean | undefined) {
    this.#source = source;
    this.#input = toInput(source, keepOpen);
  }

  readSome(target: Uint8Array): Promise<number | null> {
    return this.#input.read(target);
  }

  readSomeSync(target: Uint8Array): number | null {
    return this.#input.readSync(target);
  }

  onAvailable(): number {
    return this.#input.available?.() ?? 0;
  }

  onSkip(count: number): number {
    return this.#input.skip?.(count) ?? 0;
  }

  "~below"(): InputBelow {
    const source = this.#source;
    const owned = this.#input;
    if (!isInputStream(source)) {
      const isPrompt = isA(source, Blob) || Reflect.get(source, "isSeekable") === true;
      const readNow = (target: Uint8Array) => owned.available!() && owned.readSync(target)!;
      return { owned, isPrompt, ...owned.arrival && { arrival: owned.arrival, readNow } };
    }
    return {
      owned,
      sourceBuffer: () => source[inputBuffer],
      arrival: () => source[inputBuffer].arrival(),
      isPrompt: source[inputBuffer].supply.below.isPrompt,
    };
  }
}
