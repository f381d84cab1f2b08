//! Sparse `.npz` files with valid checksums, which mutations of a whole file would never have.
#![no_main]

use std::io::{Cursor, Write};

use zip::write::SimpleFileOptions;

const FORMATS: [&str; 5] = ["csr", "csc", "coo", "dia", "bsr"];
const NAMES: [&str; 8] = ["shape", "data", "indptr", "indices", "offsets", "row", "col", "coords"];

fn npy(item_type: &str, shape: &str, by_columns: bool, data: &[u8]) -> Vec<u8> {
    let order = if by_columns { "True" } else { "False" };
    let header =
        format!("{{'descr': '{item_type}', 'fortran_order': {order}, 'shape': ({shape})}}\n");
    [b"\x93NUMPY\x01\0", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data].concat()
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [choice, format, first, second, arrays @ ..] = input else { return };
    let name = FORMATS[usize::from(*format) % FORMATS.len()];
    let mut members = vec![("format", npy("|S3", "", false, name.as_bytes()))];
    for (member, data) in NAMES.into_iter().zip(arrays.split(|&byte| byte == b'|')) {
        let inner: &[u8] = match (member, name) {
            ("data", "dia") => &[*first],
            ("data", "bsr") => &[*first, *second],
            _ => &[],
        };
        let outer =
            data.len() / inner.iter().map(|&size| usize::from(size)).product::<usize>().max(1);
        let shape = inner.iter().fold(format!("{outer},"), |shape, size| format!("{shape}{size},"));
        members.push((member, npy("|i1", &shape, *format > 127, data)));
    }
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let stored = SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    for (member, bytes) in members {
        zip.start_file(format!("{member}.npy"), stored).expect("the names differ");
        zip.write_all(&bytes).expect("it is in memory");
    }
    multisplit_fuzz::read(*choice, zip.finish().expect("it is in memory").get_ref());
});
