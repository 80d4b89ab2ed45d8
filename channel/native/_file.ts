import { InvalidValueError } from "@millrace/bytes";
import { eofError, translate } from "@millrace/bytes/internal";
import type { FileSettings } from "../file/_open.ts";
import type { Call, SystemFile } from "../file/_system.ts";
import type { MapMode } from "../mapped_byte_buffer.ts";
import { guardResize } from "./_claims.ts";
import { libc, longs, orThrow } from "./_libc.ts";
import { LockTable } from "./_lock_table.ts";
import { Mapping } from "./_mapping.ts";

/** What the C library adds to a file that was opened through `node:fs`. */
export class NativeFile {
  readonly locks: LockTable;
  /** The file as a channel is to use it: with locks, and refusing to cut off a mapping. */
  readonly guarded: SystemFile;
  #file: SystemFile;
  #fd: number;
  #settings: FileSettings;

  constructor(file: SystemFile, settings: FileSettings) {
    this.#file = file;
    this.#fd = file.fd!;
    this.#settings = settings;
    this.locks = new LockTable(this.#fd, settings);
    this.guarded = {
      ...file,
      locks: this.locks,
      resize: (size) => guardResize(this.#fd, size, file.resize(size), settings.path),
      close: () => this.#close(),
    };
  }

  /** Maps a region. It never waits, so that no other channel can cut the file after it is measured. */
  map(mode: MapMode, position: number, size: number): Mapping {
    const { path, append } = this.#settings;
    if (mode === "rw" && append) {
      throw new InvalidValueError(`Cannot map ${path} for writing: it can only be appended to`);
    }
    let mapping: Mapping | undefined;
    try {
      const left = Math.max(this.#file.status().sync().size - position, 0);
      if (left < size && mode !== "rw") throw eofError("map", position, size, left);
      mapping = new Mapping(this.#fd, mode, position, size, path);
      if (left < size) this.#growTo(position + size);
      return mapping;
    } catch (error) {
      mapping?.unmap();
      throw translate(error, "map", path);
    }
  }

  /** Has the kernel copy up to `count` bytes. Gives how many it did, which is 0 if it refused. */
  copyTo(position: number, count: number, target: NativeFile, targetPosition: number): number {
    const [from, to] = [longs(position), longs(targetPosition)];
    const outcome = libc().call("copy_file_range", this.#fd, from, target.#fd, to, count, 0);
    return typeof outcome === "number" ? outcome : 0;
  }

  /** Unlike ftruncate, fallocate cannot cut off what another process has added meanwhile. */
  #growTo(size: number): void {
    const outcome = libc().call("fallocate", this.#fd, 0, size - 1, 1);
    if (outcome === "ENOTSUP") this.#file.resize(size).sync();
    else orThrow(outcome, "grow", this.#settings.path);
  }

  #close(): Call<void> {
    const close = this.#file.close();
    return {
      sync: () => {
        try {
          this.locks.releaseAll();
        } finally {
          close.sync();
        }
      },
      async: async () => {
        try {
          this.locks.releaseAll();
        } finally {
          await close.async();
        }
      },
    };
  }
}
