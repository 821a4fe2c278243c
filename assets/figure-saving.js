// Gives every Plotly figure on the page two buttons, which save it as PNG or SVG on white.
(() => {
  if (window.pofrmSavesFigures) return;
  window.pofrmSavesFigures = true;

  const style = document.createElement("style");
  style.textContent = `
    .js-plotly-plot { position: relative; }
    .save-figure { position: absolute; z-index: 2; top: 0; right: 0; display: flex; gap: 2px; opacity: 0; }
    .js-plotly-plot:hover > .save-figure, .save-figure:focus-within { opacity: 1; }
    .save-figure button { padding: 1px 7px; border: 0; border-radius: 4px; background: #1d2733b0; color: #fff;
      font: 11px/1.6 system-ui, sans-serif; cursor: pointer; }
    @media (hover: none) { .save-figure { opacity: 0.6; } }
    @media print { .save-figure { display: none; } }`;
  document.head.append(style);

  const save = (chart, format) => {
    const layout = { ...chart.layout, paper_bgcolor: "#fff", font: { ...chart.layout.font, color: "#1d2733" } };
    const heading = chart.closest("[data-testid=stColumn], .plots > *")?.querySelector("h3")?.innerText;
    const room = heading ? 36 : 0;
    if (heading) {
      layout.title = { text: heading, x: 0.02, y: 1, yref: "container", yanchor: "top", pad: { t: 10 } };
      layout.margin = { ...layout.margin, t: layout.margin.t + room };
    }
    const size = { width: chart.clientWidth, height: chart.clientHeight + room, scale: format === "png" ? 3 : 1 };
    const filename = chart.layout.meta ?? "figure";
    return window.Plotly.downloadImage({ data: chart.data, layout }, { format, filename, ...size });
  };

  const addButtons = (chart) => {
    const buttons = Object.assign(document.createElement("div"), { className: "save-figure" });
    for (const format of ["png", "svg"]) {
      const button = Object.assign(document.createElement("button"), { textContent: format.toUpperCase() });
      button.setAttribute("aria-label", `Save as ${format.toUpperCase()}`);
      button.addEventListener("click", () => save(chart, format));
      buttons.append(button);
    }
    chart.append(buttons);
  };

  const lookForFigures = () =>
    document.querySelectorAll(".js-plotly-plot:not(:has(> .save-figure))").forEach(addButtons);
  setInterval(lookForFigures, 400); // figures are drawn late, and anew at any time
})();
