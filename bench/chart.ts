import { OURS } from "./job.ts";
import { capitalize, contendersOf, multiple, type Results } from "./report.ts";

const WIDTH = 860;
const LEFT = 300;
const LINE_HEIGHT = 17;
const TICKS = [1 / 16, 1 / 4, 1, 4, 16, 64];
const COLORS = ["#0072b2", "#e69f00", "#009e73"];

/** Where a multiple stands on the logarithmic scale. One that is off the scale stands at its end. */
const x = (ratio: number) =>
  Math.round(LEFT + 46 * Math.min(Math.max(Math.log2(ratio) + 5, 0), 12));

const text = (x: number, y: number, attributes: string, words: string) =>
  `<text x="${x}" y="${y}" ${attributes}>${words.replaceAll("`", "")}</text>`;

const dot = (x: number, y: number, runtime: number) =>
  `<circle cx="${x}" cy="${y - 7 + 3 * runtime}" r="4" fill="${COLORS[runtime]}"/>`;

/** Draws our speed as a multiple of each rival's, with a dot for each runtime. */
export function drawChart({ jobs, runtimes }: Results): string {
  const shapes = [];
  let y = 62;
  for (const job of jobs) {
    shapes.push(text(10, y += LINE_HEIGHT + 4, 'font-weight="bold"', job.title));
    for (const rival of contendersOf(job).filter((name) => name !== OURS)) {
      shapes.push(text(24, y += LINE_HEIGHT, "", rival));
      shapes.push(`<path d="M${LEFT} ${y - 4}H${WIDTH - 8}" stroke="#eee"/>`);
      for (const [i, runtime] of runtimes.entries()) {
        const ratio = multiple(job, rival, runtime);
        if (ratio) shapes.push(dot(x(ratio), y, i));
      }
    }
  }
  const title = "millrace's speed as a multiple of each rival's. Right of 1×, millrace is faster.";
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${y + 16}" ` +
    `font-family="sans-serif" font-size="12">`,
    `<rect width="${WIDTH}" height="${y + 16}" fill="#fff"/>`,
    text(WIDTH / 2, 22, 'text-anchor="middle" font-size="14"', title),
    ...runtimes.map((runtime, i) =>
      dot(14 + 70 * i, 55 - 3 * i, i) +
      text(24 + 70 * i, 52, "", capitalize(runtime))
    ),
    ...TICKS.map((tick) =>
      text(x(tick), 52, 'text-anchor="middle"', tick < 1 ? `1/${1 / tick}×` : `${tick}×`) +
      `<path d="M${x(tick)} 58V${y + 8}" stroke="${tick === 1 ? "#666" : "#ddd"}"/>`
    ),
    ...shapes,
    "</svg>\n",
  ].join("\n");
}
