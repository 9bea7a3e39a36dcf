# Recursive Fibonacci, with only subtraction and truthiness for the base cases.
def fib(n):
    if n:
        if n - 1:
            return fib(n - 1) + fib(n - 2)
        return 1
    return 0


print(fib(32))
