// What a drag means to each tool. `move` takes a point of the stage, and `finish` gives the edit, if there is one.

const MAX_POINTS = 20000; // as in pofrm.photos.masks.strokes
const MIN_DRAG = 4; // pixels; a shorter drag is a click
const MIN_CROP = 0.02;
const WHOLE_PHOTO = [0, 0, 1, 1];

function rounded(value) {
  return Math.round(value * 1e5) / 1e5;
}

function distance([x0, y0], [x1, y1]) {
  return Math.hypot(x1 - x0, y1 - y0);
}

class StrokeDrag {
  constructor(view, start, { tool, radius, erase }) {
    Object.assign(this, { view, start, last: start, reach: 0 });
    const point = this.place(start);
    this.stroke = { tool, points: tool === "rectangle" ? [point, point] : [point], radius, erase };
  }

  place(at) {
    return this.view.toPhoto(at).map((value) => rounded(clamp(value, -10, 11)));
  }

  move(at) {
    const { stroke } = this;
    this.reach = Math.max(this.reach, distance(this.start, at));
    if (stroke.tool === "rectangle") stroke.points[1] = this.place(at);
    else if (distance(this.last, at) >= 1) {
      if (stroke.points.length >= MAX_POINTS) stroke.points = stroke.points.filter((_, index) => index % 2 === 0);
      stroke.points.push(this.place(at));
      this.last = at;
    }
  }

  finish() {
    const { stroke } = this;
    if (stroke.tool === "rectangle") stroke.points = stroke.points.map((point) => point.map((v) => clamp(v, 0, 1)));
    if (stroke.tool === "lasso" && stroke.points.length < 3) return null;
    const reach = [stroke.radius, stroke.radius * this.view.aspect];
    const touchesPhoto = [0, 1].every((axis) => {
      const values = stroke.points.map((point) => point[axis]);
      const [low, high] = [Math.min(...values) - reach[axis], Math.max(...values) + reach[axis]];
      return low < high && low < 1 && high > 0;
    });
    return touchesPhoto && (stroke.tool === "brush" || this.reach >= MIN_DRAG) ? { kind: "stroke", stroke } : null;
  }
}

function isWhole(crop) {
  return crop.every((edge, index) => edge === WHOLE_PHOTO[index]);
}

// The edges of the crop that a pointer would grab, as indices into it: all four to move it, none for a new box.
// Without a crop there is nothing to grab, so a drag from the photo's edge keeps what it passes over.
function grabbedEdges(view, crop, at, tolerance) {
  if (isWhole(crop)) return [];
  const point = view.toPhoto(at);
  const { width, height } = view.box;
  const sizes = [width, height];
  const within = (slack) =>
    [0, 1].every((axis) => {
      const margin = slack / sizes[axis];
      return point[axis] >= crop[axis] - margin && point[axis] <= crop[axis + 2] + margin;
    });
  if (!within(tolerance)) return [];
  const edges = [0, 1].flatMap((axis) => {
    const away = (edge) => Math.abs(point[axis] - crop[edge]) * sizes[axis];
    const nearest = away(axis) <= away(axis + 2) ? axis : axis + 2;
    return away(nearest) <= tolerance ? [nearest] : [];
  });
  return edges.length ? edges : [0, 1, 2, 3];
}

function cropCursor(edges) {
  const cursors = { 0: "ew", 2: "ew", 1: "ns", 3: "ns", "0,1": "nwse", "2,3": "nwse", "2,1": "nesw", "0,3": "nesw" };
  if (edges.length === 4) return "move";
  return edges.length ? `${cursors[edges]}-resize` : "crosshair";
}

class CropDrag {
  constructor(view, start, crop, tolerance) {
    Object.assign(this, { view, start, crop, before: crop, origin: view.toPhoto(start), reach: 0 });
    this.edges = grabbedEdges(view, crop, start, tolerance);
  }

  move(at) {
    const { before, origin, edges } = this;
    this.reach = Math.max(this.reach, distance(this.start, at));
    if (this.reach < MIN_DRAG) return;
    const point = this.view.toPhoto(at);
    let box = [...origin, ...point];
    if (edges.length === 4) {
      const shift = [0, 1].map((axis) => clamp(point[axis] - origin[axis], -before[axis], 1 - before[axis + 2]));
      box = before.map((edge, index) => edge + shift[index % 2]);
    } else if (edges.length) {
      box = before.map((edge, index) => (edges.includes(index) ? point[index % 2] : edge));
    }
    const [x0, y0, x1, y1] = box.map((edge) => rounded(clamp(edge, 0, 1)));
    this.crop = [Math.min(x0, x1), Math.min(y0, y1), Math.max(x0, x1), Math.max(y0, y1)];
  }

  finish() {
    const [left, top, right, bottom] = this.crop;
    const changed = this.crop.some((edge, index) => edge !== this.before[index]);
    return changed && Math.min(right - left, bottom - top) >= MIN_CROP ? { kind: "crop", crop: this.crop } : null;
  }
}

class PanDrag {
  constructor(view, start) {
    Object.assign(this, { view, last: start });
  }

  move(at) {
    this.view.panBy(at[0] - this.last[0], at[1] - this.last[1]);
    this.last = at;
  }

  finish() {
    return null;
  }
}
