//! Files of events, as indexers and clients write them.

use merkle_core::Value;
use rand::prelude::*;
use serde_json::{Value as Json, json};

/// How plainly a column's name says that it is the leaf's place.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Claim {
    Place,
    BareIndex,
    Count,
}

#[derive(Clone, Copy, Debug)]
pub struct Naming {
    pub index: &'static str,
    pub claim: Claim,
    pub leaf: &'static str,
    /// The other columns, which say where and when the event happened.
    pub others: &'static [&'static str],
}

const fn naming(
    index: &'static str,
    claim: Claim,
    leaf: &'static str,
    others: &'static [&'static str],
) -> Naming {
    Naming { index, claim, leaf, others }
}

pub const NAMINGS: [Naming; 10] = [
    naming("leaf_index", Claim::Place, "leaf", &[]),
    naming(
        "leafIndex",
        Claim::Place,
        "commitment",
        &["blockNumber", "transactionHash", "timestamp"],
    ),
    naming("args.leafIndex", Claim::Place, "args.commitment", &["blockNumber", "logIndex"]),
    naming("commitmentIndex", Claim::Place, "commitment", &["blockNumber", "transactionIndex"]),
    naming("treePosition", Claim::Place, "hash", &["treeIndex", "blockNumber"]),
    naming("LEAFINDEX", Claim::Place, "COMMITMENT", &["evt_block_number", "evt_index"]),
    naming("index", Claim::BareIndex, "identityCommitment", &["timestamp"]),
    naming("returnValues.position", Claim::BareIndex, "returnValues.leaf", &["logIndex"]),
    naming("deposit_cnt", Claim::Count, "leaf", &["block_num", "tx_hash", "amount"]),
    naming("depositCount", Claim::Count, "leafHash", &["blockNumber", "logIndex"]),
];

#[derive(Clone)]
pub struct Event {
    pub index: u64,
    pub leaf: Value,
    /// The index, the leaf and then the others, as they are written.
    cells: Vec<Json>,
}

impl Event {
    pub fn new(index: u64, leaf: Value, naming: &Naming, rng: &mut StdRng) -> Self {
        let other = |name: &&str| match name.to_lowercase() {
            name if name.contains("hash") => json!(Value(rng.random())),
            name if name.contains("block") => json!(9000 + index / 2),
            name if name.contains("time") => json!(1_700_000_000 + index * 12),
            name if name.contains("tree") => json!(0),
            // So few that they are often the slots by chance, in some order.
            _ => json!(rng.random_range(0..4)),
        };
        let cells = [json!(index), json!(leaf)].into_iter().chain(naming.others.iter().map(other));
        Self { index, leaf, cells: cells.collect() }
    }

    /// Writes the same index and leaf in another way.
    pub fn respell(&mut self, is_poseidon: bool, rng: &mut StdRng) {
        let (index, hex) = (self.index, &self.leaf.to_string()[2..]);
        let indexes = [
            format!("{index}"),
            format!("{index}n"),
            format!("{index:#x}"),
            format!("{index:#066x}"),
            format!("\\x{index:02x}"),
        ];
        let mut leaves = vec![format!("0X{}", hex.to_uppercase()), format!("\\x{hex}")];
        if is_poseidon {
            leaves.extend([self.leaf.to_decimal(), self.leaf.to_decimal() + "n"]);
        } else {
            leaves.push(hex.into());
        }
        self.cells[0] = json!(indexes.choose(rng));
        self.cells[1] = json!(leaves.choose(rng));
    }
}

/// `events` as CSV, a JSON array, a GraphQL reply or JSON Lines, with the columns in any order.
pub fn write(events: &[Event], naming: &Naming, rng: &mut StdRng) -> String {
    let names = [&[naming.index, naming.leaf], naming.others].concat();
    let mut order = Vec::from_iter(0..names.len());
    order.shuffle(rng);
    let object = |event: &Event| {
        let mut object = json!({});
        for (name, cell) in names.iter().zip(&event.cells) {
            *name.split('.').fold(&mut object, |parent, key| &mut parent[key]) = cell.clone();
        }
        object
    };
    let objects = events.iter().map(object);
    match rng.random_range(0..5) {
        0 => format!("{:#}", Json::from_iter(objects)),
        1 => json!({"data": {"events": Json::from_iter(objects)}}).to_string(),
        2 => objects.map(|object| format!("{object}\n")).collect(),
        _ => {
            let separator = [",", ";", "\t"].choose(rng).unwrap();
            let line = |cell: &dyn Fn(usize) -> String| {
                Vec::from_iter(order.iter().map(|&column| cell(column))).join(separator) + "\n"
            };
            let text = |cell: &Json| cell.as_str().map_or_else(|| cell.to_string(), Into::into);
            let rows = events.iter().map(|event| line(&|column| text(&event.cells[column])));
            line(&|column| names[column].into()) + &String::from_iter(rows)
        }
    }
}
