/** Every output layer over an atomic file: a close commits, and an abort leaves the old content. */
import assert from "node:assert/strict";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { FileOutputStream } from "@millrace/streams/file";
import { withDirectory } from "../support/scratch.ts";
import { OUTPUT_LAYERS } from "./output_layers.ts";
import { checkEach, LONG, singles } from "./stack.ts";
import { isWhole, play, scriptOf, twinsOf } from "./writing.ts";

test(
  "an atomic file changes only if the stack above it closes",
  LONG,
  () =>
    withDirectory((folder) =>
      checkEach(singles(OUTPUT_LAYERS), async (stack, note) => {
        const path = `${folder}/file`;
        for (const twin of twinsOf(stack)) {
          for (const ending of ["close", "abort"]) {
            note(`${ending} (${twin.name})`);
            writeFileSync(path, "old");
            const file = await twin.call(FileOutputStream, "open", path, { atomic: true });
            const { heard } = await play(stack, file, twin, scriptOf(stack).with(-1, [ending]));
            const bytes = new Uint8Array(readFileSync(path));
            if (ending === "abort") assert.equal(new TextDecoder().decode(bytes), "old");
            else assert.deepEqual([isWhole(stack, { bytes }), heard], [true, []]);
            assert.deepEqual([readdirSync(folder), file.isOpen], [["file"], false]);
          }
        }
      })
    ),
);
