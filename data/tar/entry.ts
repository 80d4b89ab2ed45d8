/** What the headers of a tar archive say of one entry. */
export interface TarEntry {
  /** The name as it is stored. It may hold `..` or start with `/`: check it before use as a path. */
  readonly name: string;
  /** Its kind. `"link"` is a hard link, and `"other"` a device, a FIFO or a vendor's own kind. */
  readonly type: "file" | "directory" | "symlink" | "link" | "other";
  /** The character that its header has for its kind, such as `"6"` for a FIFO. */
  readonly typeFlag: string;
  /** The size of the content, in bytes. A directory has no content, even if it states a size. */
  readonly size: number;
  /** The Unix permissions, such as `0o644`, with the setuid, setgid and sticky bits. */
  readonly mode: number;
  /** When it was last changed. */
  readonly lastModified: Date;
  /** What a link points to, or an empty string. Check it as you would `name`. */
  readonly linkName: string;
  /** The number of its owner. */
  readonly uid: number;
  /** The number of its group. */
  readonly gid: number;
  /** The name of its owner, or an empty string. */
  readonly userName: string;
  /** The name of its group, or an empty string. */
  readonly groupName: string;
  /** Where its content starts, counted from the start of the archive. */
  readonly offset: number;
}

/** What to say of an entry that is about to be written. A {@linkcode TarEntry} will do. */
export interface TarEntryInit {
  /** The name, with `/` between its parts. A directory's is given one at its end. */
  name: string;
  /** The size that a file's content will have, which is verified. It is 0 by default. */
  size?: number;
  /**
   * By default `"directory"` if the name ends with `/`, `"symlink"` if there is a `linkName`, and
   * otherwise `"file"`. `"other"` cannot be written.
   */
  type?: TarEntry["type"];
  /** The Unix permissions: `0o644`, `0o755` for a directory, and `0o777` for a symlink. */
  mode?: number;
  /** When it was last changed, kept to the second. Now, by default. */
  lastModified?: Date;
  /** What a link points to. */
  linkName?: string;
  /** The number of its owner, 0 by default. */
  uid?: number;
  /** The number of its group, 0 by default. */
  gid?: number;
  /** The name of its owner. */
  userName?: string;
  /** The name of its group. */
  groupName?: string;
}
