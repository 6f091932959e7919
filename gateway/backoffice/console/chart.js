// The day's course of a limit's usage. The chart is in a shadow tree, which a refresh of the page leaves alone.

import { h } from "./dom.js";
import uPlot from "./vendor/uplot-1.6.32/uPlot.esm.js";
import { amount, timeOfDay } from "./words.js";

const [WIDTH, HEIGHT] = [120, 28];
const STYLES = new URL("vendor/uplot-1.6.32/uPlot.min.css", import.meta.url);

class Trend extends HTMLElement {
  static observedAttributes = ["data-series"];
  #root = this.attachShadow({ mode: "open" });
  #plot = null;

  connectedCallback() {
    const colour = () => getComputedStyle(this).color;
    const options = {
      width: WIDTH,
      height: HEIGHT,
      padding: [2, 0, 1, 0],
      legend: { show: false },
      cursor: { show: false },
      axes: [{ show: false }, { show: false }],
      scales: { x: { time: false }, y: { range: (_, least, most) => [0, Math.max(100, most)] } },
      series: [{}, { stroke: colour, fill: "#4a8fd633", width: 1.5, points: { show: false } }],
    };
    const place = h("div");
    this.#root.replaceChildren(h("link", { rel: "stylesheet", href: STYLES }), place);
    this.#plot = new uPlot(options, JSON.parse(this.dataset.series), place);
  }

  disconnectedCallback() {
    this.#plot.destroy();
    this.#plot = null;
  }

  attributeChangedCallback() {
    this.#plot?.setData(JSON.parse(this.dataset.series));
  }
}

customElements.define("usage-trend", Trend);

/** Each point is [time as text, percent]. */
export function trendChart(points) {
  const samples = points.map(([time, percent]) => [Date.parse(time), percent]).sort(([a], [b]) => a - b);
  const [start, first] = samples[0];
  // A line needs two moments.
  const drawn = samples.at(-1)[0] > start ? samples : [[start - 1, first], ...samples];
  const series = [drawn.map(([time]) => time), drawn.map(([, percent]) => percent)];
  const label = `Since ${timeOfDay(start)}, peak ${amount(Math.max(...series[1]))}%`;
  const attributes = { class: "trend", role: "img", "aria-label": label, title: label };
  return h("usage-trend", { ...attributes, "data-series": JSON.stringify(series) });
}
