//! What a style needs from a result: the case that was saved with it, and the names that it may refer to.

use crate::case::Document;
use crate::case::files::{CASE_FILE, Origin};
use crate::results::{Answer, Content, Results};

impl Results {
    /// Returns the text of the case as it was run, if the result has a case.
    pub fn case_text(&self) -> Option<&[u8]> {
        if let Content::Bytes(bytes) = self.files.get(CASE_FILE)? { Some(bytes) } else { None }
    }

    /// Returns the case as it was run, without its data files.
    pub fn case(&self) -> Option<Document> {
        Document::parse(self.case_text()?, CASE_FILE.into(), "case", Origin::Folder("".into())).ok()
    }

    /// Returns the names that a style may use in a result that has no case.
    pub fn names(&self) -> Vec<String> {
        match &self.answer {
            Answer::Bill(bills) => {
                bills.tariffs.iter().map(|tariff| format!("tariff.{}", tariff.name)).collect()
            }
            Answer::Check(check) => {
                check.elasticities.iter().map(|matrix| format!("load.{}", matrix.load)).collect()
            }
            _ => Vec::new(),
        }
    }
}
