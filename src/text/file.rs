//! Finds and reads text files, whichever system saved them.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::nearest;
use crate::error::{Error, Result};

const MAX_MEBIBYTES: u64 = 256;

/// Reads UTF-8, UTF-16 or Windows-1252, and ends every line with LF.
pub(crate) fn read_text(path: &Path) -> Result<String> {
    let limit = MAX_MEBIBYTES << 20;
    let refuse = |cause: String| Error::input(cause).within(path.display());
    let unreadable = |error| refuse(format!("cannot read it: {error}"));
    let too_large = || refuse(format!("the limit for a text file is {MAX_MEBIBYTES} MiB"));
    require_file(path)?;
    let file = File::open(path).map_err(unreadable)?;
    if file.metadata().map_err(unreadable)?.len() > limit {
        return Err(too_large());
    }
    // A pipe reports no length, so the limit is also checked while reading.
    let mut bytes = Vec::new();
    if file.take(limit + 1).read_to_end(&mut bytes).map_err(unreadable)? as u64 > limit {
        return Err(too_large());
    }
    decode(&bytes).map_err(|cause| refuse(cause.to_owned()))
}

fn decode(bytes: &[u8]) -> Result<String, &'static str> {
    let zeros = |start| bytes.iter().skip(start).step_by(2).filter(|&&byte| byte == 0).count();
    let text = match bytes {
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            return Err("this is a workbook or an archive; save it as CSV or plain text");
        }
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes)?,
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes)?,
        // Without a byte order mark, UTF-16 shows in the zero bytes of ASCII characters.
        _ if 4 * zeros(1) > bytes.len() => utf16(bytes, u16::from_le_bytes)?,
        _ if 4 * zeros(0) > bytes.len() => utf16(bytes, u16::from_be_bytes)?,
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => match std::str::from_utf8(rest) {
            Ok(text) => text.to_owned(),
            Err(_) => rest.iter().map(|&byte| windows_1252(byte)).collect(),
        },
    };
    if text.contains('\0') {
        return Err("this is not a text file; save it as UTF-8");
    }
    // DOS programs end a file with Ctrl-Z.
    Ok(text.trim_end_matches('\x1a').replace("\r\n", "\n").replace('\r', "\n"))
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, &'static str> {
    let (pairs, odd_byte) = bytes.as_chunks();
    let text: Result<String, _> = char::decode_utf16(pairs.iter().copied().map(unit)).collect();
    text.ok().filter(|_| odd_byte.is_empty()).ok_or("this is not text, or its UTF-16 is damaged")
}

/// Windows-1252 is Latin-1 except for the 32 characters from 0x80.
fn windows_1252(byte: u8) -> char {
    const FROM_0X80: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ";
    let special = byte.checked_sub(0x80).and_then(|index| FROM_0X80.chars().nth(index.into()));
    special.unwrap_or(byte.into())
}

/// Returns `path` if it exists. Otherwise the error names the nearest file that does.
pub(crate) fn existing_path(path: &Path) -> Result<PathBuf> {
    if path.exists() {
        Ok(path.to_owned())
    } else {
        resolve_path(Path::new(""), &path.to_string_lossy())
    }
}

/// The existing file that `typed` names, relative to `folder`. Backslashes separate folders too.
pub(crate) fn resolve_path(folder: &Path, typed: &str) -> Result<PathBuf> {
    if typed.trim().is_empty() {
        return Err(Error::input("the file name is empty"));
    }
    let mut path = folder.join(typed);
    if !path.exists() {
        path = folder.join(typed.replace('\\', "/"));
    }
    require_file(&path).map(|()| path)
}

fn require_file(path: &Path) -> Result<()> {
    let shown = path.to_string_lossy().replace(char::is_control, "\u{fffd}");
    if path.is_dir() {
        return Err(Error::input(format!("`{shown}` is a folder, not a file")));
    }
    // Any other obstacle, such as a permission, is reported on opening the file.
    if path.try_exists().unwrap_or(true) {
        return Ok(());
    }
    let advice = if path.to_string_lossy().contains(char::is_control) {
        "; in double quotes a backslash starts an escape, so use `/` or single quotes".to_owned()
    } else {
        nearest_file(path)
            .map_or(String::new(), |near| format!("; did you mean `{}`?", near.display()))
    };
    Err(Error::input(format!("the file `{shown}` does not exist{advice}")))
}

/// Follows `path`, replacing each missing name by the most similar one. A folder with no similar
/// name is skipped, which finds a file that was moved from another machine to lie beside its scene.
fn nearest_file(path: &Path) -> Option<PathBuf> {
    let mut found = PathBuf::new();
    let mut parts = path.iter().peekable();
    while let Some(part) = parts.next() {
        if found.join(part).exists() {
            found.push(part);
            continue;
        }
        let wants_folder = parts.peek().is_some();
        let entries = Path::new(".").join(&found).read_dir().ok()?.flatten();
        let mut names: Vec<String> = entries
            .filter(|entry| entry.path().is_dir() == wants_folder)
            .filter_map(|entry| entry.file_name().into_string().ok())
            .collect();
        names.sort();
        let names: Vec<&str> = names.iter().map(String::as_str).collect();
        found.extend(nearest(&part.to_string_lossy(), &names));
    }
    found.is_file().then_some(found)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let saved = "5 °C – 3 €\r\nx\ry\n";
        let wide = |mark: &str, bytes: fn(u16) -> [u8; 2]| -> Vec<u8> {
            format!("{mark}{saved}").encode_utf16().flat_map(bytes).collect()
        };
        for bytes in [
            saved.into(),
            format!("\u{feff}{saved}").into(),
            wide("", u16::to_le_bytes),
            wide("", u16::to_be_bytes),
            wide("\u{feff}", u16::to_le_bytes),
            wide("\u{feff}", u16::to_be_bytes),
            b"5 \xb0C \x96 3 \x80\r\nx\ry\n".into(),
        ] {
            assert_eq!(decode(&bytes).unwrap(), "5 °C – 3 €\nx\ny\n");
        }
        assert_eq!([0x9f, 0xa0].map(windows_1252), ['Ÿ', '\u{a0}']);
    }

    #[test]
    fn what_is_not_text_is_refused_by_name() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("points.csv");
        let refusal = || read_text(&path).unwrap_err().to_string();
        for (bytes, cause) in [
            (&b"PK\x03\x04"[..], "workbook"),
            (b"abcd\0efgh", "not a text file"),
            (b"\xff\xfex\0y", "damaged"),
        ] {
            std::fs::write(&path, bytes).unwrap();
            assert!(refusal().contains(cause) && refusal().contains("points.csv"), "{}", refusal());
        }
        File::create(&path).unwrap().set_len((MAX_MEBIBYTES << 20) + 1).unwrap();
        assert!(refusal().contains("limit"));
    }

    #[test]
    fn paths_take_backslashes_and_slips_get_the_nearest_file() {
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("meshes/bracket.obj");
        std::fs::create_dir(folder.path().join("meshes")).unwrap();
        std::fs::write(&file, "").unwrap();
        assert_eq!(resolve_path(folder.path(), r"meshes\bracket.obj").unwrap(), file);
        for typed in ["meshes/braket.obj", "Meshes/Bracket.OBJ", r"C:\work\meshes\bracket.obj"] {
            let message = resolve_path(folder.path(), typed).unwrap_err().to_string();
            assert!(message.ends_with(&format!("did you mean `{}`?", file.display())), "{message}");
        }
        assert!(resolve_path(folder.path(), "meshes").unwrap_err().to_string().contains("folder"));
    }
}
