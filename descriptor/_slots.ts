import { BadDescriptorError, IOError } from "@millrace/bytes";
import { checkInteger, type Closeable, closedError } from "@millrace/bytes/internal";

/**
 * The numbers of one table, which it shares with its descriptors.
 *
 * @internal
 */
export class Slots<Descriptor extends { fileno: number }> {
  /** One more than the highest number allowed. */
  readonly limit: number;
  /** Closes that are under way, and that the table's own close waits for. */
  readonly pending: Set<Promise<unknown>> = new Set();
  isOpen = true;
  /** A number that a pending open has reserved maps to `undefined`. */
  #taken = new Map<number, Descriptor | undefined>();
  /** No number below this is free. */
  #lowest = 0;

  constructor(limit: number) {
    this.limit = limit;
  }

  find(fileno: number): Descriptor | undefined {
    return this.#taken.get(fileno);
  }

  /** The descriptors, by rising number. */
  list(): Descriptor[] {
    const all = [...this.#taken.values()].filter((descriptor) => descriptor !== undefined);
    return all.sort((a, b) => a.fileno - b.fileno);
  }

  checkOpen(call: string): void {
    if (!this.isOpen) throw closedError(call, "descriptor table");
  }

  /** Takes the lowest free number. */
  reserve(call: string): number {
    this.checkOpen(call);
    while (this.#taken.has(this.#lowest)) this.#lowest++;
    if (this.#lowest >= this.limit) {
      const message = `Cannot ${call}: all ${this.limit} descriptors are in use; raise \`limit\``;
      throw new IOError(message, { code: "EMFILE" });
    }
    this.#taken.set(this.#lowest, undefined);
    return this.#lowest;
  }

  /** Throws unless dup2 may take `fileno`, which no descriptor has. */
  checkFree(fileno: number): void {
    this.checkOpen("dup2");
    checkInteger("a descriptor number", fileno, Number.MIN_SAFE_INTEGER);
    if (fileno < 0 || fileno >= this.limit) {
      throw new BadDescriptorError(`Cannot dup2 to ${fileno}: the number is out of range`);
    }
    if (this.#taken.has(fileno)) {
      const message = `Cannot dup2 to ${fileno}: a pending open has that number; await it first`;
      throw new IOError(message, { code: "EBUSY" });
    }
  }

  put(descriptor: Descriptor): void {
    this.#taken.set(descriptor.fileno, descriptor);
  }

  free(fileno: number): void {
    this.#taken.delete(fileno);
    this.#lowest = Math.min(this.#lowest, fileno);
  }

  /** Notes a close that is under way, and gives it back. */
  track<T>(call: Promise<T>): Promise<T> {
    const forget = () => this.pending.delete(settled);
    const settled: Promise<unknown> = call.then(forget, forget);
    this.pending.add(settled);
    // `call` now counts as handled. A new promise still reports a failure that nobody awaits.
    return call.then();
  }

  /** Closes a channel that nobody waits for. As in dup2(2), an error in that is not reported. */
  discard(channel: Closeable): void {
    try {
      channel.closeSync();
    } catch {
      this.track(channel.close().catch(() => {}));
    }
  }
}
