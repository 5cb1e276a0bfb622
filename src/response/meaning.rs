//! Which parts of a response have a meaning, by what the matrix is.

use crate::family::{Family, Kind};

/// What a family's matrix is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Meaning {
    pub kind: Kind,
    /// Whether it is T(λ) x = 0, where no matrix H moves the state.
    pub is_eigenproblem: bool,
}

/// Why a key of `[response]`, or a port, cannot be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Refusal {
    pub cause: &'static str,
    pub remedy: &'static str,
}

impl Meaning {
    pub fn of(family: &Family, kind: Kind) -> Self {
        Self {
            kind,
            is_eigenproblem: matches!(family, Family::Eigenproblem(_) | Family::Multipole(_)),
        }
    }

    /// Whether the sites are coupled cavities, which have an energy, an LDOS and a lasing threshold.
    pub fn has_cavities(self) -> bool {
        self.kind == Kind::Hamiltonian && !self.is_eigenproblem
    }

    /// Whether the state is a density matrix, so that a user names its levels and not its entries.
    pub fn has_levels(self) -> bool {
        self.kind == Kind::Liouvillian
    }

    /// Whether a source can be added to the equation. It would spoil a density matrix's trace.
    pub fn has_spectra(self) -> bool {
        !self.has_levels()
    }

    pub fn has_ports(self) -> bool {
        matches!(self.kind, Kind::Hamiltonian | Kind::Generator)
    }

    /// Whether a uniform loss only moves the eigenvalues.
    pub fn has_loss(self) -> bool {
        self.has_ports() && !self.is_eigenproblem
    }

    /// What a user's numbers count.
    pub fn place(self) -> &'static str {
        if self.has_levels() { "level" } else { "site" }
    }

    /// The number of sites, or of levels, of a matrix with `size` rows.
    pub fn places(self, size: usize) -> usize {
        if self.has_levels() { size.isqrt() } else { size }
    }

    /// The name of the matrix.
    pub fn letter(self) -> &'static str {
        match self.kind {
            _ if self.is_eigenproblem => "T",
            Kind::Liouvillian => "L",
            _ => "H",
        }
    }

    /// Nothing if the key has a meaning. The key of a port is `port`.
    pub fn refusal(self, key: &str) -> Option<Refusal> {
        let (cause, remedy) = match (key, self.kind) {
            ("port" | "direct", Kind::Liouvillian) => {
                ("a Liouvillian has no ports", "remove them; a channel of decay goes in `jumps`")
            }
            ("port" | "direct", Kind::Map) => (
                "a map has no ports",
                "remove them; `excite` chooses the site that is driven, and `sites` those that are read",
            ),
            ("from" | "to" | "points", Kind::Liouvillian) => (
                "a Liouvillian has no spectra, and so no `from`, `to` or `points`",
                "remove it; `duration` sets the length of the time response",
            ),
            ("loss", Kind::Liouvillian) => (
                "a uniform `loss` would not keep the trace of a density matrix",
                "remove it, and add the decay to `jumps`",
            ),
            ("loss", _) if self.is_eigenproblem => (
                "a uniform `loss` has no meaning in a problem that depends on the eigenvalue",
                "remove it, write the damping into the model, and search again",
            ),
            ("loss", Kind::Map) => (
                "a map has no uniform `loss`",
                "remove it, multiply the matrix by exp(-loss), and search again",
            ),
            _ => return None,
        };
        Some(Refusal { cause, remedy })
    }
}
