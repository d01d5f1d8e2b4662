// Greedy label placement: each label takes the nearest spot that no earlier label covers.

const EDGE = 204; // the drawing spans −200 to 200, and its frame leaves a little more
const GAP = 1;
const RING_STEP = 4;
const DIRECTIONS = Array.from({ length: 16 }, (_, i) => {
  const angle = (2 * Math.PI * i) / 16;
  return [Math.sin(angle), -Math.cos(angle)];
});

const measuring = new OffscreenCanvas(1, 1).getContext("2d");

/** The size of a line of text in the page's font, as `{ width, height }`. */
export function textSize(text, fontSize, weight = 400) {
  measuring.font = `${weight} ${fontSize}px ${getComputedStyle(document.body).fontFamily}`;
  return { width: measuring.measureText(text).width, height: 1.25 * fontSize };
}

export class LabelPlacer {
  #boxes = [];

  /** Keeps later labels off a box of this size, centred on the point. */
  reserve([x, y], { width, height }) {
    this.#boxes.push({ x, y, width, height });
  }

  /** Returns the centre of the nearest free spot within `reach` of the point, or null. */
  place([x, y], size, reach) {
    for (let radius = 0; radius <= reach; radius += RING_STEP) {
      for (const [dx, dy] of radius ? DIRECTIONS : [[0, 0]]) {
        const centre = [x + radius * dx, y + radius * dy];
        if (!this.#isFree(centre, size)) continue;
        this.reserve(centre, size);
        return centre;
      }
    }
    return null;
  }

  #isFree([x, y], { width, height }) {
    if (Math.abs(x) + width / 2 > EDGE || Math.abs(y) + height / 2 > EDGE) return false;
    return this.#boxes.every(
      (box) =>
        Math.abs(box.x - x) >= (box.width + width) / 2 + GAP ||
        Math.abs(box.y - y) >= (box.height + height) / 2 + GAP,
    );
  }
}
