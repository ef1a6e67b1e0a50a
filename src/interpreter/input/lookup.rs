//! Finds and reads the file that `load` names.

use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::{env, fs};

use crate::module::{library_file, library_files};
use crate::syntax::{Diagnostic, Span, decode};

const EXTENSIONS: [&str; 4] = ["", ".maude", ".fm", ".obj"];

/// Spans count bytes in 32 bits.
const LARGEST_FILE: u64 = 1 << 30;

/// Input in parentheses is understood without these programs, so they need not exist.
pub fn loop_mode_program(path: &Path) -> Option<&'static str> {
    let stem = path.file_name()?.to_str()?.trim_end_matches(".maude");
    let unversioned = stem.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.' || c == '-');
    ["full-maude", "real-time-maude"].into_iter().find(|&program| program == unversioned)
}

/// Whether the file is Real-Time Maude itself, which is built in, and not just named like it: it has a timed prelude,
/// and a loop to read the user's input.
pub fn is_timed_interpreter(path: &Path) -> bool {
    let file = path.metadata().ok().filter(|metadata| metadata.is_file());
    let text = decode(&file.and_then(|file| read(path, file.len()).ok()).unwrap_or_default());
    let starts_loop = || text.lines().any(|line| line.split_whitespace().next() == Some("loop"));
    text.contains("TIMED-PRELUDE") && (text.contains("LOOP-MODE") || starts_loop())
}

/// A pipe or a device has no length that tells how much it holds.
pub fn read(path: &Path, length: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if length <= LARGEST_FILE {
        bytes.reserve(length as usize);
        fs::File::open(path)?.take(LARGEST_FILE + 1).read_to_end(&mut bytes)?;
    }
    let is_small = length.max(bytes.len() as u64) <= LARGEST_FILE;
    if is_small { Ok(bytes) } else { Err(io::Error::other("it is larger than 1 GiB")) }
}

pub fn is_source_file(name: &Path) -> bool {
    existing(Path::new("."), name).or_else(|| in_maude_lib(name)).is_some()
}

pub fn in_maude_lib(name: &Path) -> Option<PathBuf> {
    env::split_paths(&env::var_os("MAUDE_LIB")?).find_map(|place| existing(&place, name))
}

pub fn existing(directory: &Path, name: &Path) -> Option<PathBuf> {
    spellings(directory, name).find(|path| path.exists() && !path.is_dir())
}

/// The paths that `load name` may mean, in order.
pub fn spellings(directory: &Path, name: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    let at_home = name.strip_prefix("~").ok().zip(env::home_dir()).map(|(rest, home)| home.join(rest));
    let path = at_home.unwrap_or_else(|| directory.join(name));
    let with = move |extension| {
        let mut path = path.clone().into_os_string();
        path.push(extension);
        PathBuf::from(path)
    };
    EXTENSIONS.into_iter().map(with)
}

pub fn not_found(directory: &Path, name: &Path, span: Span) -> Diagnostic {
    let (path, stem) =
        (Path::new(".").join(directory).join(name), name.file_stem().unwrap_or_default().to_string_lossy());
    if path.is_dir() {
        return Diagnostic::error(span, format!("`{}` is a folder, not a file", name.display()));
    }
    let missing = Diagnostic::error(span, format!("cannot find the file `{}`", name.display()));
    if let Some(Ok(_)) = library_file(&stem) {
        return missing.with_note(format!("`load {stem}` reads the built-in one"));
    }
    let beside = path.parent().and_then(|folder| folder.read_dir().ok()).into_iter().flatten().flatten();
    let beside = beside.map(|entry| PathBuf::from(entry.file_name()));
    let known = beside.chain(library_files().map(PathBuf::from));
    let spelt_alike = |file: PathBuf| if name.extension().is_none() { file.with_extension("") } else { file };
    let written = name.file_name().unwrap_or_default().to_string_lossy();
    missing.suggesting(&written, known.map(|file| spelt_alike(file).display().to_string()))
}
