# Sums a fraction at each leaf of a binary call tree. Every step is exact.
from fractions import Fraction

UP, DOWN = Fraction("0.001"), Fraction("0.0003125")


def walk(depth, x):
    if depth:
        return walk(depth - 1, x + UP) + walk(depth - 1, x - DOWN)
    return x


print(float(walk(17, Fraction("0.1234567"))))
