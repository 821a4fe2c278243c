// Asks the server for a look every `data.seconds`, but never while another request may be under way.
// A tick carries the page and the widgets as the browser last knew them, so a late one would undo what came after.

const POLL = 100; // all times are in milliseconds
const LEAST_GAP = 400; // between one tick's answer and the next tick of any timer
const ANSWER_WAIT = 2000; // beyond the network's delay, for the run that a click or a key may start
const LOST = 15000; // a tick without an answer is then given up
const POINTING = 4000; // how long a pointer that rests on a chart or a button puts off a redraw
const TYPING = 10000; // the same for a text field that has the focus
const READING = 60000; // and for an open dialog or menu; a page left alone must catch up in the end

const POINTED_AT = ":is(.js-plotly-plot, button, a):hover";
const TYPED_IN = ":is(textarea, input[type=text], input[type=number]):focus";
const OPEN = "[role=dialog], [role=listbox], [data-testid=stDownloadButton] :disabled";

// Decides for all the timers of a browser tab when one may tick.
class Turns {
  timers = new Map(); // by key
  asked = null; // the timer whose tick has no answer yet, and when it was sent
  delay = 0; // that the last answer took
  restingSince = 0;
  pressed = false;
  lastMove = -Infinity;
  lastInput = -Infinity;
  inputAnswered = true;

  constructor() {
    const listen = (names, note) => names.forEach((name) => window.addEventListener(name, note, true));
    listen(["pointermove"], (event) => {
      this.lastMove = performance.now();
      this.pressed = event.buttons > 0;
    });
    listen(["pointerdown"], () => (this.pressed = true));
    listen(["pointerup", "pointercancel"], () => (this.pressed = false));
    listen(["pointerdown", "pointerup", "click", "keydown", "keyup", "popstate"], () => {
      this.lastInput = performance.now();
      this.inputAnswered = false;
    });
    this.app = document.querySelector(".stApp");
    new MutationObserver(() => this.noteRun()).observe(this.app, { attributeFilter: ["data-test-script-state"] });
    setInterval(() => this.poll(), POLL);
  }

  get running() {
    const { testScriptState, testConnectionState } = this.app.dataset;
    return testScriptState !== "notRunning" || testConnectionState !== "CONNECTED";
  }

  noteRun() {
    this.restingSince = performance.now();
    if (this.running && !this.asked) this.inputAnswered = true;
  }

  // Each drawing of a timer has a new number, so it also answers that timer's tick.
  update({ data, parentElement, setTriggerValue }) {
    const now = performance.now();
    if (this.asked?.key === data.key && this.asked.number !== data.number) {
      this.delay = Math.min(now - this.asked.at, ANSWER_WAIT);
      this.asked = null;
      this.restingSince = now;
    }
    const element = parentElement.host ?? parentElement;
    this.timers.set(data.key, { ...data, element, setTriggerValue, due: now + 1000 * data.seconds });
  }

  poll() {
    const now = performance.now();
    for (const [key, timer] of this.timers) {
      if (!timer.element.isConnected) this.timers.delete(key);
    }
    if (this.asked && (!this.timers.has(this.asked.key) || now - this.asked.at > LOST)) this.asked = null;
    if (!this.isClear(now)) return;
    const [timer] = [...this.timers.values()].sort((a, b) => a.due - b.due);
    if (timer && timer.due <= now) {
      this.asked = { key: timer.key, number: timer.number, at: now };
      timer.setTriggerValue("tick", { engaged: this.isEngaged(now) });
    }
  }

  // Whether nothing is on its way to the server or back.
  isClear(now) {
    if (this.asked || this.running || now - this.restingSince < LEAST_GAP) return false;
    if (this.pressed && now - this.lastInput < READING) return false;
    return this.inputAnswered || now - this.lastInput > ANSWER_WAIT + 2 * this.delay;
  }

  // Whether a redraw would take something from under the user's hand.
  isEngaged(now) {
    const idle = now - Math.max(this.lastMove, this.lastInput);
    if (idle < POINTING && document.querySelector(POINTED_AT)) return true;
    if (idle < TYPING && document.querySelector(TYPED_IN)) return true;
    return idle < READING && document.querySelector(OPEN) !== null;
  }
}

export default function (component) {
  window.pofrmTurns ??= new Turns();
  window.pofrmTurns.update(component);
}
