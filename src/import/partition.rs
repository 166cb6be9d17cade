//! The keys of a table that Hive, Spark or Arrow has cut into folders such as `day=3/source=a`.

use std::path::Path;

/// Hive's stand-in for a null.
const NULL: &str = "__HIVE_DEFAULT_PARTITION__";

/// A partition key: a column that the parts leave out, since it has one value in each part.
pub struct Key {
    pub name: String,
    /// The key's value in this part, which is empty for a null.
    pub value: Vec<u8>,
}

/// `text` with each `%` and two hexadecimal digits replaced by that byte.
fn unescaped(text: &str) -> Vec<u8> {
    let mut pieces = text.split('%');
    let mut bytes = Vec::from(pieces.next().unwrap_or_default());
    for piece in pieces {
        let digits = piece.get(..2).filter(|digits| !digits.starts_with('+'));
        match digits.and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(byte) => bytes.extend([byte].into_iter().chain(piece[2..].bytes())),
            None => bytes.extend([b'%'].into_iter().chain(piece.bytes())),
        }
    }
    bytes
}

/// The keys in the folders just above the part at `path`, the outermost first.
pub fn keys(path: &str) -> Vec<Key> {
    let key = |folder: &Path| {
        let (name, value) = folder.file_name()?.to_str()?.split_once('=')?;
        Some(Key {
            name: name.into(),
            value: unescaped(if value == NULL { "" } else { value }),
        })
    };
    let mut keys: Vec<Key> = Path::new(path).ancestors().skip(1).map_while(key).collect();
    keys.reverse();
    keys
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_come_from_the_nearest_folders_without_their_escapes() {
        let found = keys("run=1/edges/day=3/src=a%2Fb 5%/x=y.parquet");
        let found: Vec<_> = found.iter().map(|key| (&*key.name, &*key.value)).collect();
        assert_eq!(found, [("day", &b"3"[..]), ("src", b"a/b 5%")]);
    }
}
