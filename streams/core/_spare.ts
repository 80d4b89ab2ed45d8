/** The largest storage that an idle stream holds on to. */
export const IDLE_SIZE = 2048;

/**
 * The storage that a stream has let go of to wait. A busy stream gets it back a moment later, which
 * saves clearing a new array for each chunk. From one that stays idle, the collector takes it.
 *
 * @internal
 */
export class Spare {
  #bytes: WeakRef<Uint8Array> | undefined;

  /** Takes storage that is no longer in use. */
  put(bytes: Uint8Array): void {
    // Older workers have no `WeakRef`. A larger array would outlast the call that needed it.
    if (typeof WeakRef === "function" && bytes.length <= 2 ** 20) this.#bytes = new WeakRef(bytes);
  }

  /** Gives storage of at least `size` bytes. */
  take(size: number): Uint8Array {
    const bytes = size > IDLE_SIZE ? this.#bytes?.deref() : undefined;
    if (!bytes || bytes.length < size) return new Uint8Array(size);
    this.#bytes = undefined;
    return bytes;
  }
}
