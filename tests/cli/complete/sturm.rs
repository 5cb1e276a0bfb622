//! Exact counts of exceptional points, from the discriminant of a cubic and Sturm's theorem.

use dashu_ratio::RBig;

/// The constant first, with no zero last.
pub type Polynomial = Vec<RBig>;

fn trimmed(mut p: Polynomial) -> Polynomial {
    p.truncate(p.iter().rposition(|c| !c.is_zero()).map_or(0, |last| last + 1));
    p
}

/// The sum of whole multiples of products.
fn combine(terms: &[(i64, &[&Polynomial])]) -> Polynomial {
    let mut sum = Polynomial::new();
    for (weight, factors) in terms {
        let mut product = vec![RBig::from(*weight)];
        for factor in *factors {
            let mut next = vec![RBig::ZERO; product.len() + factor.len()];
            for (j, a) in product.iter().enumerate() {
                factor.iter().enumerate().for_each(|(k, b)| next[j + k] += a * b);
            }
            product = next;
        }
        sum.resize(sum.len().max(product.len()), RBig::ZERO);
        sum.iter_mut().zip(product).for_each(|(sum, term)| *sum += term);
    }
    trimmed(sum)
}

/// Of the characteristic polynomial of a 3 × 3 matrix, given row by row.
pub fn discriminant(entries: &[Polynomial]) -> Polynomial {
    let [a, b, c, d, e, f, g, h, i] = entries else { panic!("not 3 × 3") };
    let t = &combine(&[(1, &[a]), (1, &[e]), (1, &[i])]);
    let s = &combine(&[
        (1, &[a, e]),
        (1, &[a, i]),
        (1, &[e, i]),
        (-1, &[b, d]),
        (-1, &[c, g]),
        (-1, &[f, h]),
    ]);
    let det = &combine(&[
        (1, &[a, e, i]),
        (1, &[b, f, g]),
        (1, &[c, d, h]),
        (-1, &[c, e, g]),
        (-1, &[b, d, i]),
        (-1, &[a, f, h]),
    ]);
    combine(&[
        (1, &[t, t, s, s]),
        (-4, &[s, s, s]),
        (-4, &[t, t, t, det]),
        (-27, &[det, det]),
        (18, &[t, s, det]),
    ])
}

fn value(p: &Polynomial, x: i64) -> RBig {
    p.iter().rev().fold(RBig::ZERO, |sum, c| sum * RBig::from(x) + c)
}

/// The roots from `min` to `max`, both included; nothing unless all roots are simple.
pub fn simple_roots(p: &Polynomial, min: i64, max: i64) -> Option<usize> {
    let slope = p.iter().zip(0..).skip(1).map(|(c, k): (_, i64)| c * RBig::from(k)).collect();
    let mut chain: Vec<Polynomial> = vec![p.clone(), slope];
    while let [.., above, divisor] = &chain[..]
        && divisor.len() > 1
    {
        let mut rest = above.clone();
        while rest.len() >= divisor.len() {
            let (factor, shift) = (rest.last()? / divisor.last()?, rest.len() - divisor.len());
            rest[shift..].iter_mut().zip(divisor).for_each(|(r, d)| *r -= &factor * d);
            rest = trimmed(rest);
        }
        chain.push(combine(&[(-1, &[&rest])]));
    }
    let changes = |x: i64| {
        let signs: Vec<_> =
            chain.iter().map(|p| value(p, x)).filter(|v| !v.is_zero()).map(|v| v.sign()).collect();
        signs.windows(2).filter(|pair| pair[0] != pair[1]).count()
    };
    (chain.last()?.len() == 1)
        .then(|| changes(min) - changes(max) + usize::from(value(p, min).is_zero()))
}
