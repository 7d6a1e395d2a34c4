//! The Grain generator from which the Poseidon paper draws its constants.

use ark_bn254::Fr;
use ark_ff::{BigInt, BigInteger, PrimeField};

const FIELD_BITS: usize = Fr::MODULUS_BIT_SIZE as usize;

pub(super) struct Grain {
    /// The 80-bit shift register, oldest bit highest.
    register: u128,
    /// Output that has not been taken yet: the low `pending` bits, oldest highest.
    output: u128,
    pending: usize,
}

impl Grain {
    pub(super) fn new(width: usize, full_rounds: usize, partial_rounds: usize) -> Self {
        // Each with its size in bits. The first two say: a prime field, and a power as the S-box.
        let seed = [
            (1, 2),
            (0, 4),
            (FIELD_BITS, 12),
            (width, 12),
            (full_rounds, 10),
            (partial_rounds, 10),
            ((1 << 30) - 1, 30),
        ];
        let register = seed.iter().fold(0, |all, &(field, bits)| all << bits | field as u128);
        let mut grain = Self { register, output: 0, pending: 0 };
        // The first 160 bits are thrown away.
        for _ in 0..10 {
            grain.shift();
        }
        grain
    }

    /// The next number that is below the modulus.
    pub(super) fn next_by_rejection(&mut self) -> Fr {
        loop {
            if let Some(element) = Fr::from_bigint(self.number()) {
                return element;
            }
        }
    }

    /// The next number, reduced by the modulus.
    pub(super) fn next_reduced(&mut self) -> Fr {
        Fr::from_le_bytes_mod_order(&self.number().to_bytes_le())
    }

    fn number(&mut self) -> BigInt<4> {
        let [a, b, c, d] = [FIELD_BITS - 192, 64, 64, 64].map(|count| self.bits(count));
        BigInt([d, c, b, a])
    }

    fn bits(&mut self, count: usize) -> u64 {
        while self.pending < count {
            // Of each pair of bits, the first says whether the second is output.
            let pairs = self.shift();
            for pair in (0..8).rev().map(|i| pairs >> (2 * i)) {
                let keep = pair >> 1 & 1;
                self.output = self.output << keep | u128::from(pair & keep);
                self.pending += usize::from(keep);
            }
        }
        self.pending -= count;
        (self.output >> self.pending) as u64 & u64::MAX >> (64 - count)
    }

    /// Sixteen steps at once, which works since no tap is among the newest sixteen bits.
    fn shift(&mut self) -> u16 {
        let taps = [0, 13, 23, 38, 51, 62];
        let new = taps.iter().fold(0, |sum, tap| sum ^ (self.register >> (64 - tap)) as u16);
        self.register = self.register << 16 | u128::from(new);
        new
    }
}
