//! What the printed labels are worth under the objective that chose them.

use crate::task::{Census, Finding, Objective, Options};

/// The value of the printed labels.
#[derive(Clone, Copy, Debug)]
pub enum Value {
    /// The nats by which the labels shorten the description of the graph.
    Saving(f64),
    /// The saving in nats as the last sweep counted it, while a few nodes were still moving.
    EstimatedSaving(f64),
    Modularity {
        value: f64,
        resolution: f64,
    },
    Cpm {
        value: f64,
        resolution: f64,
    },
    /// The components maximise nothing, so their number stands for a value.
    Components,
    Unmeasured,
}

impl Value {
    /// The value under the objective of `options`, from the `census` of the labels if one was taken.
    pub fn of(options: &Options, finding: &Finding, census: Option<&Census>) -> Self {
        let asked = options.first_resolution();
        let measured = match options.objective {
            Objective::Components => Some(Self::Components),
            Objective::Cpm => {
                let known = finding.cpm.zip(finding.resolution);
                known.map(|(value, resolution)| Self::Cpm { value, resolution })
            }
            Objective::Sbm if asked.is_none() => {
                let exact = census.map(Census::nats_saved).or(finding.value);
                let estimate = finding.estimated_saving.map(Self::EstimatedSaving);
                exact.map(Self::Saving).or(estimate)
            }
            Objective::Sbm | Objective::Modularity => {
                let resolution = finding.steadiest().or(asked).unwrap_or(1.0);
                let value = census.map(|census| census.modularity(resolution));
                value
                    .or(finding.value)
                    .map(|value| Self::Modularity { value, resolution })
            }
        };
        measured.unwrap_or(Self::Unmeasured)
    }
}
