const MIB = 2 ** 20;

/** The heap that the defaults are made for, and that is assumed where the runtime does not say. */
const USUAL_HEAP = 512 * MIB;

/** V8 counts its space for new objects in the limit. That takes 48 to 192 MiB, by version. */
const [LEAST_YOUNG, MOST_YOUNG] = [48 * MIB, 192 * MIB];

interface Process {
  versions?: { bun?: string };
  getBuiltinModule(name: "node:v8"): { getHeapStatistics(): { heap_size_limit: number } };
}

let scale: number | undefined;

function heapSize(): number {
  try {
    const { process } = globalThis as unknown as { process: Process };
    // Bun's heap has no limit. The one that it reports only follows what is in use.
    if (process.versions?.bun) return Infinity;
    const limit = process.getBuiltinModule("node:v8").getHeapStatistics().heap_size_limit;
    if (limit > LEAST_YOUNG) {
      return Math.max(limit - MOST_YOUNG, Math.min(limit - LEAST_YOUNG, USUAL_HEAP));
    }
  } catch {
    // A browser or a Worker does not say.
  }
  return USUAL_HEAP;
}

/** Scales a default that protects a heap of 512 MiB to the heap that there is. It may be `Infinity`. */
export function scaledToHeap(limit: number): number {
  return Math.floor(limit * (scale ??= heapSize() / USUAL_HEAP));
}
