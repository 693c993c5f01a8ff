// Draw on a canvas, with positions on the sheet but widths and sizes in pixels.

export const DENSITY = Math.min(window.devicePixelRatio, 2);
const FONT = getComputedStyle(document.body).fontFamily;
const stamps = new Map();

export class Pen {
  constructor(canvas, size, matrix = new DOMMatrix()) {
    canvas.width = size.x * DENSITY;
    canvas.height = size.y * DENSITY;
    this.size = size;
    this.matrix = matrix;
    this.scale = matrix.a;
    const { a, d, e, f } = matrix;
    this.pixel = (xy) => [a * xy[0] + e, d * xy[1] + f];
    this.context = canvas.getContext("2d");
    this.context.scale(DENSITY, DENSITY);
    this.context.lineJoin = "round";
    this.context.textBaseline = "middle";
  }

  clear() {
    this.context.clearRect(0, 0, this.size.x, this.size.y);
  }

  reaches(xy, margin = 12) {
    const [x, y] = this.pixel(xy);
    return x > -margin && y > -margin && x < this.size.x + margin && y < this.size.y + margin;
  }

  /** Return whether any of a box, given by two opposite corners, is on the canvas. */
  overlaps(box) {
    const [[x1, y1], [x2, y2]] = box.map(this.pixel);
    const spans = (a, b, side) => Math.max(a, b) >= 0 && Math.min(a, b) <= side;
    return spans(x1, x2, this.size.x) && spans(y1, y2, this.size.y);
  }

  stroke(path, colour, width, { opacity = 1, dash = [] } = {}) {
    Object.assign(this.context, { strokeStyle: colour, lineWidth: width, globalAlpha: opacity });
    this.context.setLineDash(dash);
    this.context.stroke(this.placed(path));
  }

  /** Draw a line one device pixel wide, which browsers draw many times sooner than a wider one. */
  hairline(path, colour, opacity) {
    this.stroke(path, colour, 1 / DENSITY, { opacity: Math.min(opacity * DENSITY, 1) });
  }

  fill(path, colour, opacity = 1) {
    Object.assign(this.context, { fillStyle: colour, globalAlpha: opacity });
    this.context.fill(this.placed(path), "evenodd");
  }

  hatch(path, colour) {
    const tile = stampOf(`hatch ${colour}`, 4, (pen) => {
      pen.stroke(new Path2D("M-8 8L8 -8M-8 0L0 -8M0 8L8 0"), colour, 1);
    });
    const pattern = this.context.createPattern(tile, "repeat");
    pattern.setTransform(new DOMMatrix().scale(8 / tile.width));
    this.fill(path, pattern, 0.45);
  }

  /** Copy a small drawing to each point. `draw` makes it, round (0, 0), once for each `key`. */
  stamp(points, key, radius, draw) {
    const image = stampOf(key, radius, draw);
    this.context.save();
    this.context.resetTransform();
    this.context.globalAlpha = 1;
    for (const { xy } of points) {
      const [left, top] = this.pixel(xy).map((at) => Math.round((at - radius) * DENSITY));
      this.context.drawImage(image, left, top);
    }
    this.context.restore();
  }

  /** Write text with a white edge, or with none if it is white itself. */
  write(xy, text, colour, { size = 11, offset = 0 } = {}) {
    const [x, y] = this.pixel(xy);
    Object.assign(this.context, {
      font: `600 ${size}px ${FONT}`,
      textAlign: offset ? "left" : "center",
      fillStyle: colour,
      strokeStyle: "white",
      lineWidth: 3,
      globalAlpha: 1,
    });
    this.context.setLineDash([]);
    if (colour !== "white") this.context.strokeText(text, x + offset, y + 0.5);
    this.context.fillText(text, x + offset, y + 0.5);
  }

  placed(path) {
    const placed = new Path2D();
    placed.addPath(path, this.matrix);
    return placed;
  }
}

function stampOf(key, radius, draw) {
  if (!stamps.has(key)) {
    const canvas = document.createElement("canvas");
    const centred = new DOMMatrix().translate(radius, radius);
    draw(new Pen(canvas, { x: 2 * radius, y: 2 * radius }, centred));
    stamps.set(key, canvas);
  }
  return stamps.get(key);
}
