import assert from "node:assert/strict";
import { test } from "node:test";
import { BufferedOutputStream, FilterOutputStream } from "@millrace/streams";
import { webSink, writer } from "../../tests/support/awkward.ts";
import { outputContract } from "../../tests/support/output_contract.ts";

const invert = (bytes) => bytes.map((byte) => ~byte);

class Inverted extends FilterOutputStream {
  writeSomeSync(bytes) {
    return this.sink.writeSync(invert(bytes));
  }
}

class WithTrailer extends FilterOutputStream {
  onCloseSync(hasFailed) {
    this.hasFailed = hasFailed;
    if (!hasFailed) this.sink.writeSync(0xff);
  }
}

outputContract("FilterOutputStream", { wrap: (...args) => new FilterOutputStream(...args) });
outputContract("a filter with one hook", {
  wrap: (...args) => new Inverted(...args),
  decode: invert,
});

test("a sync close hook can write a trailer to a sink that must be awaited", async () => {
  const sink = webSink();
  const output = new WithTrailer(sink);
  await output.write(1);
  await output.close();
  assert.deepEqual([sink.bytes(), sink.ending], [Uint8Array.of(1, 0xff), "closed"]);
});

test("the close hook hears of a failure", () => {
  const output = new WithTrailer(writer({ failAt: 0 }));
  assert.throws(() => output.writeSync(1), /the sink broke/);
  assert.throws(() => output.closeSync(), /the sink broke/);
  assert.equal(output.hasFailed, true);
});

test("a hook that blocks between two writes is not invited to repeat the first", async () => {
  class Framed extends FilterOutputStream {
    writeSomeSync(bytes) {
      this.sink.writeSync(bytes.length);
      return this.sink.writeSync(bytes);
    }
  }
  const output = new Framed(new BufferedOutputStream(webSink(), { bufferSize: 4 }));
  assert.throws(() => output.writeSync(new Uint8Array(4)), { code: "EIO", message: /part way/ });
  await assert.rejects(output.write(1), { code: "EIO" });
});
