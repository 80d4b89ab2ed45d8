import assert from "node:assert/strict";
import { constants } from "node:buffer";
import * as fs from "node:fs";
import { after, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { FileChannel, MappedByteBuffer } from "@millrace/channel";
import { NativeFileChannel } from "@millrace/channel/native";
import { DataInputStream, DataOutputStream } from "@millrace/data";
import { FileOutputStream } from "@millrace/streams/file";
import { libc } from "../../channel/native/_libc.ts";
import { pattern, TWINS, utf8 } from "../support/awkward.ts";
import { channelContract } from "../support/channel_contract.ts";
import { run } from "../support/java.ts";
import { countOpenFiles } from "../support/scratch.ts";
import { BOTH, EXCLUSIVE, freshFiles, SLOW } from "./support.ts";

const fresh = freshFiles(after);
const textOf = (path) => fs.readFileSync(path, "utf8");

channelContract("NativeFileChannel", {
  isSeekable: true,
  reading: (bytes, options) => NativeFileChannel.open(fresh(bytes), options),
  writing(options) {
    const channel = NativeFileChannel.openSync(fresh(), {
      ...BOTH,
      ...options,
    });
    // The contract's writable region is a copy. The shared one is tested below.
    Object.assign(channel, {
      map: FileChannel.prototype.map,
      mapSync: FileChannel.prototype.mapSync,
    });
    return { channel, written: () => fs.readFileSync(channel.path) };
  },
});

/** Gives what the C function `name` answered during `body`. `fake` may answer in its place. */
async function answersOf(name, body, fake = () => undefined) {
  const [library, answers] = [libc(), []];
  const { call } = library;
  library.call = (called, ...args) => {
    if (called !== name) return call(called, ...args);
    answers.push(fake(answers.length) ?? call(called, ...args));
    return answers.at(-1);
  };
  await body().finally(() => library.call = call);
  return answers;
}

/** Makes a test whose `open` gives channels that are closed afterwards. */
function check({ name, call }, title, body) {
  test(`NativeFileChannel ${title} (${name})`, SLOW, async () => {
    const opened = [];
    const open = async (path, options = BOTH, Class = NativeFileChannel) => {
      opened.push(await call(Class, "open", path, options));
      return opened.at(-1);
    };
    await body(open).finally(() => Promise.all(opened.map((channel) => channel.close())));
  });
}

for (const twin of TWINS) {
  const { call } = twin;

  check(twin, "opens as a FileChannel does", async (open) => {
    const outcome = async (Class, options, exists) => {
      const path = exists ? fresh("abc") : `${fresh()}.new`;
      const file = await open(path, options, Class).catch(({ code }) => code);
      const wrote = file.isWritable &&
        [file.position, await call(file, "write", utf8("x"))];
      return [
        file.isReadable ?? file,
        wrote,
        fs.existsSync(path) && textOf(path),
      ];
    };
    const names = [
      "read",
      "write",
      "append",
      "create",
      "createNew",
      "truncate",
    ];
    for (let mix = 0; mix < 128; mix++) {
      const options = Object.fromEntries(
        names.filter((_, i) => mix >> i & 1).map((n) => [n, true]),
      );
      const expected = await outcome(FileChannel, options, mix >= 64);
      assert.deepEqual(
        await outcome(NativeFileChannel, options, mix >= 64),
        expected,
      );
    }
    await assert.rejects(open("/", {}), { name: "DirectoryAsFileError" });
  });

  check(twin, "is a source and a sink for the data streams", async (open) => {
    const path = fresh();
    const output = new DataOutputStream(await open(path));
    await call(output, "writeUTF", "weir");
    await call(output, "close");
    assert.equal(
      await call(new DataInputStream(await open(path)), "readUTF"),
      "weir",
    );
  });

  check(
    twin,
    "maps any offset, and exactly the bytes asked for",
    async (open) => {
      const content = pattern(70_000);
      const file = await open(fresh(content), {});
      for (
        const [at, size] of [
          [0, 0],
          [70_001, 0],
          [1, 1],
          [4095, 2],
          [4096, 9],
          [65_535, 4465],
        ]
      ) {
        const region = await call(file, "map", "r", at, size);
        assert.ok(region instanceof MappedByteBuffer && region.isReadOnly);
        assert.deepEqual(region.toBytes(), content.slice(at, at + size));
        region.unmap();
      }
    },
  );

  check(
    twin,
    "shares a mapping with the file, even once closed",
    async (open) => {
      const file = await open(fresh("ab"));
      const region = await call(file, "map", "rw", 1, 3);
      const copy = await call(file, "map", "private", 0, 2);
      region.put(2, 0x64);
      await call(file, "writeAt", utf8("Bc"), 1);
      copy.put(0, 0x21);
      assert.deepEqual([region.toBytes(), copy.toBytes()], [
        utf8("Bcd"),
        utf8("!B"),
      ]);
      const forces = await answersOf("msync", async () => {
        await call(copy, "force");
        await call(region, "force");
        await call(file, "close");
        await call(region.put(0, 0x62), "force");
      });
      assert.deepEqual([forces, textOf(file.path)], [[0, 0], "abcd"]);
      const failing = () => assert.rejects(call(region, "force"), { code: "EIO", path: file.path });
      await answersOf("msync", failing, () => "EIO");
      region[Symbol.dispose]();
      await assert.rejects(call(region, "force"), { code: "EBADF" });
    },
  );

  check(
    twin,
    "grows a file where there is no fallocate, and reports a full disk",
    async (open) => {
      const file = await open(fresh());
      const map = async (size) => (await call(file, "map", "rw", 0, size)).unmap();
      await answersOf("fallocate", () => map(9), () => "ENOTSUP");
      assert.equal(await call(file, "size"), 9);
      await answersOf(
        "fallocate",
        () => assert.rejects(map(99), { code: "ENOSPC" }),
        () => "ENOSPC",
      );
      await call(file, "truncate", 0);
    },
  );

  check(
    twin,
    "maps as much as the runtime can view, and refuses more",
    async (open) => {
      const file = await open(fresh());
      for (
        const size of [constants.MAX_LENGTH + 1, 2 ** 50].filter(
          Number.isSafeInteger,
        )
      ) {
        await assert.rejects(call(file, "map", "rw", 0, size), {
          name: "LimitError",
        });
      }
      assert.equal(await call(file, "size"), 0);
      const size = Math.min(constants.MAX_LENGTH, 2 ** 36);
      const region = await call(file, "map", "rw", 0, size);
      region.putInt(size - 4, 7).unmap();
      const readOnly = await call(file, "map", "r", 0, size);
      assert.equal(readOnly.getInt(size - 4), 7);
      readOnly.unmap();
    },
  );

  check(twin, "refuses a mapping that the file cannot give", async (open) => {
    const path = fresh("abc");
    const refusals = [
      [{}, "rw", "EBADF"],
      [{ write: true }, "rw", "EBADF"],
      [{ write: true }, "r", "EBADF"],
      [{ read: true, append: true }, "rw", "EINVAL"],
      [BOTH, "private", "EOF"],
    ];
    for (const [options, mode, code] of refusals) {
      await assert.rejects(call(await open(path, options), "map", mode, 0, 4), {
        code,
      });
    }
    assert.equal(textOf(path), "abc");
    run("mkfifo", [`${path}.fifo`]);
    for (const special of ["/dev/zero", `${path}.fifo`]) {
      const file = await open(special);
      await assert.rejects(call(file, "map", "r", 0, 1), { code: "ESPIPE" });
      await assert.rejects(call(file, "lockRange", 0, 1), { code: "ESPIPE" });
    }
  });

  check(twin, "leaves no file open when it cannot be emptied", async (open) => {
    const file = await open(fresh("abc"));
    const region = await call(file, "map", "r", 0, 1);
    const before = countOpenFiles();
    for (const options of [{}, { write: true }, { append: true }]) {
      await assert.rejects(open(file.path, { ...options, truncate: true }), {
        code: "EBUSY",
      });
    }
    assert.deepEqual([countOpenFiles(), textOf(file.path)], [before, "abc"]);
    region.unmap();
  });

  check(
    twin,
    "keeps another channel out of a range until it is released",
    async (open) => {
      const path = fresh();
      const [one, other] = [await open(path), await open(path)];
      const lock = await call(one, "lockRange", 4, 4, EXCLUSIVE);
      const next = await call(one, "tryLockRange", 8, Infinity, EXCLUSIVE);
      assert.deepEqual({ ...lock }, {
        position: 4,
        size: 4,
        isExclusive: true,
      });
      await call(one, "unlock");
      assert.equal(await call(other, "tryLockRange", 7, 1), null);
      await lock[twin.isSync ? Symbol.dispose : Symbol.asyncDispose]();
      assert.deepEqual([lock.isValid, next.isValid], [false, true]);
      assert.equal(await call(other, "tryLockRange", 8, 1), null);
      await call(one, "lockRange", 4, 4, EXCLUSIVE);
      // A second release must leave the new lock on the same bytes alone.
      await call(lock, "release");
      assert.equal(await call(other, "tryLockRange", 7, 1), null);
      await call(one, "close");
      await call(next, "release");
      assert.equal(await call(other, "tryLock", true), true);
    },
  );

  check(
    twin,
    "refuses a lock that is badly asked for, or overlaps its own",
    async (open) => {
      const file = await open(fresh());
      const [reader, writer] = [
        await open(file.path, {}),
        await open(file.path, { write: true }),
      ];
      for (const name of ["lockRange", "tryLockRange"]) {
        for (
          const range of [[-1, 1], [0.5, 1], [0, 0], [0, -1], [0, NaN], [0], [
            1n,
            1,
          ], [9, 2 ** 53]]
        ) {
          await assert.rejects(call(file, name, ...range), RangeError);
        }
        for (
          const options of [true, null, { shared: false }, { exclusive: "yes" }]
        ) {
          await assert.rejects(call(file, name, 0, 1, options), TypeError);
        }
        await assert.rejects(
          call(file, name, 0, 1, { signal: AbortSignal.abort(7) }),
          (e) => e === 7,
        );
        await assert.rejects(call(reader, name, 0, 1, EXCLUSIVE), {
          code: "EBADF",
        });
        await assert.rejects(call(writer, name, 0, 1), { code: "EBADF" });
        const lock = await call(file, name, 5, 5);
        await assert.rejects(call(file, name, 9, 1), { code: "EDEADLK" });
        await assert.rejects(call(file, "lock"), { code: "EDEADLK" });
        await call(lock, "release");
        await call(file, "lock");
        await assert.rejects(call(file, name, 9, 1), { code: "EDEADLK" });
        await call(file, "unlock");
      }
    },
  );

  check(twin, "locks a whole file however it was opened", async (open) => {
    const classes = globalThis.Deno ? [NativeFileChannel, FileChannel] : [NativeFileChannel];
    for (const Class of classes) {
      for (const options of [BOTH, { read: true }, { append: true }]) {
        const one = await open(fresh(), options);
        const other = await open(one.path, options, Class);
        await call(one, "lock");
        assert.equal(await call(other, "tryLock"), true);
        assert.equal(await call(one, "tryLock", true), false);
        assert.equal(await call(other, "tryLock", true), true);
        const waiting = one.lock(true);
        await call(other, "unlock");
        await waiting;
        assert.equal(await call(other, "tryLock"), false);
        await call(one, "close");
        assert.equal(await call(other, "tryLock", true), true);
      }
    }
  });

  const content = pattern(9_000_000);

  check(twin, "has the kernel copy to another, at its cursor", async (open) => {
    const [source, sink] = [await open(fresh(content)), await open(fresh())];
    const progress = [];
    await call(sink, "write", content.subarray(0, 3));
    const copies = await answersOf("copy_file_range", async () => {
      assert.equal(await call(source, "transferTo", 3, 7, sink), 7);
      const options = { onProgress: (count) => progress.push(count) };
      assert.equal(
        await call(source, "transferTo", 10, Infinity, sink, options),
        8_999_990,
      );
      assert.equal(await call(source, "transferTo", 9_000_001, 5, sink), 0);
    });
    assert.equal(copies.reduce((sum, count) => sum + count), 8_999_997);
    assert.deepEqual([progress.at(-1), source.position, sink.position], [
      8_999_990,
      0,
      9_000_000,
    ]);
    assert.ok(fs.readFileSync(sink.path).equals(content));
    await assert.rejects(call(source, "transferTo", -1, 1, sink), RangeError);
    await assert.rejects(call(source, "transferTo", 0, NaN, sink), RangeError);
    const reader = await open(sink.path, {});
    await assert.rejects(call(source, "transferTo", 0, 1, reader), {
      code: "EBADF",
    });
  });

  check(twin, "copies by itself what the kernel will not", async (open) => {
    const [source, sink] = [await open(fresh(content)), await open(fresh())];
    let progress;
    const copy = async () => {
      const options = { onProgress: (count) => progress = count };
      assert.equal(
        await call(source, "transferTo", 0, 8_000_000, sink, options),
        8_000_000,
      );
    };
    await answersOf(
      "copy_file_range",
      copy,
      (calls) => calls > 0 ? "EXDEV" : undefined,
    );
    assert.ok(
      progress === 8_000_000 &&
        fs.readFileSync(sink.path).equals(content.subarray(0, 8e6)),
    );

    const one = await open(fresh("abcdef"));
    const same = await open(one.path);
    const overlapping = () => call(one, "transferTo", 1, 5, same);
    assert.deepEqual(await answersOf("copy_file_range", overlapping), [
      "EINVAL",
    ]);
    await call(one, "transferTo", 0, 2, await open(one.path, { append: true }));
    await call(one, "transferTo", 2, 1, one);
    assert.equal(textOf(one.path), "dcdeffbc");
    const full = await open("/dev/full");
    await assert.rejects(call(one, "transferTo", 0, 1, full), {
      code: "ENOSPC",
    });
    // Its size is 0, and yet it has content.
    await call(
      await open("/proc/version", {}),
      "transferTo",
      0,
      Infinity,
      same,
    );
    assert.equal(textOf(one.path), `dcdef${textOf("/proc/version")}`);
  });
}

const [ASYNC] = TWINS;

check(
  ASYNC,
  "stops waiting for a lock on abort or close, and works meanwhile",
  async (open) => {
    const holder = await open(fresh());
    const [file, controller] = [await open(holder.path), new AbortController()];
    const lock = await holder.lockRange(0, 1, EXCLUSIVE);
    const aborted = file.lockRange(0, 1, { signal: controller.signal });
    const interrupted = assert.rejects(file.lockRange(0, 1), { code: "EINTR" });
    await (await file.lockRange(1, 1)).release();
    await file.write(utf8("a"));
    controller.abort();
    await assert.rejects(aborted, { name: "AbortError" });
    await file.close();
    await interrupted;
    await lock.release();
    await sleep(50);
    assert.equal(await holder.tryLock(true), true);
  },
);

check(
  ASYNC,
  "releases a lock only after the writes before it",
  async (open) => {
    const file = await open(fresh());
    const lock = await file.lockRange(0, 3, EXCLUSIVE);
    const writes = [..."abc"].map((letter) => file.write(utf8(letter)));
    assert.throws(() => lock.releaseSync(), { code: "EBUSY" });
    await lock.release();
    assert.equal(textOf(file.path), "abc");
    await Promise.all(writes);
  },
);

check(
  ASYNC,
  "lets the event loop run during a copy, and stops it on abort or close",
  async (open) => {
    const [source, sink] = [
      await open(fresh(new Uint8Array(13e6))),
      await open(fresh()),
    ];
    const controller = new AbortController();
    const copy = (stop, signal) =>
      source.transferTo(0, Infinity, sink, {
        signal,
        onProgress: () => setImmediate(stop),
      });
    await assert.rejects(copy(() => controller.abort(), controller.signal), {
      name: "AbortError",
    });
    await assert.rejects(copy(() => source.close()), { code: "EINTR" });
    assert.ok(
      sink.position > 0 && sink.position < 13e6 &&
        sink.position === await sink.size(),
    );
  },
);

check(
  ASYNC,
  "releases a lock only after the writes that a stream over it has accepted",
  async (open) => {
    for (const isWhole of [false, true]) {
      const file = await open(fresh());
      const output = new FileOutputStream(file);
      const lock = await (isWhole ? file.lock(true) : file.lockRange(0, 3, EXCLUSIVE));
      const writes = [..."abc"].map((letter) => output.write(utf8(letter)));
      await (isWhole ? file.unlock() : lock.release());
      assert.equal(textOf(file.path), "abc");
      await Promise.all(writes);
    }
  },
);

check(ASYNC, "takes a lock after an unlock that is waiting for a stream", async (open) => {
  for (const name of ["lock", "tryLock", "lockRange", "tryLockRange"]) {
    const file = await open(fresh());
    const other = await open(file.path);
    const output = new FileOutputStream(file);
    const isWhole = !name.endsWith("Range");
    const take = () => isWhole ? file[name](true) : file[name](0, 3, EXCLUSIVE);
    const lock = await take();
    const writes = [..."abc"].map((letter) => output.write(utf8(letter)));
    await Promise.all([...writes, isWhole ? file.unlock() : lock.release(), take()]);
    assert.equal(other.tryLockRangeSync(0, 3), null, name);
  }
});

check(ASYNC, "closes after a force and an unlock that are waiting for a stream", async (open) => {
  const file = await open(fresh());
  const output = new FileOutputStream(file);
  await file.lock(true);
  await Promise.all([output.write(utf8("a")), file.force(), file.unlock(), file.close()]);
  assert.equal(textOf(file.path), "a");
});
