//! Why types, or a cell of one of them, are refused.

/// Types or a row that were refused. It displays as cause and remedy.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct AbiError(#[from] Fault);

/// A cell's text is held in quotes.
#[derive(Debug, thiserror::Error)]
pub enum Fault {
    #[error("{0} is not a list of Solidity's types, such as address,uint256")]
    Types(String),
    #[error("abi.encodePacked takes no tuple, and no array of arrays, strings or bytes, as {0} is")]
    NotPacked(String),
    #[error("the number of cells is {found}, and the types are {types}; give one cell for each")]
    Cells { found: usize, types: String },
    #[error("the cell is empty or missing; fill it in, or remove the row")]
    Missing,
    #[error("{0} is not {1}; correct it")]
    Mistyped(String, &'static str),
    #[error("{text} has {found} hex digits, and {ty} takes {wanted}; correct it")]
    Length { text: String, found: usize, ty: String, wanted: usize },
    #[error(
        "{0} is in mixed case with a wrong EIP-55 checksum, so it may be mistyped; copy the \
         address again from its source"
    )]
    Checksum(String),
    #[error("{0} is negative, and {1} is not; correct it")]
    Negative(String, String),
    #[error("{0} is too large for {1}; correct it, or check the types")]
    TooLarge(String, String),
    #[error(
        "{0} has a fraction or thousands separators; write a plain whole number, in the token's \
         smallest unit"
    )]
    Formatted(String),
    #[error(
        "{0} may have been rounded by a spreadsheet or a floating-point type; export it again as \
         text, with every digit"
    )]
    Rounded(String),
    #[error(
        "{0} looks like an address, not a number; check the order of the columns, or write the \
         number in decimal"
    )]
    AddressForNumber(String),
    #[error("{0} is not plain text; store it as a string, and in CSV put the whole cell in quotes")]
    NotText(String),
    #[error("{0} holds bytes that are not UTF-8, so its leaf is unknown; save the file as UTF-8")]
    Encoding(String),
    #[error("the array has {found} items, and {ty} takes {wanted}; correct it")]
    Items { found: usize, ty: String, wanted: usize },
}
