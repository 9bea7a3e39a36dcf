// Recursion with frames in the variable array: the ways to place n queens.
#include <stdio.h>
#include <stdlib.h>

typedef unsigned long long u64;

static u64 n, *columns, *rising, *falling;

static u64 read_number(void) {
  u64 number;
  if (scanf("%llu", &number) != 1) exit(1);
  return number;
}

static u64 place(u64 row) {
  u64 column = 0, found = 0;
  if (row == n) {
    return 1;
  }
  for (column = 0; column < n; column++) {
    if (((columns[column] | rising[row + column]) | falling[(row + n) - column]) == 0) {
      columns[column] = 1;
      rising[row + column] = 1;
      falling[(row + n) - column] = 1;
      found = found + place(row + 1);
      columns[column] = 0;
      rising[row + column] = 0;
      falling[(row + n) - column] = 0;
    }
  }
  return found;
}

int main(void) {
  n = read_number();
  columns = calloc(n, 8);
  rising = calloc(2 * n, 8);
  falling = calloc(2 * n, 8);
  printf("%llu\n", place(0));
}
