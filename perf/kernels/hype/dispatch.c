// A jump table: n rounds of a 48-instruction program on a two-register machine.
#include <stdio.h>
#include <stdlib.h>

typedef unsigned long long u64;

static u64 read_number(void) {
  u64 number;
  if (scanf("%llu", &number) != 1) exit(1);
  return number;
}

int main(void) {
  u64 n = 0, *code = 0, i = 0, seed = 0, x = 0, round = 0, y = 0;
  n = read_number();
  code = calloc(48, 8);
  for (i = 0; i < 48; i++) {
    seed = (seed * 6364136223846793005ull) + 1442695040888963407ull;
    code[i] = (seed / 4294967296ull) % 8;
  }
  x = 1;
  for (round = 0; round < n; round++) {
    for (i = 0; i < 48; i++) {
      switch (code[i]) {
      case 0:
        x = x + y;
        break;
      case 1:
        y = y ^ x;
        break;
      case 2:
        x = x * 33;
        break;
      case 3:
        y = y + round;
        break;
      case 4:
        x = x ^ (x / 128);
        break;
      case 5:
        y = y - i;
        break;
      case 6:
        x = x + 12345;
        break;
      case 7:
        y = (y * 5) + 1;
        break;
      }
    }
  }
  printf("%llu\n", x ^ y);
}
