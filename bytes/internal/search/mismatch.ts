/** The first index at which two runs of bytes differ, or -1 if one is the beginning of the other. */
export function mismatch(a: Uint8Array, b: Uint8Array): number {
  const shared = Math.min(a.length, b.length);
  for (let i = 0; i < shared; i++) if (a[i] !== b[i]) return i;
  return -1;
}
