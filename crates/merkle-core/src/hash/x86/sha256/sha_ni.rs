//! Two hashes in turns, since one alone mostly waits for its own last round.

use core::arch::x86_64::*;

use bytemuck::cast;

use super::constants::{K, PADDING, RFC6962_PADDING, START, byte_swap, half_padding};
use crate::Value;

/// The words `f e b a` and `h g d c`, as the instructions want them.
type State = [__m128i; 2];

#[target_feature(enable = "sha,ssse3")]
pub(in crate::hash) fn sha_ni<const RFC6962: bool>(
    arity: usize,
    children: &[Value],
    parents: &mut [Value],
) {
    let [a, b, c, d, e, f, g, h] = START;
    for (children, parents) in children.chunks(2 * arity).zip(parents.chunks_mut(2)) {
        // A last group with no partner is hashed twice.
        let groups = [&children[..arity], &children[children.len() - arity..]];
        let mut states: [State; 2] = [cast([f, e, b, a, h, g, d, c]); 2];
        for number in 0..if RFC6962 { 2 } else { arity.div_ceil(2) } {
            let block = |group| match RFC6962 {
                true => prefixed(block(group, 0), number),
                false => block(group, 2 * number),
            };
            let mut windows = [block(groups[0]), block(groups[1])];
            compress(&mut states, |lane, step| {
                let [w0, w1, w2, w3] = windows[lane];
                let sum = _mm_add_epi32(_mm_sha256msg1_epu32(w0, w1), _mm_alignr_epi8::<4>(w3, w2));
                windows[lane] = [w1, w2, w3, _mm_sha256msg2_epu32(sum, w3)];
                _mm_add_epi32(w0, cast(K.as_chunks::<4>().0[step]))
            });
        }
        if !RFC6962 && arity.is_multiple_of(2) {
            compress(&mut states, |_, step| cast(PADDING[arity / 2].as_chunks::<4>().0[step]));
        }
        for (parent, state) in parents.iter_mut().zip(states) {
            let [f, e, b, a, h, g, d, c]: [u32; 8] = cast(state);
            *parent = cast([a, b, c, d, e, f, g, h].map(u32::to_be_bytes));
        }
    }
}

/// The big-endian words of the block that starts with child `first`.
#[inline]
#[target_feature(enable = "ssse3")]
fn block(group: &[Value], first: usize) -> [__m128i; 4] {
    let words = |child: &Value| {
        let [front, back]: [__m128i; 2] = cast(*child);
        [_mm_shuffle_epi8(front, byte_swap()), _mm_shuffle_epi8(back, byte_swap())]
    };
    let second = match group.get(first + 1) {
        Some(child) => words(child),
        None => cast(half_padding(group.len())),
    };
    cast([words(&group[first]), second])
}

/// Block 0 or 1 of RFC 6962's message, from the words of its pair.
#[inline]
#[target_feature(enable = "ssse3")]
fn prefixed([a, b, c, d]: [__m128i; 4], block: usize) -> [__m128i; 4] {
    if block == 1 {
        let mut words: [__m128i; 4] = cast(RFC6962_PADDING);
        words[0] = _mm_or_si128(_mm_slli_epi32::<24>(_mm_srli_si128::<12>(d)), words[0]);
        return words;
    }
    let moved = |before, words| {
        let before = _mm_alignr_epi8::<12>(words, before);
        _mm_or_si128(_mm_slli_epi32::<24>(before), _mm_srli_epi32::<8>(words))
    };
    [moved(_mm_set1_epi32(1), a), moved(a, b), moved(b, c), moved(c, d)]
}

/// `schedule(lane, step)` gives the words of four rounds, with `K` added.
#[inline]
#[target_feature(enable = "sha")]
fn compress(states: &mut [State; 2], mut schedule: impl FnMut(usize, usize) -> __m128i) {
    let [mut x, mut y] = *states;
    // Written out, so that the compiler drops the schedule's words past the last round.
    macro_rules! steps {
        ($($step:literal)*) => { $(
            x = four_rounds(x, schedule(0, $step));
            y = four_rounds(y, schedule(1, $step));
        )* };
    }
    steps!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);
    for (state, added) in states.iter_mut().zip([x, y]) {
        *state = [_mm_add_epi32(state[0], added[0]), _mm_add_epi32(state[1], added[1])];
    }
}

#[inline]
#[target_feature(enable = "sha")]
fn four_rounds([abef, cdgh]: State, words: __m128i) -> State {
    let halfway = _mm_sha256rnds2_epu32(cdgh, abef, words);
    [_mm_sha256rnds2_epu32(abef, halfway, _mm_shuffle_epi32::<0x0e>(words)), halfway]
}
