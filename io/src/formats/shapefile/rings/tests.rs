//! Tests of the grouping of rings, on shapes whose structure is known from how they were made.

use super::{group, group_within};

type Ring = Vec<[f64; 2]>;

fn grouped(rings: &[Ring]) -> Vec<Vec<usize>> {
    let (points, mut end) = (rings.concat(), 0);
    let parts = rings.iter().map(|ring| {
        end += ring.len();
        end - ring.len()..end
    });
    group(&Vec::from_iter(parts), |at| points[at])
}

fn ring(points: &[[i32; 2]]) -> Ring {
    points.iter().map(|point| point.map(f64::from)).collect()
}

#[test]
fn a_ring_in_the_notch_of_a_shell_is_no_hole_even_if_every_vertex_touches_the_shell() {
    let shell = ring(&[[0, 0], [0, 9], [4, 9], [4, 4], [9, 4], [9, 0]]);
    let hole = ring(&[[1, 1], [2, 1], [1, 2]]);
    for in_notch in [[[6, 6], [7, 6], [6, 7]], [[4, 4], [8, 4], [4, 8]], [[4, 9], [4, 5], [9, 4]]] {
        let rings = [shell.clone(), ring(&in_notch), hole.clone()];
        assert_eq!(grouped(&rings), [vec![0, 2], vec![1]], "{in_notch:?}");
    }
}

#[test]
fn a_hole_whose_vertices_were_rounded_to_just_outside_its_shell_is_still_a_hole() {
    let shell = ring(&[[0, 0], [0, 9], [9, 9], [9, 0]]);
    let hole = vec![[4.0, -1e-12], [9.0 + 1e-12, 4.0], [4.0, 9.0 + 1e-12]];
    // The rotation keeps the hole's bounding box inside that of the shell.
    let rotated = |ring: Ring| Vec::from_iter(ring.iter().map(|[x, y]| [x - y, x + y]));
    assert_eq!(grouped(&[rotated(shell), rotated(hole)]), [[0, 1]]);
}

#[test]
fn rings_that_take_too_long_to_group_make_one_polygon() {
    let points = [[1, 1], [2, 1], [1, 2], [3, 3], [4, 3], [3, 4], [0, 0], [0, 9], [9, 0]];
    let polygons = group_within(5, &[0..3, 3..6, 6..9], |at| points[at].map(f64::from));
    assert_eq!(polygons, [[2, 1, 0]]);
}

/// Returns a smaller convex ring inside a convex one. Each of its vertices is a vertex of `outer`,
/// the middle of an edge, or halfway from a vertex to the inside. All the arithmetic is exact.
fn inscribed(outer: &Ring, random: &mut fastrand::Rng) -> Ring {
    let mean = |a: [f64; 2], b: [f64; 2]| [(a[0] + b[0]) / 2.0, (a[1] + b[1]) / 2.0];
    let middle = |at: usize| mean(outer[at], outer[(at + 1) % outer.len()]);
    if random.u8(..4) == 0 {
        // This shrinks the ring towards a vertex, an edge or the inside.
        let centre = [outer[0], middle(0), mean(middle(0), outer[2])][random.usize(..3)];
        return outer.iter().map(|&vertex| mean(vertex, centre)).collect();
    }
    // The first corner is always cut off.
    let vertex = |at: usize| {
        if at == 0 || at + 1 == outer.len() || random.bool() { middle(at) } else { outer[at] }
    };
    (0..outer.len()).map(vertex).collect()
}

#[test]
fn nested_rings_that_touch_are_grouped_as_they_were_made() {
    let mut random = fastrand::Rng::with_seed(14);
    for _ in 0..3000 {
        // Two convex shells share a slanted edge, so their bounding boxes overlap.
        let shells = [
            ring(&[[0, 0], [-3, 5], [1, 11], [13, 12], [17, 9]]),
            ring(&[[0, 0], [17, 9], [19, 1], [7, -4]]),
        ];
        // Each ring is listed with the number of its polygon. Shells and holes alternate inwards.
        let mut made: Vec<(Ring, usize, bool)> = Vec::new();
        for mut outline in shells {
            for depth in 0..random.usize(1..7) {
                let is_hole = depth % 2 == 1;
                made.push((outline.clone(), made.len() - usize::from(is_hole), is_hole));
                outline = inscribed(&outline, &mut random);
            }
        }
        random.shuffle(&mut made);

        let (is_reversed, offset) = (random.bool(), f64::from(random.i32(..)));
        let scale = 2_f64.powi(random.i32(-300..300));
        let disguise = |(outline, _, is_hole): &(Ring, usize, bool)| {
            let mut ring = Ring::new();
            for vertex in outline {
                ring.extend(vec![vertex.map(|it| (it + offset) * scale); random.usize(1..4)]);
            }
            if *is_hole != is_reversed {
                ring.reverse();
            }
            ring.rotate_left(random.usize(..outline.len()));
            ring.push(ring[0]);
            ring
        };
        let rings = Vec::from_iter(made.iter().map(disguise));
        let expected = (0..made.len()).filter(|&shell| !made[shell].2).map(|shell| {
            let holes = (0..made.len()).filter(|&it| made[it].2 && made[it].1 == made[shell].1);
            Vec::from_iter([shell].into_iter().chain(holes))
        });
        assert_eq!(grouped(&rings), Vec::from_iter(expected), "{made:?}");
    }
}
