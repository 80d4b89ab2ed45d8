/** How records wait on a source that stays open. Tries, reads and timers are counted, never timed. */
import assert from "node:assert/strict";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { pbkdf2 } from "node:crypto";
import { once } from "node:events";
import net from "node:net";
import { test } from "node:test";
import { promisify } from "node:util";
import { BlobChannel, FileChannel, MemoryChannel } from "@millrace/channel";
import { DataInputStream } from "@millrace/data";
import { RandomAccessFile } from "@millrace/data/random-access-file";
import { FilterInputStream, InputStream, TeeInputStream } from "@millrace/streams";
import { FileInputStream, FileOutputStream } from "@millrace/streams/file";
import { inputBuffer } from "@millrace/streams/internal";
import { chunksOf, pattern } from "../../tests/support/awkward.ts";
import { ascii, copier, live, LIVE_KINDS, turn } from "../../tests/support/live.ts";
import { withDirectory } from "../../tests/support/scratch.ts";

const LINE = "x".repeat(14_599);
const PIECES = chunksOf(ascii(`${LINE}\n`), 1460);
const line = (input) => input.readLineSync();
const int = (input) => input.readIntSync();
const counting = (decode) => {
  const counted = (input) => (counted.tries++, decode(input));
  return Object.assign(counted, { tries: 0 });
};

/** What `promise` has given once everything that is ready has run. */
async function soon(promise) {
  const waited = turn().then(turn).then(turn).then(() => "still waiting");
  return await Promise.race([
    promise.catch((error) => error.code ?? error),
    waited,
  ]);
}

/** Runs `body` with a clock that only it moves, and with timers that fire by that clock. */
async function withClock(body) {
  const real = { setTimeout, clearTimeout };
  const { now } = performance;
  const timers = new Set();
  const clock = {
    now: 0,
    timersSet: 0,
    async pass(ms) {
      clock.now += ms;
      for (const timer of timers) {
        if (timer.at <= clock.now && timers.delete(timer)) timer.run();
      }
      await turn();
    },
  };
  performance.now = () => clock.now;
  globalThis.clearTimeout = (timer) => timers.delete(timer) || real.clearTimeout.call(null, timer);
  globalThis.setTimeout = (run, ms = 0) => {
    const timer = { run, at: clock.now + ms };
    return (clock.timersSet++, timers.add(timer), timer);
  };
  try {
    await body(clock);
    assert.equal(timers.size, 0, "a timer was left");
  } finally {
    performance.now = now;
    Object.assign(globalThis, real);
  }
}

for (const kind of Object.keys(LIVE_KINDS)) {
  test(`a tee to an atomic file has a line that came in pieces (${kind})`, () =>
    withDirectory(async (directory) => {
      const path = `${directory}/copy`;
      const peer = live(kind);
      const file = await FileOutputStream.open(path, { atomic: true });
      const input = new DataInputStream(new TeeInputStream(peer.source, file));
      assert.equal(
        (await Promise.all([input.parse(line), peer.drip(PIECES)]))[0],
        LINE,
      );
      await input.close();
      assert.ok(existsSync(path));
      assert.equal(readFileSync(path, "latin1"), `${LINE}\n`);
    }));

  test(`the first of several alternatives is given as soon as it has come (${kind})`, async () => {
    const word = (text) =>
    (
      input,
    ) => (assert.equal(input.readStringSync(text.length), text), text);
    const command = (input) => {
      try {
        return input.parseSync(word("PING"));
      } catch {
        return input.parseSync(word("SUBSCRIBE"));
      }
    };
    const peer = live(kind);
    const input = new DataInputStream(peer.source);
    for (const pieces of [["PING"], ["P", "IN", "G"], ["SU", "BSC", "RIBE"]]) {
      const parsed = input.parse(command);
      await peer.drip(pieces);
      assert.equal(await soon(parsed), pieces.join(""));
    }
  });

  test(`a guess that outlives its record is no failure, and loses nothing (${kind})`, async () => {
    for (const readsOn of [false, true]) {
      await withClock(async (clock) => {
        const [peer, copy] = [live(kind), copier()];
        const input = new DataInputStream(
          new TeeInputStream(peer.source, copy.sink),
        );
        const parsed = input.parse((input) => {
          clock.now += 1;
          for (let i = 0; i < 3000; i++) int(input);
          return "whole";
        });
        await peer.drip(chunksOf(ascii("a".repeat(12_000)), 200));
        assert.equal(await soon(parsed), "still waiting");
        await clock.pass(4);
        assert.equal(await soon(parsed), "whole");
        if (readsOn) {
          await peer.drip(["ne", "xt"]);
          assert.equal(await soon(input.readString(4)), "next");
        }
        await input.close();
        assert.equal(copy.end, "closed");
        assert.equal(copy.text, "a".repeat(12_000) + (readsOn ? "next" : ""));
      });
    }
  });
}

test("a socket that is handed over after a record has its next chunk", async () => {
  const server = net.createServer(async (socket) => {
    socket.on("data", () => socket.end("more"));
    socket.setNoDelay(true);
    for (const piece of PIECES) {
      socket.write(piece);
      await new Promise((done) => setTimeout(done, 5));
    }
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  const socket = net.connect(server.address().port, "127.0.0.1");
  try {
    const input = new DataInputStream(socket, { keepOpen: true });
    assert.equal(await input.parse(line), LINE);
    await input.close();
    socket.write("?");
    let text = "";
    for await (const chunk of socket) text += chunk;
    assert.equal(text, "more");
  } finally {
    socket.destroy();
    await new Promise((done) => server.close(done));
  }
});

test("no read of a file is left pending after a record, with the thread pool busy", () =>
  withDirectory(async (directory) => {
    const bytes = pattern(1_400_000).map((byte) => byte | 0x40);
    bytes[300_000] = 10;
    writeFileSync(`${directory}/file`, bytes);
    const small = (input) => {
      while (input.readByteSync() !== 10);
    };
    for (const decode of [line, small]) {
      const input = new DataInputStream(
        await FileInputStream.open(`${directory}/file`),
      );
      const busy = Array.from(
        { length: 16 },
        () => promisify(pbkdf2)("", "", 20_000, 8, "sha1"),
      );
      await input.parse(decode);
      assert.deepEqual(
        input.readFullySync(1e6),
        bytes.slice(300_001, 1_300_001),
      );
      await Promise.all(busy);
      await input.close();
    }
  }));

const BULK = {
  readCString: (input) => input.readCStringSync().length,
  readUntil: (input) => input.readUntilSync("\0").length,
  readStringUntil: (input) => input.readStringUntilSync("\0").length,
  sectionUntil: (input) => input.sectionUntilSync("\0").available(),
  readFully: (input) => input.readFullySync(2 ** 20 + 21).length - 1,
  "readFully into an array": (input) =>
    input.readFullySync(new Uint8Array(2 ** 20 + 21)).length - 1,
  section: (input) => input.sectionSync(2 ** 20 + 21).available() - 1,
  skipNBytes: (input) => (input.skipNBytesSync(2 ** 20 + 21), 2 ** 20 + 20),
};

for (const [name, read] of Object.entries(BULK)) {
  test(`a record that is one ${name} takes two tries, no timer and no extra read`, () =>
    withClock(async (clock) => {
      const [peer, decode] = [live(), counting(read)];
      const parsed = new DataInputStream(peer.source).parse(decode);
      await peer.drip(chunksOf(new Uint8Array(2 ** 20).fill(97), 2 ** 16));
      for (const byte of `${"a".repeat(20)}\0`) {
        await clock.pass(140);
        await peer.drip([byte]);
      }
      assert.equal(await soon(parsed), 2 ** 20 + 20);
      assert.deepEqual([decode.tries, clock.timersSet, peer.asked], [
        2,
        0,
        16 + 21,
      ]);
    }));
}

for (const gap of [0, 1, 30]) {
  test(`a Redis array is given within five tries' time, with pieces ${gap} ms apart`, () =>
    withClock(async (clock) => {
      const bytes = ascii(
        `*15000\r\n${"$11\r\nhello world\r\n".repeat(15_000)}`,
      );
      const size = (input) => Number(line(input).slice(1));
      let spent = 0;
      const decode = (input) => {
        try {
          return Array.from(
            { length: size(input) },
            () => input.readViewSync(size(input) + 2),
          );
        } finally {
          // Decoding it all costs 2 ms.
          const cost = 2 * input.position / bytes.length;
          clock.now += cost;
          spent += cost;
        }
      };
      const peer = live();
      const parsed = new DataInputStream(peer.source).parse(decode);
      for (const piece of chunksOf(bytes, 16_384)) {
        await clock.pass(gap);
        await peer.drip([piece]);
      }
      await clock.pass(8);
      assert.equal((await soon(parsed)).length, 15_000);
      assert.ok(
        spent <= Math.max(clock.now / 5, 12),
        `${spent} of ${clock.now} ms`,
      );
    }));
}

test("a length past the limit fails at once, and a nested limit counts too", async () => {
  for (
    const read of [
      "section",
      "readFully",
      "readView",
      "readString",
      "skipNBytes",
    ]
  ) {
    const decode = (input) => input[`${read}Sync`](int(input));
    const nested = (input) => input.parseSync(decode, { limit: 100 });
    for (
      const [bytes, outer] of [[[127, 255, 255, 255], decode], [
        [0, 0, 0, 97],
        nested,
      ]]
    ) {
      const peer = live();
      const input = new DataInputStream(peer.source);
      peer.send(Uint8Array.from(bytes));
      assert.equal(await soon(input.parse(outer)), "ELIMIT", read);
      assert.deepEqual([input.position, peer.asked], [0, 1]);
    }
  }
});

test("a nested limit ends the wait for a delimiter", async () => {
  const peer = live();
  const parsed = new DataInputStream(peer.source)
    .parse((input) => input.parseSync(line, { limit: 10 })).catch((error) => error.code);
  await peer.drip(["123456", "789012"]);
  assert.equal(await soon(parsed), "ELIMIT");
});

test("a negative length from the input gives its offset", async () => {
  for (
    const read of [
      "readString",
      "readFully",
      "readView",
      "section",
      "readNBytes",
      "peek",
    ]
  ) {
    const input = new DataInputStream(
      new Blob([Uint8Array.of(255, 255, 255, 255)]),
    );
    await assert.rejects(
      input.parse((input) => input[`${read}Sync`](int(input))),
      {
        name: "RangeError",
        message: /offset 4/,
      },
    );
  }
});

test("a mark that a try has set is undone", async () => {
  const peer = live();
  const input = new DataInputStream(peer.source);
  peer.send("ab");
  input.mark(100);
  await input.readByte();
  const parsed = input.parse((input) => {
    input.reset();
    const first = input.readStringSync(2);
    input.mark(100);
    return first + input.readStringSync(2);
  });
  await peer.drip(["c", "d"]);
  assert.equal(await soon(parsed), "abcd");
  input.reset();
  assert.equal(input.position, 2);
});

test("the end of a section says where the section lies", async () => {
  const input = new DataInputStream(new Blob([new Uint8Array(400_000)]));
  await input.skipNBytes(1000);
  const ended = (size, at) => ({
    message: RegExp(`section of ${size} bytes at offset ${at} has`),
  });
  assert.throws(() => int(input.sectionSync(2)), ended(2, 1000));
  const outer = input.sectionSync(10);
  outer.readByteSync();
  assert.throws(() => int(outer.sectionSync(3)), ended(3, 1003));
  const long = await input.section(300_000);
  await long.skipNBytes(299_999);
  await assert.rejects(long.readInt(), ended(300_000, 1012));
});

test("a record waits its turn behind a write that was not awaited", () =>
  withDirectory(async (directory) => {
    const forms = [
      (file) => file.parse(int),
      async (file) => (await file.records(int).next()).value,
    ];
    for (const [index, read] of forms.entries()) {
      const file = await RandomAccessFile.open(`${directory}/${index}`, "rw");
      const written = file.writeInt(7);
      file.seek(0);
      assert.equal(await read(file), 7);
      await written;
      await file.close();
    }
  }));

/** Calls `use` with the path of a file of 1 GB that takes no space. */
const withHugeFile = (use) =>
  withDirectory(async (directory) => {
    const channel = await FileChannel.open(`${directory}/huge`, {
      write: true,
      create: true,
    });
    await channel.resize(1e9);
    await channel.close();
    await use(`${directory}/huge`);
  });

test("records that never wait still let a timeout fire", () =>
  withHugeFile(async (path) => {
    for (const isOwn of [true, false]) {
      const controller = new AbortController();
      const options = { signal: controller.signal };
      const file = await RandomAccessFile.open(path, "r", isOwn ? {} : options);
      await assert.rejects(async () => {
        let count = 0;
        for await (const _ of file.records(int, isOwn ? options : {})) {
          if (count++ === 0) {
            setTimeout(() => controller.abort(new Error("timed out")));
          }
          assert.ok(count < 5e6, "the timer never ran");
        }
      }, /timed out/);
      await file.close();
    }
  }));

test("records from a live source wait for no timer, however long ago the last one came", async () => {
  const peer = live();
  const { signal } = new AbortController();
  const records = new DataInputStream(peer.source).records(line, { signal });
  peer.send("one\ntwo\n");
  assert.equal((await records.next()).value, "one");
  await new Promise((resolve) => setTimeout(resolve, 25));
  assert.deepEqual(await Promise.race([records.next(), "late"]), { value: "two", done: false });
});

test("a loop of parse calls on a file lets a timeout fire", () =>
  withHugeFile(async (path) => {
    const controller = new AbortController();
    const file = await RandomAccessFile.open(path, "r");
    await assert.rejects(async () => {
      for (let count = 0; count < 5e6; count++) {
        await file.parse(int, { signal: controller.signal });
        if (count === 0) setTimeout(() => controller.abort(new Error("timed out")));
      }
    }, /timed out/);
    await file.close();
  }));

for (const kind of Object.keys(LIVE_KINDS)) {
  test(`closing a stack while it waits finishes a tee's copy, as for a tee alone (${kind})`, async () => {
    for (const isFromBelow of [false, true]) {
      const peer = live(kind);
      const ends = [];
      const sink = new WritableStream({
        close: () => void ends.push("closed"),
        abort: () => void ends.push("aborted"),
      });
      const source = InputStream.from(peer.source);
      const input = new DataInputStream(new TeeInputStream(source, sink));
      peer.send("one\n");
      assert.equal(await input.parse(line), "one");
      const pending = assert.rejects(input.parse(line), { code: "EINTR" });
      await turn();
      if (isFromBelow) await source.close();
      await input.close();
      await pending;
      assert.deepEqual(ends, [isFromBelow ? "aborted" : "closed"]);
    }
  });
}

test("the limit counts the bytes that are held, not those that a seek passes", () =>
  withHugeFile(async (path) => {
    const file = await RandomAccessFile.open(path, "r");
    const apart = (
      file,
    ) => [int(file), (file.seek(file.position + 100 * 2 ** 20), int(file))];
    assert.deepEqual([await file.parse(apart), file.parseSync(apart)], [
      [0, 0],
      [0, 0],
    ]);
    assert.ok(file[inputBuffer].bytes.length <= 2 ** 18);
    await file.close();
  }));

test("a record that seeks 300 times, back and forth, gives what it does in memory", async () => {
  const bytes = pattern(2 ** 22);
  const decode = (file) => {
    const next = (i) => (i * 2_654_435_761) % (bytes.length - 4);
    return Array.from(
      { length: 300 },
      (_, i) => (file.seek(next(i)), int(file)),
    );
  };
  const memory = new RandomAccessFile(new MemoryChannel(bytes));
  const remote = new RandomAccessFile(new BlobChannel(new Blob([bytes])));
  assert.deepEqual(await remote.parse(decode), memory.parseSync(decode));
  assert.equal(await remote.readInt(), int(memory));
});

test("a filter with only a Sync hook reads on after a timeout in a tee's slow sink", async () => {
  class Lone extends FilterInputStream {
    readSomeSync(target) {
      return this.source.readSync(target);
    }
  }
  const peer = live();
  let resolve;
  const slow = new Promise((done) => resolve = done);
  let copy = "";
  const sink = {
    write: (bytes) => slow.then(() => (copy += String.fromCharCode(...bytes), 3)),
  };
  const input = new DataInputStream(
    new Lone(new TeeInputStream(peer.source, sink)),
  );
  const controller = new AbortController();
  const first = input.parse(line, { signal: controller.signal });
  await peer.drip(["ab\n"]);
  controller.abort("timed out");
  assert.equal(await soon(first), "timed out");
  const second = input.parse(line);
  await turn();
  resolve();
  assert.equal(await soon(second), "ab");
  assert.equal(copy, "ab\n");
});

for (
  const [sent, outcome, end] of [[12_000, "whole", "closed"], [
    11_800,
    "timed out",
    "aborted",
  ]]
) {
  test(`a timeout during a guess has the effect that it has on awaited reads (${outcome})`, () =>
    withClock(async (clock) => {
      const [peer, copy, controller] = [
        live(),
        copier(),
        new AbortController(),
      ];
      const input = new DataInputStream(
        new TeeInputStream(peer.source, copy.sink),
      );
      const parsed = input.parse((input) => {
        clock.now += 1;
        for (let i = 0; i < 3000; i++) int(input);
        return "whole";
      }, { signal: controller.signal });
      await peer.drip(chunksOf(ascii("a".repeat(sent)), 200));
      controller.abort("timed out");
      assert.equal(await soon(parsed), outcome);
      assert.equal(input.position + input.buffered, sent);
      await input.close();
      assert.equal(copy.end, end);
    }));
}

test("a signal that is the stream's too cancels a guess, and the copy with it", () =>
  withClock(async (clock) => {
    const [peer, copy, controller] = [live(), copier(), new AbortController()];
    const options = { signal: controller.signal };
    const input = new DataInputStream(
      new TeeInputStream(peer.source, copy.sink),
      options,
    );
    const parsed = input.parse((input) => {
      for (clock.now += 1;;) int(input);
    }, options);
    await peer.drip(chunksOf(new Uint8Array(12_000), 200));
    controller.abort("cancelled");
    assert.equal(await soon(parsed), "cancelled");
    await input.close();
    assert.equal(copy.end, "aborted");
  }));
