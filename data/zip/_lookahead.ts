import { EOFError, type Source } from "@millrace/bytes";
import { closeSteps, type Steps, twin } from "@millrace/bytes/internal";
import { BufferedInputStream } from "@millrace/streams";
import { Fields } from "./_format.ts";

/**
 * A source that cannot seek, as the streaming reader uses it: first secure some bytes, then look at
 * them, and only then consume them. Whatever fails while it waits can thus be tried again.
 */
export class Lookahead {
  #input: BufferedInputStream;

  constructor(source: Source, keepOpen: boolean | undefined) {
    this.#input = new BufferedInputStream(source, { keepOpen });
  }

  /** How many bytes have been consumed. */
  get position(): number {
    return this.#input.position;
  }

  /** The bytes that are here, borrowed until the next request. */
  held(): Uint8Array {
    return this.#input.buffer.view();
  }

  consume(count: number): void {
    this.#input.skipSync(count);
  }

  /** Secures `count` bytes. False if the source ends first. */
  *request(count: number): Steps<boolean> {
    const input = this.#input;
    if (input.buffered >= count) return true;
    return yield* twin(() => input.requestSync(count), () => input.request(count));
  }

  /** Secures `count` bytes, and gives all that are here. `action` starts the error's message. */
  *need(count: number, action = "Cannot read the zip archive"): Steps<Fields> {
    if (yield* this.request(count)) return new Fields(this.held());
    const offset = this.position + this.#input.buffered;
    throw new EOFError(`${action}: it is cut short at offset ${offset}`, { offset });
  }

  close(): Steps<void> {
    return closeSteps(this.#input);
  }
}
