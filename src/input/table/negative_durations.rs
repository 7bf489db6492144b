//! Notices durations below zero, as when a call that was never answered has 0 for its time of answer. The finding is a
//! doubt: a coded warning on the series' estimates.

use super::columns::Columns;
use super::durations::DAY;
use super::expression::Expression;
use super::form::Kind;
use super::name_hints;
use super::notation::is_in_order;
use super::time_order::may_hold_event_times;
use crate::expr::tree::Operator;
use crate::text::{grouped, shell_quoted};

pub const CODE: &str = "negative_durations";
/// Times that were rounded separately give small negative differences. So negative values count only once their sum is
/// this share of the sum of the rest.
const NOTICEABLE: f64 = 0.005;
/// One negative value counts alone once it is this share of the mean of the non-negative ones.
const LARGE: f64 = 0.1;
/// Only a name suggests a duration in a column of numbers, so it is believed only if at most this share is negative.
const MOST_IF_ONLY_NAMED: f64 = 0.25;

/// The values of one series, by their sign.
#[derive(Clone, Copy)]
pub struct Signs {
    non_negatives: u64,
    non_negatives_sum: f64,
    negatives: u64,
    negatives_sum: f64,
    lowest: f64,
    highest_negative: f64,
}

impl Default for Signs {
    fn default() -> Signs {
        Signs {
            non_negatives: 0,
            non_negatives_sum: 0.0,
            negatives: 0,
            negatives_sum: 0.0,
            lowest: 0.0,
            highest_negative: f64::NEG_INFINITY,
        }
    }
}

impl Signs {
    #[inline(always)]
    pub fn add(&mut self, value: f64) {
        if value < 0.0 {
            self.negatives += 1;
            self.negatives_sum += value;
            self.lowest = self.lowest.min(value);
            self.highest_negative = self.highest_negative.max(value);
        } else {
            self.non_negatives += 1;
            self.non_negatives_sum += value;
        }
    }

    /// The message of a doubt, if the value with this `index` among the columns is a duration and some are negative.
    pub fn doubt(&self, columns: &Columns, index: usize) -> Option<String> {
        let count = self.negatives + self.non_negatives;
        let non_negatives_mean = self.non_negatives_sum / self.non_negatives.max(1) as f64;
        let shift_the_mean = -self.negatives_sum > NOTICEABLE * self.non_negatives_sum
            || -self.lowest > LARGE * non_negatives_mean;
        // A placeholder for a missing value is one whole number such as -1, or is far larger than real values.
        let look_like_placeholders = self.lowest == self.highest_negative
            && self.lowest.fract() == 0.0
            || -self.negatives_sum / self.negatives as f64 > 2.0 * non_negatives_mean;
        let are_few = self.negatives as f64 <= MOST_IF_ONLY_NAMED * count as f64;
        let (expression, shape) = (&columns.values[index], columns.reader.shape);
        let is_duration = match expression.as_column() {
            Some(column) if shape.kind(column) == Kind::Numbers => {
                name_hints::is_of_a_duration(&shape.name(column))
                    && are_few
                    && look_like_placeholders
            }
            _ => is_duration(expression, columns),
        };
        // A lateness, the difference from a planned time, may rightly be negative.
        let is_planned = |&column: &usize| name_hints::is_of_a_planned_time(&shape.name(column));
        let is_lateness = !look_like_placeholders && expression.columns().iter().any(is_planned);
        if !(shift_the_mean && is_duration) || is_lateness {
            return None;
        }
        if self.non_negatives == 0 {
            return Some(format!(
                "all {} durations are negative; are the start and the end swapped?",
                grouped(count)
            ));
        }
        Some(format!(
            "{} of the {} durations {} negative, and counted; {}",
            grouped(self.negatives),
            grouped(count),
            if self.negatives == 1 { "is" } else { "are" },
            self.remedy(columns, index)
        ))
    }

    fn remedy(&self, columns: &Columns, index: usize) -> String {
        let (expression, shape) = (&columns.values[index], columns.reader.shape);
        let name = &columns.names[index];
        let is_on_a_clock = |&column: &usize| shape.kind(column) == Kind::Durations;
        let cross_midnight = self.lowest > -DAY
            && self.highest_negative < -DAY / 2.0
            && matches!(expression.columns()[..], [end, start] if [end, start].iter().all(is_on_a_clock));
        if cross_midnight {
            let corrected = format!("{name} + {DAY} * ({name} < 0)");
            return format!(
                "if they cross midnight, --column {} adds the day",
                shell_quoted(&corrected)
            );
        }
        let operand = |side: &Expression| side.as_column().map(|column| shape.operand(column));
        let condition = match expression.as_operation() {
            Some((end, Operator::Subtract, start)) => operand(end)
                .zip(operand(start))
                .map(|(end, start)| format!("{end} >= {start}")),
            _ => operand(expression).map(|column| format!("{column} >= 0")),
        };
        let condition = condition.unwrap_or_else(|| format!("{name} >= 0"));
        format!("--where {} leaves them out", shell_quoted(&condition))
    }
}

/// Whether an expression is a column of durations or a difference of times, perhaps scaled by a constant or minus a
/// further column.
fn is_duration(expression: &Expression, columns: &Columns) -> bool {
    let shape = columns.reader.shape;
    let is_time = |operand: &Expression| match operand.as_column() {
        Some(column) => {
            shape.kind(column).is_time()
                || may_hold_event_times(columns, column)
                || is_in_order(shape.sample_numbers(column))
        }
        None => false,
    };
    let Some((left, operator, right)) = expression.as_operation() else {
        return expression
            .as_column()
            .is_some_and(|column| shape.kind(column) == Kind::Durations);
    };
    match (left, operator, right) {
        (_, Operator::Subtract, start) if left.as_column().is_some() => is_time(start),
        (length, Operator::Subtract, _) if right.as_column().is_some() => {
            is_duration(length, columns)
        }
        (length, Operator::Multiply | Operator::Divide, Expression::Number(_))
        | (Expression::Number(_), Operator::Multiply, length) => is_duration(length, columns),
        _ => false,
    }
}
