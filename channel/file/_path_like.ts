import { isA, kindOf } from "@millrace/bytes/internal";

/** A path, a `file:` URL, or a `FilePath`. */
export type PathLike = string | URL | { readonly path: string };

/** Spells a path as a string. */
export function pathOf(path: PathLike): string {
  if (typeof path === "string") return path;
  if (isA(path, URL)) return pathOfUrl(path);
  if (typeof path?.path === "string") return path.path;
  throw new TypeError(`Cannot use ${kindOf(path)} as a path: expected a string, URL or FilePath`);
}

function pathOfUrl(url: URL): string {
  const { process } = globalThis as { process?: { platform?: string } };
  const isWindows = process?.platform === "win32";
  if (url.protocol !== "file:" || (url.host && !isWindows) || /%2f/i.test(url.pathname)) {
    const shown = `${url.protocol}//${url.host}${url.pathname}`;
    throw new TypeError(`Cannot use ${shown} as a path: expected the URL of a local file`);
  }
  const path = decodeURIComponent(url.pathname.replace(/%(?![\da-f]{2})/gi, "%25"));
  if (!isWindows) return path;
  return url.host ? `//${url.host}${path}` : path.replace(/^\/(?=[a-z]:)/i, "");
}
