//! Writing one variable as a MAT file of version 5.

use std::io::{self, Write};

use super::array::{DOUBLES, SPARSE};
use super::element::{ARRAY, DOUBLE, INT8, INT32, TAG_BYTES, UINT32};
use crate::files::SparseMatrix;

/// The text of the header, before its offset, version and mark of the byte order.
const TEXT_BYTES: usize = 116;

pub(in crate::files) fn write_vector(
    out: &mut dyn Write,
    name: &str,
    vector: &[f64],
) -> io::Result<()> {
    write(out, name, [DOUBLES, 0], (vector.len(), 1), &[(DOUBLE, bytemuck::cast_slice(vector))])
}

pub(in crate::files) fn write_matrix(
    out: &mut dyn Write,
    name: &str,
    matrix: &SparseMatrix,
) -> io::Result<()> {
    let matrix = matrix.to_csc();
    let offsets: Vec<u32> = matrix.proper_indptr().iter().map(|&offset| offset as u32).collect();
    let parts = [
        (INT32, bytemuck::cast_slice(matrix.indices())),
        (INT32, bytemuck::cast_slice(&offsets)),
        (DOUBLE, bytemuck::cast_slice(matrix.data())),
    ];
    write(out, name, [SPARSE, matrix.nnz().max(1) as u32], matrix.shape(), &parts)
}

/// All is in the processor's byte order, which the header tells.
fn write(
    out: &mut dyn Write,
    name: &str,
    flags: [u32; 2],
    (rows, columns): (usize, usize),
    parts: &[(u32, &[u8])],
) -> io::Result<()> {
    let sizes = [rows as u32, columns as u32];
    let head = [
        (UINT32, bytemuck::cast_slice(&flags)),
        (INT32, bytemuck::cast_slice(&sizes)),
        (INT8, name.as_bytes()),
    ];
    let padded = |bytes: &[u8]| bytes.len().next_multiple_of(TAG_BYTES);
    let total: usize = head.iter().chain(parts).map(|part| TAG_BYTES + padded(part.1)).sum();
    if i32::try_from(total).is_err() {
        return Err(io::Error::other(
            "a MAT file holds at most 2 GiB in a variable; use .npy or .npz",
        ));
    }
    write!(out, "{:TEXT_BYTES$}", "MATLAB 5.0 MAT-file, written by multisplit")?;
    out.write_all(bytemuck::cast_slice(&[0, 0, 0, 0, 0x100, u16::from_be_bytes(*b"MI")]))?;
    out.write_all(bytemuck::cast_slice(&[ARRAY, total as u32]))?;
    for &(kind, bytes) in head.iter().chain(parts) {
        out.write_all(bytemuck::cast_slice(&[kind, bytes.len() as u32]))?;
        out.write_all(bytes)?;
        out.write_all(&[0; TAG_BYTES][..padded(bytes) - bytes.len()])?;
    }
    Ok(())
}
