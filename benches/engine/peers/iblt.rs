//! A textbook invertible Bloom lookup table, written to be fast: 16-byte cells,
//! three sub-tables, and two wide multiplications for all of a key's hashes.

#[derive(Clone, Copy, Default, PartialEq)]
struct Cell {
    keys: u64,
    checks: u32,
    count: i32,
}

#[derive(Clone)]
pub struct Iblt {
    cells: Vec<Cell>,
    width: u64,
}

impl Iblt {
    /// It peels as a sketch does, so it needs as many cells.
    pub fn new(capacity: usize) -> Self {
        let width = crate::fixtures::params(capacity, 3).buckets() / 3;
        Self { cells: vec![Cell::default(); 3 * width], width: width as u64 }
    }

    #[inline(always)]
    fn hash(&self, key: u64) -> ([usize; 3], u32) {
        let mix = |value: u64, by: u64| {
            let product = u128::from(value) * u128::from(by);
            (product >> 64) as u64 ^ product as u64
        };
        let first = mix(key ^ 0x2d35_8dcc_aa6c_78a5, 0x9e37_79b9_7f4a_7c15);
        let second = mix(first, 0xbf58_476d_1ce4_e5b9);
        let cell = |table: u64, hash: u64| {
            (table * self.width + ((u64::from(hash as u32) * self.width) >> 32)) as usize
        };
        ([cell(0, first), cell(1, first >> 32), cell(2, second)], (second >> 32) as u32)
    }

    #[inline(always)]
    fn apply(&mut self, at: usize, key: u64, check: u32, sign: i32) -> i32 {
        let cell = &mut self.cells[at];
        *cell =
            Cell { keys: cell.keys ^ key, checks: cell.checks ^ check, count: cell.count.wrapping_add(sign) };
        cell.count
    }

    pub fn update(&mut self, keys: &[u64], sign: i32) {
        for &key in keys {
            let (cells, check) = self.hash(key);
            for at in cells {
                self.apply(at, key, check, sign);
            }
        }
    }

    /// Breadth-first, so that its cache misses overlap.
    pub fn decode(mut self) -> Option<Vec<u64>> {
        let mut queue: Vec<u32> = Vec::with_capacity(2 * self.cells.len());
        queue.extend((0..).zip(&self.cells).filter(|(_, cell)| cell.count.abs() == 1).map(|(at, _)| at));
        let (mut found, mut next) = (Vec::with_capacity(self.cells.len()), 0);
        while let Some(&at) = queue.get(next) {
            next += 1;
            let Cell { keys: key, checks, count } = self.cells[at as usize];
            let (cells, check) = self.hash(key);
            if count.abs() == 1 && checks == check {
                found.push(key);
                for at in cells {
                    if self.apply(at, key, check, -count).abs() == 1 {
                        queue.push(at as u32);
                    }
                }
            }
        }
        self.cells.iter().all(|&cell| cell == Cell::default()).then_some(found)
    }
}
