// Dynamic programming: the edit distance between two random strings of n letters.
#include <stdio.h>
#include <stdlib.h>

typedef unsigned long long u64;

static u64 read_number(void) {
  u64 number;
  if (scanf("%llu", &number) != 1) exit(1);
  return number;
}

int main(void) {
  u64 n = 0, *a = 0, *b = 0, *row = 0, i = 0, seed = 0, diagonal = 0, j = 0, best = 0;
  n = read_number();
  a = calloc(n, 8);
  b = calloc(n, 8);
  row = calloc(n + 1, 8);
  for (i = 0; i < n; i++) {
    seed = (seed * 6364136223846793005ull) + 1442695040888963407ull;
    a[i] = (seed / 4294967296ull) % 4;
    b[i] = (seed / 1099511627776ull) % 4;
    row[i + 1] = i + 1;
  }
  for (i = 0; i < n; i++) {
    diagonal = row[0];
    row[0] = i + 1;
    for (j = 0; j < n; j++) {
      best = diagonal;
      if (a[i] != b[j]) {
        best = best + 1;
      }
      diagonal = row[j + 1];
      if ((diagonal + 1) < best) {
        best = diagonal + 1;
      }
      if ((row[j] + 1) < best) {
        best = row[j] + 1;
      }
      row[j + 1] = best;
    }
  }
  printf("%llu\n", row[n]);
}
