//! See [`j124_fuzz::targets::captions`].

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| j124_fuzz::targets::captions(bytes));
