//! Replacing a file as a whole or not at all.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{self, Path, PathBuf};

use flate2::Compression;
use flate2::write::GzEncoder;
use tempfile::NamedTempFile;

use super::error::{Fault, FileError};
use super::variables;

const MAX_LINKS: usize = 40;

/// A place to write a result to, checked before the work that produces it.
///
/// Each write goes to a temporary file that is then renamed, so a failure leaves the earlier file
/// whole. That file's permissions are kept, and symbolic links are followed. Devices and pipes,
/// such as `/dev/stdout`, are written directly.
///
/// ```
/// use multisplit::files::Output;
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("z.npy");
/// let output = Output::create(&path)?;
/// assert!(!path.exists());
/// output.write_vector(&[1.0, 0.0])?;
/// assert!(path.exists());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Output {
    path: PathBuf,
    target: Target,
}

#[derive(Debug)]
enum Target {
    /// A regular file, present or not, with links resolved.
    Replaced(PathBuf),
    /// Opened only to write, as that waits for a reader.
    Fifo(PathBuf),
    Open(File),
}

impl Output {
    /// Checks that `path` can be written, and leaves it as it is.
    pub fn create(path: impl AsRef<Path>) -> Result<Self, FileError> {
        let path = path.as_ref();
        if let (file, Some(_)) = variables::split(path)
            && variables::is_matlab(file)
        {
            let reason =
                "a file is written as a whole, so give its name without a colon and a variable";
            return Err(Fault::new(reason).in_file(path));
        }
        let target = Target::find(path).map_err(|error| failure(error, path))?;
        Ok(Self { path: path.to_owned(), target })
    }

    /// The path, as it was given.
    pub fn path(&self) -> &Path {
        &self.path
    }

    pub(super) fn write(
        &self,
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), FileError> {
        let is_gzip = self.path.extension().is_some_and(|it| it.eq_ignore_ascii_case("gz"));
        let fill = |file: &File| {
            if is_gzip {
                buffered(GzEncoder::new(file, Compression::default()), content)?.try_finish()
            } else {
                buffered(file, content).map(drop)
            }
        };
        match &self.target {
            Target::Replaced(path) => replace(path, fill),
            Target::Fifo(path) => open_in_place(path).and_then(|file| fill(&file)),
            Target::Open(file) => fill(file),
        }
        .map_err(|error| failure(error, &self.path))
    }
}

impl Target {
    fn find(given: &Path) -> io::Result<Self> {
        let mut path = path::absolute(given)?;
        for _ in 0..MAX_LINKS {
            if let Some(stream) = open_descriptor(&path) {
                return stream.map(Self::Open);
            }
            let Ok(link) = fs::read_link(&path) else { break };
            path = folder_of(&path).join(link);
        }
        match fs::metadata(&path) {
            Ok(metadata) if is_fifo(&metadata) => return Ok(Self::Fifo(path)),
            Ok(metadata) if !metadata.is_file() => return open_in_place(&path).map(Self::Open),
            // A rename would go through even where the file itself is protected.
            Ok(_) => drop(open_in_place(&path)?),
            Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
            Err(_) if path.to_string_lossy().ends_with(path::is_separator) => {
                return Err(ErrorKind::IsADirectory.into());
            }
            Err(_) => {}
        }
        temporary_beside(&path)?.close()?;
        Ok(Self::Replaced(path))
    }
}

fn replace(path: &Path, fill: impl FnOnce(&File) -> io::Result<()>) -> io::Result<()> {
    let temporary = temporary_beside(path)?;
    if let Ok(earlier) = fs::metadata(path) {
        temporary.as_file().set_permissions(earlier.permissions())?;
    }
    fill(temporary.as_file())?;
    temporary.as_file().sync_all()?;
    temporary.persist(path)?;
    Ok(())
}

fn temporary_beside(path: &Path) -> io::Result<NamedTempFile> {
    // Opened by hand to get the permissions of any new file, and not private ones.
    let create = |path: &Path| File::create_new(path);
    tempfile::Builder::new().prefix(".multisplit-").make_in(folder_of(path), create)
}

fn buffered<W: Write>(
    out: W,
    content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<W> {
    let mut out = BufWriter::with_capacity(1 << 16, out);
    content(&mut out)?;
    Ok(out.into_inner()?)
}

fn open_in_place(path: &Path) -> io::Result<File> {
    OpenOptions::new().append(true).open(path)
}

fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(path)
}

fn failure(error: io::Error, path: &Path) -> FileError {
    Fault::from(error).during("cannot be written").in_file(path)
}

/// Opens a path such as `/dev/fd/1`, which may lead to a regular file that must not be replaced.
#[cfg(unix)]
fn open_descriptor(path: &Path) -> Option<io::Result<File>> {
    use std::os::fd::AsFd;

    if fs::canonicalize(folder_of(path)).ok()? != fs::canonicalize("/dev/fd").ok()? {
        return None;
    }
    // A copy of the descriptor shares its position with what else the process writes there.
    Some(match path.file_name()?.to_str()? {
        "1" => io::stdout().as_fd().try_clone_to_owned().map(File::from),
        "2" => io::stderr().as_fd().try_clone_to_owned().map(File::from),
        _ => open_in_place(path),
    })
}

#[cfg(not(unix))]
fn open_descriptor(_: &Path) -> Option<io::Result<File>> {
    None
}

#[cfg(unix)]
fn is_fifo(metadata: &fs::Metadata) -> bool {
    std::os::unix::fs::FileTypeExt::is_fifo(&metadata.file_type())
}

#[cfg(not(unix))]
fn is_fifo(_: &fs::Metadata) -> bool {
    false
}
