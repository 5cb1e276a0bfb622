//! G, by Graf's addition theorem: the outgoing wave n of rod j arrives at rod i as the regular waves m,
//! each with the amplitude Hₙ₋ₘ(q|d|) exp(i (n − m) arg d), where d runs from j to i.
//!
//! That depends on n − m alone, and a lattice has few distances, so G is never stored.

use rustc_hash::FxHashMap;

use super::bessel;
use super::cluster::Cluster;
use super::layout::Layout;
use crate::family::circle::{self, NODES, Nodal};
use crate::family::large::LargeError;
use crate::numeric::sparse::{Block, block};
use crate::numeric::{C64, CMatrix};

/// The most Hankel functions that are tabulated on a circle: 500 MB.
const MAX_FUNCTIONS: usize = 1_000_000;

/// How the rods lie to each other.
pub struct Pairs {
    rods: usize,
    /// By receiving rod, then by sending rod: the index of their distance, and exp(i arg d).
    links: Vec<(usize, C64)>,
    /// Each distance once, with the highest order that it needs.
    distances: Vec<(f64, usize)>,
}

impl Pairs {
    /// For rods that keep these orders, and receive `extra` more.
    pub fn new(cluster: &Cluster, orders: &[usize], extra: usize) -> Self {
        let rods = &cluster.rods;
        let (mut links, mut distances) = (vec![(0, C64::ZERO); rods.len().pow(2)], Vec::new());
        let mut known = FxHashMap::default();
        for (i, j) in (0..rods.len()).flat_map(|i| (0..i).map(move |j| (i, j))) {
            let offset = rods[i].centre - rods[j].centre;
            let distance = offset.norm_sqr().sqrt();
            let index = *known.entry(distance.to_bits()).or_insert(distances.len());
            if index == distances.len() {
                distances.push((distance, 0));
            }
            distances[index].1 = (orders[i] + orders[j] + extra).max(distances[index].1);
            links[i * rods.len() + j] = (index, offset / distance);
            links[j * rods.len() + i] = (index, -offset / distance);
        }
        Self { rods: rods.len(), links, distances }
    }

    /// The other rods, each with the index of its distance from this one and its direction.
    pub fn around(&self, rod: usize) -> impl Iterator<Item = (usize, (usize, C64))> {
        let links = self.links[rod * self.rods..][..self.rods].iter().copied().enumerate();
        links.filter(move |(other, _)| *other != rod)
    }

    /// H by distance and order, at one q.
    pub fn hankels(&self, q: C64) -> Result<Block, LargeError> {
        self.distances.iter().map(|&(distance, top)| bessel::outgoing(q * distance, top)).collect()
    }
}

/// G on a circle of frequencies.
pub struct Graf {
    pairs: Pairs,
    /// q at each node.
    wavenumbers: Nodal,
    /// By distance and order.
    hankels: Vec<Vec<Nodal>>,
    /// The largest error of their polynomials, relative to each.
    pub tail: f64,
}

impl Graf {
    pub fn new(pairs: Pairs, wavenumbers: Nodal) -> Result<Self, LargeError> {
        if pairs.distances.iter().map(|(_, top)| top + 1).sum::<usize>() > MAX_FUNCTIONS {
            return Err(LargeError::Geometry {
                cause: "the distances between these rods pass the limit of a million Hankel functions",
                remedy: "use fewer rods, or `solver = \"grid\"`",
            });
        }
        let empty = |&(_, top): &(f64, usize)| vec![[C64::ZERO; NODES]; top + 1];
        let mut hankels: Vec<Vec<Nodal>> = pairs.distances.iter().map(empty).collect();
        for (node, &q) in wavenumbers.iter().enumerate() {
            let values = pairs.hankels(q)?;
            for (own, value) in hankels.iter_mut().flatten().zip(values.iter().flatten()) {
                own[node] = *value;
            }
        }
        let tails = hankels.iter().flatten().map(|own| circle::tail(own) / circle::size(own));
        Ok(Self { tail: tails.fold(0.0, f64::max), pairs, wavenumbers, hankels })
    }

    pub fn serves(&self, pairs: &Pairs, wavenumbers: &Nodal) -> bool {
        self.wavenumbers == *wavenumbers
            && self.pairs.links == pairs.links
            && self.pairs.distances == pairs.distances
    }

    /// The weighted sum of each Hankel function, by distance and order. It stands for that sum of G.
    pub fn term(&self, weights: &Nodal) -> Block {
        let sums = |own: &Vec<Nodal>| own.iter().map(|h| circle::sum(weights, h)).collect();
        self.hankels.iter().map(sums).collect()
    }

    /// The entries that a rod receives by, in rows of one per sending rod, for n − m from −reach up.
    fn strip(&self, term: &Block, rod: usize, reach: usize, strip: &mut Vec<C64>) {
        let rods = self.pairs.rods;
        strip.clear();
        strip.resize((2 * reach + 1) * rods, C64::ZERO);
        for (other, (distance, direction)) in self.pairs.around(rod) {
            let mut phase = C64::ONE;
            for (step, h) in term[distance].iter().enumerate().take(reach + 1) {
                strip[(reach + step) * rods + other] = h * phase;
                strip[(reach - step) * rods + other] =
                    h * phase.conj() * bessel::alternating(step as isize);
                phase *= direction;
            }
        }
    }

    /// A term of G times each column.
    pub fn times(&self, term: &Block, layout: &Layout, columns: &[Vec<C64>]) -> Block {
        let (rods, top) = (self.pairs.rods, layout.orders.iter().copied().max().unwrap_or(0));
        // Laid out as a strip is, so that each entry of the product is one long dot product.
        let mut sent = vec![vec![C64::ZERO; (2 * top + 1) * rods]; columns.len()];
        for (sent, column) in sent.iter_mut().zip(columns) {
            for (&(rod, n), z) in layout.waves.iter().zip(layout.sector.unfold(column)) {
                sent[top.wrapping_add_signed(n) * rods + rod] = z.conj();
            }
        }
        let mut received = vec![Vec::with_capacity(layout.size()); columns.len()];
        let (mut strip, mut receiver) = (Vec::new(), None);
        for &(wave, weight) in &layout.sector.leaders {
            let (rod, m) = layout.waves[wave];
            if receiver.replace(rod) != Some(rod) {
                self.strip(term, rod, layout.orders[rod] + top, &mut strip);
            }
            let row = &strip[layout.orders[rod].wrapping_add_signed(-m) * rods..];
            for (received, sent) in received.iter_mut().zip(&sent) {
                received.push(block::dot(sent, &row[..sent.len()]) / weight);
            }
        }
        received
    }

    /// A term of G, transposed, as a dense matrix.
    pub fn transposed(&self, term: &Block, layout: &Layout) -> CMatrix {
        let (rods, top) = (self.pairs.rods, layout.orders.iter().copied().max().unwrap_or(0));
        let (mut strip, mut receiver) = (Vec::new(), None);
        let mut entries = Vec::with_capacity(layout.size().pow(2));
        for &(wave, weight) in &layout.sector.leaders {
            let (rod, m) = layout.waves[wave];
            let reach = layout.orders[rod] + top;
            if receiver.replace(rod) != Some(rod) {
                self.strip(term, rod, reach, &mut strip);
            }
            let entry = |&(other, n): &(usize, isize)| {
                strip[reach.wrapping_add_signed(n - m) * rods + other] / weight
            };
            entries.extend(layout.sector.fold(&Vec::from_iter(layout.waves.iter().map(entry))));
        }
        CMatrix::from_vec(layout.size(), layout.size(), entries)
    }
}
