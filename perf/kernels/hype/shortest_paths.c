// Graphs: Floyd and Warshall's shortest paths between all pairs of n nodes.
#include <stdio.h>
#include <stdlib.h>

typedef unsigned long long u64;

static u64 read_number(void) {
  u64 number;
  if (scanf("%llu", &number) != 1) exit(1);
  return number;
}

int main(void) {
  u64 n = 0, *d = 0, i = 0, seed = 0, k = 0, j = 0, via = 0, total = 0;
  n = read_number();
  d = calloc(n * n, 8);
  for (i = 0; i < n * n; i++) {
    seed = (seed * 6364136223846793005ull) + 1442695040888963407ull;
    d[i] = ((seed / 4294967296ull) % 1000) + 1;
  }
  for (k = 0; k < n; k++) {
    for (i = 0; i < n; i++) {
      for (j = 0; j < n; j++) {
        via = d[(i * n) + k] + d[(k * n) + j];
        if (via < d[(i * n) + j]) {
          d[(i * n) + j] = via;
        }
      }
    }
  }
  for (i = 0; i < n * n; i++) {
    total = (total * 3) + d[i];
  }
  printf("%llu\n", total);
}
