/** Checks the tables of widths.py, in the file that is named, and prints how many values it read. */
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { readFileSync } from "node:fs";
import process from "node:process";
import { MemoryChannel } from "@millrace/channel";
import { DataInputStream, DataOutputStream } from "@millrace/data";
import { RandomAccessFile } from "@millrace/data/random-access-file";
import { reader, TWINS, writer } from "../support/awkward.ts";

/** A table longer than this goes through the streams' Sync twins alone, to keep the test quick. */
const LONG = 10_000;

function streams(littleEndian) {
  const sink = writer();
  const output = new DataOutputStream(sink, { littleEndian, bufferSize: 61 });
  return {
    output,
    written: () => (output.flushSync(), sink.bytes()),
    inputOf: (bytes) => new DataInputStream(reader(bytes, { step: 61 }), { littleEndian }),
  };
}

function files(littleEndian) {
  const output = new RandomAccessFile(new MemoryChannel(), { littleEndian });
  return {
    output,
    written: () => (output.seek(0), output.readAllBytesSync()),
    inputOf: (bytes) => new RandomAccessFile(new MemoryChannel(bytes), { littleEndian }),
  };
}

async function check({ name, littleEndian, args, values, hex, read, refused }, open, twin) {
  const label = `${name}(${args}), littleEndian ${littleEndian}, ${open.name}, ${twin.name}`;
  const parse = name.endsWith("Long") ? BigInt : Number;
  const bytes = Buffer.from(hex, "hex");
  const { output, written, inputOf } = open(littleEndian);
  const write = async (value) => await twin.call(output, `write${name}`, parse(value), ...args);
  for (const value of refused) await assert.rejects(write(value), RangeError, `${label}: ${value}`);
  for (const value of values) await write(value);
  if (values.length > 0) assert.ok(bytes.equals(written()), `${label}: the bytes differ`);

  const input = inputOf(bytes);
  for (const value of read ?? values) {
    const got = await twin.call(input, `read${name}`, ...args);
    if (!Object.is(got, parse(value))) assert.fail(`${label}: read ${got} for ${value}`);
  }
  assert.equal(input.nextByteSync(), null, label);
}

let count = 0;
for (const table of JSON.parse(readFileSync(process.argv[2], "utf8"))) {
  const { length } = table.read ?? table.values;
  for (const open of [streams, files]) {
    for (const twin of TWINS) {
      if (length <= LONG || open === streams && twin.name === "sync") {
        await check(table, open, twin);
      }
    }
  }
  count += length;
}
console.log(`${count}`);
