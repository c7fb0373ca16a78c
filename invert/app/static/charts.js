// Draws the server's figures with plotly, and turns clicks and drags on them into actions.
import { saveRows } from "./saving.js";

const CONFIG = { displayModeBar: false, responsive: true, showTips: false, doubleClick: "autosize" };
const LAYOUT = {
  margin: { l: 50, r: 10, t: 26, b: 40 },
  font: { family: "system-ui, sans-serif", size: 12, color: "#1d2733" },
  legend: { orientation: "h", x: 0, y: 1, yref: "container", yanchor: "top", bgcolor: "rgba(0,0,0,0)" },
  hovermode: "closest",
  hoverdistance: 8,
  selectdirection: "h",
};
const states = new WeakMap(); // of each plot: its figure, and what the user has switched

export function drawCharts(act) {
  for (const plot of document.querySelectorAll("[data-figure]")) {
    const isNew = !states.has(plot);
    if (isNew) states.set(plot, { resets: 0 });
    const state = states.get(plot);
    if (state.text !== plot.dataset.figure) {
      Object.assign(state, { text: plot.dataset.figure, figure: JSON.parse(plot.dataset.figure) });
      draw(plot);
    }
    showTools(plot);
    if (isNew) listen(plot, state, act);
  }
}

const isLog = (state) => state.log ?? state.figure.log;
const dragMode = (state) => (state.figure.axis ? (state.drag ?? "select") : "zoom");

function draw(plot) {
  const state = states.get(plot);
  const { data, layout } = JSON.parse(state.text); // plotly writes into what it is given
  layout.yaxis.type = isLog(state) ? "log" : "linear";
  // A model falls far below anything measured, so the points set a logarithmic range.
  const values = data.filter((trace) => trace.customdata && !trace.yaxis).flatMap((trace) => trace.y.filter((y) => y > 0));
  if (isLog(state) && values.length) {
    const [low, high] = [Math.log10(Math.min(...values) / 2), Math.log10(Math.max(...values) * 2)];
    Object.assign(layout.yaxis, { range: [low, high], tickformat: "~g" }, high - low > 2 && { dtick: Math.ceil((high - low) / 6) });
  }
  const uirevision = [state.resets, isLog(state), layout.xaxis.title.text, layout.yaxis.title.text].join();
  Plotly.react(plot, data, { ...structuredClone(LAYOUT), ...layout, dragmode: dragMode(state), uirevision, selectionrevision: Math.random() }, CONFIG);
}

function showTools(plot) {
  const state = states.get(plot);
  for (const button of plot.parentNode.querySelectorAll("[data-tool]")) {
    const { tool } = button.dataset;
    if (["select", "zoom", "log"].includes(tool)) button.ariaPressed = tool === "log" ? isLog(state) : tool === dragMode(state);
  }
}

function listen(plot, state, act) {
  plot.on("plotly_click", ({ points, event }) => {
    const row = points[0]?.customdata;
    if (row !== undefined && state.figure.experiment !== null && !(event.detail > 1)) act("rows", String(state.figure.experiment), String(row));
  });
  plot.on("plotly_selected", (chosen) => {
    if (!chosen?.range) return;
    const [low, high] = [...chosen.range.x].sort((a, b) => a - b);
    const digits = Math.min(Math.max(Math.ceil(Math.log10(Math.max(Math.abs(low), Math.abs(high)) / (high - low))) + 3, 3), 12);
    const ends = [low, high].map((end) => `${Number(end.toPrecision(digits))} ${state.figure.unit ?? ""}`.trim());
    act("window", String(state.figure.experiment), JSON.stringify([state.figure.axis, ...ends]));
    Plotly.update(plot, { selectedpoints: null }, { selections: [] });
  });
}

export function useTool(button) {
  const chart = button.closest(".chart");
  const plot = chart.querySelector("[data-figure]");
  const [state, { tool }, name] = [states.get(plot), button.dataset, chart.id.replace("chart-", "")];
  if (tool === "svg") return Plotly.downloadImage(plot, { format: "svg", filename: name });
  if (tool === "csv") return saveRows(rowsOf(state.figure), name);
  if (tool === "log") state.log = !isLog(state);
  else if (tool === "reset") state.resets += 1;
  else state.drag = tool;
  draw(plot);
  showTools(plot);
}

function rowsOf({ data, layout }) {
  const plain = (text) => new DOMParser().parseFromString(text, "text/html").body.textContent;
  const series = (trace) => (trace.yaxis ? layout.yaxis2.title.text : trace.name || (trace.customdata ? "measured" : "model"));
  const rows = data.flatMap((trace) => trace.x.map((x, at) => [plain(trace.text?.[at] ?? "") || series(trace), x, trace.y[at] ?? ""]));
  return [["series", plain(layout.xaxis.title.text), plain(layout.yaxis.title.text)], ...rows];
}
