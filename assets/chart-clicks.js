// Reports each click on a point of the Plotly chart inside the container with the class `data`.
export default function ({ data, setTriggerValue }) {
  const charts = new Set();
  const report = (event) => {
    const { x, y, customdata } = event.points[0];
    setTriggerValue("point", { x, y, customdata: ArrayBuffer.isView(customdata) ? [...customdata] : customdata });
  };

  // The chart is drawn later than this runs, and anew when its figure changes, so it is looked for as it is pointed at.
  const listen = (event) => {
    const chart = event.target.closest?.(`.${data} .js-plotly-plot`);
    if (chart?.on && !charts.has(chart)) {
      charts.add(chart);
      chart.on("plotly_click", report);
    }
  };
  const starts = ["pointermove", "pointerdown"];
  starts.forEach((name) => document.addEventListener(name, listen, true));
  return () => {
    starts.forEach((name) => document.removeEventListener(name, listen, true));
    charts.forEach((chart) => chart.removeListener?.("plotly_click", report));
  };
}
