/** Filters as users write them, with the public hooks alone. */
import { FilterInputStream, FilterOutputStream } from "@millrace/streams";

/** Each pass changes the bytes again, so a filter that is bypassed or run twice shows. */
export const raise = (bytes) => bytes.map((byte) => byte + 1);
export const lower = (bytes) => bytes.map((byte) => byte - 1);

export const TRAILER = Uint8Array.of(0xde, 0xad, 0xf0, 0x0d);

/** A fixed time, so that two runs write the same archive. */
export const entryNamed = (name) => ({ name, lastModified: new Date(2020, 0, 1) });

export class SyncHookOutput extends FilterOutputStream {
  writeSomeSync(bytes) {
    return this.sink.writeSync(raise(bytes));
  }
}

export class AsyncHookOutput extends FilterOutputStream {
  writeSome(bytes) {
    return this.sink.write(raise(bytes));
  }
}

/** Takes only a part of a long write. */
export class TwinHookOutput extends FilterOutputStream {
  writeSome(bytes) {
    return this.sink.write(raise(bytes.subarray(0, 32)));
  }

  writeSomeSync(bytes) {
    return this.sink.writeSync(raise(bytes.subarray(0, 32)));
  }
}

export class FlushingOutput extends FilterOutputStream {
  writeSomeSync(bytes) {
    const count = this.sink.writeSync(bytes);
    this.sink.flushSync();
    return count;
  }
}

export class TrailerOutput extends SyncHookOutput {
  onCloseSync(hasFailed) {
    if (!hasFailed) this.sink.writeSync(TRAILER);
  }
}

export class TwinTrailerOutput extends TwinHookOutput {
  async onClose(hasFailed) {
    if (!hasFailed) await this.sink.write(TRAILER);
  }

  onCloseSync(hasFailed) {
    if (!hasFailed) this.sink.writeSync(TRAILER);
  }
}

/** Puts its length before each write. The sink is a `DataOutputStream`. */
export class FramingOutput extends FilterOutputStream {
  writeSomeSync(bytes) {
    this.sink.writeIntSync(bytes.length);
    return this.sink.writeSync(bytes);
  }
}

/** Splits each write into two entries, whose names end with their sizes. The sink is a zip stream. */
export class EntryOutput extends FilterOutputStream {
  #count = 0;

  writeSomeSync(bytes) {
    for (const part of [bytes.subarray(0, 1), bytes.subarray(1)]) {
      this.sink.putNextEntrySync({
        ...entryNamed(`${this.#count++}-${part.length}`),
        method: "stored",
      });
      this.sink.writeSync(part);
    }
    return bytes.length;
  }
}

/** Makes each write a string object. The sink is an `ObjectOutputStream`. */
export class StringsOutput extends FilterOutputStream {
  writeSomeSync(bytes) {
    this.sink.writeObjectSync(bytes.join());
    return bytes.length;
  }
}

/** Changes nothing, but calls `pass(hook)` first in every hook, which may throw. */
export class FailingOutput extends FilterOutputStream {
  constructor(sink, options, pass) {
    super(sink, options);
    this.pass = pass;
  }

  async writeSome(bytes) {
    await this.pass("write");
    return this.sink.write(bytes);
  }

  writeSomeSync(bytes) {
    this.pass("write");
    return this.sink.writeSync(bytes);
  }

  onFlushSync() {
    this.pass("flush");
  }

  onCloseSync() {
    this.pass("close");
  }
}

function lowerInPlace(target, count) {
  target.set(lower(target.subarray(0, count ?? 0)));
  return count;
}

export class SyncHookInput extends FilterInputStream {
  readSomeSync(target) {
    return lowerInPlace(target, this.source.readSync(target));
  }
}

export class AsyncHookInput extends FilterInputStream {
  async readSome(target) {
    return lowerInPlace(target, await this.source.read(target));
  }
}

export class TwinHookInput extends FilterInputStream {
  readSomeSync(target) {
    return lowerInPlace(target, this.source.readSync(target));
  }

  async readSome(target) {
    return lowerInPlace(target, await this.source.read(target));
  }
}

/** Reads frames that start with their length. The source is a `DataInputStream`. */
export class FramedInput extends FilterInputStream {
  #rest = new Uint8Array();

  /** A reset of the source would not bring back the rest of a frame. */
  get markSupported() {
    return false;
  }

  readSomeSync(target) {
    if (this.#rest.length === 0) {
      if (!this.source.requestSync(1)) return null;
      this.#rest = this.source.readFullySync(this.source.readIntSync());
    }
    const part = this.#rest.subarray(0, target.length);
    target.set(part);
    this.#rest = this.#rest.subarray(part.length);
    return part.length;
  }
}

/** Changes nothing, but calls `pass(hook)` first in every hook, which may throw. */
export class FailingInput extends FilterInputStream {
  constructor(source, options, pass) {
    super(source, options);
    this.pass = pass;
  }

  async readSome(target) {
    await this.pass("read");
    return this.source.read(target);
  }

  readSomeSync(target) {
    this.pass("read");
    return this.source.readSync(target);
  }

  onCloseSync() {
    this.pass("close");
  }
}
