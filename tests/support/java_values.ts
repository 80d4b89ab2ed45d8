/** Checks the data streams against what tests/jdk/DataValues.java wrote and listed. */
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { DataInputStream, DataOutputStream } from "@millrace/data";
import { ByteArrayOutputStream } from "@millrace/streams";
import { reader } from "./awkward.ts";

/** ChannelState UTF-16 units in hex into text. */
export const fromUnits = (hex) =>
  String.fromCharCode(...(hex.match(/..../g) ?? []).map((unit) => parseInt(unit, 16)));

function parse(line) {
  const [type, text] = line.split(" ");
  if (type === "Boolean") return [type, text === "true"];
  if (type === "Long") return [type, BigInt(text)];
  return [type, /Char|Bytes|UTF/.test(type) ? fromUnits(text) : Number(text)];
}

async function checkRead(input, call, type, value) {
  if (type === "Chars") {
    for (const unit of value.split("")) assert.equal(await call(input, "readChar"), unit);
  } else if (type === "Bytes") {
    const low = Uint8Array.from(value.split(""), (unit) => unit.charCodeAt(0));
    assert.deepEqual(await call(input, "readFully", value.length), low);
  } else assert.equal(await call(input, `read${type}`), value);
}

/** Reads the same values from `prefix`.bin, and writes the same bytes. Gives how many values. */
export async function checkJavaValues(prefix, { call }, bufferSize) {
  const bytes = new Uint8Array(readFileSync(`${prefix}.bin`));
  const values = readFileSync(`${prefix}.txt`, "utf8").split("\n").slice(0, -1).map(parse);
  const input = new DataInputStream(reader(bytes), { bufferSize });
  const copy = new ByteArrayOutputStream();
  const output = new DataOutputStream({ writeSync: (part) => copy.writeSync(part) }, {
    bufferSize,
  });
  for (const [type, value] of values) {
    await checkRead(input, call, type, value);
    await call(output, `write${type}`, value);
  }
  await call(output, "close");
  assert.equal(await call(input, "nextByte"), null);
  assert.deepEqual(copy.toByteArray(), bytes);
  return values.length;
}
