import { UploadChannel } from "@millrace/channel";
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { test } from "node:test";
import { inspect } from "node:util";
import { utf8 } from "../../tests/support/awkward.ts";

const OBJECT = "http://127.0.0.1/bucket/key";

const started = (id) => new Response(`<?xml version="1.0"?><R><UploadId>${id}</UploadId></R>`);
const fault = (status, code) =>
  new Response(`\n <Error><Code>${code}</Code><Message>see /a?b secret</Message></Error>`, {
    status,
  });

const ANSWERS = {
  start: () => started("id"),
  part: ({ url }) =>
    new Response(null, { headers: { etag: `"${url.searchParams.get("partNumber")}"` } }),
  complete: () => new Response("<CompleteMultipartUploadResult></CompleteMultipartUploadResult>"),
  abort: () => new Response(null, { status: 204 }),
};

/** Uploads "hello" in two parts. An answer that gives nothing leaves it to the right one. */
async function upload(answers = {}, options = {}, url = `${OBJECT}?secret`, content = "hello") {
  const requests = [];
  async function fetch(href, init) {
    const url = new URL(href);
    const kind = { PUT: "part", DELETE: "abort" }[init.method] ??
      (url.searchParams.has("uploads") ? "start" : "complete");
    const request = { ...init, kind, url, text: await new Response(init.body).text() };
    const earlier = requests.filter((other) => other.kind === kind).length;
    requests.push(request);
    return await answers[kind]?.(earlier, request) || ANSWERS[kind](request);
  }
  const channel = UploadChannel.toS3(url, {
    fetch,
    partSize: 3,
    concurrency: 1,
    retryDelay: 1,
    ...options,
  });
  const error = await channel.write(utf8(content)).finally(() => channel.close()).then(
    () => {},
    (e) => e,
  );
  assert.doesNotMatch(inspect(error), /secret/);
  return { error, requests, channel, kinds: requests.map(({ kind }) => kind).join(" ") };
}

test("toS3 speaks the multipart protocol", async () => {
  const { error, requests } = await upload({}, {}, OBJECT);
  const part = (n) => `<Part><PartNumber>${n}</PartNumber><ETag>"${n}"</ETag></Part>`;
  assert.equal(error, undefined);
  assert.deepEqual(requests.map(({ method, url, text }) => [method, url.href, text]), [
    ["POST", `${OBJECT}?uploads`, ""],
    ["PUT", `${OBJECT}?partNumber=1&uploadId=id`, "hel"],
    ["PUT", `${OBJECT}?partNumber=2&uploadId=id`, "lo"],
    [
      "POST",
      `${OBJECT}?uploadId=id`,
      `<CompleteMultipartUpload>${part(1)}${part(2)}</CompleteMultipartUpload>`,
    ],
  ]);
});

test("toS3 keeps keys, upload ids and ETags as text", async () => {
  const key = encodeURIComponent("a b+?#&=%2e/../é<");
  const { requests } = await upload(
    {
      start: () => started("a&amp;lt;&lt;b +/=#%41$&amp;&#233;&#x1F30A;<![CDATA[&amp;<]]>"),
      part: () => new Response(null, { headers: { etag: "</ETag>&amp;$&]]>" } }),
    },
    {},
    `${OBJECT}/${key}`,
  );
  for (const { url } of requests.slice(1)) {
    assert.equal(url.pathname, `/bucket/key/${key}`);
    assert.equal(url.searchParams.get("uploadId"), "a&lt;<b +/=#%41$&é🌊&amp;<");
  }
  assert.ok(requests.at(-1).text.includes("<ETag>&lt;/ETag&gt;&amp;amp;$&amp;]]&gt;</ETag>"));
});

test("toS3 refuses a URL that would name another key", () => {
  for (
    const key of ["a#secret", "a/../secret", "%2E%2e", "a/.", "a\\secret", "a\nsecret", "secret "]
  ) {
    const refused = (error) => error instanceof TypeError && !/secret/.test(error.message);
    assert.throws(() => UploadChannel.toS3(`${OBJECT}/${key}`), refused, key);
  }
  assert.ok(UploadChannel.toS3(`${OBJECT}/..a/.b?c=/../`).isOpen);
});

test("toS3 sends each header with the requests that take it", async () => {
  const takers = {
    "cache-control": "start",
    "x-amz-meta-owner": "start",
    "x-amz-server-side-encryption": "start",
    "if-none-match": "complete",
    "x-amz-mp-object-size": "complete",
    "x-amz-content-sha256": "start part part complete",
    "x-amz-s3session-token": "start part part complete",
    "x-amz-server-side-encryption-customer-key": "start part part complete",
    "x-api-key": "start part part complete",
  };
  const { requests } = await upload({}, {
    headers: Object.keys(takers).map((name) => [name, "1"]),
  });
  for (const [name, kinds] of Object.entries(takers)) {
    assert.equal(
      requests.filter(({ headers }) => headers.has(name)).map(({ kind }) => kind).join(" "),
      kinds,
    );
  }
});

const SETBACKS = {
  "a 503": [() => fault(503, "SlowDown"), 503],
  "a 429": [() => new Response(null, { status: 429 }), 429],
  "a 200 with an InternalError": [() => fault(200, "InternalError"), 200],
  "a 400 with a RequestTimeout": [() => fault(400, "RequestTimeout"), 400],
  "a reset": [(_, { url }) => Promise.reject(new TypeError(`reset at ${url}`))],
  "silence": [() => new Promise(() => {})],
};
for (const [name, [answer, status]] of Object.entries(SETBACKS)) {
  test(`toS3 retries ${name}, a bounded number of times`, async () => {
    const options = { retries: 1, timeout: name === "silence" ? 100 : undefined };
    const once = (earlier, request) => earlier === 0 && answer(earlier, request);
    const passed = await upload({ start: once, part: once, complete: once }, options);
    assert.deepEqual([passed.error, passed.kinds], [
      undefined,
      "start start part part part complete complete",
    ]);
    assert.equal(passed.requests[3].text, "hel");
    const { error, kinds } = await upload({ complete: answer, abort: once }, options);
    assert.deepEqual([error.status, error.path, kinds], [
      status,
      OBJECT,
      "start part part complete complete abort abort",
    ]);
  });
}

test("toS3 fails and aborts at any answer that is not a success", async () => {
  const moved = () => new Response(null, { status: 307, headers: { location: "/elsewhere" } });
  const cases = [
    [{ start: () => fault(404, "NoSuchBucket") }, "ENOENT", 404, /NoSuchBucket: see/, "start"],
    [{ start: moved }, "EIO", 307, /status 307/, "start"],
    [{ start: () => new Response("<html>") }, "EPROTO", 200, /UploadId/, "start"],
    [{ start: () => new Response(" ".repeat(2 << 20)) }, "EPROTO", 200, /1 MiB/, "start"],
    [{ part: () => fault(403, "AccessDenied") }, "EACCES", 403, /AccessDenied/, "start part abort"],
    [{ part: () => new Response() }, "EPROTO", 200, /ETag/, "start part abort"],
    [{ complete: () => fault(200, "InvalidPart") }, "EIO", 200, /InvalidPart/],
    [{ complete: () => new Response(" \n") }, "EPROTO", 200, /confirm/],
    [
      { complete: () => new Response("<CompleteMultipartUploadResult><Lo") },
      "EPROTO",
      200,
      /confirm/,
    ],
  ];
  for (
    const [answers, code, status, message, expected = "start part part complete abort"] of cases
  ) {
    const { error, kinds } = await upload(answers, { retries: code === "EPROTO" ? 0 : 3 });
    assert.deepEqual([error.code, error.status, kinds], [code, status, expected]);
    assert.match(error.message, message);
    assert.ok(error.message.startsWith(`Cannot upload ${OBJECT}: `));
  }
});

test("toS3 gives S3's own code for a fault that it has retried", async () => {
  const { error, kinds } = await upload({ start: () => fault(501, "NotImplemented") }, {
    retries: 1,
  });
  assert.deepEqual([error.code, error.status, kinds], ["EIO", 501, "start start"]);
  assert.match(error.message, /HTTP status 501: NotImplemented: see/);
});

test("toS3 takes an upload that is gone for aborted, and reports any other refusal", async () => {
  const part = () => fault(400, "No");
  await (await upload({ part, abort: () => fault(404, "NoSuchUpload") })).channel.abort();
  const { channel } = await upload({ part, abort: () => fault(403, "AccessDenied") });
  await assert.rejects(channel.abort(), { name: "PermissionError", status: 403 });
});

test("toS3 asks nothing of an upload that never began, and hangs up on a stuck part", async () => {
  assert.equal((await upload({}, { signal: AbortSignal.abort() })).kinds, "");
  const controller = new AbortController();
  const part = () => new Promise(() => controller.abort("enough"));
  const { error, kinds, requests } = await upload({ part }, { signal: controller.signal });
  assert.deepEqual([error, kinds, requests[1].signal.aborted], [
    "enough",
    "start part abort",
    true,
  ]);
});

const checksumsOf = ({ headers }) =>
  Object.fromEntries([...headers].filter(([name]) => name.startsWith("x-amz-checksum-")));

test("toS3 gives each part its checksum, and lists them in the commit", async () => {
  // The check values of the CRC catalogue, which are for the text "123456789".
  const checks = {
    CRC32: "cbf43926",
    CRC32C: "e3069283",
    CRC64NVME: "ae8b14860a799888",
    SHA1: createHash("sha1").update("123456789").digest("hex"),
    SHA256: createHash("sha256").update("123456789").digest("hex"),
  };
  for (const [name, hex] of Object.entries(checks)) {
    const value = Buffer.from(hex, "hex").toString("base64");
    const headers = { "x-amz-checksum-algorithm": name.toLowerCase() };
    const { requests } = await upload({}, { headers, partSize: 9 }, OBJECT, "123456789".repeat(2));
    const ofPart = { [`x-amz-checksum-${name.toLowerCase()}`]: value };
    const ofStart = { "x-amz-checksum-algorithm": name };
    assert.deepEqual(requests.map(checksumsOf), [ofStart, ofPart, ofPart, {}]);
    const listed = `</ETag><Checksum${name}>${value}</Checksum${name}></Part>`;
    assert.equal(requests[3].text.split(listed).length, 3);
  }
});

test("toS3 sends the object's checksum with the commit, and announces it at the start", async () => {
  for (const [value, type] of [["NhCmhg==", "FULL_OBJECT"], ["NhCmhg==-2", "COMPOSITE"]]) {
    const { requests } = await upload({}, { headers: { "X-Amz-Checksum-CRC32": value } });
    assert.deepEqual(requests.map(checksumsOf), [
      { "x-amz-checksum-algorithm": "CRC32", "x-amz-checksum-type": type },
      { "x-amz-checksum-crc32": "5QvxGw==" },
      { "x-amz-checksum-crc32": "VZxKnQ==" },
      { "x-amz-checksum-crc32": value, "x-amz-checksum-type": type },
    ]);
  }
});

test("toS3 leaves an empty object's CRC to its only part, unless it is wrong", async () => {
  for (const [value, ofCommit] of [["AAAAAA==", null], ["AAAAAQ==", "AAAAAQ=="]]) {
    const headers = new Headers({ "x-amz-checksum-crc32": value });
    const { requests } = await upload({}, { headers }, OBJECT, "");
    const sent = requests.map((request) => request.headers.get("x-amz-checksum-crc32"));
    assert.deepEqual(sent, [null, "AAAAAA==", ofCommit]);
    assert.equal(headers.get("x-amz-checksum-crc32"), value);
  }
});

test("toS3 refuses at once a checksum that it lacks, or that no store would verify", () => {
  const cases = [
    [{ "x-amz-checksum-algorithm": "XXHASH3" }, /XXHASH3 is not one of CRC32/],
    [{ "x-amz-checksum-md5": "AA==" }, /MD5 is not one of/],
    [{ "x-amz-checksum-algorithm": "SHA1", "x-amz-checksum-crc32": "AA==" }, /SHA1 and CRC32/],
    [{ "x-amz-checksum-sha256": "AA==" }, /only a CRC/],
    [{ "x-amz-checksum-sha1": "AA==", "x-amz-checksum-type": "FULL_OBJECT" }, /only a CRC/],
    [{ "x-amz-checksum-crc32": "" }, /crc32 is empty/],
    [{ "content-md5": "AA==" }, /Content-MD5/],
  ];
  for (const [headers, message] of cases) {
    assert.throws(() => UploadChannel.toS3(OBJECT, { headers }), { code: "ENOTSUP", message });
  }
});

test("toS3 says that the outcome is unknown once a commit may have worked", async () => {
  const cutOff = () => new Response(new ReadableStream({ pull: (body) => body.error("reset") }));
  const lost = [SETBACKS["a reset"][0], cutOff, () => new Response(" "), () => fault(504, "")];
  for (const first of lost) {
    for (const status of [404, 412, 403]) {
      const complete = (earlier, request) => earlier ? fault(status, "No") : first(0, request);
      const { error } = await upload({ complete });
      assert.deepEqual([error.name, error.code, error.status], ["IOError", "EIO", status]);
      assert.match(error.message, /outcome is unknown.*: No: /);
    }
    const { error } = await upload({ complete: first }, { retries: 0 });
    assert.match(error.message, /outcome is unknown/);
  }
});

test("toS3 reports a plain refusal of the commit as it is", async () => {
  const part = (earlier, request) => earlier === 0 && SETBACKS["a reset"][0](0, request);
  const complete = (earlier) => earlier ? fault(404, "NoSuchUpload") : fault(429, "SlowDown");
  const { error } = await upload({ part, complete });
  assert.equal(error.name, "FileNotFoundError");
  assert.doesNotMatch(error.message, /unknown/);
});
