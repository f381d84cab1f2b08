//! Bad input: exit code 2, and a message that names the cause.

use crate::support::{Folder, MATRIX, SOLVE};

#[test]
fn bad_flags_are_named() {
    let folder = Folder::new();
    for (flags, cause) in [
        ("--method tmmsro", "did you mean `tmmsor`"),
        ("--methd mj", "--method"),
        ("--method tmmsor --alpha -1", "alpha: -1"),
        ("--alpha 1.2", "auto has no such parameter"),
        ("--tol -1e-3", "tol"),
        ("--threads 0", "threads"),
        ("--threads 100000", "1024"),
        ("--threads 1,2", "only `scale`"),
        ("--phi 2z", "phi"),
        ("--slopes 0,1", "--phi"),
        ("--lower nan", "NaN"),
        ("--upper cap.txt", "cap.txt"),
        ("--example l1", "not both"),
        ("--set m=3", "--example"),
        ("--method mgs --shift example", "published shift"),
        ("--partition interleaved --overlap 2", "only one of"),
        ("--grid 2,2", "4 points"),
        ("--memory-limit 3parsecs", "GiB"),
        ("--method interior-point --memory-limit 1B", "--memory-limit"),
        ("--output --json", "--output"),
    ] {
        folder.run(&format!("{SOLVE} {flags}")).refuses(cause);
    }
    folder.run("solve --matrix A.mtx").refuses("--q");
    folder.run("solve --json").refuses("--example");
    folder.run("solve --example obstacel").refuses("did you mean `obstacle`");
    folder.run("solve --example l1 --set m=1e9").refuses("limit");
}

#[test]
fn a_fault_in_the_data_names_the_file_and_its_own_row() {
    let folder = Folder::new();
    folder.write("short.txt", "1\n2\n");
    folder.write("infinite.txt", "1\ninf\n3\n");
    folder.write("cap.txt", "5\n5\n-5\n");
    folder.write("half.txt", "1\n0.5\n1\n");
    folder.write("zero.mtx", MATRIX.replace("2 2 4", "2 2 0"));
    folder.write("wide.mtx", "%%MatrixMarket matrix coordinate real general\n3 4 1\n1 1 1\n");
    folder.write("damaged.mtx", MATRIX.replace("2 2 4", "2 2 four"));
    multisplit::files::write_vector(folder.path("cap.npy"), &[5.0, 5.0, -5.0]).unwrap();
    for (flags, file, cause) in [
        ("--q short.txt", "short.txt: ", "length 2"),
        ("--start short.txt", "short.txt: ", "length 2"),
        ("--q infinite.txt", "infinite.txt: ", "row 2 (counting from 1)"),
        ("--upper cap.txt", "cap.txt: ", "row 3 (counting from 1)"),
        ("--upper cap.npy", "cap.npy: ", "row 2 (counting from 0)"),
        ("--method mgs --weights half.txt", "half.txt: ", "row 2 (counting from 1), not"),
        ("--method psor --matrix zero.mtx", "zero.mtx: ", "row 2 (counting from 1);"),
        ("--matrix wide.mtx", "wide.mtx: ", "square"),
        ("--matrix damaged.mtx", "damaged.mtx, line 5: ", "four"),
    ] {
        folder.run(&format!("{SOLVE} {flags}")).says(file).refuses(cause);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_huge_header_is_refused_under_a_memory_cap() {
    let folder = Folder::new();
    for size in ["1000000000000 1000000000000 1", "3 3 1000000000000", "1900000000 1900000000 1"] {
        let banner = "%%MatrixMarket matrix coordinate real general";
        folder.write("A.mtx", format!("{banner}\n{size}\n1 1 1\n"));
        folder
            .shell(&format!("ulimit -v 1048576; multisplit {SOLVE}"))
            .says("A.mtx")
            .refuses("limit");
    }
}
