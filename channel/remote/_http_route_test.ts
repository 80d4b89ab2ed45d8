import { HttpChannel } from "@millrace/channel";
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";
import { inspect } from "node:util";
import { expectAt, withRangeServer } from "../../tests/support/range_server.ts";

const BLOCK = 65536;
const KEY = { "x-api-key": "secret" };

const refuse = (reply, status, headers) =>
  Object.assign(reply, { status, end: 0, start: 0, headers });
const sent = (server, name) => server.requests.map(({ headers }) => headers[name]);
const paths = (server) => server.requests.map(({ url }) => url);

/** A test in which `front` redirects to a new link on `store`, another origin, each time. */
function redirected(name, body) {
  test(`HttpChannel ${name}`, () =>
    withRangeServer({}, (store) => {
      const tamper = (reply, _, i) => refuse(reply, 302, { location: `${store.url}?secret=${i}` });
      return withRangeServer({ tamper }, (front) => body(front, store));
    }));
}

/** Opens a URL, and reads at two places that need a request each. */
async function readTwice(url, options) {
  await using channel = await HttpChannel.open(url, options);
  await expectAt(channel, 4 * BLOCK, 9);
  await expectAt(channel, 8 * BLOCK, 9);
}

function signedFetch(url, init) {
  const request = new Request(url, init);
  request.headers.set("authorization", new URL(url).pathname);
  return fetch(request);
}

redirected("stays with one of several mirrors", async (front, store) => {
  store.tamper = (reply, { url }) => reply.headers.etag = `"${url}"`;
  store.etag = '"/object.bin?secret=0"';
  await readTwice(front.url);
  assert.deepEqual([front.requests.length, store.requests.length], [1, 3]);
});

for (const status of [400, 401, 403, 404, 410, 416, 451, 498, 618]) {
  redirected(`finds its target again after a ${status}, once`, async (front, store) => {
    await using channel = await HttpChannel.open(front.url, { headers: KEY, retries: 0 });
    store.tamper = (reply, { url }) => url.endsWith("=0") && refuse(reply, status);
    await expectAt(channel, 4 * BLOCK, 9);
    await expectAt(channel, 8 * BLOCK, 9);
    assert.deepEqual(sent(front, "x-api-key"), ["secret", "secret"]);
    store.tamper = (reply) => refuse(reply, status);
    const error = await expectAt(channel, 12 * BLOCK, 9).catch((error) => error);
    assert.deepEqual([error.status, error.path, front.requests.length], [status, front.url, 3]);
    assert.doesNotMatch(inspect(error), /secret/);
  });
}

redirected("gives a target that stays down up, for its last retry", async (front, store) => {
  await using channel = await HttpChannel.open(front.url, { retries: 2, retryDelay: 1 });
  store.tamper = (reply, { url }) => url.endsWith("=0") && refuse(reply, 503);
  await expectAt(channel, 4 * BLOCK, 9);
  await expectAt(channel, 8 * BLOCK, 9);
  assert.deepEqual(paths(store).map((path) => path.at(-1)), ["0", "0", "0", "1", "1"]);
});

const FAILURES = {
  "a dropped connection": (reply) => reply.reset = true,
  "a 503": (reply) => refuse(reply, 503),
  "a page that says it has expired": (reply) =>
    Object.assign(reply, { status: 200, headers: {}, body: "Expired" }),
  "a long Retry-After": (reply) => refuse(reply, 429, { "retry-after": "999" }),
};
for (const [failure, fail] of Object.entries(FAILURES)) {
  redirected(`asks the first URL again after ${failure}, with no retries`, async (front, store) => {
    await using channel = await HttpChannel.open(front.url, { retries: 0 });
    store.tamper = (reply, { url }) => url.endsWith("=0") && fail(reply);
    await expectAt(channel, 4 * BLOCK, 9);
    assert.equal(front.requests.length, 2);
    store.tamper = fail;
    await assert.rejects(expectAt(channel, 8 * BLOCK, 9), { path: front.url });
    assert.equal(front.requests.length, 3);
  });
}

redirected("notices another version at a target found again", async (front, store) => {
  await using channel = await HttpChannel.open(front.url);
  store.etag = '"v2"';
  store.tamper = (reply, { url }) => url.endsWith("=0") && refuse(reply, 403);
  await assert.rejects(expectAt(channel, 4 * BLOCK, 9), { code: "ESTALE", status: 412 });
});

redirected("keeps the caller's headers from another origin", async (front, store) => {
  await readTwice(front.url.replace("//", "//me:secret@"), { headers: KEY });
  assert.deepEqual(sent(front, "x-api-key"), ["secret"]);
  assert.deepEqual(
    [...sent(store, "x-api-key"), ...sent(store, "authorization")].filter(Boolean),
    [],
  );
});

redirected("does not let another origin aim the caller's headers", async (front, store) => {
  front.tamper = (reply, _, i) => i === 0 && refuse(reply, 307, { location: store.url });
  store.tamper = (reply) => refuse(reply, 307, { location: `${front.url}2` });
  await readTwice(front.url, { headers: KEY });
  assert.deepEqual(sent(front, "x-api-key"), ["secret", undefined, undefined, undefined]);
});

redirected("signs each stop within the origin, and keeps the last", async (front) => {
  const location = Buffer.from("moved/é").toString("latin1");
  const answer = new Response(null, { status: 301, headers: { location } });
  const fetch = (url, init) => url === front.url ? Promise.resolve(answer) : signedFetch(url, init);
  front.tamper = undefined;
  await readTwice(front.url, { fetch, headers: KEY });
  assert.deepEqual(paths(front), Array(3).fill("/moved/%C3%A9"));
  assert.deepEqual(sent(front, "authorization"), paths(front));
  assert.deepEqual(sent(front, "x-api-key"), Array(3).fill("secret"));
});

redirected("neither gives a signer another origin nor goes around it", async (front, store) => {
  const given = [];
  await readTwice(front.url, { fetch: (url, init) => (given.push(url), signedFetch(url, init)) });
  assert.deepEqual(given, Array(4).fill(front.url));
  assert.deepEqual(sent(store, "authorization"), [undefined, undefined, undefined]);
});

redirected("gives no other origin to a signer that will not follow", async (front, store) => {
  const fetch = (url, init) => signedFetch(url, { ...init, redirect: "manual" });
  const refusal = { code: "EIO", status: 302, message: /fetchAnyOrigin/ };
  await assert.rejects(readTwice(front.url, { fetch }), refusal);
  assert.deepEqual(sent(store, "authorization"), []);
});

redirected("keeps another origin, and no headers, with fetchAnyOrigin", async (front, store) => {
  const given = [];
  const noting = (url, init) => (given.push(url), fetch(url, init));
  await readTwice(front.url, { fetch: noting, fetchAnyOrigin: true, headers: KEY });
  assert.deepEqual(given, [front.url, ...Array(3).fill(`${store.url}?secret=0`)]);
  assert.deepEqual(sent(store, "x-api-key"), [undefined, undefined, undefined]);
  await assert.rejects(HttpChannel.open(front.url, { fetchAnyOrigin: "false" }), TypeError);
});

redirected("does not keep a link that it was given for HEAD", async (front, store) => {
  store.tamper = (reply, { method, url }) => {
    reply.headers["content-range"] = null;
    if ((method === "HEAD") === url.endsWith("=0")) refuse(reply, 403);
  };
  await readTwice(front.url);
  assert.deepEqual(front.requests.map(({ method }) => method), ["GET", "HEAD"]);
});

redirected("refuses a loop and a Location that is not HTTP, and quotes neither", async (front) => {
  const faults = [
    ["?a secret", /after 20 redirects/, 21],
    ["http://[bad/?a secret", /invalid Location/, 1],
    ["data:,secret", /invalid Location/, 1],
    [null, /status 302$/, 1],
  ];
  for (const [location, message, count] of faults) {
    front.requests.length = 0;
    front.tamper = (reply) => refuse(reply, 302, { location });
    const error = await HttpChannel.open(front.url).catch((error) => error);
    assert.match(error.message, message);
    assert.deepEqual([error.code, error.status, front.requests.length], ["EIO", 302, count]);
    assert.doesNotMatch(inspect(error), /secret/);
  }
});

redirected("quotes no query when fetch itself meets a bad Location", async (front) => {
  front.tamper = (reply) => refuse(reply, 302, { location: "http://me:a secret@[bad/?a secret" });
  const follow = (url, init) => fetch(url, { ...init, redirect: "follow" });
  const opening = HttpChannel.open(`${front.url}?secret`, { fetch: follow, retries: 0 });
  await assert.rejects(opening, (error) => error.code === "EIO" && !/secret/.test(inspect(error)));
});
