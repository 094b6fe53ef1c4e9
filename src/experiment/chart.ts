// Renders a chart as SVG, in the style that all plots share. Plot builds a DOM, so labels are escaped.
import * as Plot from "@observablehq/plot";
import { parseHTML } from "linkedom";

const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00"];

export interface Chart extends Pick<Plot.PlotOptions, "x" | "y"> {
  readonly title: string;
  readonly subtitle: string;
  /** The series' names, in the order of the legend. */
  readonly series: readonly string[];
  readonly marks: readonly Plot.Markish[];
}

export function renderChart({ title, subtitle, series, marks, x, y }: Chart): string {
  const heading = { frameAnchor: "top-left", dx: -56 } as const;
  const legend = series.flatMap((name, index) => [
    Plot.dot([0], { frameAnchor: "top-right", dx: 20, dy: 8 + 20 * index, r: 5, fill: COLOURS[index] }),
    Plot.text([name], {
      frameAnchor: "top-right",
      textAnchor: "start",
      lineAnchor: "middle",
      dx: 32,
      dy: 8 + 20 * index,
    }),
  ]);
  const svg = Plot.plot({
    document: parseHTML("<html></html>").document,
    width: 760,
    height: 440,
    marginTop: 84,
    marginLeft: 72,
    marginRight: 140,
    marginBottom: 48,
    x: { ...x, labelAnchor: "center", labelArrow: "none", inset: 8 },
    y: { ...y, grid: true, labelAnchor: "center", labelArrow: "none" },
    color: { type: "categorical", domain: series, range: COLOURS },
    marks: [
      Plot.text([title], { ...heading, dy: -72, fontSize: 16, fontWeight: "bold" }),
      Plot.text([subtitle], { ...heading, dy: -50, fill: "#555" }),
      ...marks,
      ...legend,
    ],
  });
  svg.setAttribute("xmlns", "http://www.w3.org/2000/svg");
  svg.setAttribute("style", "background: white; color: #222; font-size: 13px");
  return `${svg.outerHTML}\n`;
}
