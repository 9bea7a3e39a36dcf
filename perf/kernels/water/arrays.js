// Arrays: a sieve, then prefix sums over it.
function main() {
  const size = 1500000, composite = [], sums = [0];
  for (let i = 0; i < size; i++) composite[i] = false;
  for (let i = 2; i * i < size; i++) {
    if (!composite[i]) {
      for (let j = i * i; j < size; j += i) composite[j] = true;
    }
  }
  for (let i = 1; i < composite.length; i++) {
    sums[i] = sums[i - 1] + (composite[i] ? 0 : i);
  }
  return sums[size - 1];
}
console.log(main());
