//! Maude's replies, stored under a digest of what it was asked.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::{Mutex, MutexGuard};
use std::{fs, io};

use serde::{Deserialize, Serialize};

use super::process::Reply;
use crate::interpreter::write_whole;

const FORMAT: &str = "fermata-recording";
const VERSION: u32 = 1;

#[derive(Default)]
pub struct Recording(Mutex<BTreeMap<String, Reply>>);

#[derive(Serialize, Deserialize)]
struct Stored<Replies> {
    format: String,
    version: u32,
    replies: Replies,
}

impl Recording {
    pub fn load(path: &Path) -> io::Result<Self> {
        let stored: Option<Stored<serde_json::Value>> = serde_json::from_slice(&fs::read(path)?).ok();
        match stored.filter(|stored| stored.format == FORMAT) {
            None => Err(io::Error::other("this is not a recording that `fermata compat --record` wrote")),
            Some(Stored { version: VERSION, replies, .. }) => {
                Ok(Recording(Mutex::new(serde_json::from_value(replies)?)))
            }
            Some(Stored { version, .. }) => Err(io::Error::other(format!(
                "the recording has version {version}, and only {VERSION} can be read"
            ))),
        }
    }

    pub fn save(&self, path: &Path) -> io::Result<()> {
        let stored = Stored { format: FORMAT.into(), version: VERSION, replies: &*self.replies() };
        write_whole(path, &(serde_json::to_string_pretty(&stored)? + "\n"))
    }

    pub fn get(&self, question: &str) -> Option<Reply> {
        self.replies().get(&digest(question)).cloned()
    }

    pub fn put(&self, question: &str, reply: Reply) {
        self.replies().insert(digest(question), reply);
    }

    fn replies(&self) -> MutexGuard<'_, BTreeMap<String, Reply>> {
        self.0.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
    }
}

/// FNV-1a of 128 bits. It is part of the stored format, so it cannot be a library's changing default.
fn digest(text: &str) -> String {
    const OFFSET: u128 = 0x6c62_272e_07bb_0142_62b8_2175_6295_c58d;
    const PRIME: u128 = (1 << 88) + 0x13b;
    format!("{:032x}", text.bytes().fold(OFFSET, |hash, byte| (hash ^ u128::from(byte)).wrapping_mul(PRIME)))
}
