/** A stack keeps the contract that each of its layers keeps. Each meets a third of the rules. */
import { test } from "node:test";
import { SINKS, SOURCES } from "../support/awkward.ts";
import { inputContract } from "../support/input_contract.ts";
import { outputContract } from "../support/output_contract.ts";
import { INPUT_LAYERS } from "./input_layers.ts";
import { OUTPUT_LAYERS } from "./output_layers.ts";
import { checkEach, inTurn, LONG, pairs, randomStacks } from "./stack.ts";

/** The rules that a stack cannot keep, by design, if one of its layers has the trait. */
const NOT_FOR = {
  isAsyncOnly: /\(sync\)|a Sync call/,
  // These wait for a flush to fail or to hang, and output_test.ts asks the same of the close.
  stopsFlush: /after a failed write|a sink that makes no progress|an abort rejects|would overtake/,
  keepsErrors: /after a failed write|a sink that makes no progress|refuses calls once closed/,
  // Such a hook cannot be taken back once its first call has gone through.
  callsSinkTwice: /a Sync call that would wait/,
};

function checkContract(contract, stacks) {
  return checkEach(stacks, async (stack, note, turn) => {
    const [rules, titles] = [[], []];
    contract(stack.name, stack, {
      describe: (title, body) => (titles.push(title), body(), titles.pop()),
      test: (title, body) => rules.push({ title: [...titles.slice(1), title].join(", "), body }),
      sources: inTurn(SOURCES, turn),
      sinks: inTurn(SINKS, turn),
    });
    const kept = rules.filter(({ title }) =>
      Object.entries(NOT_FOR).every(([trait, pattern]) => !stack.has(trait) || !pattern.test(title))
    );
    for (const { title, body } of inTurn(kept, turn, Math.ceil(kept.length / 3))) {
      note(title);
      await body();
    }
  });
}

for (
  const [kind, contract, table] of [
    ["input", inputContract, INPUT_LAYERS],
    ["output", outputContract, OUTPUT_LAYERS],
  ]
) {
  const layers = table.filter(({ isTopOnly }) => !isTopOnly);
  test(`each pair keeps the ${kind} contract`, LONG, () => checkContract(contract, pairs(layers)));
  test(
    `random stacks keep the ${kind} contract`,
    LONG,
    () => checkContract(contract, randomStacks(layers, 24)),
  );
}
