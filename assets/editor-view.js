// Where the photo lies on the stage, after zoom and pan. Lengths are CSS pixels.

const MARGIN = 8; // room for the crop's handles, and to start a drag beside the photo
const MAX_ZOOM = 16;

function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}

class View {
  constructor() {
    this.aspect = 1;
    this.width = this.height = 1;
    this.reset();
  }

  reset() {
    this.zoom = 1;
    this.centre = [0.5, 0.5]; // the point of the photo in the middle of the stage
  }

  get box() {
    const fitted = Math.max(1, Math.min(this.width - 2 * MARGIN, (this.height - 2 * MARGIN) * this.aspect));
    const width = fitted * this.zoom;
    const height = width / this.aspect;
    const start = (room, size, centre) =>
      size + 2 * MARGIN <= room ? (room - size) / 2 : clamp(room / 2 - centre * size, room - MARGIN - size, MARGIN);
    return {
      left: start(this.width, width, this.centre[0]),
      top: start(this.height, height, this.centre[1]),
      width,
      height,
    };
  }

  toPhoto([x, y]) {
    const { left, top, width, height } = this.box;
    return [(x - left) / width, (y - top) / height];
  }

  // Move a point of the photo to a point of the stage, as far as the edges allow.
  pin([u, v], [x, y]) {
    const { width, height } = this.box;
    this.centre = [u + (this.width / 2 - x) / width, v + (this.height / 2 - y) / height];
  }

  zoomBy(factor, from = [this.width / 2, this.height / 2], to = from) {
    const held = this.toPhoto(from);
    this.zoom = clamp(this.zoom * factor, 1, MAX_ZOOM);
    if (this.zoom < 1 + 1e-9) this.reset();
    else this.pin(held, to);
  }

  // Returns whether the photo moved.
  panBy(dx, dy) {
    const before = this.box;
    this.pin(this.toPhoto([0, 0]), [dx, dy]);
    const after = this.box;
    return Math.hypot(after.left - before.left, after.top - before.top) > 0.01;
  }
}
