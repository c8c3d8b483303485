// Room for labels in a picture, so that none covers another or a node.

const LABEL_HEIGHT = 15;
const SIDES = [[0, -1], [1, 0], [-1, 0], [0, 1], [1, -1], [-1, -1], [1, 1], [-1, 1]];

// A box is [left, top, right, bottom]. `taken` holds those to keep clear, and grows with each label.
function makePlacer(width, height, taken) {
  const isFree = ([left, top, right, bottom]) =>
    left >= 0 && top >= 0 && right <= width && bottom <= height &&
    taken.every((other) => right <= other[0] || left >= other[2] || bottom <= other[1] || top >= other[3]);

  // Return the free box nearest to a node's own, and whether it is far enough to need a line. Null if there is none.
  return ([left, top, right, bottom], textWidth, sides = SIDES) => {
    const [halfWidth, halfHeight] = [textWidth / 2 + 2, LABEL_HEIGHT / 2];
    for (const gap of [0.5, 6, 14, 24, 36]) {
      for (const [across, down] of sides) {
        const x = (left + right) / 2 + across * ((right - left) / 2 + halfWidth + gap);
        const y = (top + bottom) / 2 + down * ((bottom - top) / 2 + halfHeight + gap);
        const box = [x - halfWidth, y - halfHeight, x + halfWidth, y + halfHeight];
        if (isFree(box)) return taken.push(box), { box, far: gap > 1 };
      }
    }
    return null;
  };
}
