//! What a column's name says about it, judged by the words in the name.

use heck::ToSnakeCase;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The leaf's index: `leaf_index`, `treePosition`.
    LeafIndex,
    /// A bare `index` or `position`, which may be the leaf's index or may count rows.
    Index,
    /// `row`, `no`, `#`.
    RowCounter,
    /// Any other index, position or count: `deposit_cnt`.
    Count,
    /// Most often the index of something else: `treeIndex`, `logIndex`.
    OtherIndex,
    /// Where or when an event happened: `blockNumber`, `timestamp`.
    Event,
    Amount,
    /// `leaf`, `commitment`, `txHash`.
    Values,
    Unnamed,
    Other,
}

// Each list is words with spaces between them.
const INDEX: &str = "index idx position pos indexes indices positions";
const COUNT: &str = "count cnt counter seq sequence";
const NUMBER: &str = "number num no nr id offset slot";
const ROW_COUNTER: &str = "row rownum rownumber rowno rowindex line no nr seq sequence counter";
/// What a leaf is called.
const LEAF: &str = "leaf leaves commitment member identity note deposit insertion inserted merkle";
/// These make it another leaf's index, or one within something other than the tree.
const ELSEWHERE: &str =
    "next last first start end prev previous old low parent sibling batch block tx txn transaction";
const EVENT: &str = "block blk height epoch log event evt receipt tx txn transaction chain chainid \
                     network time timestamp ts date datetime created updated at";
const AMOUNT: &str =
    "amount amt balance price fee gas wei gwei quantity qty total reward stake cost";
const VALUES: &str = "leaf leaves value hash digest commitment sha256 txid";
/// Keys under which clients put an event's own fields.
const ARGUMENTS: &str = "args returnvalues params data node fields decoded parsedjson";
/// Keys under which ethers and MongoDB put the digits of a big number.
const DIGITS: &str = "hex _hex $numberLong $numberInt";

impl Role {
    pub fn of(name: &str) -> Self {
        // In a path the last key speaks, and the one before may say what a bare word is about.
        let mut keys = name.rsplit('.').filter(|key| !key.is_empty() && !is_in(DIGITS, key));
        let last = keys.next().unwrap_or(name);
        let parent = keys.next().unwrap_or_default();
        let joined = (!parent.is_empty()).then(|| Self::of_key(&format!("{parent} {last}")));
        match (Self::of_key(last), joined) {
            (Self::LeafIndex, _) if has_word(parent, ELSEWHERE) => Self::Count,
            (Self::Index, Some(role @ (Self::LeafIndex | Self::Event))) => role,
            (Self::Index, Some(_)) if is_in(ARGUMENTS, &folded(parent)) => Self::Index,
            (Self::Other, Some(Self::Event)) if is_in(NUMBER, last) => Self::Event,
            // `owner.index` and `source.line` number something else.
            (Self::Index | Self::RowCounter, Some(_)) => Self::Count,
            (role, _) => role,
        }
    }

    fn of_key(key: &str) -> Self {
        let (words, whole) = (words(key), folded(key));
        let has = |list: &str| words.iter().any(|word| is_in(list, word));
        // For names that run their words together, such as `unixtime`.
        let holds = |list: &str| list.split(' ').any(|part| whole.contains(part));
        let pair = |first: &str, second: &str| {
            words.windows(2).any(|pair| is_in(first, &pair[0]) && is_in(second, &pair[1]))
        };
        let is_place = pair(LEAF, INDEX)
            || pair("leaf tree", "position pos slot")
            || (has("leaf") && pair("tree", INDEX))
            || (pair(INDEX, "in of") && (has(LEAF) || has("tree")));
        match key.trim() {
            "" => Self::Unnamed,
            key if key == "#" || is_in(ROW_COUNTER, &whole) => Self::RowCounter,
            _ if is_in(INDEX, &whole) || whole == "i" => Self::Index,
            _ if is_place && !has(ELSEWHERE) => Self::LeafIndex,
            _ if mentions_values(key) && !has(INDEX) && !has(COUNT) && !has(NUMBER) => Self::Values,
            _ if holds("block time created") => Self::Event,
            _ if whole == "at" || (has(EVENT) && has(INDEX)) => Self::OtherIndex,
            _ if has(EVENT) => Self::Event,
            _ if !has(INDEX) && (has(AMOUNT) || holds("amount balance")) => Self::Amount,
            _ if pair("tree", "index idx number num id") => Self::OtherIndex,
            _ if has(INDEX) || has(COUNT) || pair("leaf", NUMBER) => Self::Count,
            _ if is_in("slot offset", &whole) => Self::Count,
            _ if mentions_values(key) => Self::Values,
            _ => Self::Other,
        }
    }

    /// Whether the name leaves it open that the column is the leaf's index.
    pub fn may_be_leaf_index(self) -> bool {
        matches!(self, Self::Index | Self::Count)
    }

    /// Whether the name says that the column numbers the leaves or the rows.
    pub fn is_index(self) -> bool {
        matches!(self, Self::LeafIndex | Self::Index | Self::RowCounter)
    }
}

/// Whether `name` speaks of an index, a position or a count, of whatever.
pub fn speaks_of_order(name: &str) -> bool {
    let role = Role::of(name);
    role.is_index() || role == Role::Count || has_word(name, INDEX) || has_word(name, COUNT)
}

pub fn speaks_of_leaves(name: &str) -> bool {
    has_word(name, LEAF) && !has_word(name, ELSEWHERE)
}

pub fn mentions_values(name: &str) -> bool {
    let whole = folded(name);
    VALUES.split(' ').any(|word| whole.contains(word))
}

/// Whether a word of `name` is in `list`, which has spaces between its words.
pub fn has_word(name: &str, list: &str) -> bool {
    words(name).iter().any(|word| is_in(list, word))
}

/// Lower case, with letters and digits only.
pub fn folded(text: &str) -> String {
    text.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

fn is_in(list: &str, word: &str) -> bool {
    list.split(' ').any(|known| known == word)
}

fn words(name: &str) -> Vec<String> {
    let snake = name.replace('#', " no ").to_snake_case();
    snake.split('_').flat_map(split_compound).map(String::from).collect()
}

/// SQL folds `leafIndex` to `leafindex`. Both parts must be known, so that `account` stays whole.
fn split_compound(word: &str) -> Vec<&str> {
    let known = |lists: [&'static str; 3]| lists.into_iter().flat_map(|list| list.split(' '));
    let parts = known([INDEX, COUNT, "number num"]).find_map(|ending| {
        let stem = word.strip_suffix(ending)?;
        let noun = known([LEAF, EVENT, "tree"]).find(|noun| stem.ends_with(noun))?;
        Some(vec![&stem[..stem.len() - noun.len()], noun, ending])
    });
    parts.unwrap_or_else(|| vec![word])
}
