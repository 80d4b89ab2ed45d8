/** What is used here of a Node `Readable`. */
export interface NodeReadable {
  on(event: string, listener: (error?: unknown) => void): void;
  off(event: string, listener: (error?: unknown) => void): void;
  read(): unknown;
  unshift(chunk: unknown): void;
  resume(): void;
  destroy(): void;
  /** Missing from imitations of Node's streams, which are read as plain iterables. */
  iterator?: unknown;
  readableEnded: boolean;
  destroyed: boolean;
  errored?: unknown;
  httpVersion?: string;
  method?: string | null;
}

const EVENTS = ["readable", "end", "close"];

/**
 * The chunks of a Node stream. Its own iterator cannot be called off: one that is waiting takes the
 * next chunk, even after the stream has been handed to another reader.
 */
export class NodeChunks {
  readonly isSync = false;
  #stream: NodeReadable;
  #keepOpen: boolean;
  #state: "new" | "listening" | "released" = "new";
  #error: unknown;
  /** A chunk that has left the stream, until `next`'s caller gets to it some microtasks later. */
  #taken: unknown;
  #wake: (() => void) | undefined;
  #onEvent = (): void => this.#wake?.();
  #onError = (error: unknown): void => {
    this.#error ??= error;
    this.#wake?.();
  };

  constructor(stream: NodeReadable, keepOpen: boolean) {
    this.#stream = stream;
    this.#keepOpen = keepOpen;
    // With no listener, an error before the first read would end the process. That read reports it.
    stream.on("error", this.#onError);
  }

  /** Gives up the chunk that `next` has found. */
  get value(): unknown {
    const chunk = this.#taken;
    this.#taken = undefined;
    return chunk;
  }

  async next(): Promise<{ done?: boolean; value?: unknown }> {
    const stream = this.#stream;
    if (this.#state === "new") {
      this.#state = "listening";
      for (const event of EVENTS) stream.on(event, this.#onEvent);
    }
    while (this.#state === "listening") {
      const value = stream.destroyed ? null : stream.read();
      if (value !== null) return (this.#taken = value, this);
      const error = this.#error ?? stream.errored;
      if (stream.readableEnded && !error) break;
      if (error || stream.destroyed) throw error ?? new Error("Premature close");
      await new Promise<void>((resolve) => this.#wake = resolve);
    }
    return { done: true };
  }

  release(unread: Uint8Array): void {
    const stream = this.#stream;
    if (this.#state === "listening") {
      for (const event of EVENTS) {
        stream.off(event, this.#onEvent);
      }
    }
    this.#state = "released";
    this.#wake?.();
    if (this.#keepOpen) {
      const rest = unread.length > 0 ? unread : this.#taken;
      // After its end, `unshift` would fail the stream, and with it the other half of a socket.
      if (rest !== undefined && !stream.readableEnded) stream.unshift(rest);
      stream.off("error", this.#onError);
    } else if (stream.httpVersion && stream.method) {
      // Destroying a server's request would cut the connection that its response needs.
      stream.resume();
    } else stream.destroy();
  }
}
