import assert from "node:assert/strict";
import { test } from "node:test";
import { pattern, utf8 } from "../tests/support/awkward.ts";
import { checkForm, receive } from "../tests/support/forms.ts";

/** The type and the body that `fetch` sends. */
async function formOf(files) {
  const form = new FormData();
  form.append("note", "not a file");
  for (const [name, bytes] of Object.entries(files)) form.append("file", new Blob([bytes]), name);
  const request = new Request("http://127.0.0.1/", { method: "POST", body: form });
  return [request.headers.get("content-type"), new Uint8Array(await request.arrayBuffer())];
}

test("uploadForm commits the files that fetch sends, or none if the body is cut short", async () => {
  const small = { "é; b.txt": utf8("\r\n--\r\n\r\n"), "empty": new Uint8Array() };
  for (const files of [{}, small, { ...small, "large": pattern(600_000), "last": utf8("z") }]) {
    await checkForm(...await formOf(files), files);
  }
});

test("uploadForm takes a quoted boundary and a preamble, a byte at a time", async () => {
  const head = 'Content-Disposition: form-data; filename="a"; name="f"';
  const body = utf8(`preamble\r\n--x y\r\n${head}\r\n\r\nhi\r\n--x y--`);
  const { committed } = await receive('multipart/form-data; boundary="x y"', body, {
    chunkSize: 1,
  });
  assert.equal(`${committed.a}`, "hi");
});

test("uploadForm refuses another type of body, and too many files", async () => {
  const [type, body] = await formOf({ a: utf8("1"), b: utf8("2") });
  const refusal = (code) => ({ committed: {}, open: 0, code });
  assert.deepEqual(await receive("text/plain", body), refusal("EBADMSG"));
  assert.deepEqual(await receive(type.slice(0, -1), body), refusal("EBADMSG"));
  assert.deepEqual(await receive(type, body, { maxFiles: 1 }), refusal("ELIMIT"));
});

/** What is committed of a form whose parts, each with its headers, are `parts`. */
async function committedOf(...parts) {
  const body = utf8(`${parts.map((part) => `--b\r\n${part}\r\n`).join("")}--b--\r\n`);
  const { committed, code } = await receive("multipart/form-data; boundary=b", body);
  assert.equal(code, undefined);
  return Object.entries(committed).map(([name, bytes]) => [name, `${bytes}`]);
}

const partOf = (parameters, content) =>
  `Content-Disposition: form-data; ${parameters}\r\n\r\n${content}`;

test("uploadForm finds a file's name however it is spelled, and only there", async () => {
  const names = {
    "name=f; filename=a.txt; filename*=utf-8''a.txt": "a.txt",
    "name=f;FILENAME=a.txt ": "a.txt",
    "name=\"f\"; filename*=UTF-8''%C3%A9.txt": "UTF-8''%C3%A9.txt",
    'name="f"; filename="a\u2028b"': "a\u2028b",
    'name="f"; filename="a; filename=b"': "a; filename=b",
    'name="f"; filename="a\\"b"': 'a\\"b',
    'name="f";\r\n filename="folded"': "folded",
    'name="f; filename=a"': undefined,
    'name="f"; filename=""': undefined,
  };
  for (const [parameters, name] of Object.entries(names)) {
    assert.deepEqual(await committedOf(partOf(parameters, "hi")), name ? [[name, "hi"]] : []);
  }
});

test("uploadForm loses no file after a part that has no content or no headers", async () => {
  const file = partOf('name="f"; filename="a"', "hi");
  const bare = 'Content-Disposition: form-data; name="g"; filename="empty"\r\n';
  assert.deepEqual(await committedOf(bare, file), [["empty", ""], ["a", "hi"]]);
  assert.deepEqual(await committedOf(`\r\n${file}`, file.replace('"a"', '"b"')), [["b", "hi"]]);
});
