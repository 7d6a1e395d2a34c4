//! Derives circomlib's constants, and rewrites them so that the partial rounds are cheap.
//!
//! As defined, a round adds a constant to each element, raises each to the fifth power (in a
//! partial round only the first), and multiplies by a dense matrix.
//!
//! Let `y` be the S-box's output in a partial round, and `z` the first element after the matrix.
//! The other `width - 1` elements change only linearly, so the last `width - 1` pairs `y, z`
//! determine them. We keep that *history* in their place, oldest first. A partial round is then one
//! S-box and one dot product. Each `z` is kept times a factor of its own, chosen so that the newest
//! `y` has the coefficient 1.

use alloc::vec;
use alloc::vec::Vec;
use core::iter::{successors, zip};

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
    /// The matrix of the full round just before the partial rounds. It gives a history.
    pub(super) entry: Matrix<T>,
    pub(super) partial: Vec<PartialRound<T>>,
    /// Gives the state from the last history.
    pub(super) exit: Matrix<T>,
}

pub(super) struct PartialRound<T> {
    /// What is added to the last `z` before the S-box.
    pub(super) constant: T,
    /// The next `z` is the next `y`, plus this times the history.
    pub(super) row: Vec<T>,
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

        let mut exit = observer(&mds);
        let recurrence = row_times(&mds[0][1..], &exit);
        let length = recurrence.len();
        // The factor of the last `z`, and what undoes the factor of each entry in the history.
        let (mut factor, mut undo) = (Fr::ONE, vec![Fr::ONE; length]);
        let inverse = mds[0][0].inverse().expect("it is itself an inverse");
        let mut partial = Vec::with_capacity(rounds);
        for added in full.drain(half..half + rounds) {
            let constant = (added[0] * factor).into();
            factor = factor.pow([5]) * inverse;
            let row = zip(&recurrence, &undo).map(|(x, undo)| (factor * x * undo).into()).collect();
            partial.push(PartialRound { constant, row });
            let undo_y = undo[length - 1].pow([5]);
            undo.extend([undo_y, undo_y * mds[0][0]]);
            undo.drain(..2);
        }
        // The state's first element is the last `z`.
        exit.insert(0, (1..=length).map(|i| Fr::from(i == length)).collect());
        let exit = exit.iter().map(|row| zip(row, &undo).map(|(x, y)| (x * y).into()).collect());

        let (entry, exit) = (convert(entry(&mds)), exit.collect());
        Self { full: convert(full), mds: convert(mds), entry, partial, exit }
    }
}

/// Makes up a history that ends in the right state, by undoing rounds whose `z` was zero.
///
/// No S-box could have given its `y`s, but the recurrence holds for any.
fn entry(mds: &[Vec<Fr>]) -> Matrix<Fr> {
    let inverse = invert(mds);
    // Newest first. The first `y` is the full round's own, and an empty row gives zero.
    let mut rows = vec![mds[0].clone(), vec![Fr::ONE]];
    let mut y = inverse[0].clone();
    for _ in 2..mds.len() {
        rows.extend([vec![], [&[Fr::ZERO], &y[1..]].concat()]);
        y = row_times(&y[1..], &inverse[1..]);
    }
    rows.reverse();
    rows
}

/// Finds the other elements from the history, as a deadbeat observer does.
///
/// With `s` for those elements, a round is `z = a y + r s` and `s' = c y + B s`. So for any `g`,
/// `s' = (c - g a) y + g z + (B - g r) s`. Ackermann's formula gives the `g` for which `B - g r` is
/// nilpotent, so that the `s` from before the history drops out.
fn observer(mds: &[Vec<Fr>]) -> Matrix<Fr> {
    let (first, size) = (&mds[0], mds.len() - 1);
    let block: Matrix<Fr> = mds[1..].iter().map(|row| row[1..].to_vec()).collect();
    let observed = successors(Some(first[1..].to_vec()), |row| Some(row_times(row, &block)));
    let inverse = invert(&Vec::from_iter(observed.take(size)));
    let last_column = inverse.iter().map(|row| row[size - 1]).collect();
    let gain: Vec<Fr> = (0..size).fold(last_column, |column, _| times_column(&block, &column));

    let less_first = |(row, g): (&Vec<Fr>, &Fr)| zip(row, first).map(|(x, y)| *x - g * y).collect();
    let rows: Matrix<Fr> = zip(&mds[1..], &gain).map(less_first).collect();
    let nilpotent: Matrix<Fr> = rows.iter().map(|row| row[1..].to_vec()).collect();
    // Newest first: what a `z` and a `y` add, and then what is left of that a round later.
    let mut columns = vec![gain, rows.iter().map(|row| row[0]).collect()];
    for i in 0..2 * (size - 1) {
        columns.push(times_column(&nilpotent, &columns[i]));
    }
    (0..size).map(|i| columns.iter().rev().map(|column| column[i]).collect()).collect()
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

fn times_column(matrix: &[Vec<Fr>], column: &[Fr]) -> Vec<Fr> {
    matrix.iter().map(|row| dot(row, column)).collect()
}

/// Gauss-Jordan elimination in place. The matrices of our widths need no search for pivots.
fn invert(matrix: &[Vec<Fr>]) -> Matrix<Fr> {
    let mut rows = matrix.to_vec();
    for i in 0..rows.len() {
        let scale = rows[i][i].inverse().expect("no leading minor is zero");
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
fn dot(a: &[Fr], b: &[Fr]) -> Fr {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<3>(), b.as_chunks::<3>());
    let triples = a.iter().zip(b).map(|(a, b)| Fr::sum_of_products(a, b));
    triples.chain(a_rest.iter().zip(b_rest).map(|(a, b)| a * b)).sum()
}
