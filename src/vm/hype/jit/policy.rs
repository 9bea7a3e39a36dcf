//! How eager the JIT is.

/// Heat is counted in interpreted instructions.
pub(super) struct Policy {
    /// The heat at which recording starts.
    pub warm_up: u64,
    /// The heat at which it starts again after a compilation. This doubles with each generation.
    pub rest: u64,
    /// The least length of a recording.
    pub recording: u64,
    /// The heat that pays for compiling one instruction.
    pub instruction_price: u64,
    /// The heat of a return to Rust from blocks or native code, which is dear beside an instruction.
    pub handover_price: u64,
}

/// For a script that runs on while its code is compiled. A region that comes too late costs it little, but
/// starting earlier still gains nothing that can be measured, and slows short runs where no core is free.
pub(super) const BACKGROUND: Policy = Policy {
    warm_up: 500_000,
    rest: 500_000,
    recording: 5_000,
    instruction_price: 5_000,
    handover_price: 50,
};

/// For a script that waits. It is first interpreted for about as long as the compilation will take.
pub(super) const WAITING: Policy = Policy {
    warm_up: 3_000_000,
    rest: 1_500_000,
    recording: 5_000,
    instruction_price: 25_000,
    handover_price: 50,
};

/// For `Tier::Jit`.
pub(super) const EAGER: Policy = Policy {
    warm_up: 1,
    rest: 400,
    recording: 0,
    instruction_price: 0,
    handover_price: 0,
};
