//! A shard's log: JSON lines, each with a checksum, appended under an exclusive lock.
//!
//! A line goes to the system in one write, so it survives the death of the process. One that was
//! torn or damaged fails its checksum and counts as not there. The system drops a lock when its
//! process dies, so none is ever left stale.

use std::fs::{self, File, TryLockError};
use std::io::{BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

use serde::Deserialize;
use serde::de::DeserializeOwned;
use sha2::{Digest, Sha256};

use super::{Record, Shard, SweepError};
use crate::formats::atomic::WriteError;

const FOLDER: &str = "points";
/// The length of `{"sum":"0123456789abcdef",`.
const PREFIX: usize = 26;
/// The longest line that is read, in bytes.
const MAX_LINE: u64 = 256 << 20;

/// Sixteen hexadecimal digits of SHA-256.
pub fn checksum(bytes: &[u8]) -> String {
    Sha256::digest(bytes)[..8].iter().map(|byte| format!("{byte:02x}")).collect()
}

fn prefix(rest: &[u8]) -> String {
    format!("{{\"sum\":\"{}\",", checksum(rest))
}

/// The content of a line, if it is whole.
pub fn decode<T: DeserializeOwned>(line: &[u8]) -> Option<T> {
    let (head, rest) = line.trim_ascii_end().split_at_checked(PREFIX)?;
    (head == prefix(rest).as_bytes()).then(|| serde_json::from_slice(line).ok())?
}

/// The logs in a sweep's folder, in order of name.
pub fn list(folder: &Path) -> Result<Vec<(Shard, PathBuf)>, SweepError> {
    let folder = folder.join(FOLDER);
    if !folder.exists() {
        return Ok(Vec::new());
    }
    let mut logs = Vec::new();
    for entry in fs::read_dir(&folder).map_err(SweepError::reading(&folder))? {
        let entry = entry.map_err(SweepError::reading(&folder))?;
        logs.extend(
            entry
                .file_name()
                .to_str()
                .and_then(Shard::from_file_name)
                .map(|shard| (shard, entry.path())),
        );
    }
    logs.sort_by(|a, b| a.1.cmp(&b.1));
    Ok(logs)
}

/// Reads the next line into `line`; false at the end.
pub fn next_line(reader: &mut impl BufRead, line: &mut Vec<u8>) -> std::io::Result<bool> {
    line.clear();
    Ok(reader.take(MAX_LINE).read_until(b'\n', line)? > 0)
}

/// Calls `visit` with the offset and the head of every whole line.
pub fn scan(
    path: &Path,
    mut visit: impl FnMut(u64, super::record::Head),
) -> Result<(), SweepError> {
    #[derive(Deserialize)]
    struct Line {
        point: super::record::Head,
    }
    let mut reader =
        BufReader::with_capacity(1 << 16, File::open(path).map_err(SweepError::reading(path))?);
    let (mut line, mut offset) = (Vec::new(), 0);
    while next_line(&mut reader, &mut line).map_err(SweepError::reading(path))? {
        if let Some(Line { point }) = decode(&line) {
            visit(offset, point);
        }
        offset += line.len() as u64;
    }
    Ok(())
}

fn open_for_lock(path: &Path) -> Result<File, WriteError> {
    File::options().create(true).read(true).append(true).open(path).map_err(WriteError::at(path))
}

/// Waits for the lock under which the folder's manifest and tables change.
pub fn lock_folder(folder: &Path) -> Result<File, SweepError> {
    let path = folder.join(FOLDER).join("lock");
    fs::create_dir_all(folder.join(FOLDER)).map_err(WriteError::at(folder))?;
    let file = open_for_lock(&path)?;
    file.lock().map_err(|source| SweepError::NoLocks { path, source })?;
    Ok(file)
}

pub struct Writer {
    path: PathBuf,
    file: File,
    /// Held while a line is written. It turns false when a write fails, since the next line would
    /// be glued to the torn one.
    sound: Mutex<bool>,
    unsynced: AtomicBool,
}

impl Writer {
    /// Takes the shard, unless a live process has it or one that overlaps it. The folder is locked.
    pub fn claim(folder: &Path, shard: Shard) -> Result<Self, SweepError> {
        let take = |shard: Shard, path: &Path| {
            let file = open_for_lock(path)?;
            match file.try_lock() {
                Ok(()) => Ok(file),
                Err(TryLockError::WouldBlock) => {
                    Err(SweepError::Busy { folder: folder.into(), shard })
                }
                Err(TryLockError::Error(source)) => {
                    Err(SweepError::NoLocks { path: path.into(), source })
                }
            }
        };
        for (other, path) in list(folder)?.iter().filter(|(other, _)| other.count != shard.count) {
            take(*other, path)?;
        }
        let path = folder.join(FOLDER).join(shard.file_name());
        let mut file = take(shard, &path)?;
        end_torn_line(&mut file).map_err(WriteError::at(&path))?;
        // A new file is durable only once its folder is; not every system can sync a folder.
        for created in [&folder.join(FOLDER), folder] {
            let _ = File::open(created).and_then(|folder| folder.sync_all());
        }
        Ok(Self { path, file, sound: Mutex::new(true), unsynced: AtomicBool::new(false) })
    }

    pub fn append(&self, record: &Record) -> Result<(), WriteError> {
        let body =
            serde_json::to_vec(record).map_err(|error| WriteError::at(&self.path)(error.into()))?;
        let line = [prefix(&body[1..]).as_bytes(), &body[1..], b"\n"].concat();
        let mut sound = self.sound.lock().unwrap_or_else(PoisonError::into_inner);
        if *sound {
            (&self.file)
                .write_all(&line)
                .inspect_err(|_| *sound = false)
                .map_err(WriteError::at(&self.path))?;
            self.unsynced.store(true, Ordering::Release);
        }
        Ok(())
    }

    /// Makes the lines so far survive a loss of power.
    pub fn sync(&self) -> Result<(), WriteError> {
        if self.unsynced.swap(false, Ordering::Acquire) {
            self.file.sync_data().map_err(WriteError::at(&self.path))?;
        }
        Ok(())
    }
}

/// Ends a torn last line instead of cutting it off, so that what a reader has seen never moves.
fn end_torn_line(file: &mut File) -> std::io::Result<()> {
    let mut last = [b'\n'];
    if file.metadata()?.len() > 0 {
        file.seek(SeekFrom::End(-1))?;
        file.read_exact(&mut last)?;
    }
    if last == [b'\n'] { Ok(()) } else { file.write_all(b"\n") }
}
