// Places circles so that those with strong ties lie near each other.

// Steps of the simulation. Two hundred circles have settled by then, in a few hundredths of a second.
const LAYOUT_STEPS = 260;
// The circles' total area, against which distances are measured.
const LAYOUT_AREA = 200000;
// The least room between two circles, and the least radius that can be clicked.
const CIRCLE_GAP = 9;
const LEAST_RADIUS = 5;
const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));

/** Moves `a` and `b` apart by `distance`, or together if that is negative. The smaller moves more. */
function separate(a, b, distance) {
  const dx = b.x - a.x;
  const dy = b.y - a.y;
  const scale = distance / (Math.hypot(dx, dy) || 1);
  const share = b.r / (a.r + b.r);
  a.x -= dx * scale * share;
  a.y -= dy * scale * share;
  b.x += dx * scale * (1 - share);
  b.y += dy * scale * (1 - share);
}

function gap(a, b) {
  return Math.sqrt((b.x - a.x) ** 2 + (b.y - a.y) ** 2) - a.r - b.r;
}

/**
 * Gives each of `circles` a radius `r` by its `size`, and a place `x`, `y`. The two ends of each of the
 * `springs` are pulled together, by its `strength` from 0 to 1. The result is the same every time.
 */
function layOut(circles, springs) {
  const total = circles.reduce((sum, circle) => sum + circle.size, 0) || 1;
  // A few circles get room for the lines between them.
  const room = CIRCLE_GAP + 150 / Math.sqrt(circles.length);
  circles.forEach((circle, at) => {
    const distance = Math.sqrt((LAYOUT_AREA * (at + 0.5)) / circles.length);
    circle.r = Math.max(LEAST_RADIUS, Math.sqrt((LAYOUT_AREA * circle.size) / total / Math.PI));
    circle.x = distance * Math.cos(at * GOLDEN_ANGLE);
    circle.y = distance * Math.sin(at * GOLDEN_ANGLE);
  });
  for (let step = 0; step < LAYOUT_STEPS; step++) {
    const heat = (1 - step / LAYOUT_STEPS) ** 2;
    for (const { a, b, strength } of springs) {
      separate(a, b, -0.3 * heat * strength * (gap(a, b) - room));
    }
    // At first circles may pass through each other, so that they can find their neighbours.
    const hardness = Math.min(1, 0.05 + (2 * step) / LAYOUT_STEPS);
    circles.forEach((a, at) => {
      for (const b of circles.slice(at + 1)) {
        const wanted = CIRCLE_GAP + (room - CIRCLE_GAP) * Math.min(1, Math.min(a.r, b.r) / 40);
        const overlap = wanted - gap(a, b);
        if (overlap > 0) separate(a, b, 0.7 * hardness * overlap);
      }
      a.x *= 1 - 0.015 * heat;
      a.y *= 1 - 0.015 * heat;
    });
  }
}
