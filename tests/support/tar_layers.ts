/** Makes plain streams of the tar streams, as a user could, for the contracts and the stacks. */
import { TarInputStream, TarOutputStream } from "@millrace/data/tar";
import { FilterInputStream, FilterOutputStream } from "@millrace/streams";
import assert from "node:assert/strict";
import { chunksOf } from "./awkward.ts";
import { concat, END, paxEntry, tarEntry } from "./tar_builder.ts";

/** Gives the content of one entry after another. */
class Joined extends FilterInputStream {
  #isInEntry = false;

  readSomeSync(target) {
    while ((this.#isInEntry ||= this.source.nextEntrySync() !== null)) {
      const count = this.source.readSync(target);
      if (count !== null) return count;
      this.#isInEntry = false;
    }
    return null;
  }

  async readSome(target) {
    while ((this.#isInEntry ||= await this.source.nextEntry() !== null)) {
      const count = await this.source.read(target);
      if (count !== null) return count;
      this.#isInEntry = false;
    }
    return null;
  }
}

export const TAR_INPUT = {
  wrap: (source, { keepOpen, signal } = {}) =>
    new Joined(new TarInputStream(source, { keepOpen }), { signal }),
  encode: (bytes) =>
    concat(
      paxEntry({ comment: "the parts" }, "g"),
      ...chunksOf(bytes, 200 + (bytes.length >> 1)).map((part) => tarEntry({ name: "a" }, part)),
      END,
    ),
};

/** Makes each write an entry. */
class Entries extends FilterOutputStream {
  writeSomeSync(bytes) {
    this.sink.putNextEntrySync({ name: "part", size: bytes.length, lastModified: new Date(0) });
    return this.sink.writeSync(bytes);
  }
}

export const TAR_OUTPUT = {
  wrap: (sink, { keepOpen, signal } = {}) =>
    new Entries(new TarOutputStream(sink, { keepOpen }), { signal }),
  decode(bytes) {
    const tar = new TarInputStream(bytes);
    const parts = Array.from(tar.entriesSync(), () => tar.readAllBytesSync());
    const size = parts.reduce((sum, { length }) => sum + 512 + length + (-length & 511), 0);
    assert.equal(bytes.length - size, END.length, "there is no end marker");
    return concat(...parts);
  },
};
