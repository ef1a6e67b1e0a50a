//! Turns the bytes of a file into clean text: UTF-8 with `\n` line ends.

/// What Windows-1252 has in place of the control characters 0x80 to 0x9F of Latin-1.
const WINDOWS: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8D}Ž\u{8F}\u{90}‘’“”•–—˜™š›œ\u{9D}žŸ";

/// Reads UTF-8, UTF-16 (with or without a byte-order mark), UTF-32, or failing those Latin-1 as Windows has it.
pub fn decode(bytes: &[u8]) -> String {
    let mut text = wide_decoder(bytes).unwrap_or(utf8_or_latin1)(bytes);
    if text.starts_with('\u{FEFF}') {
        text.remove(0);
    }
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text }
}

/// Whether this was a program, a PDF or the like. A few stray control characters are only blanks.
pub fn is_binary(text: &str) -> bool {
    let controls = text.bytes().take(4096).filter(|byte| matches!(byte, 0..=8 | 0x0E..=0x1A));
    controls.count() > 32 || text.starts_with("%PDF-")
}

/// Whether a text that begins so takes several bytes for a line end.
pub fn is_wide(start: &[u8]) -> bool {
    wide_decoder(start).is_some()
}

fn wide_decoder(start: &[u8]) -> Option<fn(&[u8]) -> String> {
    Some(match start {
        [0xFF, 0xFE, 0, 0, ..] => |bytes| utf32(bytes, u32::from_le_bytes),
        [0, 0, 0xFE, 0xFF, ..] => |bytes| utf32(bytes, u32::from_be_bytes),
        [0xFF, 0xFE, ..] | [1..=255, 0, 1..=255, 0, ..] => |bytes| utf16(bytes, u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=255, 0, 1..=255, ..] => |bytes| utf16(bytes, u16::from_be_bytes),
        _ => return None,
    })
}

/// Decides for each stray byte, since files edited on several systems mix both encodings.
fn utf8_or_latin1(bytes: &[u8]) -> String {
    let latin1 = |&byte: &u8| WINDOWS.chars().nth(usize::from(byte ^ 0x80)).unwrap_or(char::from(byte));
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().map(latin1));
    }
    text
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    let units: Vec<u16> = bytes.as_chunks().0.iter().map(|&pair| unit(pair)).collect();
    String::from_utf16_lossy(&units)
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> String {
    let character = |&quad| char::from_u32(unit(quad)).unwrap_or(char::REPLACEMENT_CHARACTER);
    bytes.as_chunks().0.iter().map(character).collect()
}
