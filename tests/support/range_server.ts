import { RangeChannel } from "@millrace/channel";
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { createServer } from "node:http";

const PERIOD = 65521;
const TILE = Uint8Array.from({ length: 2 * PERIOD }, (_, i) => (i % PERIOD) ** 2 % PERIOD);

/** Part of an endless object. Its period is a prime, so a block out of place shows. */
export function pattern(start, end) {
  const bytes = new Uint8Array(end - start);
  const tile = TILE.subarray(start % PERIOD, start % PERIOD + PERIOD);
  for (let at = 0; at < bytes.length; at += PERIOD) {
    bytes.set(tile.subarray(0, end - start - at), at);
  }
  return bytes;
}

/** Throws unless `bytes` are the pattern at `position`. */
export function assertPattern(bytes, position) {
  if (Buffer.compare(bytes, pattern(position, position + bytes.length)) === 0) return;
  throw new Error(`The ${bytes.length} bytes at ${position} are wrong`);
}

/** Reads `length` bytes at `position`, and throws unless they are all there and right. */
export async function expectAt(channel, position, length) {
  const bytes = new Uint8Array(length);
  const count = await channel.readAt(bytes, position);
  if (count !== length) throw new Error(`Read ${count} of ${length} bytes at ${position}`);
  assertPattern(bytes, position);
}

/** Reads from the cursor to the end, checking every byte. Gives the count. */
export async function scan(channel, step, onStep = () => {}) {
  const bytes = new Uint8Array(step);
  const start = channel.position;
  for (let at = start;; onStep(at)) {
    const count = await channel.read(bytes);
    if (count === null) return at - start;
    assertPattern(bytes.subarray(0, count), at);
    at += count;
  }
}

/** Waits until `isDone()`, for five seconds at most. */
export async function until(isDone) {
  for (let turns = 0; !isDone(); turns++) {
    if (turns === 1000) throw new Error(`Gave up waiting for ${isDone}`);
    await new Promise((resolve) => setTimeout(resolve, 5));
  }
}

/** A channel over streams of the pattern, and a record of what it does with them. */
export function streamed(size, options = {}, { chunk = 65536, before = () => {} } = {}) {
  const log = { ranges: [], open: 0, peak: 0 };
  function fetchRange(start, end) {
    assert.ok(start < end && end <= size);
    log.ranges.push([start, end]);
    log.peak = Math.max(log.peak, ++log.open);
    let isOpen = true;
    const finish = () => {
      if (isOpen) log.open--;
      isOpen = false;
    };
    const pull = async (controller) => {
      try {
        await before(start);
      } catch (error) {
        finish();
        throw error;
      }
      if (start < end) controller.enqueue(pattern(start, start = Math.min(start + chunk, end)));
      else finish(), controller.close();
    };
    return new ReadableStream({ pull, cancel: finish }, { highWaterMark: 0 });
  }
  return { channel: new RangeChannel({ size, etag: "1", fetchRange }, options), log };
}

/** What a correct server would answer. */
function rightReply({ method, headers }, { content, size, etag }) {
  const reply = (status, start, end, more = {}) => ({
    status,
    start,
    end,
    content,
    headers: { etag, ...more },
  });
  const condition = headers["if-match"];
  if (condition && (condition !== etag || etag.startsWith("W/"))) return reply(412, 0, 0);
  const range = method === "GET" && /^bytes=(\d*)-(\d+)$/.exec(headers.range ?? "");
  if (!range) return reply(200, 0, size);
  const [start, end] = range[1] === ""
    ? [Math.max(size - Number(range[2]), 0), size]
    : [Number(range[1]), Math.min(Number(range[2]) + 1, size)];
  if (start >= size) return reply(416, 0, 0, { "content-range": `bytes */${size}` });
  return reply(206, start, end, { "content-range": `bytes ${start}-${end - 1}/${size}` });
}

async function send(request, response, reply) {
  const { status, start, end, body, cutAfter, stallAfter } = reply;
  if (reply.reset) return request.socket.destroy();
  if (reply.silent) return;
  const headers = { "content-length": body?.length ?? end - start, ...reply.headers };
  response.writeHead(
    status,
    Object.fromEntries(Object.entries(headers).filter(([, v]) => v != null)),
  );
  if (request.method === "HEAD") return response.end();
  if (body) return response.end(body);
  response.flushHeaders();
  const stop = Math.min(end, start + (cutAfter ?? stallAfter ?? Infinity));
  for (let at = start; at < stop && !request.socket.destroyed; at += 65536) {
    const next = Math.min(at + 65536, stop);
    const chunk = reply.content?.subarray(at, next) ?? pattern(at, next);
    await new Promise((resolve) => response.write(chunk, resolve));
  }
  if (stop === end) return response.end();
  if (cutAfter === undefined) return;
  if (reply.cutWhen) await until(reply.cutWhen);
  request.socket.end();
}

/**
 * Calls `use` with a loopback server of the pattern: `{ url, size, etag, requests, open, tamper }`.
 * Given `content`, it serves those bytes instead.
 * `size`, `etag` and `tamper` may be set at any time. `tamper(reply, request, index)` sees the right
 * reply and may change its `status`, `headers` (null removes one), `start` and `end`, or set `body`,
 * `cutAfter` or `stallAfter` (a count of bytes), `silent` or `reset`. It may be async. A cut
 * waits until `cutWhen()`, if that is set.
 */
export async function withRangeServer(options, use) {
  const size = options.content?.length ?? 1 << 20;
  const state = { size, etag: '"v1"', requests: [], open: 0, ...options };
  const sockets = new Set();
  const server = createServer(async (request, response) => {
    const { method, url, headers } = request;
    const index = state.requests.push({ method, url, headers }) - 1;
    state.open++;
    response.once("close", () => state.open--);
    const reply = rightReply(request, state);
    await state.tamper?.(reply, request, index);
    await send(request, response, reply);
  });
  server.on("connection", (socket) => sockets.add(socket));
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  state.url = `http://127.0.0.1:${server.address().port}/object.bin`;
  try {
    return await use(state);
  } finally {
    for (const socket of sockets) socket.destroy();
    await new Promise((resolve) => server.close(resolve));
  }
}
