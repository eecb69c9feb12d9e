//! Outlines text by dilating its alpha mask with a disc, which is far cheaper than stroking paths.

use multiversion::multiversion;

/// Each value becomes the largest within `radius`. Rows are `stride` long, and have a clear margin
/// of `radius` on both sides.
pub fn spread(coverage: &[u8], stride: usize, radius: usize) -> Vec<u8> {
    let mut spread = vec![0; coverage.len()];
    let mut widened = coverage.to_vec();
    let mut reach = 0;
    // From the top of the disc, where it is narrowest, to its middle.
    for rows in (0..=radius).rev() {
        while reach < radius && (reach + 1).pow(2) + rows.pow(2) <= radius.pow(2) + radius / 2 {
            reach += 1;
            raise_both_ways(&mut widened, coverage, reach);
        }
        raise_both_ways(&mut spread, &widened, rows * stride);
    }
    spread
}

#[multiversion(targets("x86_64+avx2"))]
fn raise_both_ways(values: &mut [u8], floor: &[u8], distance: usize) {
    let distance = distance.min(values.len());
    for (value, &floor) in values[distance..].iter_mut().zip(floor) {
        *value = floor.max(*value);
    }
    for (value, &floor) in values.iter_mut().zip(&floor[distance..]) {
        *value = floor.max(*value);
    }
}
