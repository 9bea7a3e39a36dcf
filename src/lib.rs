//! Five small bytecode VMs, two of them with a JIT.
