// Arithmetic on doubles and on 32-bit integers.
function main() {
  let x = 1, mix = 0, area = 0;
  for (let i = 0; i < 4000000; i++) {
    x = (x * 75 + 74) % 65537;
    mix = (mix << 1) ^ (x >> 3) ^ i;
    area = area + x * 0.25 - i / 1024;
  }
  return mix + area;
}
console.log(main());
