//! Works out what fits on a number of printed pages, with no browser to ask.
//!
//! Lengths are in rem, the size of the body text, and mirror `report.css`. Every estimate errs on the long side: text
//! is measured in DejaVu Sans, which is wider than the usual system fonts, and only long tables are taken to break across pages.

use super::blocks::{Block, Section};
use crate::report::draw::letter_width;
use crate::report::wrap::break_lines;
use crate::sorting::Order;
use std::collections::BTreeMap;

/// The width of the text on A4, which is narrower than Letter.
pub const WIDTH: f64 = 53.0;
/// The height of the text on Letter, which is shorter than A4, less a line for safety.
pub const HEIGHT: f64 = 71.5;
pub const LINE_HEIGHT: f64 = 1.45;
/// A section's heading with its margins, and the line which says that it continues in the appendix.
const HEADING: f64 = 6.6;
/// Warnings stand before the findings, and more of them than this would bury those.
const WARNINGS_HEIGHT: f64 = HEIGHT / 2.0;
/// A long table is taken to break into pieces of at most this height, and to repeat its headings.
const TABLE_PIECE: f64 = 12.0;
const REPEATED_HEADINGS: f64 = 5.0;
/// A browser may break a line a little earlier than the letters' widths suggest.
const SLACK: f64 = 0.98;

/// Returns the height of a text in letters of this `size`, once it is wrapped.
pub fn text_height(text: &str, size: f64, width: f64) -> f64 {
    let is_full = |line: &str, letter: char| {
        size * line.chars().chain([letter]).map(letter_width).sum::<f64>() > SLACK * width
    };
    size * LINE_HEIGHT * break_lines(text, &is_full).len() as f64
}

/// Divides the blocks into those that fit on so many `pages` after the `opening` heights, and the others.
///
/// The sections take turns, so that a long one cannot crowd out the rest. A list of sentences is cut at one place.
pub fn fill<'a>(
    pages: usize,
    opening: &[f64],
    mut blocks: Vec<Block<'a>>,
) -> (Vec<Block<'a>>, Vec<Block<'a>>) {
    blocks.order_by_key(|block| (block.section, !block.is_text()));
    let mut claimed = BTreeMap::<(Section, bool), f64>::new();
    let mut turns = Vec::new();
    for (index, block) in blocks.iter().enumerate() {
        // A block's turn comes with the height that its list has claimed once it is in.
        let height = claimed.entry((block.section, block.is_text())).or_default();
        *height += block.height;
        turns.push((if block.is_reserved { 0.0 } else { *height }, index));
    }
    turns.order_by(|first, second| first.0.total_cmp(&second.0));
    let mut fits = vec![false; blocks.len()];
    let mut cut_lists = Vec::new();
    for (claimed, index) in turns {
        let block = &blocks[index];
        let is_past_its_share = block.section == Section::Warnings && claimed > WARNINGS_HEIGHT;
        if is_past_its_share || block.is_text() && cut_lists.contains(&block.section) {
            continue;
        }
        fits[index] = true;
        let taken = blocks.iter().zip(&fits).filter_map(|(block, fits)| fits.then_some(block));
        fits[index] = count_pages(opening.iter().copied().chain(with_headings(taken))) <= pages;
        if !fits[index] && block.is_text() {
            cut_lists.push(block.section);
        }
    }
    let mut fits = fits.into_iter();
    blocks.into_iter().partition(|_| fits.next() == Some(true))
}

/// Returns the blocks' heights. The first of each section includes the heading, which stays with it.
fn with_headings<'a: 'b, 'b>(blocks: impl Iterator<Item = &'b Block<'a>>) -> impl Iterator<Item = f64> {
    let mut section = None;
    blocks.flat_map(move |block| {
        let is_first = section.replace(block.section) != Some(block.section);
        let is_long = block.shown_table().is_some_and(|set| set.is_long());
        let height = block.height + if is_long { REPEATED_HEADINGS } else { 0.0 };
        let count = if is_long { (height / TABLE_PIECE).ceil() } else { 1.0 };
        (0..count as usize)
            .map(move |piece| height / count + if is_first && piece == 0 { HEADING } else { 0.0 })
    })
}

fn count_pages(heights: impl Iterator<Item = f64>) -> usize {
    let mut pages = 1;
    let mut used = 0.0;
    for height in heights {
        if used > 0.0 && used + height > HEIGHT {
            pages += 1;
            used = 0.0;
        }
        used += height;
        // A block that is taller than a page has to break.
        while used > HEIGHT {
            pages += 1;
            used -= HEIGHT;
        }
    }
    pages
}

#[test]
fn a_block_that_does_not_fit_starts_a_page() {
    let pages = |shares: &[f64]| count_pages(shares.iter().map(|share| share * HEIGHT));
    assert_eq!(
        [pages(&[]), pages(&[0.5, 0.4]), pages(&[0.6, 0.6, 0.6]), pages(&[0.1, 2.5, 0.4])],
        [1, 1, 3, 4]
    );
}

#[test]
fn a_long_section_is_cut_once_and_leaves_room_for_the_others() {
    let reason = |index: usize| {
        let words = if index.is_multiple_of(2) { 150 } else { 1 };
        Block::sentence(Section::Why, &format!("{index} {}", "word ".repeat(words)))
    };
    let blocks = (0..40).map(reason).chain([Block::sentence(Section::Checks, "It converged.")]);
    let (kept, moved) = fill(2, &[HEIGHT / 2.0], blocks.collect());
    assert!(kept.last().is_some_and(|block| block.section == Section::Checks));
    assert!(kept.len() > 5 && kept.len() + moved.len() == 41);
    assert!(moved[0].wording.starts_with(&format!("{} ", kept.len() - 1)));
    assert!(kept.iter().map(|block| block.height).sum::<f64>() < 1.5 * HEIGHT);
}
