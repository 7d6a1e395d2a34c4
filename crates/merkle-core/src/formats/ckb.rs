//! List proofs as Nervos CKB writes them: in its RPC's JSON, and in Molecule.

use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::bounded::check_size;
use super::{Format, FormatError};
use crate::{HashFn, ListHead, ListProof, Value};

/// A list proof as CKB writes it, with no leaves.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CkbProof {
    /// The items' node indexes, by ascending value.
    pub indices: Vec<u32>,
    /// The siblings that cannot be computed, by descending node index.
    pub lemmas: Vec<Value>,
    /// In a `get_transaction_proof` reply, what
    /// [`verify_ckb_transactions`](ListProof::verify_ckb_transactions) needs.
    pub witnesses_root: Option<Value>,
    /// In a node's reply, the block. It informs, and is never trusted.
    pub block_hash: Option<Value>,
    /// In a `get_transaction_and_witness_proof` reply, the proof of the witness hashes, which
    /// [`verify_ckb_witnesses`](ListProof::verify_ckb_witnesses) needs.
    pub witnesses: Option<Box<Self>>,
}

impl CkbProof {
    /// The claim that the list holds `leaves`, given in any order, at these indices.
    ///
    /// Nothing is checked: verifying refuses a wrong number of leaves. The fields that only
    /// inform are `blake2b-ckb`, len 0 and a root of zero bytes.
    pub fn with_leaves(self, leaves: &[Value]) -> ListProof {
        let mut leaves = leaves.to_vec();
        leaves.sort_unstable();
        let unknown = ListHead::new(HashFn::blake2b_ckb(), 0, Value::ZERO);
        ListProof::new(&unknown, self.indices, leaves, self.lemmas)
    }
}

/// The indices by ascending value, which is all that pairs them with the leaves in these forms.
fn indices_by_value(proof: &ListProof) -> Vec<u32> {
    let mut places: Vec<_> = (0..proof.indices.len()).collect();
    if proof.leaves.len() == places.len() {
        places.sort_by_key(|&place| proof.leaves[place]);
    }
    places.into_iter().map(|place| proof.indices[place]).collect()
}

/// CKB's `Uint32`: `0x` and hex digits, with no zero in front.
struct Uint32(u32);

impl Serialize for Uint32 {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&format_args!("{:#x}", self.0))
    }
}

impl<'de> Deserialize<'de> for Uint32 {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        const EXPECTED: &str = "a 32-bit index in hex with no zero in front, such as \"0x9\"";
        let text = String::deserialize(deserializer)?;
        text.strip_prefix("0x")
            .filter(|&digits| digits == "0" || !digits.starts_with(['0', '+']))
            .and_then(|digits| u32::from_str_radix(digits, 16).ok())
            .map(Self)
            .ok_or_else(|| de::Error::invalid_value(de::Unexpected::Str(&text), &EXPECTED))
    }
}

#[derive(Serialize, Deserialize)]
#[serde(expecting = "an object with indices and lemmas")]
struct Bare {
    indices: Vec<Uint32>,
    lemmas: Vec<Value>,
}

/// The fields of a bare proof, of a reply and of an envelope. An untagged enum would not say
/// what is wrong with the one that was meant.
#[derive(Deserialize)]
#[serde(expecting = "a CKB proof, or a node's reply with one")]
struct Message {
    indices: Option<Vec<Uint32>>,
    lemmas: Option<Vec<Value>>,

    proof: Option<Bare>,
    witnesses_root: Option<Value>,
    block_hash: Option<Value>,

    transactions_proof: Option<Bare>,
    witnesses_proof: Option<Bare>,

    jsonrpc: Option<de::IgnoredAny>,
    result: Option<Box<Self>>,
    error: Option<RpcError>,
}

#[derive(Deserialize)]
#[serde(expecting = "a JSON-RPC error")]
struct RpcError {
    code: i64,
    message: String,
}

pub(super) fn encode_json(proof: &ListProof) -> Result<Vec<u8>, FormatError> {
    let indices = indices_by_value(proof).into_iter().map(Uint32).collect();
    Format::Ckb.write_json(&Bare { indices, lemmas: proof.lemmas.clone() })
}

/// Reads the JSON of CKB's RPC: a bare proof, or the reply to `get_transaction_proof` or to
/// `get_transaction_and_witness_proof`, in its JSON-RPC envelope or not.
///
/// # Errors
/// If `bytes` are too many or are none of those; [`FormatError::NoResult`] if the envelope holds
/// an error or a null result.
pub fn decode_ckb(bytes: &[u8]) -> Result<CkbProof, FormatError> {
    let message = match Format::Ckb.read_json(bytes)? {
        Message { error: Some(RpcError { code, message }), .. } => {
            return Err(FormatError::no_result(format_args!("error {code}: {message}")));
        }
        Message { result: Some(result), .. } => *result,
        Message { jsonrpc: Some(_), .. } => {
            return Err(FormatError::no_result("its result is null"));
        }
        message => message,
    };
    let Message { indices, lemmas, proof, witnesses_root, block_hash, .. } = message;
    let both = (message.transactions_proof, message.witnesses_proof);
    let (proof, witnesses) = match (indices, lemmas, proof, witnesses_root, both) {
        (Some(indices), Some(lemmas), None, None, (None, None)) => (Bare { indices, lemmas }, None),
        (None, None, Some(proof), Some(_), (None, None)) => (proof, None),
        (None, None, None, None, (Some(proof), Some(witnesses))) => (proof, Some(witnesses)),
        _ => {
            let cause = "it needs either indices and lemmas, or proof and witnesses_root, or \
                         transactions_proof and witnesses_proof";
            return Err(FormatError::malformed(Format::Ckb, cause));
        }
    };
    let read = |Bare { indices, lemmas }, witnesses| {
        let indices = indices.into_iter().map(|index| index.0).collect();
        CkbProof { indices, lemmas, witnesses_root, block_hash, witnesses }
    };
    Ok(read(proof, witnesses.map(|witnesses| read(witnesses, None).into())))
}

/// A Molecule table of two fields starts with its size and the offset of each.
const HEADER: usize = 12;

pub(super) fn encode_molecule(proof: &ListProof) -> Result<Vec<u8>, FormatError> {
    let (indices, lemmas) = (indices_by_value(proof), &proof.lemmas);
    let lemmas_at = HEADER + 4 + 4 * indices.len();
    let size = lemmas_at + 4 + 32 * lemmas.len();
    // So every number below fits 32 bits.
    check_size(size)?;

    let words = [size, HEADER, lemmas_at, indices.len()].map(|word| word as u32);
    let words = words.into_iter().chain(indices).chain([lemmas.len() as u32]);
    let mut bytes = Vec::with_capacity(size);
    bytes.extend(words.flat_map(u32::to_le_bytes));
    bytes.extend_from_slice(bytemuck::cast_slice(lemmas));
    Ok(bytes)
}

/// Reads the Molecule bytes of CKB's `MerkleProof`.
///
/// # Errors
/// If `bytes` are too many, or their size, offsets and counts do not all agree.
pub fn decode_molecule(bytes: &[u8]) -> Result<CkbProof, FormatError> {
    let len = bytes.len();
    check_size(len)?;
    let [size, indices_at, lemmas_at] = match bytes.as_chunks().0.first_chunk() {
        Some(header) => header.map(|word| u32::from_le_bytes(word) as usize),
        None => return Err(malformed(format_args!("it is cut short, at {len} bytes"))),
    };
    if size != len {
        return Err(malformed(format_args!("its header says {size} bytes, and there are {len}")));
    }
    if indices_at != HEADER || !(HEADER..=size).contains(&lemmas_at) {
        return Err(malformed(format_args!(
            "{indices_at} and {lemmas_at} are not the offsets of two fields in {size} bytes"
        )));
    }
    let indices = vector("indices", &bytes[HEADER..lemmas_at])?;
    let lemmas = vector("lemmas", &bytes[lemmas_at..])?;
    Ok(CkbProof {
        indices: indices.iter().copied().map(u32::from_le_bytes).collect(),
        lemmas: lemmas.iter().copied().map(Value).collect(),
        witnesses_root: None,
        block_hash: None,
        witnesses: None,
    })
}

/// The items of a field that is a count, then exactly that many items of `N` bytes.
fn vector<'a, const N: usize>(name: &str, field: &'a [u8]) -> Result<&'a [[u8; N]], FormatError> {
    let Some((&count, rest)) = field.split_first_chunk() else {
        return Err(malformed(format_args!("its {name} have no count")));
    };
    let (count, len) = (u32::from_le_bytes(count), rest.len());
    match rest.as_chunks() {
        (items, []) if items.len() == count as usize => Ok(items),
        _ => Err(malformed(format_args!("it counts {count} {name}, and {len} bytes follow"))),
    }
}

fn malformed(cause: fmt::Arguments<'_>) -> FormatError {
    FormatError::malformed(Format::Molecule, cause)
}
