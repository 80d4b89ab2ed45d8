/** Path names as text: nothing here touches the disk. */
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
  if (url.protocol !== "file:" || (url.host && !isWindows()) || /%2f/i.test(url.pathname)) {
    const shown = `${url.protocol}//${url.host}${url.pathname}`;
    throw new TypeError(`Cannot use ${shown} as a path: expected the URL of a local file`);
  }
  const path = decodeURIComponent(url.pathname.replace(/%(?![\da-f]{2})/gi, "%25"));
  if (!isWindows()) return path;
  return url.host ? `//${url.host}${path}` : path.replace(/^\/(?=[a-z]:)/i, "");
}

/** Whether paths follow Windows's rules. */
export function isWindows(): boolean {
  return (globalThis as { process?: { platform?: string } }).process?.platform === "win32";
}

export function separator(): string {
  return isWindows() ? "\\" : "/";
}

/** The part of a tidy path that is not a name: `/`, or on Windows `\`, `\\`, `C:` or `C:\`. */
export function rootOf(path: string): string {
  return (isWindows() ? /^(?:[a-z]:\\?|\\{1,2})/i : /^\//).exec(path)?.[0] ?? "";
}

/** Drops repeated and trailing separators. `.` and `..` stay: past a link, only the disk knows. */
export function tidy(path: string): string {
  const text = isWindows() ? path.replaceAll("/", "\\") : path;
  const root = rootOf(text);
  return root + text.slice(root.length).split(separator()).filter(Boolean).join(separator());
}

/** Splits a tidy path before its last name. */
export function split(path: string): { parent: string | null; name: string } {
  const root = rootOf(path).length;
  const cut = path.lastIndexOf(separator());
  const name = path.slice(Math.max(cut + 1, root));
  return { parent: name === "" ? null : path.slice(0, Math.max(cut, root)) || null, name };
}

/** Puts `child` under `parent`, even if it is absolute. As in Java, an empty parent is the root. */
export function join(parent: string, child: string): string {
  const isJoined = parent.endsWith(separator());
  const rest = tidy(child).replace(isWindows() ? /^\\+/ : /^\//, "");
  return tidy(parent + (isJoined ? "" : separator()) + rest);
}

/** Resolves `.` and `..` in a tidy, absolute path. */
export function collapse(path: string): string {
  const root = rootOf(path);
  const names: string[] = [];
  for (const name of path.slice(root.length).split(separator())) {
    if (name === "..") names.pop();
    else if (name !== ".") names.push(name);
  }
  return root + names.join(separator());
}

/** Gives the `file:` URL of an absolute path. */
export function urlOf(path: string): URL {
  const names = path.split(separator()).map((name) => encodeURIComponent(name));
  const text = names.join("/").replace(/^([a-z])%3A/i, "/$1:");
  return new URL(text.startsWith("//") ? `file:${text}` : `file://${text}`);
}
