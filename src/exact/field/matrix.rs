//! A matrix whose rows are summed under many sets of weights.
//!
//! Winograd's identity takes two rows with one product: `(v + s)(w + r) = vr + ws + vw + rs`.
//! The sum of all `rs` belongs to the matrix, and that of all `vw` serves every column.

use super::Field;
use super::quad::{LANES, Products, Quad, Reducer, Routine};

pub(in crate::exact) struct Matrix {
    /// For each four columns, each pair of rows.
    cells: Vec<[[u64; LANES]; 2]>,
    pairs: usize,
    /// For each column, the sum of the products within the pairs of rows.
    bias: Vec<u64>,
}

impl Matrix {
    /// `fill` is given a way to set any row.
    pub(in crate::exact) fn new(
        field: Field,
        rows: usize,
        columns: usize,
        fill: impl FnOnce(&mut dyn FnMut(usize, &[u64])),
    ) -> Self {
        let pairs = rows.div_ceil(2).max(1);
        let mut cells = vec![[[0; LANES]; 2]; pairs * columns.div_ceil(LANES)];
        fill(&mut |row, elements| {
            let (whole, rest) = elements.as_chunks();
            for (block, quad) in whole.iter().enumerate() {
                cells[block * pairs + row / 2][row % 2] = *quad;
            }
            for (lane, &element) in rest.iter().enumerate() {
                cells[whole.len() * pairs + row / 2][row % 2][lane] = element;
            }
        });
        let mut matrix = Self { cells, pairs, bias: Vec::new() };
        let mut bias = vec![0; columns];
        matrix.add_rows(field, &vec![0; rows], &mut bias);
        matrix.bias = bias;
        matrix
    }

    /// Adds each row, times its weight, to `sums`.
    pub(in crate::exact) fn add_rows(&self, field: Field, weights: &[u64], sums: &mut [u64]) {
        field.run(AddRows { matrix: self, weights, sums });
    }
}

struct AddRows<'a> {
    matrix: &'a Matrix,
    weights: &'a [u64],
    sums: &'a mut [u64],
}

impl Routine for AddRows<'_> {
    type Output = ();

    #[inline(always)]
    fn run<Q: Quad>(self, reducer: &Reducer<Q>) {
        let Self { matrix, weights, sums } = self;
        let mut own = Q::splat(0);
        for at in (0..weights.len()).step_by(LANES) {
            own = own.xor(Q::load(weights, at).multiply_pairs());
        }
        let own = Q::splat(reducer.total(own));

        let (pairs, last) = weights.as_chunks::<2>();
        for (block, cells) in matrix.cells.chunks_exact(matrix.pairs).enumerate() {
            let mut sum = Products::zero();
            for (&[v, w], &[r, s]) in pairs.iter().zip(cells) {
                sum = sum.plus(Products::of(Q::splat(v).xor(Q::new(s)), Q::splat(w).xor(Q::new(r))));
            }
            if let [v] = *last {
                sum = sum.plus(Products::of(Q::splat(v), Q::new(cells[pairs.len()][0])));
            }
            let at = block * LANES;
            let known = own.xor(Q::load(&matrix.bias, at)).xor(Q::load(sums, at));
            reducer.reduce(sum).xor(known).store(sums, at);
        }
    }
}
