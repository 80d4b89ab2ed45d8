/** The values of tokens, from their text. Where Java's are odd, these are too. */

const ESCAPES: Record<string, string> = {
  "a": "\x07",
  "b": "\b",
  "f": "\f",
  "n": "\n",
  "r": "\r",
  "t": "\t",
  "v": "\v",
  // The input ended after the backslash, and Java takes its -1 for a character.
  "": "\uffff",
};

/** The value of a quoted string, whose closing quote may be missing. */
export function stringValue(source: string): string {
  const quote = source[0];
  return source.slice(1).replace(/\\([0-3][0-7]{0,2}|[4-7][0-7]?|[^]?)|[^]$/g, (match, escape) => {
    if (match === quote) return "";
    if (escape === undefined) return match;
    if (/^[0-7]/.test(escape)) return String.fromCharCode(parseInt(escape, 8));
    return ESCAPES[escape] ?? escape;
  });
}

/** The value of a number. It is built digit by digit, so a long one rounds as in Java. */
export function numberValue(source: string): number {
  let digits = 0;
  let scale = 1;
  let isFraction = false;
  for (const character of source) {
    if (character === ".") isFraction = true;
    else if (character !== "-") {
      digits = digits * 10 + Number(character);
      if (isFraction) scale *= 10;
    }
  }
  return (source[0] === "-" ? -digits : digits) / scale;
}

/** The line ends that Java counts in a block comment: it overlooks one that follows another. */
export function linesInBlock(source: string): number {
  return source.match(/(?:\r\n?|\n)[^]?/g)?.length ?? 0;
}
