//! The exact sketch from its definition: scalar, safe and slow. The fast one is tested against it.

use super::field::modulus;

/// A polynomial, from its constant term up, with no leading zero.
type Polynomial = Vec<u64>;

/// The binary field of so many bits, from 2 to 64. Any other width makes its methods panic.
#[derive(Clone, Copy, Debug)]
pub struct Field(pub u32);

impl Field {
    /// The sums of the first `words` odd powers of the keys.
    pub fn sketch(self, keys: &[u64], words: usize) -> Vec<u64> {
        let mut sums = vec![0; words];
        for &key in keys {
            let square = self.multiply(key, key);
            let mut power = key;
            for sum in &mut sums {
                *sum ^= power;
                power = self.multiply(power, square);
            }
        }
        sums
    }

    /// The one set of at most `capacity` keys that has these sums, in rising order.
    pub fn decode(self, sums: &[u64], capacity: usize) -> Option<Vec<u64>> {
        let mut keys = Vec::new();
        self.split(self.locator(sums), 0, &mut keys);
        keys.sort_unstable();
        (keys.len() <= capacity && !keys.contains(&0) && self.sketch(&keys, sums.len()) == sums)
            .then_some(keys)
    }

    /// Berlekamp and Massey's shortest recurrence of all power sums. Its roots are the keys.
    fn locator(self, odd_sums: &[u64]) -> Polynomial {
        let mut sums = Vec::new();
        for (at, &odd) in odd_sums.iter().enumerate() {
            sums.push(odd);
            sums.push(self.multiply(sums[at], sums[at]));
        }
        let mut current = vec![1];
        let mut earlier = vec![1];
        for step in 0..sums.len() {
            earlier.insert(0, 0);
            let terms = current.iter().zip(sums[..=step].iter().rev());
            let miss = terms.fold(0, |miss, (&a, &b)| miss ^ self.multiply(a, b));
            if miss != 0 {
                let next = self.add_multiple(&current, miss, &earlier);
                if next.len() > current.len() {
                    earlier = self.add_multiple(&[], self.inverse(miss), &current);
                }
                current = next;
            }
        }
        current.reverse();
        current
    }

    /// Separates roots by their traces, one bit of the field after another.
    fn split(self, polynomial: Polynomial, bit: u32, roots: &mut Vec<u64>) {
        if let [constant, lead] = polynomial[..] {
            roots.push(self.multiply(constant, self.inverse(lead)));
        }
        if polynomial.len() <= 2 || bit == self.0 {
            return;
        }
        let mut power = vec![0, 1 << bit];
        let mut trace = Vec::new();
        for _ in 0..self.0 {
            trace = self.add_multiple(&trace, 1, &power);
            let square = power.iter().flat_map(|&term| [self.multiply(term, term), 0]).collect();
            power = self.remainder(square, &polynomial);
        }
        for value in [0, 1] {
            let mut a = polynomial.clone();
            let mut b = self.remainder(self.add_multiple(&trace, value, &[1]), &a);
            while !b.is_empty() {
                a = self.remainder(a, &b);
                std::mem::swap(&mut a, &mut b);
            }
            self.split(a, bit + 1, roots);
        }
    }

    fn remainder(self, mut dividend: Polynomial, divisor: &[u64]) -> Polynomial {
        let inverse = self.inverse(divisor[divisor.len() - 1]);
        while let Some(&lead) = dividend.last().filter(|&&lead| lead == 0 || dividend.len() >= divisor.len())
        {
            if lead != 0 {
                let shifted = [&vec![0; dividend.len() - divisor.len()], divisor].concat();
                dividend = self.add_multiple(&dividend, self.multiply(lead, inverse), &shifted);
            }
            dividend.pop();
        }
        dividend
    }

    /// `a + factor * b`, as long as the longer of the two.
    fn add_multiple(self, a: &[u64], factor: u64, b: &[u64]) -> Vec<u64> {
        let term = |terms: &[u64], at: usize| terms.get(at).copied().unwrap_or(0);
        (0..a.len().max(b.len())).map(|at| term(a, at) ^ self.multiply(factor, term(b, at))).collect()
    }

    fn multiply(self, mut a: u64, b: u64) -> u64 {
        let top = 1 << (self.0 - 1);
        let mut product = 0;
        for bit in 0..self.0 {
            product ^= a * (b >> bit & 1);
            a = if a & top == 0 { a << 1 } else { (a ^ top) << 1 ^ modulus(self.0) };
        }
        product
    }

    /// `a` to the power of the field's size less 2.
    fn inverse(self, mut a: u64) -> u64 {
        let mut inverse = 1;
        for _ in 1..self.0 {
            a = self.multiply(a, a);
            inverse = self.multiply(inverse, a);
        }
        inverse
    }
}
