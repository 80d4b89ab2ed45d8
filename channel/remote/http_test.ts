import { HttpChannel, RangeCache } from "@millrace/channel";
import assert from "node:assert/strict";
import { test } from "node:test";
import { channelContract } from "../../tests/support/channel_contract.ts";
import { inspect } from "node:util";
import { gzipSync } from "node:zlib";
import {
  expectAt,
  pattern,
  scan,
  until,
  withRangeServer,
} from "../../tests/support/range_server.ts";

const MIB = 1 << 20;
const BLOCK = 65536;
const FAR = 8 * BLOCK;

/** A test with a server. `open` makes a channel to it, which is closed afterwards. */
function served(name, setup, body) {
  test(`HttpChannel ${name}`, () =>
    withRangeServer(setup, async (server) => {
      const channels = [];
      const open = async (options, url = `${server.url}?signature=secret`) => {
        channels.push(await HttpChannel.open(url, { retryDelay: 1, ...options }));
        return channels.at(-1);
      };
      try {
        await body(open, server);
      } finally {
        for (const channel of channels) channel.closeSync();
      }
    }));
}

const set = (fields) => (reply) => Object.assign(reply, fields);
const setHeaders = (fields) => (reply) => Object.assign(reply.headers, fields);
const sent = (server, name) => server.requests.map(({ headers }) => headers[name]);
const refuse = (status, headers = {}) => set({ status, start: 0, end: 0, headers });
const refuseHead = (reply, { method }) => method === "HEAD" && refuse(403)(reply);
const hideRange = setHeaders({ "content-range": null });

/** Answers with another range, and says so. */
const answer = (start, end) => (reply) => {
  Object.assign(reply, { start, end });
  reply.headers["content-range"] = `bytes ${start}-${end - 1}/${MIB}`;
};

const ignoreRange = (size, headers = {}) => set({ status: 200, start: 0, end: size, headers });

async function assertFails(promise, code, message) {
  const error = await promise.then(() => assert.fail("It succeeded"), (error) => error);
  assert.equal(error.code, code, error.stack);
  assert.match(error.message, message);
  assert.match(error.path, /^http:\/\/127\.0\.0\.1:\d+\/object\.bin$/);
  assert.ok(error.message.includes(error.path));
  assert.doesNotMatch(inspect(error, { depth: 9 }), /secret/);
  const status = /HTTP status (\d+)/.exec(error.message)?.[1];
  if (status) assert.equal(error.status, Number(status));
  return error;
}

served(
  "opens a signed URL that refuses HEAD, with one GET",
  { tamper: refuseHead },
  async (open, server) => {
    const channel = await open({ headers: { "x-token": "t" } });
    assert.equal(channel.sizeSync(), MIB);
    assert.equal(channel.readSync(new Uint8Array(9)), 9);
    await expectAt(channel, FAR, 9);
    assert.deepEqual(sent(server, "range"), ["bytes=0-65535", "bytes=524288-589823"]);
    assert.deepEqual(sent(server, "x-token"), ["t", "t"]);
    assert.deepEqual(sent(server, "accept-encoding"), ["identity", "identity"]);
    assert.equal(server.requests[1].url, "/object.bin?signature=secret");
    assert.deepEqual([channel.requestCount, channel.bytesFetched], [2, 2 * BLOCK]);
  },
);

served("clamps a block that passes the end", { size: FAR + 5 }, async (open, server) => {
  assert.equal(await (await open()).readAt(new Uint8Array(BLOCK), FAR), 5);
  assert.equal(sent(server, "range")[1], `bytes=${FAR}-${FAR + 4}`);
});

served("opens objects of no, one and just over one block", {}, async (open, server) => {
  for (server.size of [0, 1, BLOCK, BLOCK + 1]) {
    assert.equal(await scan(await open(), 999), server.size);
  }
  assert.equal(server.requests.length, 5);
});

served("reads past 4 GiB", { size: 2 ** 40 }, async (open) => {
  await expectAt(await open(), 5 * 2 ** 30 - 2, 4);
});

served("opens on a server that refuses to clamp", { size: 99 }, async (open, server) => {
  server.tamper = (reply, _, i) => i === 0 && refuse(416, { "content-range": "bytes */99" })(reply);
  assert.equal(await scan(await open(), 10), 99);
});

served("does not take a bare 416 for an empty object", { size: 99 }, async (open, server) => {
  server.tamper = (reply, _, i) => i === 0 && refuse(416)(reply);
  assert.equal(await scan(await open(), 10), 99);
});

served("keeps at most four requests in flight", { size: 999 * MIB }, async (open, server) => {
  const channel = await open();
  let [waiting, peak] = [0, 0];
  server.tamper = async () => {
    peak = Math.max(peak, ++waiting);
    await until(() => peak >= 4);
    await new Promise((resolve) => setTimeout(resolve, 10));
    waiting--;
  };
  await Promise.all(Array.from({ length: 20 }, (_, i) => expectAt(channel, (i + 1) * 9 * MIB, 9)));
  assert.deepEqual([peak, channel.requestCount], [4, 21]);
});

served("reads an object whose coding fetch leaves alone", {}, async (open, server) => {
  for (const coding of ["aws-chunked", "UTF-8", "identity, aws-chunked"]) {
    server.tamper = setHeaders({ "content-encoding": coding });
    assert.equal(await scan(await open(), BLOCK), MIB);
  }
});

served("reads a range that is said to pass the end", { size: 1000 }, async (open, server) => {
  server.tamper = setHeaders({ "content-range": "bytes 0-65535/1000" });
  assert.deepEqual([await scan(await open(), 99), server.requests.length], [1000, 1]);
});

served("follows redirects", {}, async (open, server) => {
  server.tamper = (reply, { url }) =>
    url !== "/moved" && refuse(307, { location: "/moved" })(reply);
  await expectAt(await open(), FAR, 9);
});

served("sends a URL's credentials as Basic, and never shows them", {}, async (open, server) => {
  server.tamper = refuse(401);
  await assertFails(open({}, server.url.replace("//", "//me:secret%40é@")), "EACCES", /status 401/);
  assert.deepEqual(sent(server, "authorization"), [`Basic ${btoa("me:secret@\xc3\xa9")}`]);
});

for (const [framing, headers] of [["a length", {}], ["no length", { "content-length": null }]]) {
  served(`reads a 200 with ${framing} within the cache limit`, {}, async (open, server) => {
    server.tamper = ignoreRange(MIB, headers);
    const channel = await open({ cacheSize: MIB });
    await expectAt(channel, FAR, 9);
    assert.deepEqual([await scan(channel, BLOCK), channel.requestCount], [MIB, 1]);
    await assertFails(open({ cacheSize: MIB - 1 }), "ENOTSUP", /does not support range requests/);
  });
}

served("never takes a later 200 for the slice", {}, async (open, server) => {
  const [roomy, small] = [await open(), await open({ cacheSize: BLOCK })];
  server.tamper = ignoreRange(MIB);
  await expectAt(roomy, FAR, 9);
  await assertFails(expectAt(small, FAR, 9), "ENOTSUP", /status 200/);
  server.tamper = set({ status: 200, headers: {} });
  await assertFails(expectAt(roomy, 3 * BLOCK, 9), "ENOTSUP", /status 200/);
});

served(
  "never takes a slice under status 200 for the whole",
  { tamper: set({ status: 200 }) },
  async (open) => {
    assert.equal(await scan(await open(), BLOCK), MIB);
  },
);

served("does not quote a header that is invalid", {}, async (open) => {
  const opening = open({ headers: { authorization: "Bearer secret\nmore" } });
  await assert.rejects(opening, (e) => e instanceof TypeError && !/secret/.test(inspect(e)));
});

served("gets the size elsewhere when Content-Range lacks it", {}, async (open, server) => {
  const star = ({ headers }) =>
    headers["content-range"] &&= headers["content-range"].replace(/\d+$/, "*");
  for (const hide of [hideRange, star]) {
    for (server.size of [MIB, 99]) {
      server.tamper = hide;
      assert.equal(await scan(await open(), BLOCK), server.size);
      server.tamper = (reply, request) => (hide(reply), refuseHead(reply, request));
      await assertFails(open(), "ENOTSUP", /status 403.*Expose-Headers.*size option/);
      assert.equal(await scan(await open({ size: server.size }), BLOCK), server.size);
    }
  }
});

const modified = (day) => setHeaders({ "last-modified": `Mon, 0${day} Jan 2024 00:00:00 GMT` });
const REPLACEMENTS = {
  "If-Match": [{}, { etag: '"v2"' }, /status 412/],
  "a strong ETag": [{}, {
    tamper: (reply) => (answer(FAR, FAR + BLOCK)(reply), reply.headers.etag = '"v2"'),
  }, /ETag/],
  "a weak ETag": [{ etag: 'W/"v1"' }, { etag: 'W/"v2"' }, /ETag/],
  "Last-Modified": [{ etag: null, tamper: modified(1) }, { tamper: modified(2) }, /Last-Modified/],
  "Last-Modified under one weak ETag": [
    { etag: 'W/"v1"', tamper: modified(1) },
    { tamper: modified(2) },
    /Last-Modified/,
  ],
  "the size": [{ etag: null }, { size: MIB + 1 }, /from 1048576 to 1048577/],
  "a 416": [{ etag: null }, { size: 9 }, /status 416/],
  "the size of a 200": [{ etag: null }, { tamper: ignoreRange(MIB - 1) }, /size/],
};
for (const [sign, [before, after, message]] of Object.entries(REPLACEMENTS)) {
  served(`notices a replaced object by ${sign}`, before, async (open, server) => {
    const channel = await open();
    await expectAt(channel, 4 * BLOCK, 9);
    Object.assign(server, after);
    assert.ok((await assertFails(expectAt(channel, FAR, 9), "ESTALE", message)).status >= 200);
    const tag = "etag" in before ? undefined : '"v1"';
    assert.deepEqual(sent(server, "if-match"), [undefined, tag, tag]);
  });
}

served("never resumes into another version", { etag: 'W/"v1"' }, async (open, server) => {
  const channel = await open();
  server.tamper = (reply) => (reply.cutAfter = 100, server.etag = 'W/"v2"');
  await assert.rejects(expectAt(channel, FAR, 999), { name: "SourceChangedError" });
});

served(
  "reads on when its own ETag gets a 412, and still notices a change",
  {},
  async (open, server) => {
    server.tamper = (reply, { headers }) => headers["if-match"] && refuse(412)(reply);
    const [channel, late] = [await open(), await open()];
    await expectAt(channel, FAR, 9);
    await expectAt(channel, 4 * BLOCK, 9);
    assert.deepEqual(sent(server, "if-match").slice(2), ['"v1"', undefined, undefined]);
    server.etag = '"v2"';
    await assertFails(expectAt(channel, 12 * BLOCK, 9), "ESTALE", /ETag/);
    for (server.etag of ['"v2"', null]) {
      server.tamper = (reply, { headers }) => headers["if-match"] && refuse(412)(reply);
      await assertFails(expectAt(late, FAR, 9), "ESTALE", /status 412/);
    }
  },
);

served("takes a made-up range of an empty object for size 0", { size: 0 }, async (open, server) => {
  for (const range of ["bytes 0-0/0", "bytes 0--1/0", "bytes 0-65535/0", "bytes */0"]) {
    for (const options of [{}, { tail: 99 }, { size: 0 }]) {
      server.tamper = refuse(206, { "content-range": range });
      assert.equal(await scan(await open(options), 9), 0);
    }
    await assertFails(open({ size: 9 }), "ESTALE", /from 9 to 0/);
  }
});

served("opens with one request for the tail", {}, async (open, server) => {
  for (server.size of [MIB, 100_000, 99]) {
    for (const size of [undefined, server.size]) {
      const channel = await open({ tail: 100_000, size });
      const length = Math.min(server.size, 100_000);
      await expectAt(channel, server.size - length, length);
      assert.deepEqual([channel.requestCount, channel.etag], [1, '"v1"']);
      assert.deepEqual([await scan(channel, 999), channel.bytesFetched], [
        server.size,
        server.size,
      ]);
    }
  }
  assert.equal(sent(server, "range")[0], "bytes=-100000");
});

served("opens at the head where a suffix range fails", {}, async (open, server) => {
  const faults = [400, 416, 500, 501].map((status) => refuse(status));
  faults.push(ignoreRange(MIB), answer(0, 1000), hideRange, set({ reset: true }));
  for (const fault of faults) {
    server.tamper = (reply, { headers }) => headers.range.includes("=-") && fault(reply);
    const channel = await open({ tail: 999 });
    assert.deepEqual([channel.sizeSync(), channel.requestCount], [MIB, 2]);
    await expectAt(channel, MIB - 999, 999);
  }
});

served("makes no request to open a known size and ETag", {}, async (open, server) => {
  for (const etag of ['"v1"', "v1"]) {
    const channel = await open({ size: MIB, etag, tail: 9 });
    assert.deepEqual([channel.sizeSync(), channel.etag, channel.requestCount], [MIB, etag, 0]);
    await expectAt(channel, FAR, 9);
  }
  const stale = [[MIB + 1, '"v1"'], [MIB - 1, '"v1"'], [MIB, '"v0"'], [MIB, 'W/"v0"'], [MIB, "v0"]];
  for (const [size, etag] of stale) {
    const channel = await open({ size, etag });
    await assertFails(expectAt(channel, FAR, 9), "ESTALE", /changed/);
    assert.deepEqual([channel.requestCount, channel.bytesFetched], [1, 0]);
  }
  await assertFails(open({ etag: '"v0"' }), "ESTALE", /changed/);
  server.etag = null;
  await assertFails(expectAt(await open({ size: MIB, etag: "v1" }), FAR, 9), "ENOTSUP", /no ETag/);
});

served("does not take a server's silence about If-Match for a match", {}, async (open, server) => {
  const span = { status: 206, start: FAR, end: FAR + BLOCK };
  const headers = { "content-range": `bytes ${FAR}-${FAR + BLOCK - 1}/${MIB}` };
  server.tamper = set({ ...span, headers });
  const channel = await open({ size: MIB, etag: '"v0"' });
  await assertFails(expectAt(channel, FAR, 9), "ENOTSUP", /no ETag/);
});

served(
  "shares nothing if the server shows the ETag to be weak",
  { etag: 'W/"v1"' },
  async (open) => {
    for (const known of [{ size: MIB, etag: "v1" }, { size: MIB, etag: '"v1"' }, { etag: "v1" }]) {
      const cache = new RangeCache({ size: MIB });
      await expectAt(await open({ ...known, cache }), 0, 9);
      const later = await open({ size: MIB, etag: known.etag, cache });
      assert.throws(() => later.bytesSync(0, 9), { code: "EAGAIN" });
    }
  },
);

served("fetches a known version's tail at the first read there", {}, async (open, server) => {
  const known = { size: MIB, etag: '"v1"', tail: 300_000 };
  const channel = await open(known);
  for (const at of [0, MIB - 9, MIB - 300_000]) await expectAt(channel, at, 9);
  await expectAt(await open({ ...known, maxRequestSize: 100_000 }), MIB - 9, 9);
  const tails = [300_000, 100_000].map((length) => `bytes=${MIB - length}-${MIB - 1}`);
  assert.deepEqual(sent(server, "range"), ["bytes=0-65535", ...tails]);
});

served("shares a cache by its whole URL, or by cacheKey", {}, async (open, server) => {
  const known = { size: MIB, etag: '"v1"', cache: new RangeCache({ size: MIB }) };
  const cases = [["?a"], ["?a"], ["?b"], ["2?a"], ["?c", "key"], ["?d", "key"]];
  const requests = [];
  for (const [ending, cacheKey] of cases) {
    const channel = await open({ ...known, cacheKey }, server.url + ending);
    await expectAt(channel, FAR, 9);
    requests.push(channel.requestCount);
  }
  assert.deepEqual(requests, [1, 0, 1, 1, 1, 0]);
});

served("retries one part of a large read alone", { size: 16 * MIB }, async (open, server) => {
  const channel = await open({ size: 16 * MIB, etag: '"v1"' });
  server.tamper = (reply, _, i) => i === 1 && refuse(503)(reply);
  await expectAt(channel, 0, 16 * MIB);
  const ranges = sent(server, "range");
  assert.deepEqual([ranges.length, ranges.filter((it) => it === ranges[1]).length], [5, 2]);
  assert.equal(channel.bytesFetched, 16 * MIB);
});

const WRONG = {
  "starts late": [
    answer(FAR + 1, FAR + BLOCK),
    /bytes 524288-589823 has Content-Range "bytes 524289-/,
  ],
  "ends before the start": [answer(0, BLOCK), /Content-Range/],
  "has an invalid Content-Range": [setHeaders({ "content-range": "bytes 9-1/5" }), /Content-Range/],
  "is longer than its range": [(reply) => reply.end++, /Content-Length 65537/],
  "runs on past its range": [
    (reply) => (reply.end++, reply.headers["content-length"] = null),
    /goes on/,
  ],
  "is too long, with its range hidden": [
    (reply) => (hideRange(reply), reply.end++),
    /Content-Length/,
  ],
  "lacks the Content-Range that the first had": [hideRange, /no Content-Range/],
  "is encoded": [
    (reply) => {
      reply.body = gzipSync(pattern(reply.start, reply.end));
      reply.headers["content-encoding"] = "gzip";
    },
    /Content-Encoding gzip/,
  ],
  "is multipart": [
    setHeaders({ "content-range": null, "content-type": "multipart/byteranges; boundary=b" }),
    /parts/,
  ],
};
for (const [fault, [tamper, message]] of Object.entries(WRONG)) {
  served(`refuses a 206 that ${fault}`, {}, async (open, server) => {
    const channel = await open();
    server.tamper = tamper;
    await assertFails(expectAt(channel, FAR, 9), "EPROTO", message);
    server.tamper = undefined;
    await expectAt(channel, FAR, 9);
    assert.equal(channel.requestCount, 3);
  });
}

served("takes its bytes out of a wider range", {}, async (open, server) => {
  server.tamper = (reply) => answer(Math.max(reply.start - 70_000, 0), MIB)(reply);
  await expectAt(await open(), FAR, 2 * BLOCK);
});

const SHORT = {
  // A stream that fails drops what it has queued, so the cut waits until the bytes are taken.
  "is cut off": (reply, channel) => {
    const due = channel?.bytesFetched + 30_000;
    Object.assign(reply, {
      cutAfter: 30_000,
      cutWhen: () => !channel || channel.bytesFetched >= due,
    });
  },
  "stalls": set({ stallAfter: 30_000 }),
  "holds a shorter range": (reply) =>
    answer(reply.start, Math.min(reply.start + 30_000, reply.end))(reply),
  "ends early": (reply) =>
    reply.body = pattern(reply.start, Math.min(reply.start + 30_000, reply.end)),
};
for (const [fault, tamper] of Object.entries(SHORT)) {
  served(`resumes a body that ${fault}`, {}, async (open, server) => {
    let channel = undefined;
    server.tamper = (reply) => tamper(reply, channel);
    channel = await open({ timeout: 500 });
    await expectAt(channel, FAR, BLOCK);
    const starts = sent(server, "range").slice(1).map((range) => Number(/\d+/.exec(range)));
    assert.ok(starts.at(-1) >= FAR + BLOCK - 30_000, `${starts}`);
  });
}

served("never takes a cut 200 for the whole", {}, async (open, server) => {
  server.tamper = (
    reply,
    _,
    i,
  ) => (ignoreRange(MIB)(reply), reply.cutAfter = i === 0 ? 99 : undefined);
  assert.equal((await open()).sizeSync(), MIB);
});

const PASSING = [408, 429, 500, 503].map((status) => [`status ${status}`, refuse(status)]);
for (const [fault, tamper] of [...PASSING, ["a reset", set({ reset: true })]]) {
  served(`retries ${fault}, a bounded number of times`, {}, async (open, server) => {
    server.tamper = (reply, _, i) => i % 3 < 2 && tamper(reply);
    const channel = await open({ retries: 2 });
    await expectAt(channel, FAR, 9);
    server.tamper = tamper;
    const before = channel.requestCount;
    await assertFails(
      expectAt(channel, 4 * BLOCK, 9),
      "EIO",
      /status/.test(fault) ? RegExp(fault) : /: ./,
    );
    assert.equal(channel.requestCount - before, 3);
  });
}

served("does not retry a refusal", {}, async (open, server) => {
  const codes = { 204: "EIO", 400: "EIO", 403: "EACCES", 404: "ENOENT", 410: "ENOENT" };
  for (const [status, code] of Object.entries(codes)) {
    server.tamper = refuse(Number(status));
    await assertFails(open(), code, RegExp(`status ${status}`));
  }
  assert.equal(server.requests.length, 5);
});

served("times out a silent server and a stalled body", {}, async (open, server) => {
  server.tamper = set({ silent: true });
  await assertFails(open({ timeout: 30, retries: 1 }), "ETIMEDOUT", /no data for 30 ms/);
  server.tamper = undefined;
  const channel = await open({ timeout: 400, retries: 2 });
  server.tamper = set({ stallAfter: 0 });
  await assertFails(expectAt(channel, FAR, 9), "ETIMEDOUT", /no data for 400 ms/);
  await until(() => server.open === 0);
});

served(
  "hangs up when it is closed in the middle of a scan",
  { size: 2 ** 30 },
  async (open, server) => {
    const channel = await open();
    channel.advise(0, Infinity);
    await expectAt(channel, FAR, 9);
    await channel.close();
    await until(() => server.open === 0);
  },
);

served("stops opening at an abort, in a request or between two", {}, async (open, server) => {
  for (
    server.tamper of [
      set({ silent: true }),
      set({ stallAfter: 9 }),
      refuse(503, { "retry-after": 50 }),
    ]
  ) {
    const signal = AbortSignal.timeout(50);
    await assert.rejects(open({ signal }), (error) => error === signal.reason);
  }
});

test("HttpChannel backs off, and heeds Retry-After up to a minute", async () => {
  const { setTimeout } = globalThis;
  async function delaysFor(headers) {
    const delays = [];
    globalThis.setTimeout = (callback, delay) => (delays.push(delay), setTimeout(callback));
    const fetch = () => Promise.resolve(new Response(null, { status: 429, headers }));
    await assert.rejects(HttpChannel.open("http://127.0.0.1/", { fetch, timeout: Infinity }), /429/)
      .finally(() => globalThis.setTimeout = setTimeout);
    return delays;
  }
  assert.deepEqual((await delaysFor({})).map((delay, i) => Math.floor(delay / 2 ** i / 100)), [
    2,
    2,
    2,
  ]);
  assert.deepEqual(await delaysFor({ "retry-after": "7" }), [7000, 7000, 7000]);
  assert.deepEqual(await delaysFor({ "retry-after": "61" }), []);
});

served(
  "keeps the query out of what a fetch throws, and times out one that hangs",
  {},
  async (open) => {
    const fetch = (url) =>
      Promise.reject(new TypeError("failed", { cause: new Error(`for (${url}): down`) }));
    await assertFails(open({ fetch }), "EIO", /failed: for \(.*object\.bin\): down/);
    await assertFails(
      open({ fetch: () => new Promise(() => {}), timeout: 1 }),
      "ETIMEDOUT",
      /no data/,
    );
  },
);

served("checks its arguments before any request", {}, async (open, server) => {
  for (const url of ["secret", "file:///secret", "http://[secret"]) {
    await assert.rejects(
      open({}, url),
      (error) => error instanceof TypeError && !/secret/.test(error.message),
    );
  }
  await assert.rejects(open({ fetch: 1 }), TypeError);
  for (const options of [{ retries: -1 }, { timeout: 2 ** 31 }, { size: NaN }, { cacheSize: 0 }]) {
    await assert.rejects(open(options), RangeError);
  }
  assert.equal(server.requests.length, 0);
});

/** A `fetch` that serves `bytes` from memory, with ranges or without. */
const fetchFrom = (bytes, hasRanges) => (_url, { headers }) => {
  if (!hasRanges || bytes.length === 0) return Promise.resolve(new Response(bytes));
  const [first, last] = headers.get("range").match(/\d+/g).map(Number);
  const part = bytes.slice(first, last + 1);
  const range = `bytes ${first}-${first + part.length - 1}/${bytes.length}`;
  return Promise.resolve(new Response(part, { status: 206, headers: { "content-range": range } }));
};

for (const hasRanges of [true, false]) {
  channelContract(`HttpChannel ${hasRanges ? "with" : "without"} ranges`, {
    reading: (bytes, options) =>
      HttpChannel.open("http://127.0.0.1/", {
        ...options,
        blockSize: 32,
        fetch: fetchFrom(bytes, hasRanges),
      }),
    isSeekable: true,
    isSync: !hasRanges,
  });
}
