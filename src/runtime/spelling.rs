//! Finding the name that a misspelt one was meant to be.

/// Longer names get no suggestion, since comparing two is quadratic.
const MAX_SUGGESTED_LENGTH: usize = 64;

/// The one of `known` that is nearest to `name`, if any is near. Letter case does not count.
pub(crate) fn nearest<S: AsRef<str> + Ord>(
    name: &str,
    known: impl IntoIterator<Item = S>,
) -> Option<S> {
    if name.len() > MAX_SUGGESTED_LENGTH {
        return None;
    }
    let name = name.to_lowercase();
    let tolerance = name.len().div_ceil(3);
    let (distance, nearest) = known
        .into_iter()
        .filter(|other| other.as_ref().len().abs_diff(name.len()) <= tolerance)
        .map(|other| {
            (
                strsim::osa_distance(&name, &other.as_ref().to_lowercase()),
                other,
            )
        })
        .min()?;
    (distance <= tolerance).then_some(nearest)
}
