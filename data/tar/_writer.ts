import { type ByteList, FormatError, InvalidValueError } from "@millrace/bytes";
import type { Steps } from "@millrace/bytes/internal";
import type { Codec, FlushMode } from "@millrace/streams/internal";
import type { Plan } from "./_encode.ts";
import { BLOCK, paddingOf } from "./_format.ts";

/** Lays out an archive. It is a codec so that a `Compressor` can collect its bytes and send them. */
export class Writer implements Codec {
  #entry: Plan | undefined = undefined;
  /** How much content the entry has been given. */
  #size = 0;

  /** Adds content to the open entry, or with `"finish"`, the end marker. */
  *deflate(bytes: Uint8Array, flush: FlushMode, output: ByteList): Steps<void> {
    if (flush === "finish") {
      yield* this.moveTo(undefined, output);
      return void output.append(new Uint8Array(2 * BLOCK));
    }
    if (!this.#entry) {
      throw new InvalidValueError("Cannot write: no entry is open; call putNextEntry first");
    }
    this.#size += bytes.length;
    if (this.#size > this.#entry.size) throw sizeError(this.#entry, "more");
    output.append(bytes);
  }

  /** Closes any entry that is open, and starts `next`, if there is one. */
  // deno-lint-ignore require-yield
  *moveTo(next: Plan | undefined, output: ByteList): Steps<void> {
    if (this.#entry && this.#size < this.#entry.size) throw sizeError(this.#entry, this.#size);
    output.append(new Uint8Array(paddingOf(this.#size)));
    if (next) output.append(next.headers);
    this.#entry = next;
    this.#size = 0;
  }

  get hasOpenEntry(): boolean {
    return this.#entry !== undefined;
  }
}

function sizeError({ name, size }: Plan, given: number | "more"): FormatError {
  const reason = `its \`size\` is ${size} bytes, but it was given ${given}`;
  return new FormatError(`Cannot write ${JSON.stringify(name)}: ${reason}`);
}
