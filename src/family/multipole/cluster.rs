//! From circles to layered rods.

use super::layers::Layers;
use super::{MultipoleFamily, Multipoles};
use crate::family::large::LargeError;
use crate::family::maxwell::{EQUAL, Shape};
use crate::numeric::C64;

#[derive(Clone, Debug)]
pub struct Rod {
    /// x + iy.
    pub centre: C64,
    /// From the core outwards: the radius at which each layer ends, and the index of its shape.
    pub layers: Vec<(f64, usize)>,
}

impl Rod {
    pub fn radius(&self) -> f64 {
        self.layers[self.layers.len() - 1].0
    }

    /// The index of its outermost shape.
    pub fn shape(&self) -> usize {
        self.layers[self.layers.len() - 1].1
    }
}

/// Why circles are not rods that multipoles can solve.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Obstacle {
    /// The shapes with these indices touch or overlap.
    Overlap([usize; 2]),
    TooMany,
}

impl From<Obstacle> for LargeError {
    fn from(obstacle: Obstacle) -> Self {
        let cause = match obstacle {
            Obstacle::Overlap(_) => "two rods touch or overlap, which multipoles cannot describe",
            Obstacle::TooMany => "the rods pass the multipole solver's limit of 300",
        };
        Self::Geometry { cause, remedy: "use `solver = \"grid\"`" }
    }
}

/// A later circle covers the layers of its rod that are no larger, and one without a size is absent.
pub fn rods(circles: &[Shape]) -> Result<Vec<Rod>, Obstacle> {
    let mut rods: Vec<Rod> = Vec::new();
    for (index, circle) in circles.iter().enumerate().filter(|(_, circle)| !circle.is_empty()) {
        let (centre, radius) = (C64::new(circle.center[0], circle.center[1]), circle.half[0]);
        let slack = EQUAL * (centre.norm() + radius);
        if let Some(rod) = rods.iter_mut().find(|rod| (rod.centre - centre).l1_norm() <= slack) {
            rod.layers.retain(|layer| layer.0 > radius);
            rod.layers.insert(0, (radius, index));
        } else if rods.len() < MultipoleFamily::MAX_RODS {
            rods.push(Rod { centre, layers: vec![(radius, index)] });
        } else {
            return Err(Obstacle::TooMany);
        }
    }
    for (k, a) in rods.iter().enumerate() {
        for b in &rods[..k] {
            let touching = (a.radius() + b.radius()) * (1.0 + EQUAL);
            if (a.centre - b.centre).norm_sqr() <= touching * touching {
                return Err(Obstacle::Overlap([b.shape(), a.shape()]));
            }
        }
    }
    Ok(rods)
}

/// The rods at one point.
#[derive(Clone)]
pub struct Cluster {
    pub point: Vec<f64>,
    pub rods: Vec<Rod>,
    /// For each axis, the rod that each becomes when it is reversed; itself where no mirror is asked for.
    pub images: [Vec<usize>; 2],
}

impl Cluster {
    /// Materials are compared at the frequency `near`.
    pub fn new(compiled: &Multipoles, point: &[f64], near: C64) -> Result<Self, LargeError> {
        let (family, (_, circles)) = (&compiled.family, compiled.drawing.at(point, near)?);
        let rods = rods(&circles)?;
        if rods.is_empty() {
            let cause = "no rod has a positive radius at this point";
            return Err(LargeError::Geometry { cause, remedy: "check `start` and the bounds" });
        } else if family.momentum.is_some() && rods.len() > 1 {
            let cause = "`momentum` needs circles with one centre, and these have several";
            return Err(LargeError::Geometry { cause, remedy: "remove it" });
        }
        LargeError::check_mirrors(circles.into_iter().filter(|c| !c.is_empty()), family.mirrors)?;
        let images = [0, 1].map(|axis| {
            let image = |k: usize| {
                let place = rods[k].centre.conj() * if axis == 0 { -1.0 } else { 1.0 };
                let miss = |j: &usize| (rods[*j].centre - place).norm_sqr();
                let nearest = || (0..rods.len()).min_by(|a, b| miss(a).total_cmp(&miss(b)));
                family.mirrors[axis].and_then(|_| nearest()).unwrap_or(k)
            };
            (0..rods.len()).map(image).collect()
        });
        Ok(Self { point: point.to_vec(), rods, images })
    }

    /// Each rod's materials at a frequency.
    pub fn layers(&self, compiled: &Multipoles, frequency: C64) -> Result<Vec<Layers>, LargeError> {
        let (background, circles) = compiled.drawing.at(&self.point, frequency)?;
        let mut all = Vec::new();
        for rod in &self.rods {
            let own = rod.layers.iter().map(|&(_, shape)| circles[shape].epsilon);
            let epsilons: Vec<C64> = own.chain([background]).collect();
            LargeError::check_materials(epsilons.iter().copied())?;
            all.push(Layers {
                polarization: compiled.family.polarization,
                wavenumber: compiled.wavenumber(frequency),
                radii: rod.layers.iter().map(|layer| layer.0).collect(),
                epsilons,
            });
        }
        Ok(all)
    }

    /// The furthest that two centres are apart.
    pub fn span(&self) -> f64 {
        let squares = |a: &Rod| {
            self.rods.iter().map(|b| (a.centre - b.centre).norm_sqr()).fold(0.0, f64::max)
        };
        self.rods.iter().map(squares).fold(0.0, f64::max).sqrt()
    }
}
