/** Each misuse runs in a process of its own, where a crash is a result like any other. */
import assert from "node:assert/strict";
import { after, test } from "node:test";
import { outcomeOf } from "../support/child.ts";
import { MISUSES } from "./misuses.ts";
import { freshFiles, script, SLOW } from "./support.ts";

const fresh = freshFiles(after);

for (const name of Object.keys(MISUSES)) {
  test(`The process survives ${name}`, SLOW, () => {
    const command = script("misuses.ts", [name, fresh()], [
      "-A",
      "--v8-flags=--expose-gc",
    ]);
    const { status, stdout, stderr } = outcomeOf(command);
    assert.deepEqual(
      [status, stdout],
      [0, "survived\n"],
      `${status}: ${stderr}`,
    );
  });
}
