// Reports each click on a point of the Plotly chart inside the container with the class `data`.

const NEAR = 25; // pixels, about as far as Plotly looks for a point
const STILL = 5; // pixels; a pointer that moves further while it is pressed is dragging
const PLOTLYS_TURN = 150; // milliseconds

const distance = (one, other) => Math.hypot(one.clientX - other.clientX, one.clientY - other.clientY);

export default function ({ data, setTriggerValue }) {
  // This runs again with each drawing of the page, so what it remembers of the pointer is kept outside it.
  const pointer = ((window.pofrmChartPointers ??= {})[data] ??= { pressed: null, hover: null });

  const report = ({ points: [{ x, y, customdata }] }) => {
    pointer.pressed = null;
    setTriggerValue("point", { x, y, customdata: ArrayBuffer.isView(customdata) ? [...customdata] : customdata });
  };
  const noteHover = (hover) => (pointer.hover = hover);

  // The chart is drawn later than this runs, and may be replaced, so it is looked for at each step of the pointer.
  let heard = null;
  const stopListening = () => {
    heard?.removeListener?.("plotly_click", report);
    heard?.removeListener?.("plotly_hover", noteHover);
  };
  const listen = () => {
    stopListening();
    heard = document.querySelector(`.${data} .js-plotly-plot`);
    heard?.on?.("plotly_click", report);
    heard?.on?.("plotly_hover", noteHover);
  };

  const press = (event) => {
    listen();
    const isOnChart = event.target.closest?.(`.${data}`) && !event.target.closest("button");
    pointer.pressed = event.button === 0 && isOnChart ? event : null;
  };
  // A chart that is being replaced takes no click, so that goes to the point which was under the pointer.
  const release = (event) =>
    setTimeout(() => {
      const { pressed, hover } = pointer;
      if (pressed && hover?.event && distance(pressed, event) < STILL && distance(hover.event, event) < NEAR) report(hover);
    }, PLOTLYS_TURN);

  const steps = Object.entries({ pointermove: listen, pointerdown: press, pointerup: release });
  steps.forEach(([name, handle]) => document.addEventListener(name, handle, true));
  listen();
  return () => {
    steps.forEach(([name, handle]) => document.removeEventListener(name, handle, true));
    stopListening();
  };
}
