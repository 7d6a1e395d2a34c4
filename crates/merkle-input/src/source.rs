//! An opened file, and gzip.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use flate2::read::MultiGzDecoder;

use crate::error::{Cause, Error};

pub const GZIP_MAGIC: &[u8] = b"\x1f\x8b";

pub type Stream = Box<dyn Read + Send>;

/// An opened file, or standard input.
pub struct Source {
    name: String,
    size: Option<u64>,
    named_gz: bool,
    bytes_read: Arc<AtomicU64>,
    stream: Stream,
}

impl Source {
    /// Opens `path`, or standard input for `-`. Nothing is read yet.
    ///
    /// # Errors
    /// If the file is missing, is a directory or may not be read.
    pub fn open(path: &Path) -> Result<Self, Error> {
        if path == Path::new("-") {
            return Ok(Self::new("standard input", None, io::stdin()));
        }
        let escape =
            |c: char| if c.is_control() { c.escape_debug().collect() } else { c.to_string() };
        let name = String::from_iter(path.to_string_lossy().chars().map(escape));
        let refuse = |error: io::Error| {
            let cause = match error.kind() {
                _ if path.is_dir() => Cause::Directory,
                ErrorKind::NotFound => Cause::Missing,
                ErrorKind::PermissionDenied => Cause::Denied,
                _ => Cause::Io(error),
            };
            Error::new(&name, None, cause)
        };
        let file = File::open(path).map_err(refuse)?;
        let metadata = file.metadata().map_err(refuse)?;
        if metadata.is_dir() {
            return Err(refuse(ErrorKind::IsADirectory.into()));
        }
        Ok(Self::new(&name, metadata.is_file().then_some(metadata.len()), file))
    }

    /// Takes any reader. `name` is for messages, and `size` is its length in bytes, if known.
    pub fn new(name: &str, size: Option<u64>, mut reader: impl Read + Send + 'static) -> Self {
        let bytes_read = Arc::<AtomicU64>::default();
        let count = Arc::clone(&bytes_read);
        let stream = Box::new(ReadFn(move |buf: &mut [u8]| {
            loop {
                match reader.read(buf) {
                    Err(error) if error.kind() == ErrorKind::Interrupted => {}
                    read => return read.inspect(|&len| _ = count.fetch_add(len as u64, Relaxed)),
                }
            }
        }));
        let named_gz = name.to_ascii_lowercase().ends_with(".gz");
        Self { name: name.to_owned(), size, named_gz, bytes_read, stream }
    }

    /// The name for messages.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The size in bytes, if this is a regular file.
    pub fn size(&self) -> Option<u64> {
        self.size
    }

    /// A running count of the bytes taken from the file, before any unpacking.
    pub fn bytes_read(&self) -> Arc<AtomicU64> {
        Arc::clone(&self.bytes_read)
    }

    /// How many values the file holds as 32-byte records, unless it is a pipe or packed.
    ///
    /// # Errors
    /// If its size is not a multiple of 32.
    pub fn raw_len(&self) -> Result<Option<u64>, Error> {
        match self.unpacked_size() {
            Some(size) if size % 32 != 0 => Err(Error::new(&self.name, None, Cause::RawSize(size))),
            size => Ok(size.map(|size| size / 32)),
        }
    }

    pub(crate) fn unpacked_size(&self) -> Option<u64> {
        self.size.filter(|_| !self.named_gz)
    }

    /// For content that may begin with any bytes, so that only the name can tell of gzip.
    pub(crate) fn into_bytes(self) -> Stream {
        if self.named_gz { gunzip(self.stream) } else { self.stream }
    }

    /// For text, which never begins as gzip does.
    pub(crate) fn into_text(self) -> io::Result<Stream> {
        let (head, stream) = peek(self.stream, GZIP_MAGIC.len())?;
        // An empty `.gz` is a failed download, not an empty list.
        let packed = head == GZIP_MAGIC || (self.named_gz && head.is_empty());
        Ok(if packed { gunzip(stream) } else { stream })
    }
}

/// The first `len` bytes, or all if there are fewer, and a stream that still begins with them.
pub fn peek(mut stream: Stream, len: usize) -> io::Result<(Vec<u8>, Stream)> {
    let mut head = Vec::with_capacity(len);
    stream.by_ref().take(len as u64).read_to_end(&mut head)?;
    let again = io::Cursor::new(head.clone());
    // A terminal would wait for a second end of input if it were read again.
    let ended = head.len() < len;
    Ok((head, if ended { Box::new(again) } else { Box::new(again.chain(stream)) }))
}

/// A reader made of a function.
pub struct ReadFn<F>(pub F);

impl<F: FnMut(&mut [u8]) -> io::Result<usize>> Read for ReadFn<F> {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        self.0(buf)
    }
}

fn gunzip(stream: Stream) -> Stream {
    let mut decoder = MultiGzDecoder::new(stream);
    // The library's own words do not say that an error is the archive's.
    let explain = |error: io::Error| match error.raw_os_error() {
        Some(_) => error,
        None => io::Error::other(format!(
            "the gzip data is cut or damaged ({error}); get a whole copy of the file"
        )),
    };
    Box::new(ReadFn(move |buf: &mut [u8]| decoder.read(buf).map_err(explain)))
}
