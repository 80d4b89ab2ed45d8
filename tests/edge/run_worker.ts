import { Miniflare } from "miniflare";
import { bundle } from "./bundle.ts";

/** Bundles a Worker from esbuild's `input`, and calls `use` with its URL. It has an R2 `BUCKET`. */
export async function runWorker(input, compatibilityDate, use) {
  const [{ text }] = (await bundle({ ...input, write: false })).outputFiles;
  const modules = [{ type: "ESModule", path: "worker.js", contents: text }];
  // Without `cf: false`, it would fetch sample request metadata from the internet.
  const settings = { r2Buckets: ["BUCKET"], host: "127.0.0.1", cf: false };
  const miniflare = new Miniflare({ modules, compatibilityDate, ...settings });
  await miniflare.ready.then(use).finally(() => miniflare.dispose());
}
