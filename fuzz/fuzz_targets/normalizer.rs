#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| stuntdb_fuzz::statements::normalize(input));
