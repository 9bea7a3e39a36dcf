//! The system calls that the command line offers to NanoScript programs.

use tierup::Instance;

const PRINT: u8 = 0;
const READ_LINE: u8 = 1;
const TO_NUMBER: u8 = 2;
const STRICTLY_EQUAL: u8 = 3;

pub fn register(instance: &mut Instance) {
    instance
        .register_syscall(PRINT, |caller, r| caller.write(r.text(0) + "\n"))
        .register_syscall(READ_LINE, |caller, r| {
            caller.read_line().map(|line| r.set(0, line))
        })
        .register_syscall(TO_NUMBER, |_, r| r.set(0, r.number(0)))
        // These calls make only primitives, for which `==` on values is JavaScript's `===`.
        .register_syscall(STRICTLY_EQUAL, |_, r| r.set(0, r[0] == r[1]));
}
