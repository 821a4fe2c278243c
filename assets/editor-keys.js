// Keyboard shortcuts. They work anywhere on the page, except where another widget needs the key.

const PLAIN_KEYS = {
  b: "brush",
  e: "eraser",
  r: "rectangle",
  l: "lasso",
  c: "crop",
  "[": "smaller",
  "]": "larger",
  "+": "zoomIn",
  "=": "zoomIn",
  "-": "zoomOut",
  0: "fit",
  arrowleft: "previous",
  arrowright: "next",
};
const TAKES_TEXT = `textarea, select, [contenteditable]:not([contenteditable=false]), [role=combobox], [role=listbox],
  [role=menu], [role=spinbutton], [role=grid], .stDataFrame,
  input:not([type=checkbox], [type=radio], [type=range], [type=button], [type=file])`;
const TAKES_ARROWS = `input[type=radio], input[type=range], audio, video, [role=slider], [role=radio],
  [role=radiogroup], [role=tablist], [role=toolbar], .stButtonGroup`;

function commandFor(event) {
  const key = event.key.toLowerCase();
  // Many layouts need AltGr or Option for a bracket.
  if ((key === "[" || key === "]") && event.altKey) return PLAIN_KEYS[key];
  if (event.altKey) return undefined;
  if (!event.ctrlKey && !event.metaKey) return PLAIN_KEYS[key];
  if (key === "z") return event.shiftKey ? "redo" : "undo";
  return key === "y" && event.ctrlKey ? "redo" : undefined;
}

function listenToKeys(editor) {
  const keydown = (event) => {
    if (!event.key || event.isComposing || !editor.visible) return;
    const path = event.composedPath().filter((node) => node instanceof Element);
    const inside = (selector) => path.some((node) => node.matches(selector));
    if (inside(TAKES_TEXT) || (inside("dialog, [role=dialog]") && !path.includes(editor.root))) return;
    if (event.key.startsWith("Arrow") && inside(TAKES_ARROWS)) return;

    const command = commandFor(event);
    if (command) editor.run(command);
    else if (event.key === "Escape" && editor.drag) editor.endDrag(false);
    else if (event.key === " " && (editor.pointers.hover || editor.panning)) editor.setPanning(true);
    else return;
    // Streamlit's own R reruns the app, and its C offers to clear the cache.
    event.stopImmediatePropagation();
    event.preventDefault();
  };
  window.addEventListener("keydown", keydown, true);
  window.addEventListener("keyup", (event) => event.key === " " && editor.setPanning(false), true);
  window.addEventListener("blur", () => editor.setPanning(false));
}
