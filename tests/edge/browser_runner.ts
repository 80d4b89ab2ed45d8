/** Stands in for what the contracts use of node:test, node:assert and node:stream, in a browser. */
const tests = [];
const titles = [];

globalThis.setImmediate = (callback) => setTimeout(callback);

export const Readable = {
  from: (chunks) => ({
    async *[Symbol.asyncIterator]() {
      yield* chunks;
    },
  }),
};

export function describe(title, body) {
  titles.push(title);
  body();
  titles.pop();
}

export const test = (title, body) => tests.push({ title: [...titles, title].join(", "), body });

/** Runs the tests, and gives the title of each, and how it failed if it did. */
export async function runTests() {
  const results = [];
  for (const { title, body } of tests) {
    const failure = await Promise.resolve().then(body).then(() => null, (error) => error.stack);
    results.push({ title, failure });
  }
  return results;
}

function ok(isTrue, message = "an assertion failed") {
  if (!isTrue) throw new Error(message);
}

function isSame(a, b) {
  if (Object(a) !== a || Object(b) !== b) return Object.is(a, b);
  const keys = Object.keys(a);
  return a.constructor === b.constructor && keys.length === Object.keys(b).length &&
    keys.every((key) => isSame(a[key], b[key]));
}

function matches(error, expected = {}) {
  if (expected instanceof RegExp) return expected.test(error);
  if (expected.prototype instanceof Error) return error instanceof expected;
  if (typeof expected === "function") return expected(error);
  return Object.entries(expected).every(([key, value]) =>
    value instanceof RegExp ? value.test(error[key]) : isSame(error[key], value)
  );
}

function throws(body, expected) {
  try {
    body();
  } catch (error) {
    return ok(matches(error, expected), `the wrong error: ${error?.stack}`);
  }
  ok(false, "nothing was thrown");
}

export default {
  ok,
  throws,
  equal: (a, b) => ok(Object.is(a, b), `${a} is not ${b}`),
  deepEqual: (a, b) => ok(isSame(a, b), `${a} differs from ${b}`),
  match: (text, pattern) => ok(pattern.test(text), `${text} does not match ${pattern}`),
  rejects: (call, expected) =>
    (typeof call === "function" ? call() : call).then(
      () => ok(false, "nothing was rejected"),
      (error) => ok(matches(error, expected), `the wrong error: ${error?.stack}`),
    ),
};
