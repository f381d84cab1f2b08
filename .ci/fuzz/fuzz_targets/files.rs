//! Any file. Its last byte chooses how it is read, so that a real file is nearly a seed.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    if let Some((&choice, bytes)) = input.split_last() {
        multisplit_fuzz::read(choice, bytes);
    }
});
