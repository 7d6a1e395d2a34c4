//! Derives circomlib's constants, and rewrites them so that the partial rounds are cheap.
//!
//! As defined, a round adds a constant to each element, raises each to the fifth power (in a
//! partial round only the first), and multiplies by a dense matrix. Appendix B of the Poseidon
//! paper gives an equal form whose partial rounds have one constant and a sparse matrix.

use alloc::vec::Vec;
use core::iter::once;

use ark_bn254::Fr;
use ark_ff::{AdditiveGroup, Field, batch_inversion};

use super::grain::Grain;

/// Half of them come before the partial rounds, and half after.
pub(super) const FULL_ROUNDS: usize = 8;

/// For widths 3 to 17.
const PARTIAL_ROUNDS: [usize; 15] = [57, 56, 60, 60, 63, 64, 63, 60, 66, 60, 65, 70, 60, 64, 68];

/// A list of rows.
type Matrix<T> = Vec<Vec<T>>;

/// The constants of one width, in a kernel's own form `T` of a field element.
pub(in crate::hash) struct Constants<T> {
    /// What each full round adds to the state.
    pub(super) full: Matrix<T>,
    /// The matrix of every full round but one.
    pub(super) mds: Matrix<T>,
    /// The matrix of the full round just before the partial rounds.
    pub(super) bridge: Matrix<T>,
    pub(super) partial: Vec<PartialRound<T>>,
}

/// Its matrix is the identity, but for the first row and the first column.
pub(super) struct PartialRound<T> {
    /// What is added to the first element.
    pub(super) constant: T,
    pub(super) row: Vec<T>,
    /// The first column, below the first row.
    pub(super) column: Vec<T>,
}

impl<T: From<Fr>> Constants<T> {
    /// `width` is from 3 to 17.
    pub(super) fn derive(width: usize) -> Self {
        let rounds = PARTIAL_ROUNDS[width - 3];
        let mut grain = Grain::new(width, FULL_ROUNDS, rounds);
        let mut full: Matrix<Fr> = (0..FULL_ROUNDS + rounds)
            .map(|_| (0..width).map(|_| grain.next_by_rejection()).collect())
            .collect();
        let mds = cauchy_matrix(&mut grain, width);

        // Where there is no S-box, a constant can as well be added a round later.
        let half = FULL_ROUNDS / 2;
        for round in half..half + rounds {
            let put_off: Vec<Fr> =
                mds.iter().map(|row| dot(&row[1..], &full[round][1..])).collect();
            full[round + 1].iter_mut().zip(put_off).for_each(|(sum, term)| *sum += term);
        }
        let constants: Vec<Fr> = full.drain(half..half + rounds).map(|added| added[0]).collect();

        // Let B be the matrix less its first row and column. B does not touch the S-box's
        // element, so it can be applied a round earlier. Going back from the last partial round,
        // its powers pile up, and end in the bridge.
        let block: Matrix<Fr> = mds[1..].iter().map(|row| row[1..].to_vec()).collect();
        let inverse = invert(&block);
        let mut row = mds[0][1..].to_vec();
        let mut column: Vec<Fr> = mds[1..].iter().map(|row| row[0]).collect();
        let mut partial = Vec::with_capacity(rounds);
        for &constant in constants.iter().rev() {
            row = row_times(&row, &inverse);
            partial.push(PartialRound {
                constant: constant.into(),
                row: once(&mds[0][0]).chain(&row).map(|&x| x.into()).collect(),
                column: column.iter().map(|&x| x.into()).collect(),
            });
            column = block.iter().map(|row| dot(row, &column)).collect();
        }
        partial.reverse();
        let mut bridge = product(&power(&block, rounds), &mds[1..]);
        bridge.insert(0, mds[0].clone());

        Self { full: convert(full), mds: convert(mds), bridge: convert(bridge), partial }
    }
}

fn convert<T: From<Fr>>(matrix: Matrix<Fr>) -> Matrix<T> {
    matrix.into_iter().map(|row| row.into_iter().map(T::from).collect()).collect()
}

/// The matrix of `1 / (x[i] + y[j])`.
fn cauchy_matrix(grain: &mut Grain, width: usize) -> Matrix<Fr> {
    let drawn: Vec<Fr> = (0..2 * width).map(|_| grain.next_reduced()).collect();
    let (xs, ys) = drawn.split_at(width);
    let mut entries: Vec<Fr> = xs.iter().flat_map(|x| ys.iter().map(move |y| x + y)).collect();
    batch_inversion(&mut entries);
    entries.chunks(width).map(<[Fr]>::to_vec).collect()
}

fn row_times(row: &[Fr], matrix: &[Vec<Fr>]) -> Vec<Fr> {
    let entry = |j: usize| row.iter().zip(matrix).map(|(x, other)| *x * other[j]).sum();
    (0..matrix[0].len()).map(entry).collect()
}

fn product(left: &[Vec<Fr>], right: &[Vec<Fr>]) -> Matrix<Fr> {
    left.iter().map(|row| row_times(row, right)).collect()
}

fn power(matrix: &[Vec<Fr>], exponent: usize) -> Matrix<Fr> {
    if exponent == 1 {
        return matrix.to_vec();
    }
    let root = power(matrix, exponent / 2);
    let square = product(&root, &root);
    if exponent.is_multiple_of(2) { square } else { product(&square, matrix) }
}

/// Gauss-Jordan elimination in place. It needs no search for pivots.
fn invert(cauchy: &[Vec<Fr>]) -> Matrix<Fr> {
    let mut rows = cauchy.to_vec();
    for i in 0..rows.len() {
        let scale = rows[i][i].inverse().expect("no minor of a Cauchy matrix is zero");
        rows[i][i] = Fr::ONE;
        let pivot: Vec<Fr> = rows[i].iter().map(|x| scale * x).collect();
        for row in &mut rows {
            let factor = core::mem::replace(&mut row[i], Fr::ZERO);
            row.iter_mut().zip(&pivot).for_each(|(x, y)| *x -= factor * y);
        }
        rows[i] = pivot;
    }
    rows
}

/// Three products at a time, which is as many as can share one reduction.
#[inline]
pub(super) fn dot(a: &[Fr], b: &[Fr]) -> Fr {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<3>(), b.as_chunks::<3>());
    let triples = a.iter().zip(b).map(|(a, b)| Fr::sum_of_products(a, b));
    triples.chain(a_rest.iter().zip(b_rest).map(|(a, b)| a * b)).sum()
}
