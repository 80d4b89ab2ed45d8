/** Blocks of one size, by index. When it is full, the least recently used makes way. */
export class BlockCache {
  #blocks = new Map<number, Uint8Array>();
  #newest = -1;

  /** Holds up to `capacity` blocks. Only the object's last may be shorter than `blockSize`. */
  constructor(readonly blockSize: number, readonly capacity: number) {}

  /** The index of the block that holds the byte at `position`. */
  indexOf(position: number): number {
    return Math.floor(position / this.blockSize);
  }

  /** The index of the first block after the bytes that end at `end`. */
  indexAfter(end: number): number {
    return Math.ceil(end / this.blockSize);
  }

  has(index: number): boolean {
    return this.#blocks.has(index);
  }

  put(index: number, block: Uint8Array): void {
    this.#blocks.delete(index);
    this.#blocks.set(index, block);
    this.#newest = index;
    if (this.#blocks.size > this.capacity) this.#blocks.delete(this.#blocks.keys().next().value!);
  }

  /** Copies the bytes at `position` as far as they are held, and gives the count. */
  copy(target: Uint8Array, position: number): number {
    let done = 0;
    while (done < target.length) {
      const index = this.indexOf(position + done);
      const block = this.#blocks.get(index);
      const from = position + done - index * this.blockSize;
      if (!block || from >= block.length) break;
      if (index !== this.#newest) this.put(index, block);
      const part = block.subarray(from, from + target.length - done);
      target.set(part, done);
      done += part.length;
    }
    return done;
  }

  clear(): void {
    this.#blocks.clear();
  }
}
