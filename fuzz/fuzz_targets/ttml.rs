//! See [`j124_fuzz::targets::ttml`].

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| j124_fuzz::targets::ttml(bytes));
