//! The header and the Fortran module follow the Rust source.

use std::fs;
use std::path::PathBuf;

fn path(relative: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), relative].iter().collect()
}

fn generated_header() -> String {
    let config = cbindgen::Config::from_file(path("cbindgen.toml")).unwrap();
    let builder = cbindgen::Builder::new().with_config(config).with_src(path("../c/src/lib.rs"));
    let mut header = Vec::new();
    builder.generate().unwrap().write(&mut header);
    String::from_utf8(header).unwrap()
}

#[test]
fn the_header_is_the_one_that_cbindgen_generates() {
    let (generated, file) = (generated_header(), path("../c/include/multisplit.h"));
    if std::env::var_os("MULTISPLIT_WRITE_HEADER").is_some() {
        fs::write(&file, &generated).unwrap();
    }
    assert!(
        fs::read_to_string(file).unwrap() == generated,
        "the header is out of date; run this test with MULTISPLIT_WRITE_HEADER=1"
    );
}

#[test]
fn the_fortran_module_has_every_function_and_constant() {
    let (header, module) = (generated_header(), path("../fortran/multisplit.f90"));
    let module = fs::read_to_string(module).unwrap();
    let code = header.lines().map(str::trim).filter(|line| !line.starts_with(['/', '*', '#']));
    let names: Vec<&str> = code
        .filter_map(|line| match line.split_once('(') {
            Some((head, _)) => head.rsplit([' ', '*']).next(),
            None => line.starts_with("MULTISPLIT_").then(|| line.trim_end_matches(',')),
        })
        .filter(|name| !name.is_empty())
        .collect();
    assert!(
        names.contains(&"multisplit_solver_new") && names.contains(&"MULTISPLIT_FORMAT_CSC = 1")
    );
    let missing: Vec<_> = names.iter().filter(|name| !module.contains(**name)).collect();
    assert!(missing.is_empty(), "the Fortran module lacks {missing:?}");
}
