#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| tierup_fuzz::source(input));
