//! Frees versions and their points.

use crate::error::require;
use crate::model::{Cause, Check, Target};
use crate::{Error, Retired, Version, Versions};

impl Versions<'_> {
    /// Leaves the OSR points of `version` out of code that is emitted from now on. Its guards stay.
    pub fn clear_points(&mut self, version: Version) -> Result<(), Error> {
        self.data_mut(version)?.checks.retain(Check::is_guard);
        self.private.prune();
        Ok(())
    }

    /// Like [`clear_points`](Self::clear_points), and gives up the counters, flags and open points
    /// that the version has had so far.
    pub fn remove_points(&mut self, version: Version) -> Result<Retired, Error> {
        self.clear_points(version)?;
        let resources = self.data_mut(version)?.resources.drain(..);
        Ok(Retired(resources.map(|(_, resource)| resource).collect()))
    }

    /// Frees a version, with its mappings, its guards, its OSR points and those that lead to it.
    /// Emitted code goes on working, and the result has what it needs for that.
    ///
    /// Base cannot be removed. Nor can a version from which another was made, or to which another
    /// falls back from a guard or by [`arm`](Self::arm), until that one is gone.
    pub fn remove(&mut self, version: Version) -> Result<Retired, Error> {
        let (data, label) = (self.data(version)?, version.label());
        let Some(parent) = data.parent else {
            return Err(Error::Misuse(
                "base cannot be removed; `retire` frees all versions".into(),
            ));
        };
        let relies = |check: &Check| {
            let is_optional = matches!(
                (&check.cause, &check.target),
                (Cause::Test(..), Target::Resolved(_))
            );
            check.leads_to() == version && !is_optional
        };
        let others = self
            .all
            .iter()
            .filter(|&(&index, _)| index != version.index);
        let dependents: Vec<String> = others
            .filter(|(_, other)| other.parent == Some(version) || other.checks.iter().any(relies))
            .map(|(&index, _)| self.version(index).label())
            .collect();
        require!(
            dependents.is_empty(),
            "{label} is still needed by {}",
            dependents.join(", ")
        );
        let (lineage, node, is_alias) = (
            data.lineage,
            data.node,
            data.node == self.data(parent)?.node,
        );
        let mut retired = self.remove_points(version)?;
        self.all.remove(&version.index);
        for other in self.all.values_mut() {
            other.checks.retain(|check| check.leads_to() != version);
            let unused = other.resources.extract_if(.., |(to, _)| *to == version);
            retired.0.extend(unused.map(|(_, resource)| resource));
        }
        if lineage == version.index {
            self.lineages.remove(&lineage);
        } else if let Some(lineage) = self.lineages.get_mut(&lineage).filter(|_| !is_alias) {
            lineage.tree.remove(node);
        }
        self.private.prune();
        log::debug!("{label} is removed, with {} resources", retired.0.len());
        Ok(retired)
    }

    /// Frees all versions, as dropping does, and gives up all their counters, flags and open points.
    pub fn retire(mut self) -> Retired {
        let resources = self
            .all
            .values_mut()
            .flat_map(|data| data.resources.drain(..));
        Retired(resources.map(|(_, resource)| resource).collect())
    }
}
