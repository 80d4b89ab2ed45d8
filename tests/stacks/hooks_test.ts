/** What a user's own hooks may do to the stream that they wrap. */
import assert from "node:assert/strict";
import { test } from "node:test";
import { MemoryChannel } from "@millrace/channel";
import { RandomAccessFile } from "@millrace/data/random-access-file";
import {
  BufferedInputStream,
  BufferedOutputStream,
  FilterInputStream,
  FilterOutputStream,
  InputStream,
  PipedInputStream,
  PipedOutputStream,
  PrintStream,
} from "@millrace/streams";
import { reader, TWINS, utf8, writer } from "../support/awkward.ts";
import { faultPlan } from "../support/faults.ts";
import { FailingOutput } from "./filters.ts";
import { errorOf, latin1 } from "./stack.ts";

const REASON = new Error("the hook gave up");

/** Ends each write with a full stop, in a call of its own. */
class Sentences extends FilterOutputStream {
  writeSomeSync(bytes) {
    this.sink.writeSync(bytes);
    this.sink.writeSync(utf8("."));
    return bytes.length;
  }
}

test("a lone Sync hook may reuse its array, over a sink that must be awaited", async () => {
  class Bytewise extends FilterOutputStream {
    writeSomeSync(bytes) {
      const one = new Uint8Array(1);
      for (const byte of bytes) this.sink.writeSync(one.fill(byte));
      return bytes.length;
    }
  }
  const sink = writer({ form: "async" });
  await new Bytewise(sink).write(utf8("abc"));
  assert.equal(latin1(sink.bytes()), "abc");
});

test("a hook's write that fits in a pipe does not overtake one that must wait", async () => {
  const input = new PipedInputStream(undefined, { bufferSize: 4 });
  const writing = new Sentences(new PipedOutputStream(input)).use((output) =>
    output.write(utf8("too long"))
  );
  assert.equal(latin1(await input.readAllBytes()), "too long.");
  await writing;
});

for (const { name, call, isSync } of TWINS) {
  test(`what a hook wrote before a layer failed still arrives (${name})`, async () => {
    const [sink, plan] = [writer({ form: isSync ? "sync" : "async" }), faultPlan(2, false)];
    const pass = (hook) => hook === "write" && plan.pass(hook);
    const output = new Sentences(new FailingOutput(sink, {}, pass));
    assert.equal(await errorOf(call(output, "write", utf8("first"))), plan.error);
    assert.equal(latin1(sink.bytes()), "first");
  });

  test(`a write through a PrintStream that has failed gives the cause (${name})`, async () => {
    const print = new PrintStream(new MemoryChannel(undefined, { writable: false }));
    const output = new BufferedOutputStream(print, { bufferSize: 0 });
    await assert.rejects(call(output, "write", new Uint8Array(2 ** 17)), { code: "EBADF" });
  });

  test(`reads that a hook's failure undid do not make a mark lapse (${name})`, async () => {
    class Picky extends FilterInputStream {
      readSomeSync() {
        while (this.source.nextByteSync() !== null);
        throw REASON;
      }
    }
    const source = new BufferedInputStream(reader(utf8("abcdefgh")), { bufferSize: 2 });
    source.mark(2);
    await call(source, "nextByte");
    assert.equal(await errorOf(call(new Picky(source), "nextByte")), REASON);
    source.reset();
    assert.equal(latin1(await call(source, "readAllBytes")), "abcdefgh");
  });

  test(`a hook can seek back into a read that was too long for the buffer (${name})`, async () => {
    class Overlapping extends FilterInputStream {
      readSomeSync(target) {
        this.source.seek(this.source.position - 2);
        return this.source.readSync(target);
      }
    }
    const file = new RandomAccessFile(new MemoryChannel(utf8("abcdefghijklmn")), { bufferSize: 4 });
    await call(file, "readInt");
    assert.equal(await call(file, "read", new Uint8Array(8)), 8);
    assert.equal(latin1(await call(new Overlapping(file), "readNBytes", 4)), "klmn");
  });
}

test("closeSync throws a hook's error, even if the source must then be awaited", async () => {
  let closes = 0;
  class Source extends InputStream {
    onClose() {
      return Promise.resolve(void closes++);
    }
  }
  class Checking extends FilterInputStream {
    onCloseSync() {
      throw REASON;
    }
  }
  const input = new Checking(new Source());
  assert.throws(() => input.closeSync(), REASON);
  await errorOf(input.close());
  assert.equal(closes, 1);
});
