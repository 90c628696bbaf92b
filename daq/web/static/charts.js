// Draws each [data-chart]. Zooming in is going to the same page with a shorter period, so Back zooms out.

const AGAIN_MS = 60000;
const touch = matchMedia("(pointer: coarse)").matches;
const config = { displayModeBar: false, responsive: true, doubleClick: false, showTips: false };

async function draw(figure) {
  const [plot, caption] = figure.children;
  let chart;
  try {
    const response = await fetch(figure.dataset.chart);
    chart = await response.json();
  } catch {
    chart = { error: "The chart could not be loaded." };
  }
  const empty = !chart.data?.length;
  caption.textContent = chart.error ?? chart.caption;
  figure.classList.toggle("blank", empty);
  if (empty) {
    Plotly.purge(plot);
  } else {
    const first = !plot.data;
    // A finger that drags over a chart wants to scroll.
    await Plotly.react(plot, chart.data, { uirevision: 1, ...chart.layout, ...(touch && { dragmode: false }) }, config);
    if (first) listen(plot, chart.offset);
  }
  figure.dataset.drawn = "";
  if ("follows" in figure.dataset) setTimeout(() => draw(figure), AGAIN_MS);
}

function listen(plot, offset) {
  plot.on("plotly_relayout", (change) => {
    if (!change["xaxis.range[0]"]) return;
    const time = (text) => (text + "0000-01-01 00:00:00".slice(text.length)).slice(0, 19) + offset;
    const query = new URLSearchParams(location.search);
    query.delete("last");
    query.set("from", time(change["xaxis.range[0]"]));
    query.set("to", time(change["xaxis.range[1]"]));
    location.search = query;
  });
  plot.on("plotly_click", ({ points: [point] }) => {
    if (point.customdata) location.assign(point.customdata);
  });
}

document.querySelectorAll("[data-chart]").forEach(draw);
