//! Small polynomials over a region's variables, in the VM's wrapping arithmetic.

use std::collections::BTreeMap;

/// Larger polynomials are not tracked.
const MAX_TERMS: usize = 8;
const MAX_DEGREE: usize = 3;

/// Each product of variables, in ascending order, with its coefficient. None is zero.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(super) struct Poly(BTreeMap<Vec<u32>, u64>);

impl Poly {
    pub fn constant(value: u64) -> Self {
        Self::from_terms([(Vec::new(), value)])
    }

    pub fn variable(variable: u32) -> Self {
        Self::from_terms([(vec![variable], 1)])
    }

    fn from_terms(terms: impl IntoIterator<Item = (Vec<u32>, u64)>) -> Self {
        let mut sums = BTreeMap::<_, u64>::new();
        for (product, coefficient) in terms {
            let sum = sums.entry(product).or_default();
            *sum = sum.wrapping_add(coefficient);
        }
        sums.retain(|_, sum| *sum != 0);
        Self(sums)
    }

    fn if_small(self) -> Option<Self> {
        (self.0.len() <= MAX_TERMS && self.0.keys().all(|product| product.len() <= MAX_DEGREE))
            .then_some(self)
    }

    pub fn terms(&self) -> impl Iterator<Item = (&[u32], u64)> {
        self.0
            .iter()
            .map(|(product, &coefficient)| (&product[..], coefficient))
    }

    pub fn variables(&self) -> impl Iterator<Item = u32> {
        self.0.keys().flatten().copied()
    }

    pub fn as_constant(&self) -> Option<u64> {
        self.variables()
            .next()
            .is_none()
            .then(|| self.0.values().next().copied().unwrap_or(0))
    }

    pub fn as_variable(&self) -> Option<u32> {
        self.variables()
            .next()
            .filter(|&variable| *self == Self::variable(variable))
    }

    /// Whether it is negative if its variables are positive.
    pub fn looks_negative(&self) -> bool {
        !self.0.is_empty()
            && self
                .0
                .values()
                .all(|coefficient| coefficient.cast_signed() < 0)
    }

    pub fn negated(&self) -> Self {
        Self::from_terms(
            self.terms()
                .map(|(product, coefficient)| (product.to_vec(), coefficient.wrapping_neg())),
        )
    }

    pub fn add(&self, other: &Self) -> Option<Self> {
        Self::from_terms(self.0.clone().into_iter().chain(other.0.clone())).if_small()
    }

    pub fn sub(&self, other: &Self) -> Option<Self> {
        self.add(&other.negated())
    }

    pub fn mul(&self, other: &Self) -> Option<Self> {
        let multiply = |(a, x): (&[u32], u64), (b, y): (&[u32], u64)| {
            let mut product = [a, b].concat();
            product.sort_unstable();
            (product, x.wrapping_mul(y))
        };
        Self::from_terms(
            self.terms()
                .flat_map(|a| other.terms().map(move |b| multiply(a, b))),
        )
        .if_small()
    }

    /// The polynomial with each variable replaced.
    pub fn substitute(&self, value_of: impl Fn(u32) -> Option<Self>) -> Option<Self> {
        self.terms()
            .try_fold(Self::default(), |sum, (product, coefficient)| {
                let term = product
                    .iter()
                    .try_fold(Self::constant(coefficient), |term, &v| {
                        term.mul(&value_of(v)?)
                    });
                sum.add(&term?)
            })
    }

    /// The terms whose products satisfy `test`, and the others.
    pub fn partition(self, test: impl Fn(&[u32]) -> bool) -> (Self, Self) {
        let (matching, others) = self.0.into_iter().partition(|(product, _)| test(product));
        (Self(matching), Self(others))
    }
}
