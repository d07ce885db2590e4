//! The roots of a polynomial of degree 2, in closed form.

use std::sync::OnceLock;

use crate::exact::field::Field;

/// The map from *y* to *y*² + *y* is linear. For each bit, this has an image whose top bit it is, and its *y*.
type Echelon = [(u64, u64); 64];

/// The roots of *x*² + `linear` *x* + `constant`, if it has two.
pub(super) fn roots(field: Field, linear: u64, constant: u64) -> Option<[u64; 2]> {
    static ECHELONS: [OnceLock<Box<Echelon>>; 65] = [const { OnceLock::new() }; 65];
    if linear == 0 {
        return None;
    }
    // With x = linear * y, the equation is y² + y = constant / linear².
    let inverse = field.inverse(linear);
    let image = field.multiply(field.multiply(inverse, inverse), constant);
    let echelon = ECHELONS[field.bits() as usize].get_or_init(|| echelon(field));
    let (0, y) = eliminate(&echelon[..field.bits() as usize], image, 0) else { return None };
    let root = field.multiply(linear, y);
    Some([root, root ^ linear])
}

fn echelon(field: Field) -> Box<Echelon> {
    let mut echelon = Box::new([(0, 0); 64]);
    for y in (0..field.bits()).map(|bit| 1 << bit) {
        let (image, y) = eliminate(&*echelon, field.multiply(y, y) ^ y, y);
        if image != 0 {
            echelon[image.ilog2() as usize] = (image, y);
        }
    }
    echelon
}

/// Clears each bit of `image` that can be, and keeps `y` in step.
fn eliminate(echelon: &[(u64, u64)], mut image: u64, mut y: u64) -> (u64, u64) {
    for (bit, (known_image, known_y)) in echelon.iter().enumerate().rev() {
        let is_set = (image >> bit & 1).wrapping_neg();
        image ^= known_image & is_set;
        y ^= known_y & is_set;
    }
    (image, y)
}
