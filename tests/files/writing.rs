use std::fs;
use std::io::ErrorKind;

use multisplit::Matrix;
use multisplit::files::{self, Output};
use tempfile::tempdir;

use crate::support::*;

#[test]
fn vectors_read_back_to_the_same_bits() {
    let folder = tempdir().unwrap();
    let vector = [awkward_numbers(), vec![f64::INFINITY, f64::NEG_INFINITY]].concat();
    for name in ["z.mtx", "z.MTX.gz", "z.npy", "z.npz", "z.csv", "z.txt.gz", "z"] {
        for vector in [&vector[..], &vector[..1]] {
            let path = folder.path().join(name);
            files::write_vector(&path, vector).unwrap();
            assert_eq!(bits(&files::read_vector(&path).unwrap()), bits(vector), "{name}");
        }
    }
}

#[test]
fn matrices_read_back_with_their_stored_zeros() {
    let folder = tempdir().unwrap();
    let matrix = Matrix::csc(3, &[0, 2, 3, 3], &[1, 0, 0], &[0.1, 0.0, -1e-300]);
    for name in ["A.mtx", "A.mtx.gz", "A.npz"] {
        let path = folder.path().join(name);
        files::write_matrix(&path, &matrix).unwrap();
        assert_eq!(files::read_matrix(&path).unwrap(), matrix.to_sprs().unwrap());
    }
    assert_refused(
        files::write_matrix(folder.path().join("A.csv"), &matrix),
        None,
        "written as .mtx",
    );
}

#[test]
fn an_unwritable_path_is_found_before_the_work() {
    let folder = tempdir().unwrap();
    let missing = Output::create(folder.path().join("missing/z.mtx")).unwrap_err();
    assert_eq!(missing.io_kind(), Some(ErrorKind::NotFound));
    for path in [folder.path().into(), folder.path().join("new/"), "".into()] {
        assert_refused(Output::create(path), None, "cannot be written");
    }
}

#[test]
fn the_earlier_file_stays_whole_until_the_new_one_is() {
    let folder = tempdir().unwrap();
    let path = folder.path().join("z.txt");
    fs::write(&path, "earlier").unwrap();
    let (output, earlier) = (Output::create(&path).unwrap(), fs::File::open(&path).unwrap());
    assert_eq!(fs::read_to_string(&path).unwrap(), "earlier");
    output.write_text("later").unwrap();
    assert_eq!(fs::read_to_string(&path).unwrap(), "later");
    assert_eq!(std::io::read_to_string(earlier).unwrap(), "earlier");
    assert_eq!(names_in(folder.path()), ["z.txt"]);
}

#[test]
fn a_failed_write_leaves_no_litter() {
    let folder = tempdir().unwrap();
    let output = Output::create(folder.path().join("z")).unwrap();
    fs::create_dir(output.path()).unwrap();
    assert_refused(output.write_vector(&[1.0]), None, "cannot be written");
    assert_eq!(names_in(folder.path()), ["z"]);
}

#[cfg(unix)]
mod unix {
    use std::os::fd::AsRawFd;
    use std::os::unix::fs::{FileTypeExt, PermissionsExt, symlink};

    use super::*;

    #[test]
    fn permissions_and_links_are_kept() {
        let folder = tempdir().unwrap();
        let [plain, target, link] = ["plain", "target", "link"].map(|it| folder.path().join(it));
        let mode = |path| fs::metadata(path).unwrap().permissions().mode() & 0o777;
        fs::write(&plain, "").unwrap();
        symlink("target", &link).unwrap();
        files::write_vector(&link, &[1.0]).unwrap();
        assert_eq!(mode(&target), mode(&plain));

        fs::set_permissions(&target, fs::Permissions::from_mode(0o640)).unwrap();
        files::write_vector(&link, &[2.0]).unwrap();
        assert_eq!((mode(&target), files::read_vector(&target).unwrap()), (0o640, vec![2.0]));
        assert!(link.is_symlink());
    }

    #[test]
    fn a_named_pipe_is_written_and_read_in_place() {
        let folder = tempdir().unwrap();
        let path = folder.path().join("pipe.npz");
        assert!(std::process::Command::new("mkfifo").arg(&path).status().unwrap().success());
        let output = Output::create(&path).unwrap();
        let writer = std::thread::spawn(move || output.write_vector(&[1.0, 2.0]));
        assert_eq!(files::read_vector(&path).unwrap(), [1.0, 2.0]);
        writer.join().unwrap().unwrap();
        assert!(fs::metadata(&path).unwrap().file_type().is_fifo());
    }

    #[test]
    fn a_redirected_stream_is_not_replaced() {
        let log = saved("before\n");
        files::write_vector(format!("/dev/fd/{}", log.as_raw_fd()), &[1.0]).unwrap();
        assert_eq!(fs::read_to_string(&log).unwrap(), "before\n1.0\n");
    }

    #[test]
    fn a_closed_pipe_is_an_error() {
        let (reader, writer) = std::io::pipe().unwrap();
        let output = Output::create(format!("/dev/fd/{}", writer.as_raw_fd())).unwrap();
        drop(reader);
        // More than a pipe holds, in case a child of another test still has the reading end.
        let error = output.write_text(&"z".repeat(1 << 21)).unwrap_err();
        assert_eq!(error.io_kind(), Some(ErrorKind::BrokenPipe));
    }
}
