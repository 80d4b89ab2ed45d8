import { InvalidValueError } from "@millrace/bytes";
import { checkType, isA, runAsync, runSync, type Steps } from "@millrace/bytes/internal";
import * as disk from "./_disk.ts";
import {
  isWindows,
  join,
  type PathLike,
  pathOf,
  rootOf,
  separator,
  split,
  tidy,
  urlOf,
} from "./_path_names.ts";

const READ = 4;
const WRITE = 2;
const EXECUTE = 1;

/** Says whether to list the entry `name` of `directory`. */
export type FilenameFilter = (name: string, directory: FilePath) => boolean;

/**
 * The name of a file or directory, which need not exist: Java's `File`. A question about something
 * that is not there gives false, 0 or `null`. A change gives true, or throws the cause where Java
 * would give false.
 *
 * @example
 * ```ts
 * import { FilePath } from "@millrace/channel";
 * import assert from "node:assert/strict";
 *
 * const file = await FilePath.createTempFile("report", ".csv");
 * assert.deepEqual(await file.parentFile!.list((name) => name === file.name), [file.name]);
 * await file.delete();
 * await assert.rejects(file.delete(), { name: "FileNotFoundError" });
 * ```
 */
export class FilePath {
  /** The path as it was given, without repeated or trailing separators. */
  readonly path: string;

  /** Names `path`, or `child` under it. As in Java, a `null` parent leaves just the child. */
  constructor(path: PathLike | null, child?: string) {
    const text = tidy(pathOf(path ?? child!));
    const isAlone = child === undefined || path === null;
    this.path = isAlone ? text : join(text, checkType("string", "the child", child));
  }

  /** What stands between the names in a path: `/`, or a backslash on Windows. */
  static get separator(): string {
    return separator();
  }

  /** What stands between the paths in a list of them: `:`, or `;` on Windows. */
  static get pathSeparator(): string {
    return isWindows() ? ";" : ":";
  }

  /** Makes an empty file with a new name, for its owner alone: by default a temporary `.tmp`. */
  static createTempFile(
    prefix: string,
    suffix?: string | null,
    directory?: PathLike,
  ): Promise<FilePath> {
    return runAsync(createTemp(prefix, suffix ?? ".tmp", directory));
  }

  /** Sync twin of {@linkcode createTempFile}. */
  static createTempFileSync(
    prefix: string,
    suffix?: string | null,
    directory?: PathLike,
  ): FilePath {
    return runSync(createTemp(prefix, suffix ?? ".tmp", directory));
  }

  /** The last name in the path. */
  get name(): string {
    return split(this.path).name;
  }

  /** The path without its last name, or `null` if that leaves nothing. */
  get parent(): string | null {
    return split(this.path).parent;
  }

  /** {@linkcode parent} as a `FilePath`. */
  get parentFile(): FilePath | null {
    const { parent } = this;
    return parent === null ? null : new FilePath(parent);
  }

  /** Whether the path does not depend on the working directory. */
  get isAbsolute(): boolean {
    const root = rootOf(this.path);
    return isWindows() ? root.length > 1 && !root.endsWith(":") : root !== "";
  }

  /** Whether the name starts with a dot. */
  get isHidden(): boolean {
    return this.name.startsWith(".");
  }

  /** The path, under the working directory unless it is absolute. `.` and `..` stay. */
  get absolutePath(): string {
    if (this.isAbsolute) return this.path;
    const directory = disk.workingDirectory();
    // Only Windows has roots that are not absolute: a drive alone, or a separator alone.
    const root = rootOf(this.path);
    const rest = this.path.slice(root.length);
    if (root === separator()) return join(rootOf(directory), rest);
    return join(directory.toLowerCase().startsWith(root.toLowerCase()) ? directory : root, rest);
  }

  /** {@linkcode absolutePath} as a `FilePath`. */
  get absoluteFile(): FilePath {
    return new FilePath(this.absolutePath);
  }

  /** Gives the absolute path with no `.`, `..` or link in it. It need not exist. */
  canonicalPath(): Promise<string> {
    return runAsync(this.#canonical());
  }

  /** Sync twin of {@linkcode canonicalPath}. */
  canonicalPathSync(): string {
    return runSync(this.#canonical());
  }

  /** Whether something is there. A link counts as what it leads to, here and below. */
  exists(): Promise<boolean> {
    return runAsync(disk.ask(this.path, () => true, false));
  }

  /** Sync twin of {@linkcode exists}. */
  existsSync(): boolean {
    return runSync(disk.ask(this.path, () => true, false));
  }

  /** Whether it is a regular file. */
  isFile(): Promise<boolean> {
    return runAsync(disk.ask(this.path, (status) => status.isFile(), false));
  }

  /** Sync twin of {@linkcode isFile}. */
  isFileSync(): boolean {
    return runSync(disk.ask(this.path, (status) => status.isFile(), false));
  }

  /** Whether it is a directory. */
  isDirectory(): Promise<boolean> {
    return runAsync(disk.ask(this.path, (status) => status.isDirectory(), false));
  }

  /** Sync twin of {@linkcode isDirectory}. */
  isDirectorySync(): boolean {
    return runSync(disk.ask(this.path, (status) => status.isDirectory(), false));
  }

  /** Whether it exists and this process may read it. */
  canRead(): Promise<boolean> {
    return runAsync(disk.may(this.path, READ));
  }

  /** Sync twin of {@linkcode canRead}. */
  canReadSync(): boolean {
    return runSync(disk.may(this.path, READ));
  }

  /** Whether it exists and this process may write it. */
  canWrite(): Promise<boolean> {
    return runAsync(disk.may(this.path, WRITE));
  }

  /** Sync twin of {@linkcode canWrite}. */
  canWriteSync(): boolean {
    return runSync(disk.may(this.path, WRITE));
  }

  /** Whether it exists and this process may run it, or enter it. */
  canExecute(): Promise<boolean> {
    return runAsync(disk.may(this.path, EXECUTE));
  }

  /** Sync twin of {@linkcode canExecute}. */
  canExecuteSync(): boolean {
    return runSync(disk.may(this.path, EXECUTE));
  }

  /** Gives the size in bytes, or 0 if nothing is there. */
  length(): Promise<number> {
    return runAsync(disk.ask(this.path, (status) => status.size, 0));
  }

  /** Sync twin of {@linkcode length}. */
  lengthSync(): number {
    return runSync(disk.ask(this.path, (status) => status.size, 0));
  }

  /** Gives the time of the last change in milliseconds since 1970, or 0 if nothing is there. */
  lastModified(): Promise<number> {
    return runAsync(disk.ask(this.path, (status) => Math.floor(status.mtimeMs), 0));
  }

  /** Sync twin of {@linkcode lastModified}. */
  lastModifiedSync(): number {
    return runSync(disk.ask(this.path, (status) => Math.floor(status.mtimeMs), 0));
  }

  /** Gives the size of its volume in bytes, or 0 if nothing is there. */
  totalSpace(): Promise<number> {
    return runAsync(disk.space(this.path, "blocks"));
  }

  /** Sync twin of {@linkcode totalSpace}. */
  totalSpaceSync(): number {
    return runSync(disk.space(this.path, "blocks"));
  }

  /** Gives the unused bytes of its volume, or 0 if nothing is there. */
  freeSpace(): Promise<number> {
    return runAsync(disk.space(this.path, "bfree"));
  }

  /** Sync twin of {@linkcode freeSpace}. */
  freeSpaceSync(): number {
    return runSync(disk.space(this.path, "bfree"));
  }

  /** Gives the unused bytes of its volume that any user may fill, or 0 if nothing is there. */
  usableSpace(): Promise<number> {
    return runAsync(disk.space(this.path, "bavail"));
  }

  /** Sync twin of {@linkcode usableSpace}. */
  usableSpaceSync(): number {
    return runSync(disk.space(this.path, "bavail"));
  }

  /** Gives the sorted names in the directory that pass `filter`, or `null` if it is not one. */
  list(filter?: FilenameFilter): Promise<string[] | null> {
    return runAsync(this.#list(filter));
  }

  /** Sync twin of {@linkcode list}. */
  listSync(filter?: FilenameFilter): string[] | null {
    return runSync(this.#list(filter));
  }

  /** Gives the sorted paths in the directory that pass `filter`, or `null` if it is not one. */
  listFiles(filter?: (file: FilePath) => boolean): Promise<FilePath[] | null> {
    return runAsync(this.#listFiles(filter));
  }

  /** Sync twin of {@linkcode listFiles}. */
  listFilesSync(filter?: (file: FilePath) => boolean): FilePath[] | null {
    return runSync(this.#listFiles(filter));
  }

  /** Makes an empty file, or gives false if something is there, in one step. */
  createNewFile(): Promise<boolean> {
    return runAsync(disk.createNew(this.path));
  }

  /** Sync twin of {@linkcode createNewFile}. */
  createNewFileSync(): boolean {
    return runSync(disk.createNew(this.path));
  }

  /** Makes the directory. Its parent must exist, and it must not. */
  mkdir(): Promise<true> {
    return runAsync(disk.mkdir(this.path));
  }

  /** Sync twin of {@linkcode mkdir}. */
  mkdirSync(): true {
    return runSync(disk.mkdir(this.path));
  }

  /** Makes the directory and any above it. Gives false if it was there already. */
  mkdirs(): Promise<boolean> {
    return runAsync(this.#mkdirs());
  }

  /** Sync twin of {@linkcode mkdirs}. */
  mkdirsSync(): boolean {
    return runSync(this.#mkdirs());
  }

  /** Moves it to `target`, replacing a file there. This object keeps the old path. */
  renameTo(target: PathLike): Promise<true> {
    return runAsync(disk.rename(this.path, target));
  }

  /** Sync twin of {@linkcode renameTo}. */
  renameToSync(target: PathLike): true {
    return runSync(disk.rename(this.path, target));
  }

  /** Deletes a file, a link or an empty directory. */
  delete(): Promise<true> {
    return runAsync(disk.remove(this.path));
  }

  /** Sync twin of {@linkcode delete}. */
  deleteSync(): true {
    return runSync(disk.remove(this.path));
  }

  /** Sets the time of the last change, in milliseconds since 1970. */
  setLastModified(time: number): Promise<true> {
    return runAsync(disk.touch(this.path, time));
  }

  /** Sync twin of {@linkcode setLastModified}. */
  setLastModifiedSync(time: number): true {
    return runSync(disk.touch(this.path, time));
  }

  /** Gives or takes the right to read: the owner's, or everybody's. */
  setReadable(allow = true, ownerOnly = true): Promise<true> {
    return runAsync(disk.permit(this.path, READ, allow, ownerOnly));
  }

  /** Sync twin of {@linkcode setReadable}. */
  setReadableSync(allow = true, ownerOnly = true): true {
    return runSync(disk.permit(this.path, READ, allow, ownerOnly));
  }

  /** Gives or takes the right to write: the owner's, or everybody's. */
  setWritable(allow = true, ownerOnly = true): Promise<true> {
    return runAsync(disk.permit(this.path, WRITE, allow, ownerOnly));
  }

  /** Sync twin of {@linkcode setWritable}. */
  setWritableSync(allow = true, ownerOnly = true): true {
    return runSync(disk.permit(this.path, WRITE, allow, ownerOnly));
  }

  /** Gives or takes the right to run or enter it: the owner's, or everybody's. */
  setExecutable(allow = true, ownerOnly = true): Promise<true> {
    return runAsync(disk.permit(this.path, EXECUTE, allow, ownerOnly));
  }

  /** Sync twin of {@linkcode setExecutable}. */
  setExecutableSync(allow = true, ownerOnly = true): true {
    return runSync(disk.permit(this.path, EXECUTE, allow, ownerOnly));
  }

  /** Whether `other` is a `FilePath` spelled the same. It does not ask the disk. */
  equals(other: unknown): boolean {
    return other instanceof FilePath && this.compareTo(other) === 0;
  }

  /** Gives -1, 0 or 1 as this path sorts before, with or after `other`. Windows ignores case. */
  compareTo(other: FilePath): number {
    const key = ({ path }: FilePath) => isWindows() ? path.toLowerCase() : path;
    return Number(key(this) > key(other)) - Number(key(this) < key(other));
  }

  /** Gives the `file:` URL of the absolute path. */
  toURL(): URL {
    return urlOf(this.absolutePath);
  }

  /** Gives the path. */
  toString(): string {
    return this.path;
  }

  /** A generator, so that a failure to find the working directory rejects the async twin. */
  *#canonical(): Steps<string> {
    return yield* disk.canonical(this.absolutePath);
  }

  *#list(filter: FilenameFilter = () => true): Steps<string[] | null> {
    return (yield* disk.list(this.path))?.filter((name) => verdict(filter(name, this))) ?? null;
  }

  *#listFiles(filter: (file: FilePath) => boolean = () => true): Steps<FilePath[] | null> {
    const files = (yield* disk.list(this.path))?.map((name) => new FilePath(this, name));
    return files?.filter((file) => verdict(filter(file))) ?? null;
  }

  /** Goes by the canonical path, so that `a/../b` does not make `a`. */
  *#mkdirs(): Steps<boolean> {
    return yield* disk.mkdirs(yield* this.#canonical());
  }
}

/** A promise counts as true, so a filter that calls `isFile` for `isFileSync` would pass all. */
function verdict(answer: unknown): unknown {
  if (!isA(answer, Promise)) return answer;
  throw new TypeError("Cannot use a promise as a filter's answer: make Sync calls in it");
}

function* createTemp(
  prefix: string,
  suffix: string,
  directory: PathLike = disk.tempDirectory(),
): Steps<FilePath> {
  const parts = checkType("string", "the prefix", prefix) +
    checkType("string", "the suffix", suffix);
  if (parts.includes("/") || parts.includes(separator())) {
    throw new InvalidValueError("Cannot create a temporary file: its name holds a separator");
  }
  for (;;) {
    const [random] = crypto.getRandomValues(new BigUint64Array(1));
    const file = new FilePath(directory, prefix + random + suffix);
    if (yield* disk.createNew(file.path, 0o600)) return file;
  }
}
