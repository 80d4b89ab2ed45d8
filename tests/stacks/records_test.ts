/** Over a live source, a record leaves every layer as the same reads do when each is awaited. */
import assert from "node:assert/strict";
import { test } from "node:test";
import { DataInputStream } from "@millrace/data";
import { TeeInputStream } from "@millrace/streams";
import { ascii, copier, live, LIVE_KINDS, turn } from "../support/live.ts";
import { seeded } from "../support/random.ts";
import { raise } from "./filters.ts";
import { INPUT_LAYERS } from "./input_layers.ts";
import { checkEach, inTurn, latin1, LONG, pairs, randomStacks, singles } from "./stack.ts";

const LAYERS = INPUT_LAYERS.filter((layer) => !layer.isTopOnly);
const KINDS = Object.keys(LIVE_KINDS);
const TIMEOUT = new Error("timed out");
const TAIL = "the bytes of the next reader";

// A decoder yields its reads as [name, ...arguments], so that one text serves both forms.

function* word(expected) {
  if ((yield ["readString", expected.length]) !== expected) throw new SyntaxError(expected);
  return expected;
}

function* firstOf(...words) {
  for (const expected of words) {
    try {
      return yield ["attempt", word(expected)];
    } catch {
      // Every error, even the one that says that bytes have yet to come.
    }
  }
  return "none";
}

function* fields() {
  let sum = 0;
  for (let field; (field = yield ["readShort"]) !== 0x2e2e;) sum = (sum * 31 + field) | 0;
  return sum;
}

const counted = (text) => String(text.length).padStart(3, "0") + text;
const rest = (section) => latin1(section.readAllBytesSync());

/** By its tag: how to write a part of a record that holds `text`, and how to read it. */
const PARTS = {
  a: [counted, function* () {
    return yield ["readString", Number(yield ["readString", 3])];
  }],
  b: [counted, function* () {
    return rest(yield ["section", Number(yield ["readString", 3])]);
  }],
  c: [(text) => `${text}--;`, function* () {
    return rest(yield ["sectionUntil", "--;"]);
  }],
  d: [(text) => `${text}\n`, function* () {
    return yield ["readLine"];
  }],
  e: [(text) => `${text};;`, function* () {
    return latin1(yield ["readUntil", ";;"]);
  }],
  f: [(text) => ["ping", "subscribe", "unsubscribe"][text.length % 3], () => {
    return firstOf("ping", "subscribe", "unsubscribe");
  }],
  g: [(text) => `${text}${text}..`, fields],
  h: [counted, function* () {
    const count = Number(latin1(yield ["peek", 3]));
    yield ["skipNBytes", 3 + count];
    return count;
  }],
};

function* record() {
  const values = [];
  for (let tag; (tag = yield ["readString", 1]) !== "!";) values.push(yield* PARTS[tag][1]());
  return values;
}

function runSync(input, reads) {
  for (let step = reads.next();;) {
    if (step.done) return step.value;
    const [name, ...args] = step.value;
    let value;
    try {
      value = name === "attempt"
        ? input.parseSync(() => runSync(input, args[0]))
        : input[`${name}Sync`](...args);
    } catch (error) {
      step = reads.throw(error);
      continue;
    }
    step = reads.next(value);
  }
}

async function runAwaited(input, reads, patiently) {
  for (let step = reads.next();;) {
    if (step.done) return step.value;
    const [name, ...args] = step.value;
    if (name === "attempt") input.mark(100);
    step = await (name === "attempt"
      ? runAwaited(input, args[0], patiently).catch((
        error,
      ) => (input.reset(), Promise.reject(error)))
      : patiently((options) => input[name](...args, options)))
      .then((value) => reads.next(value), (error) => reads.throw(error));
  }
}

const decodeParts = (input) => runSync(input, record());

const FORMS = {
  awaited: (input, patiently) => runAwaited(input, record(), patiently),
  parse: (input, patiently, decode) => patiently((options) => input.parse(decode, options)),
  records: async (input, patiently, decode) =>
    (await patiently((options) => input.records(decode, options).next())).value,
};

/** Reads `count` records through `stack` and a tee, and then perhaps the tail. Says what it saw. */
async function observe(form, plan) {
  const { stack, kind, seed, text, count, chunkSize, readsTail, decode = decodeParts } = plan;
  const random = seeded(seed);
  const bytes = stack.encode(ascii(text + TAIL));
  let controller = new AbortController();
  let at = 0;
  // Where no layer frames the bytes, the tail is held back, so a read of it would wait for ever.
  const keepsLength = stack.layers.every(({ encode }) => !encode || encode === raise);
  let end = keepsLength ? text.length : bytes.length;
  let isStarved = false;
  const sendNext = async () => {
    if ((isStarved = at === end)) return;
    const chunk = bytes.slice(at, at = Math.min(at + random.int(1, chunkSize), end));
    const luck = random.int(0, 5);
    if (luck < 2) await turn();
    if (luck === 0) {
      controller.abort(TIMEOUT);
      await turn();
    }
    peer.send(chunk);
  };
  const peer = live(kind, sendNext);
  const patiently = async (call) => {
    for (;;) {
      try {
        return await call({ signal: (controller = new AbortController()).signal });
      } catch (error) {
        if (error !== TIMEOUT) throw error;
      }
    }
  };
  const copy = copier();
  const input = new DataInputStream(stack.wrap(new TeeInputStream(peer.source, copy.sink)));
  const values = [];
  for (let i = 0; i < count; i++) {
    values.push([await FORMS[form](input, patiently, decode), input.position]);
  }
  for (let i = 0; i < 4; i++) await turn();
  const seen = { values, asked: peer.asked, copy: copy.text, isStarved };
  if (readsTail) {
    end = bytes.length;
    if (isStarved) sendNext();
    seen.tail = await patiently((options) => input.readString(TAIL.length, options));
  }
  await input.close();
  assert.ok(new TextDecoder("latin1").decode(bytes).startsWith(copy.text), "the copy is wrong");
  return { ...seen, end: copy.end };
}

const lettersOf = ({ int }, length) =>
  Array.from({ length }, () => String.fromCharCode(int(97, 122))).join("");

function smallRecord(random) {
  const parts = Array.from({ length: random.int(1, 4) }, () => {
    const tag = random.pick(Object.keys(PARTS));
    return tag + PARTS[tag][0](lettersOf(random, random.int(0, 40)));
  });
  return `${parts.join("")}!`;
}

const STACKS = {
  "one layer": singles(LAYERS).flatMap((stack) => [stack, stack, stack, stack]),
  "two layers": pairs(LAYERS),
  "deep stacks": randomStacks(LAYERS, 40),
};

for (const [name, stacks] of Object.entries(STACKS)) {
  test(
    `records leave the layers as awaited reads do: ${name}`,
    LONG,
    () =>
      checkEach(stacks, async (stack, note, index) => {
        const random = seeded(index + 1);
        const text = Array.from({ length: 3 }, () => smallRecord(random)).join("");
        for (const kind of inTurn(KINDS, index)) {
          const plan = { stack, kind, seed: index, text, count: 3, chunkSize: 30 };
          plan.readsTail = random.int(0, 1) === 1;
          note(`awaited, ${kind}, seed ${index}`);
          const expected = await observe("awaited", plan);
          if (plan.readsTail) assert.equal(expected.tail, TAIL);
          for (const form of ["parse", "records"]) {
            note(`${form}, ${kind}, seed ${index}`);
            assert.deepEqual(await observe(form, plan), expected);
          }
        }
      }),
  );
}

test(
  "a guess at a large record of small fields loses no byte, and is no failure",
  LONG,
  async () => {
    const text = lettersOf(seeded(1), 16_000);
    const decode = (input) => {
      let sum = 0;
      for (let i = 0; i < text.length; i += 4) sum = (sum * 31 + input.readIntSync()) | 0;
      return sum;
    };
    const values = [[decode(new DataInputStream(ascii(text))), text.length]];
    let unfinished = 0;
    // A clock that stands still, as a Worker's does, makes a guess likely however busy the machine is.
    const { now } = performance;
    performance.now = () => 0;
    try {
      await checkEach(singles(LAYERS), async (stack, note, index) => {
        for (const [i, kind] of KINDS.entries()) {
          note(kind);
          const readsTail = (index + i) % 2 === 0;
          const plan = { stack, kind, seed: index + i, text, count: 1, chunkSize: 400, readsTail };
          const seen = await observe(i < 2 ? "parse" : "records", { ...plan, decode });
          assert.deepEqual(seen.values, values);
          assert.equal(seen.tail, readsTail ? TAIL : undefined);
          assert.equal(seen.end, "closed");
          if (seen.isStarved) unfinished++;
        }
      });
    } finally {
      performance.now = now;
    }
    assert.ok(unfinished > 0, "no guess outlived its record");
  },
);
