//! The best one-to-one matching between two sets of communities.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::NONE;
use crate::budget::{Buffer, Ledger};
use crate::error::Result;

/// A row, a column, and what matching them is worth.
pub type Cell = (u32, u32, u32);

/// Each row's column, or [`NONE`], such that the total worth is the greatest possible.
///
/// `cells` are sorted by row. This is the Hungarian method with Dijkstra's search, so time and
/// memory follow the number of cells and not rows × columns.
pub fn best_matching(
    ledger: &Ledger,
    rows: usize,
    columns: usize,
    cells: &[Cell],
) -> Result<Buffer<u32>> {
    // Each row also has a column of its own, worth nothing, which stands for no match.
    let all = columns + rows;
    let mut column_of = Buffer::filled(ledger, "matching", rows, NONE)?;
    let mut profit = Buffer::filled(ledger, "matching", rows, 0i64)?;
    let mut row_of = Buffer::filled(ledger, "matching", all, NONE)?;
    let mut price = Buffer::filled(ledger, "matching", all, 0i64)?;
    let mut reached = Buffer::filled(ledger, "matching", all, (i64::MAX, NONE))?;
    let mut touched = Buffer::new(ledger, "matching");
    let mut heap = BinaryHeap::new();
    let mut heap_room = ledger.empty("matching");
    let offers = |row: u32| {
        let own = cells[cells.partition_point(|cell| cell.0 < row)..]
            .iter()
            .take_while(move |cell| cell.0 == row);
        own.map(|cell| (cell.1 as usize, i64::from(cell.2)))
            .chain([(columns + row as usize, 0)])
    };
    for start in 0..rows as u32 {
        profit[start as usize] = offers(start)
            .map(|(column, worth)| worth - price[column])
            .max()
            .unwrap_or(0);
        let mut row = start;
        let mut distance = 0;
        let mut column = 0;
        while row != NONE {
            for (next, worth) in offers(row) {
                let through = distance + profit[row as usize] + price[next] - worth;
                if through < reached[next].0 {
                    if reached[next].1 == NONE {
                        touched.push(next as u32)?;
                    }
                    reached[next] = (through, row);
                    if heap.len() == heap.capacity() {
                        heap_room.resize(32 * (heap.len() + 4))?;
                    }
                    // Among equals a free column comes first, and ends the search.
                    heap.push(Reverse((through, row_of[next] != NONE, next as u32)));
                }
            }
            let mut fresh = std::iter::from_fn(|| heap.pop())
                .filter(|entry| entry.0.0 == reached[entry.0.2 as usize].0);
            let Some(Reverse((nearest, _, next))) = fresh.next() else {
                break;
            };
            distance = nearest;
            column = next;
            row = row_of[next as usize];
        }
        profit[start as usize] -= distance;
        for &seen in touched
            .iter()
            .filter(|&&seen| reached[seen as usize].0 < distance)
        {
            price[seen as usize] += distance - reached[seen as usize].0;
            profit[row_of[seen as usize] as usize] -= distance - reached[seen as usize].0;
        }
        while column != NONE {
            let row = reached[column as usize].1;
            row_of[column as usize] = row;
            column = std::mem::replace(&mut column_of[row as usize], column);
        }
        touched
            .iter()
            .for_each(|&seen| reached[seen as usize] = (i64::MAX, NONE));
        touched.clear();
        heap.clear();
    }
    column_of
        .iter_mut()
        .filter(|column| **column as usize >= columns)
        .for_each(|column| *column = NONE);
    Ok(column_of)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::hash;

    fn by_brute_force(cells: &[Cell], row: u32, taken: u32) -> u32 {
        if row == 6 {
            return 0;
        }
        let free = cells
            .iter()
            .filter(|cell| cell.0 == row && taken >> cell.1 & 1 == 0);
        let matched = free.map(|cell| cell.2 + by_brute_force(cells, row + 1, taken | 1 << cell.1));
        matched.fold(by_brute_force(cells, row + 1, taken), u32::max)
    }

    #[test]
    fn the_matching_is_worth_as_much_as_the_best_by_brute_force() {
        for seed in 0..300 {
            let all = (0..30).map(|at| (at / 5, at % 5, (hash(seed, at.into()) % 16) as u32));
            let cells: Vec<Cell> = all
                .filter(|cell| cell.2 > 0 && cell.2 < 4 + seed as u32 % 13)
                .collect();
            let matched = best_matching(&Ledger::new(16 << 20), 6, 5, &cells).unwrap();
            let chosen: Vec<_> = cells
                .iter()
                .filter(|cell| matched[cell.0 as usize] == cell.1)
                .collect();
            assert_eq!(
                chosen
                    .iter()
                    .fold(0u32, |set, cell| set | 1 << cell.1)
                    .count_ones() as usize,
                chosen.len()
            );
            assert_eq!(
                chosen.iter().map(|cell| cell.2).sum::<u32>(),
                by_brute_force(&cells, 0, 0)
            );
        }
    }
}
