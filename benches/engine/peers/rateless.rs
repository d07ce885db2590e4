//! Two crates of Rateless IBLT.

use do_riblt::Peeled;

use super::symbol::Key;
use super::{Crate, Decoded};

/// They need about 1.4 symbols for each difference.
fn symbols(keys: &[u64]) -> usize {
    keys.len() * 3 / 2
}

pub struct DoRiblt;

impl do_riblt::Symbol<8> for Key {
    fn to_bytes(&self) -> [u8; 8] {
        self.0.to_le_bytes()
    }

    fn from_bytes(bytes: &[u8; 8]) -> Self {
        Self(u64::from_le_bytes(*bytes))
    }
}

impl Crate for DoRiblt {
    const NAME: &str = "do-riblt";
    type Sketch = Vec<do_riblt::CodedSymbol<8>>;

    fn build(keys: &[u64]) -> Self::Sketch {
        do_riblt::Encoder::new(keys.iter().copied().map(Key)).take(symbols(keys)).collect()
    }

    fn decode(sketch: &Self::Sketch) -> Decoded {
        let mut decoder = do_riblt::Decoder::<8, Key>::new(std::iter::empty());
        let answers = sketch.iter().map(|symbol| decoder.next_symbol(symbol.clone()));
        let peeled =
            answers.take_while(|(done, peeled)| !done || !peeled.is_empty()).flat_map(|(_, peeled)| peeled);
        let keys =
            peeled.map(|(Peeled::MissingLocal(Key(key)) | Peeled::MissingRemote(Key(key)))| key).collect();
        Box::new(|| keys)
    }
}

pub struct Riblt;

impl Crate for Riblt {
    const NAME: &str = "riblt";
    type Sketch = Vec<riblt::CodedSymbol<Key>>;

    fn build(keys: &[u64]) -> Self::Sketch {
        let mut table = riblt::RatelessIBLT::new(keys.iter().copied().map(Key));
        table.extend_coded_symbols(symbols(keys));
        table.coded_symbols
    }

    fn decode(sketch: &Self::Sketch) -> Decoded {
        let peeled = riblt::UnmanagedRatelessIBLT { coded_symbols: sketch.clone() }.peel_all_symbols();
        // The crate does not export the type of its results, so only their text gives the keys.
        let key =
            |text: String| text.trim_matches(|character: char| !character.is_ascii_digit()).parse().unwrap();
        Box::new(move || peeled.iter().map(|result| key(format!("{result:?}"))).collect())
    }
}
