// Members that a descriptor shares with its table, and not with its users.

/** Closes a descriptor unless it is closed. */
export const release = "~release";

/** Duplicates a descriptor into a table, at a number that is free. */
export const copyTo = "~copyTo";
