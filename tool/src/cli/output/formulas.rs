//! Keeping a spreadsheet from running text as a formula.

const STARTS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];
const SEPARATORS: &[u8] = b",;\t|\r\n";

/// The text with an apostrophe before each piece that could start a formula, if it has any. A spreadsheet may split at
/// any of the usual separators, and then takes no notice of the quotes around a field.
pub(super) fn defused(text: &[u8]) -> Option<Vec<u8>> {
    // The last byte starts the wide signs.
    if !text.iter().any(|byte| b"=+-@\t\r\xef".contains(byte)) || is_number(text) {
        return None;
    }
    let mut safe = Vec::new();
    for piece in text.split_inclusive(|byte| SEPARATORS.contains(byte)) {
        let shown = String::from_utf8_lossy(piece);
        let content = shown.trim_start_matches(|first: char| first.is_whitespace() || first == '"');
        let is_live = content.starts_with(STARTS) || safe.is_empty() && shown.starts_with(['\t', '\r']);
        if is_live {
            safe.push(b'\'');
        }
        for (at, &byte) in piece.iter().enumerate() {
            // A spreadsheet that can split at spaces takes only this sign for a formula.
            if byte == b'=' && piece[..at].iter().rfind(|&&before| before != b'"') == Some(&b' ') {
                safe.push(b'\'');
            }
            safe.push(byte);
        }
    }
    (safe.len() > text.len()).then_some(safe)
}

/// Whether it is one number, with any grouping and either decimal mark.
fn is_number(text: &[u8]) -> bool {
    let Ok(text) = str::from_utf8(text) else { return false };
    let text = text.trim_matches(' ');
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    let bare = unsigned.replace([',', '.', ' ', '\u{a0}', '\u{202f}'], "");
    !bare.starts_with(['+', '-']) && bare.parse::<f64>().is_ok()
}
