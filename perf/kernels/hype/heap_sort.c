// Sorting: heapsort of n random numbers, then a checksum.
#include <stdio.h>
#include <stdlib.h>

typedef unsigned long long u64;

static u64 read_number(void) {
  u64 number;
  if (scanf("%llu", &number) != 1) exit(1);
  return number;
}

int main(void) {
  u64 n = 0, *a = 0, i = 0, seed = 0, start = 0, end = 0, v = 0, child = 0, total = 0;
  n = read_number();
  a = calloc(n, 8);
  for (i = 0; i < n; i++) {
    seed = (seed * 6364136223846793005ull) + 1442695040888963407ull;
    a[i] = seed / 4294967296ull;
  }
  start = n / 2;
  end = n;
  while (end > 1) {
    if (start > 0) {
      start = start - 1;
      v = a[start];
    } else {
      end = end - 1;
      v = a[end];
      a[end] = a[0];
    }
    i = start;
    child = (i * 2) + 1;
    while (child < end) {
      if ((child + 1) < end && a[child] < a[child + 1]) {
        child = child + 1;
      }
      if (a[child] <= v) {
        break;
      }
      a[i] = a[child];
      i = child;
      child = (i * 2) + 1;
    }
    a[i] = v;
  }
  for (i = 0; i < n; i++) {
    total = (total * 31) + a[i];
  }
  printf("%llu\n", total);
}
