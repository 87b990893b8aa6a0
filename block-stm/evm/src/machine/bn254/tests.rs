use super::*;
use ark_ec::CurveGroup;
use fastrand::Rng;
use revm::precompile::bn254::{run_mul, run_pair};

fn word(element: impl PrimeField<BigInt = BigInt<4>>) -> U256 {
    U256::from_limbs(element.into_bigint().0)
}

fn bytes(words: impl IntoIterator<Item = U256>) -> Vec<u8> {
    words.into_iter().flat_map(|word| word.to_be_bytes::<32>()).collect()
}

fn random_word(rng: &mut Rng) -> U256 {
    U256::from_limbs([(); 4].map(|()| rng.u64(..)))
}

fn random_scalar(rng: &mut Rng) -> Fr {
    match rng.u8(..6) {
        0 => Fr::from(0),
        _ => Fr::from_be_bytes_mod_order(&bytes([random_word(rng)])),
    }
}

fn g1_words(scalar: Fr) -> [U256; 2] {
    let (x, y) = (G1Affine::generator() * scalar).into_affine().xy().unwrap_or_default();
    [x, y].map(word)
}

fn g2_words(point: G2Affine) -> [U256; 4] {
    let (x, y) = point.xy().unwrap_or_default();
    [x.c1, x.c0, y.c1, y.c0].map(word)
}

#[test]
fn a_product_is_revms_for_any_point_scalar_and_length() {
    let (mut rng, mut refused) = (Rng::with_seed(1), 0);
    let (order, modulus) = (U256::from_limbs(Fr::MODULUS.0), U256::from_limbs(Fq::MODULUS.0));
    let lambda = g1::Config::LAMBDA;
    let mut edges = vec![U256::ZERO, order, order * U256::from(5), word(lambda), word(-lambda)];
    edges.extend([64, 127, 128, 254, 255].map(|bits| U256::ONE << bits));
    for _ in 0..3_000 {
        let [mut x, mut y] = g1_words(random_scalar(&mut rng));
        match rng.u8(..16) {
            0 => x += modulus,
            1 => y += modulus,
            2 => y += U256::ONE,
            3 => x = U256::ZERO,
            _ => {}
        }
        let scalar = match rng.bool() {
            true => edges[rng.usize(..edges.len())] + U256::from(rng.u8(..5)) - U256::from(2),
            false => random_word(&mut rng) >> (rng.usize(..256) * rng.usize(..2)),
        };
        let mut input = bytes([x, y, scalar, random_word(&mut rng)]);
        input.truncate(if rng.u8(..4) == 0 { rng.usize(..=128) } else { 96 });
        let expected = run_mul(&input, 0, 0).ok().map(|output| output.bytes.to_vec());
        refused += usize::from(expected.is_none());
        assert_eq!(multiply(&input).map(Vec::from), expected, "{input:x?}");
    }
    assert!((300..1_500).contains(&refused), "{refused}");
}

/// The pairs' exponents add up to zero, so the check is true.
fn true_pairs(rng: &mut Rng) -> Vec<U256> {
    let mut exponents: Vec<_> =
        (0..rng.usize(1..5)).map(|_| (random_scalar(rng), random_scalar(rng))).collect();
    exponents.push((-exponents.iter().map(|(a, b)| *a * b).sum::<Fr>(), Fr::from(1)));
    rng.shuffle(&mut exponents);
    let pair = |(a, b): (Fr, Fr)| {
        g1_words(a).into_iter().chain(g2_words((G2Affine::generator() * b).into_affine()))
    };
    exponents.into_iter().flat_map(pair).collect()
}

fn outside_the_second_group() -> [U256; 4] {
    let on_curve = |x| G2Affine::get_point_from_x_unchecked(Fq2::from(x), true);
    let point = (1_u64..100).find_map(on_curve).unwrap();
    assert!(!point.is_in_correct_subgroup_assuming_on_curve());
    g2_words(point)
}

#[test]
fn the_parts_of_a_pairing_all_pass_exactly_if_revm_returns_true_in_any_order_and_with_repeats() {
    let stock = |input: &[u8]| run_pair(input, 0, 0, 0).ok().map(|output| output.bytes[31] == 1);
    let (mut rng, mut outcomes) = (Rng::with_seed(2), Vec::new());
    for round in 0..120 {
        let mut words = true_pairs(&mut rng);
        let pair = 6 * rng.usize(..words.len() / 6);
        match round % 6 {
            0 => words[pair..][..2].copy_from_slice(&g1_words(random_scalar(&mut rng))),
            1 => words[pair + rng.usize(..6)] += U256::ONE,
            2 => words[pair + rng.usize(..6)] += U256::from_limbs(Fq::MODULUS.0),
            // The product is still one, so only the point's validation can refuse this.
            3 => words.extend([U256::ZERO; 2].into_iter().chain(outside_the_second_group())),
            _ => {}
        }
        let input = bytes(words);
        let split = SplitPairing::new(&input).unwrap();
        let mut order = Vec::from_iter((0..split.pairs()).chain([rng.usize(..split.pairs())]));
        rng.shuffle(&mut order);
        // A check keeps the answer of any one of its calls.
        let mut has_passed = vec![false; split.pairs()];
        for pair in order {
            has_passed[pair] |=
                split.miller_loop(pair) && stock(&split.lone_points(pair)) == Some(true);
        }
        let expected = *outcomes.push_mut(stock(&input));
        assert_eq!(!has_passed.contains(&false), expected == Some(true), "round {round}");
    }
    assert!([None, Some(false), Some(true)].iter().all(|outcome| outcomes.contains(outcome)));
}

#[test]
fn only_two_or_more_whole_pairs_are_split() {
    for (length, pairs) in [(0, None), (192, None), (383, None), (384, Some(2)), (385, None)] {
        assert_eq!(SplitPairing::new(&vec![0; length]).map(|split| split.pairs()), pairs);
    }
}
