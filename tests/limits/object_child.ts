/** Takes limits, as JSON, and the name of a stream. Reads it, and prints how that ended. */
import { ObjectInputStream, toJS } from "@millrace/data/object";
import process from "node:process";
import { LARGE_VALUES, ODD_SHAPES, SHAPES } from "./object_shapes.ts";

const limits = JSON.parse(process.argv[2]);

/** Reads and converts every value. Gives "read", or the name of the error. */
function outcomeOf(chunks) {
  const input = new ObjectInputStream(chunks, limits);
  try {
    while (input.peekKindSync()) toJS(input.readObjectSync());
    return "read";
  } catch (error) {
    return error.name === "LimitError" ? error.name : error.stack;
  }
}

/**
 * Reads an endless stream of a shape. Then reads shorter ones, which end just before the limit, so
 * that `toJS` too meets the largest values that can reach it.
 */
function outcomeOfEndless(shape) {
  let offset;
  try {
    new ObjectInputStream(shape(Infinity), limits).readObjectSync();
  } catch (error) {
    if (error.name !== "LimitError") throw error;
    offset = error.offset;
  }
  const sizeOf = (count) => [...shape(count)].reduce((sum, chunk) => sum + chunk.length, 0);
  const most = Math.max(offset - sizeOf(0), 0) / (sizeOf(2) - sizeOf(1));
  for (const share of [0.9, 0.6]) {
    const outcome = outcomeOf(shape(Math.floor(most * share)));
    if (outcome === "read") break;
    if (outcome !== "LimitError") return outcome;
  }
  return "LimitError";
}

const name = process.argv[3];
const make = ODD_SHAPES[name] ?? LARGE_VALUES[name];
console.log(make ? outcomeOf(make()) : outcomeOfEndless(SHAPES[name]));
