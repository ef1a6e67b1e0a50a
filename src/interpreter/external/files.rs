//! Files, with the modes that `fopen` has in C89.

use std::fs::{self, OpenOptions};
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::Path;

use super::Host;
use super::handles::Handles;
use super::request::{Failure, Reply, Request, path};
use crate::rewrite::bytes;
use crate::term::{Term, poll};

/// Maude names a file by its descriptor, and the standard streams have those before this one.
pub const FIRST_DESCRIPTOR: usize = 3;

/// How much is read between two looks for a request to stop.
const CHUNK: u64 = 1 << 16;

#[derive(Default)]
pub struct Files(Handles<OpenFile>);

/// Only reads are buffered, so an error belongs to the request that met it, and no end of the process loses text.
struct OpenFile {
    reader: BufReader<fs::File>,
    reads: bool,
    writes: bool,
}

impl Files {
    pub(super) fn serve(&mut self, host: &Host, request: &Request) -> Option<Reply> {
        let outcome = match request.handle {
            None => self.manage(host, request),
            Some(handle) if request.purpose == "closeFile" => {
                self.0.remove(handle)?;
                Ok(request.reply("closedFile", []))
            }
            Some(handle) => self.0.get(handle)?.serve(request),
        };
        outcome.unwrap_or_else(|Failure(why)| request.error("fileError", &why))
    }

    fn manage(&mut self, host: &Host, request: &Request) -> Result<Option<Reply>, Failure> {
        let place =
            |name, complaint: &'static str| path(name).map(|path| host.resolve(path)).ok_or(complaint);
        Ok(match (request.purpose, request.details) {
            ("openFile", [name, mode]) => {
                let file = OpenFile::open(&place(name, "Bad file name.")?, bytes(mode).ok_or("Bad mode.")?)?;
                let name = request.object(self.0.insert(FIRST_DESCRIPTOR, file));
                request.reply("openedFile", name)
            }
            ("removeFile", [name]) => {
                fs::remove_file(place(name, "Bad file name.")?)?;
                request.reply("removedFile", [])
            }
            ("makeLink", [target, name, kind]) => {
                let target = path(target).ok_or("Bad target file name.")?;
                let name = place(name, "Bad link name.")?;
                if request.is(kind, "hardLinkSymbol") {
                    fs::hard_link(host.resolve(target), name)?;
                } else if request.is(kind, "symbolicLinkSymbol") {
                    symbolic_link(&target, &name)?;
                } else {
                    return Err("Bad link type.".into());
                }
                request.reply("madeLink", [])
            }
            _ => None,
        })
    }
}

impl OpenFile {
    fn open(path: &Path, mode: &[u8]) -> Result<Self, Failure> {
        let (first @ (b'r' | b'w' | b'a'), rest @ (b"" | b"b" | b"+" | b"b+" | b"+b")) =
            mode.split_first().ok_or("Bad mode.")?
        else {
            return Err("Bad mode.".into());
        };
        let does_both = rest.contains(&b'+');
        let (reads, writes) = (*first == b'r' || does_both, *first != b'r' || does_both);
        let mut options = OpenOptions::new();
        options.read(reads).write(writes).append(*first == b'a').truncate(*first == b'w');
        options.create(*first != b'r');
        let mut file = options.open(path)?;
        if *first == b'a' && !reads {
            // A pipe has no position, and can be appended to all the same.
            let _ = file.seek(SeekFrom::End(0));
        }
        Ok(OpenFile { reader: BufReader::new(file), reads, writes })
    }

    fn serve(&mut self, request: &Request) -> Result<Option<Reply>, Failure> {
        Ok(match (request.purpose, request.details) {
            ("getLine" | "getChars", _) if !self.reads => return Err("File not open for reading.".into()),
            ("write" | "flush", _) if !self.writes => return Err("File not open for writing.".into()),
            ("getLine", []) => request.reply("gotLine", request.string(&self.read(u64::MAX, true)?)),
            ("getChars", [count]) => {
                let count = request.integer(count).ok_or("Bad size.")?;
                request.reply("gotChars", request.string(&self.read(count, false)?))
            }
            ("write", [text]) => {
                self.write(bytes(text).filter(|text| !text.is_empty()).ok_or("Bad characters.")?)?;
                request.reply("wrote", [])
            }
            ("flush", []) => request.reply("flushed", []),
            ("getPosition", []) => {
                request.reply("positionGot", request.natural(self.reader.stream_position()?))
            }
            ("setPosition", [offset, base]) => {
                self.reader.seek(position(request, offset, base)?)?;
                request.reply("positionSet", [])
            }
            _ => None,
        })
    }

    fn read(&mut self, most: u64, ends_with_line: bool) -> io::Result<Vec<u8>> {
        let mut text = Vec::new();
        loop {
            let mut chunk = self.reader.by_ref().take(CHUNK.min(most - text.len() as u64));
            let count = if ends_with_line {
                chunk.read_until(b'\n', &mut text)?
            } else {
                chunk.read_to_end(&mut text)?
            };
            if count == 0 || (ends_with_line && text.ends_with(b"\n")) || poll().is_err() {
                return Ok(text);
            }
        }
    }

    fn write(&mut self, text: &[u8]) -> io::Result<()> {
        if !self.reader.buffer().is_empty() {
            // This puts the file back to where the reader has got, and drops what was read ahead.
            let position = self.reader.stream_position()?;
            self.reader.seek(SeekFrom::Start(position))?;
        }
        self.reader.get_mut().write_all(text)
    }
}

fn position(request: &Request, offset: &Term, base: &Term) -> Result<SeekFrom, Failure> {
    let offset: i64 = request.integer(offset).ok_or("Bad offset.")?;
    if request.is(base, "startSymbol") {
        Ok(SeekFrom::Start(offset.try_into().map_err(|_| "Invalid argument")?))
    } else if request.is(base, "currentSymbol") {
        Ok(SeekFrom::Current(offset))
    } else if request.is(base, "endSymbol") {
        Ok(SeekFrom::End(offset))
    } else {
        Err("Bad base.".into())
    }
}

fn symbolic_link(target: &Path, name: &Path) -> io::Result<()> {
    #[cfg(unix)]
    return std::os::unix::fs::symlink(target, name);
    #[cfg(windows)]
    return std::os::windows::fs::symlink_file(target, name);
}
