//! Zones of two clocks against their points. With constants that are multiples of 3, whole points meet every region.

use fastrand::Rng;
use itertools::iproduct;

use super::*;

const SPAN: i32 = 24;

fn holds(it: Difference, point: [i32; 3]) -> bool {
    bound(point[it.plus] - point[it.minus], false) <= it.bound
}

fn contains(zone: &Dbm, point: [i32; 3]) -> bool {
    iproduct!(0..3, 0..3)
        .all(|(plus, minus)| holds(Difference { plus, minus, bound: zone.at(plus, minus) }, point))
}

fn points(zone: &Dbm, span: i32) -> Vec<[i32; 3]> {
    iproduct!(-span..=span, -span..=span).map(|(x, y)| [0, x, y]).filter(|&it| contains(zone, it)).collect()
}

fn difference(random: &mut Rng) -> Difference {
    let plus = random.usize(..3);
    Difference {
        plus,
        minus: (plus + random.usize(1..3)) % 3,
        bound: bound(3 * random.i32(-2..=2), random.bool()),
    }
}

fn zone(random: &mut Rng) -> Dbm {
    loop {
        let start = [0, 3 * random.i32(-2..=1), 3 * random.i32(-2..=1)];
        let mut zone = Dbm::new(3, |plus, minus| bound(start[plus] - start[minus], false));
        zone.delay(AT_MOST_ZERO);
        zone.update(&[Update { clock: random.usize(1..3), source: 0, offset: 3 * random.i32(-1..=0) }]);
        zone.delay(random.i32(0..=1));
        if zone.constrain_all(&[difference(random), difference(random)]) {
            return zone;
        }
    }
}

fn is_canonical(zone: &Dbm) -> bool {
    let mut closed = zone.clone();
    closed.close();
    closed == *zone
}

fn constants(random: &mut Rng) -> [i32; 3] {
    let mut one = || random.choice([NEVER, -3, 0, 3, 3, 6]).unwrap();
    [0, one(), one()]
}

#[test]
fn constraints_and_updates_act_on_each_point() {
    let mut random = Rng::with_seed(1);
    for _ in 0..300 {
        let (before, guard) = (zone(&mut random), [0; 3].map(|_| difference(&mut random)));
        let mut expected = points(&before, SPAN);
        expected.retain(|&point| guard.iter().all(|&it| holds(it, point)));
        let mut after = before.clone();
        assert_eq!(after.constrain_all(&guard), !expected.is_empty());
        if expected.is_empty() {
            continue;
        }
        assert!(is_canonical(&after) && points(&after, SPAN) == expected);
        after.update(&[Update { clock: 1, source: 2, offset: 3 }, Update { clock: 2, source: 1, offset: 0 }]);
        assert!(is_canonical(&after));
        assert!(points(&after, 12).iter().all(|&[_, x, y]| expected.contains(&[0, y, x - 3])));
        assert!(expected.iter().all(|&[_, x, y]| contains(&after, [0, y + 3, x])));
    }
}

#[test]
fn profiles_are_ordered_as_zones_are_simulated() {
    let (mut random, mut outcomes) = (Rng::with_seed(2), [0; 2]);
    for _ in 0..400 {
        let (lower, upper) = (constants(&mut random), constants(&mut random));
        let zones = [zone(&mut random), zone(&mut random)];
        // A clock may be smaller while it stays above its lower constant, and larger if it is above its upper one.
        let is_simulated = |point: &[i32; 3]| {
            let least = |x: usize| match lower[x] {
                NEVER => None,
                constant => Some(bound(-point[x], false).max(bound(-constant, true))),
            };
            let from_below = (1..3).filter_map(|x| Some(Difference { plus: 0, minus: x, bound: least(x)? }));
            let from_above = (1..3).filter(|&x| point[x] <= upper[x]);
            let from_above =
                from_above.map(|x| Difference { plus: x, minus: 0, bound: bound(point[x], false) });
            zones[1].clone().constrain_all(&Vec::from_iter(from_below.chain(from_above)))
        };
        let expected = points(&zones[0], SPAN).iter().all(is_simulated);
        let [small, large] = zones.each_ref().map(|zone| {
            let mut profile = Vec::new();
            zone.profile(Lu { lower: &lower, upper: &upper }, &mut profile);
            profile
        });
        assert_eq!(small.iter().zip(&large).all(|(a, b)| a <= b), expected, "{zones:?} {lower:?} {upper:?}");
        outcomes[usize::from(expected)] += 1;
    }
    assert!(outcomes.iter().all(|&count| count > 50), "{outcomes:?}");
}

#[test]
fn extrapolation_adds_only_simulated_points() {
    let (mut random, mut grown) = (Rng::with_seed(3), 0);
    for _ in 0..2000 {
        let (before, lower, upper) = (zone(&mut random), constants(&mut random), constants(&mut random));
        let (mut after, lu, mut profiles) =
            (before.clone(), Lu { lower: &lower, upper: &upper }, [vec![], vec![]]);
        after.extrapolate(lu);
        before.profile(lu, &mut profiles[0]);
        after.profile(lu, &mut profiles[1]);
        assert!(is_canonical(&after) && before.entries.iter().zip(&after.entries).all(|(a, b)| a <= b));
        assert_eq!(profiles[0], profiles[1], "{before:?} {lower:?} {upper:?}");
        grown += usize::from(after != before);
    }
    assert!(grown > 500);
}
