/** Makes stacks from a table of layers, and checks many of them within one test. */
import assert from "node:assert/strict";
import process from "node:process";
import { seeded } from "../support/random.ts";

/** Gives each row of a table its key as a name. */
export const rowsOf = (table) => Object.entries(table).map(([name, row]) => ({ name, ...row }));

/** Some layers, from the top down. */
class Stack {
  constructor(layers, seed) {
    this.layers = layers;
    this.top = layers[0];
    this.name = layers.map(({ name }) => name).join(" > ") + (seed ? ` (seed ${seed})` : "");
  }

  has(trait) {
    return this.layers.some((layer) => layer[trait]);
  }

  get isPossible() {
    return this.layers.every((layer, depth) => {
      const above = this.layers.slice(0, depth);
      if (layer.isTopOnly) return depth === 0;
      return !(layer.needsText && above.some(({ encode }) => encode));
    });
  }

  /** This stack with one more layer, which has `depth` layers over it. */
  with(layer, depth) {
    return new Stack(this.layers.toSpliced(depth, 0, layer));
  }

  /**
   * The depths from `least` down at which to put a failing layer. In a pair it goes only at the
   * bottom: anywhere else it would repeat what is asked of each layer alone.
   */
  faultDepths(least) {
    const { length } = this.layers;
    return length === 2 ? [2] : [...this.layers.keys(), length].slice(least);
  }

  /** Builds the layers and gives them all. `keepOpen` is for the lowest, and `signal` for the top. */
  build(bottom, { keepOpen, signal } = {}) {
    const built = [];
    for (const layer of this.layers.toReversed()) {
      const isTop = built.length === this.layers.length - 1;
      const options = {
        keepOpen: built.length === 0 && keepOpen,
        signal: isTop ? signal : undefined,
      };
      const made = layer.wrap(built[0] ?? bottom, options);
      built.unshift(isTop && layer.asStream ? layer.asStream(made, { signal }) : made);
    }
    return built;
  }

  wrap = (bottom, options) => this.build(bottom, options)[0];
  encode = (bytes) => this.layers.reduce((part, { encode }) => encode?.(part) ?? part, bytes);
  decode = (bytes) => this.layers.reduceRight((part, { decode }) => decode?.(part) ?? part, bytes);
}

export const stackOf = (...layers) => new Stack(layers);

export const singles = (layers) => layers.map((layer) => stackOf(layer));

export const pairs = (layers) =>
  layers.flatMap((upper) => layers.map((lower) => stackOf(upper, lower)))
    .filter((stack) => stack.isPossible);

/** For each seed from 1 to `count`, a stack three or four deep with a user's own filter in it. */
export function randomStacks(layers, count) {
  return Array.from({ length: count }, (_, index) => {
    const { int, pick } = seeded(index + 1);
    for (;;) {
      const stack = new Stack(Array.from({ length: int(3, 4) }, () => pick(layers)), index + 1);
      if (stack.isPossible && stack.has("isUsers")) return stack;
    }
  });
}

/**
 * The `count` items whose turn it is, so that neighbouring stacks meet different ones. With
 * `ALL_STACKS=1` in the environment it gives them all, and the tests take some minutes.
 */
export function inTurn(items, turn, count = 1) {
  if (process.env.ALL_STACKS) return items;
  return Array.from({ length: count }, (_, i) => items[(turn * count + i) % items.length]);
}

/** Options of a test that goes through many stacks. */
export const LONG = { timeout: 1_800_000 };

const NEVER_SETTLED = new Error("a call never settled");

async function unlessStuck(check) {
  let timer;
  const limit = new Promise((_, reject) => timer = setTimeout(reject, 30_000, NEVER_SETTLED));
  try {
    await Promise.race([check(), limit]);
  } finally {
    clearTimeout(timer);
  }
}

/**
 * Calls `check(item, note, index)` for each item, and then fails with every kind of failure and the
 * first items that showed it. `note(text)` says what is being tried, for that report.
 */
export async function checkEach(items, check) {
  assert.ok(items.length > 0, "there is nothing to check");
  const kinds = new Map();
  for (const [index, item] of items.entries()) {
    let doing = "";
    try {
      await unlessStuck(() => check(item, (text) => doing = `: ${text}`, index));
    } catch (error) {
      const [kind] = String(error?.message ?? error).split("\n");
      if (!kinds.has(kind)) kinds.set(kind, { error, places: [] });
      kinds.get(kind).places.push(item.name + doing);
      if (error === NEVER_SETTLED) break;
    }
  }
  if (kinds.size === 0) return;
  const report = [...kinds].map(([kind, { places }]) =>
    [`${places.length} of ${items.length}: ${kind}`, ...places.slice(0, 5)].join("\n    ")
  );
  throw new Error(`\n  ${report.join("\n  ")}`, { cause: [...kinds.values()][0].error });
}

/** Gives what `promise` rejects with, or undefined. */
export const errorOf = (promise) => promise.then(() => undefined, (error) => error);

export const latin1 = (bytes) => Array.from(bytes, (byte) => String.fromCharCode(byte)).join("");

export function join(...parts) {
  return Uint8Array.from(parts.flatMap((part) => [...part]));
}
