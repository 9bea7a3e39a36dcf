// Properties: particles that bounce, and a short-lived object for each step.
function main() {
  const particles = [];
  for (let i = 0; i < 100; i++) particles[i] = { x: i, y: 2 * i, dx: i % 7 - 3, dy: i % 5 - 2 };
  let travelled = 0;
  for (let step = 0; step < 12000; step++) {
    for (let i = 0; i < 100; i++) {
      const p = particles[i];
      const next = { x: p.x + p.dx, y: p.y + p.dy };
      if (next.x < 0 || next.x > 500) p.dx = -p.dx;
      if (next.y < 0 || next.y > 500) p.dy = -p.dy;
      p.x = next.x;
      p.y = next.y;
      travelled += p.x + p.y;
    }
  }
  return travelled;
}
console.log(main());
