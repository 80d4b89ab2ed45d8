import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { writeFileSync } from "node:fs";
import { test } from "node:test";
import { promisify } from "node:util";
import { commandFor, outcomeOf } from "../tests/support/child.ts";
import { withRangeServer } from "../tests/support/range_server.ts";
import { withDirectory } from "../tests/support/scratch.ts";

const command = (...args) => commandFor(new URL("tiff_info.ts", import.meta.url), args);
const BLOCK = 65536;
const OFFSETS = [40, 10, 70].map((block) => block * BLOCK + 100);

/** Three images, far apart and out of order. The last one's link is `last`. */
function tiff(littleEndian, last = 0) {
  const bytes = new Uint8Array(80 * BLOCK);
  const view = new DataView(bytes.buffer);
  const short = (at, value) => view.setUint16(at, value, littleEndian);
  const long = (at, value) => view.setUint32(at, value, littleEndian);
  bytes.fill(littleEndian ? 0x49 : 0x4d, 0, 2);
  short(2, 42);
  long(4, OFFSETS[0]);
  bytes.set(new TextEncoder().encode("mill\nrace"), 8);
  long(20, 300);
  long(24, 1);
  for (const [image, offset] of OFFSETS.entries()) {
    const tags = [[256, 3, 1], [270, 2, 10, 8], [273, 4, 9, 20], [282, 5, 1, 20], [999, 99, 1, 0]];
    short(offset, tags.length);
    for (const [i, [tag, type, count, where]] of tags.entries()) {
      const at = offset + 2 + 12 * i;
      short(at, tag);
      short(at + 2, type);
      long(at + 4, count);
      if (where === undefined) short(at + 8, 640 + image);
      else long(at + 8, where);
    }
    long(offset + 2 + 12 * tags.length, OFFSETS[image + 1] ?? last);
  }
  return bytes;
}

const LISTING = OFFSETS.map((offset, image) =>
  `Image ${image + 1}, at offset ${offset}
  ImageWidth: ${640 + image}
  ImageDescription: "mill\\nrace"
  StripOffsets: 300 1 0 0 0 0 0 0 ... (9 in all)
  XResolution: 300/1
  Tag 999: of unknown type 99
`
).join("");

const list = (bytes) =>
  withDirectory((directory) => {
    writeFileSync(`${directory}/image`, bytes);
    return outcomeOf(command(`${directory}/image`));
  });

test("tiff_info lists a file in either byte order", async () => {
  for (const littleEndian of [false, true]) {
    assert.deepEqual(await list(tiff(littleEndian)), { status: 0, stdout: LISTING, stderr: "" });
  }
});

test("tiff_info makes one request for each block that it touches", async () => {
  const bytes = tiff(true);
  let sent = 0;
  const tamper = (reply, { method }) => {
    if (method === "GET") sent += (reply.body = bytes.subarray(reply.start, reply.end)).length;
  };
  await withRangeServer({ size: bytes.length, tamper }, async ({ url, requests }) => {
    const [program, ...args] = command(url);
    assert.equal((await promisify(execFile)(program, args)).stdout, LISTING);
    const ranges = requests.map(({ headers }) => headers.range).join(" ");
    assert.equal(requests.length, 1 + OFFSETS.length, ranges);
    assert.ok(sent <= 2 * BLOCK * requests.length, ranges);
  });
});

test("tiff_info refuses a loop, a file that is cut short, and another format", async () => {
  const cases = [
    [tiff(true, OFFSETS[1]), /the chain loops/],
    [tiff(false).subarray(0, OFFSETS[2] + 5), /^Cannot read unsigned short at offset/],
    [new TextEncoder().encode("GIF89a"), /not a TIFF/],
  ];
  for (const [bytes, message] of cases) {
    const { status, stdout, stderr } = await list(bytes);
    assert.deepEqual([status, stdout], [2, ""]);
    assert.match(stderr, message);
  }
});
