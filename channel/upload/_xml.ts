// As much XML as S3's multipart protocol needs: elements that hold only text.

const ENTITIES: Record<string, string> = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'" };

const MARKUP = /<!\[CDATA\[(.*?)(?:\]\]>|$)|&(amp|lt|gt|quot|apos);|&#(\d+|x[\da-fA-F]+);/gs;

/** Makes `text` fit to stand between two tags. */
export function escapeXml(text: string): string {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

/** The text of the first element called `name`, if there is a whole one. */
export function textOf(xml: string, name: string): string | undefined {
  const open = RegExp(`<${name}(\\s[^<>]*)?>`).exec(xml);
  const end = open ? xml.indexOf(`</${name}>`, open.index) : -1;
  if (!open || end < 0) return undefined;
  const unescape = (markup: string, literal?: string, entity?: string, number?: string) => {
    if (number === undefined) return literal ?? ENTITIES[entity!]!;
    const point = Number(`0${number}`);
    return point <= 0x10_ffff ? String.fromCodePoint(point) : markup;
  };
  return xml.slice(open.index + open[0].length, end).replace(MARKUP, unescape);
}
