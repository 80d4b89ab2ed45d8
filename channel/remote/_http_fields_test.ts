import assert from "node:assert/strict";
import { test } from "node:test";
import { parseContentRange, retryAfter } from "./_http_fields.ts";

test("parseContentRange takes the forms of RFC 9110, and a range that passes the end", () => {
  assert.deepEqual(parseContentRange("bytes 42-1233/1234"), { start: 42, end: 1234, size: 1234 });
  assert.deepEqual(parseContentRange("Bytes 0-0/*"), { start: 0, end: 1, size: undefined });
  assert.deepEqual(parseContentRange("bytes */1234"), { start: 0, end: 0, size: 1234 });
  assert.deepEqual(parseContentRange("bytes 0-9/9"), { start: 0, end: 9, size: 9 });
  const invalid = [
    "bytes 5-4/9",
    "bytes 9-9/9",
    "bytes */*",
    "items 0-1/2",
    "bytes 0-1",
    "bytes -1-2/9",
  ];
  for (const field of [...invalid, "", "bytes 0-1/9007199254740993", "bytes 0-1/9, bytes 2-3/9"]) {
    assert.equal(parseContentRange(field), undefined, field);
  }
});

test("retryAfter takes seconds and all three date forms, on the server's clock", () => {
  const delay = (field) =>
    retryAfter(new Headers({ "retry-after": field, date: "Sun, 06 Nov 1994 08:49:30 GMT" }));
  const fields = [
    "7",
    "Sun, 06 Nov 1994 08:49:37 GMT",
    "Sunday, 06-Nov-94 08:49:37 GMT",
    "Sun Nov  6 08:49:37 1994",
  ];
  assert.deepEqual(fields.map(delay), [7000, 7000, 7000, 7000]);
  assert.deepEqual(["soon", "", "Sun, 06 Nov 1994 08:00:00 GMT"].map(delay), [0, 0, 0]);
});
