// Reports each click on a point of the Plotly chart inside the container with the class `data`.
export default function ({ data, setTriggerValue }) {
  const charts = new Set();
  const report = (event) => {
    const { x, y, customdata } = event.points[0];
    setTriggerValue("point", { x, y, customdata: ArrayBuffer.isView(customdata) ? [...customdata] : customdata });
  };

  // The chart is drawn later than this runs, and loses its listeners when it is drawn anew. So it is looked for now, and
  // at each step of the pointer, of which the last comes just before Plotly's click.
  const listen = () => {
    const chart = document.querySelector(`.${data} .js-plotly-plot`);
    if (!chart?.on) return;
    charts.add(chart);
    chart.removeListener("plotly_click", report);
    chart.on("plotly_click", report);
  };
  listen();
  const starts = ["pointermove", "pointerdown", "pointerup"];
  starts.forEach((name) => document.addEventListener(name, listen, true));
  return () => {
    starts.forEach((name) => document.removeEventListener(name, listen, true));
    charts.forEach((chart) => chart.removeListener?.("plotly_click", report));
  };
}
