/** What `TextWriter` and `PrintStream` share. */
import type { Steps } from "@millrace/bytes/internal";
import type { OutputBuffer } from "../core/writing/_output_buffer.ts";
import { accept, type HasOutputBuffer } from "../core/writing/_run_write.ts";

/** Gives `newline` back if it is a line end that a reader would know. */
export function checkNewline(newline = "\n"): string {
  if (newline === "\n" || newline === "\r\n" || newline === "\r") return newline;
  throw new RangeError(`Cannot use ${JSON.stringify(newline)} as newline: expected LF, CRLF or CR`);
}

/** Keeps a surrogate pair whole when one write ends with its first half, as Java's writers do. */
export class PairJoiner {
  /** The first half of a pair, or nothing. */
  half = "";

  /**
   * Writes `text` after the half that was kept, and keeps back one at its end. Gives the byte count.
   * A write that is refused or would block keeps nothing of its own.
   */
  *write(
    stream: HasOutputBuffer,
    buffer: OutputBuffer,
    text: string,
    encode: (text: string) => Uint8Array,
  ): Steps<number> {
    const { half } = this;
    const whole = half + text;
    const cut = whole.length - (whole.charCodeAt(whole.length - 1) >> 10 === 0x36 ? 1 : 0);
    // If `encode` throws for a lone surrogate, the held half is dropped, so it is reported once.
    this.half = "";
    const bytes = encode(whole.slice(0, cut));
    this.half = half;
    yield* accept(stream, buffer, bytes);
    this.half = whole.slice(cut);
    return bytes.length;
  }
}
