//! See [`j124_fuzz::targets::mcc`].

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| j124_fuzz::targets::mcc(bytes));
