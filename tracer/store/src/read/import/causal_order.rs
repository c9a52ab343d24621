//! Puts things in an order in which each comes after its causes.

#[derive(Clone, Copy, PartialEq)]
enum Visit {
    Unseen,
    Open,
    Done,
}

pub(super) struct CausalOrder {
    pub(super) order: Vec<usize>,
    /// How many causes come after their effects, because they go round in a circle.
    pub(super) circles: usize,
}

/// Takes the items below `count` as `wanted` lists them, and pulls each one's causes in front of it.
pub(super) fn causes_first<C: IntoIterator<Item = usize>>(
    count: usize,
    wanted: impl Iterator<Item = usize>,
    causes: impl Fn(usize) -> C,
) -> CausalOrder {
    let (mut visits, mut stack) = (vec![Visit::Unseen; count], Vec::new());
    let (mut order, mut circles) = (Vec::with_capacity(count), 0);
    for first in wanted {
        if visits[first] != Visit::Unseen {
            continue;
        }
        visits[first] = Visit::Open;
        stack.push((first, causes(first).into_iter()));
        while let Some((item, rest)) = stack.last_mut() {
            match rest.next().map(|cause| (cause, visits[cause])) {
                Some((cause, Visit::Unseen)) => {
                    visits[cause] = Visit::Open;
                    stack.push((cause, causes(cause).into_iter()));
                }
                Some((_, Visit::Open)) => circles += 1,
                Some((_, Visit::Done)) => {}
                None => {
                    visits[*item] = Visit::Done;
                    order.push(*item);
                    stack.pop();
                }
            }
        }
    }
    CausalOrder { order, circles }
}
