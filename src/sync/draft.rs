//! A message while it is written, which keeps to its limit.
//!
//! It goes down the order. All above its *cursor* has been dealt with. There is always room left to ask about the rest.

use super::bounds::Bounds;
use super::messages::{self, HEAD_BYTES, Head, MAX_SLICES, Notice, Step, put_bound};
use super::wire::number_bytes;

/// An item needs a limit of its own length, the least bound of the exchange, and so many bytes.
const ITEM_OVERHEAD_BYTES: usize = 125;

/// What a step and its bounds usually take, beside any keys or words.
const STEP_BYTES: usize = 72;

/// What an item that is left out counts as, so that the limit bounds the work on those too.
const LEFT_OUT_BYTES: usize = 16;

/// The slices so far, with what the next one's bounds are written against.
#[derive(Clone, Default)]
struct Chain {
    /// The upper bound of the first slice, unless that has none.
    top: Option<Vec<u8>>,
    /// The lower bound of the last one.
    edge: Vec<u8>,
    slices: usize,
}

impl Chain {
    fn write(&mut self, out: &mut Vec<u8>, (low, high): (&[u8], Option<&[u8]>), step: Step<'_>) {
        if self.slices == 0 {
            self.top = high.map(<[u8]>::to_vec);
            self.edge = high.unwrap_or_default().to_vec();
        }
        if let Some(high) = high.filter(|&high| high != self.edge) {
            self.write_next(out, high, Step::Skip);
        }
        self.write_next(out, low, step);
    }

    fn write_next(&mut self, out: &mut Vec<u8>, low: &[u8], step: Step<'_>) {
        self.slices += 1;
        step.write(out);
        put_bound(out, self.slices, &self.edge, low);
        low.clone_into(&mut self.edge);
    }
}

pub(super) struct Draft {
    head: Head,
    /// The bytes to fill. Only a first item or step may take more, up to the limit.
    pub(super) fill: usize,
    sends_items: bool,
    longest_item: usize,
    /// From the lowest bound of the exchange up to the cursor.
    rest: Bounds,
    pub(super) has_moved: bool,
    items: Vec<Vec<u8>>,
    item_bytes: usize,
    chain: Chain,
    slices: Vec<u8>,
    /// Its length if it were to end now.
    len: usize,
}

impl Draft {
    pub(super) fn new(head: Head, fill: usize, sends_items: bool, bounds: Bounds) -> Self {
        let longest_item = head.limit.saturating_sub(ITEM_OVERHEAD_BYTES + bounds.from.len());
        Self {
            fill: fill.min(head.limit),
            head,
            sends_items,
            longest_item: if sends_items { longest_item } else { usize::MAX },
            len: HEAD_BYTES + bounds.bytes(),
            rest: bounds,
            has_moved: false,
            items: Vec::new(),
            item_bytes: 0,
            chain: Chain::default(),
            slices: Vec::new(),
        }
    }

    pub(super) fn cursor(&self) -> Option<&[u8]> {
        self.rest.to.as_deref()
    }

    /// A little is kept back, so that the slices that have to wait can stay apart.
    fn usual_ceiling(&self) -> usize {
        self.fill - self.fill / 32
    }

    /// About how many more bytes of items, keys or words will fit.
    pub(super) fn room(&self) -> usize {
        self.usual_ceiling().saturating_sub(self.len + STEP_BYTES)
    }

    /// The room that an item takes. One that is only reported counts too, so that the limit bounds the answer.
    #[inline]
    pub(super) fn cost(&self, item: &[u8]) -> usize {
        match item.len() + number_bytes(item.len()) {
            _ if item.len() > self.longest_item => LEFT_OUT_BYTES,
            bytes if self.sends_items => bytes,
            bytes => bytes.min(self.fill / 4),
        }
    }

    /// Takes this item for too long, as one is that does not fit beside the bounds around it.
    pub(super) fn leave_out(&mut self, item: &[u8]) {
        if self.sends_items && !item.is_empty() {
            self.longest_item = self.longest_item.min(item.len() - 1);
        }
    }

    /// Moves the cursor down to `low`, with this step for all in between. Returns false, and does nothing, if that
    /// does not fit.
    pub(super) fn say(&mut self, low: &[u8], step: Step<'_>) -> bool {
        self.send::<&[u8]>(&[], low, step)
    }

    /// The same, with items from that slice in falling order.
    pub(super) fn send<T: AsRef<[u8]>>(&mut self, items: &[T], low: &[u8], step: Step<'_>) -> bool {
        let is_first = !self.has_moved && items.len() <= 1;
        self.send_within(if is_first { self.head.limit } else { self.usual_ceiling() }, items, low, step)
    }

    fn send_within<T: AsRef<[u8]>>(
        &mut self,
        ceiling: usize,
        items: &[T],
        low: &[u8],
        step: Step<'_>,
    ) -> bool {
        if self.cursor() == Some(low) {
            return true;
        }
        let item_bytes = self.item_bytes + items.iter().map(|item| self.cost(item.as_ref())).sum::<usize>();
        let (mut chain, before) = (self.chain.clone(), self.slices.len());
        if step != Step::Skip {
            chain.write(&mut self.slices, (low, self.rest.to.as_deref()), step);
        }
        let first_item = self
            .items
            .first()
            .map(Vec::as_slice)
            .or_else(|| items.iter().map(T::as_ref).find(|item| item.len() <= self.longest_item));
        let len = HEAD_BYTES + item_bytes + self.slices.len() + self.bytes_to_end(&chain, low, first_item);
        let is_no_longer = self.has_moved && len <= self.len;
        if len > ceiling && !is_no_longer || chain.slices + 2 > MAX_SLICES {
            self.slices.truncate(before);
            return false;
        }
        self.items.reserve(items.len());
        for item in items.iter().map(T::as_ref) {
            if item.len() <= self.longest_item {
                self.items.push(item.to_vec())
            } else {
                self.give_notice(item)
            }
        }
        (self.chain, self.item_bytes, self.len, self.has_moved) = (chain, item_bytes, len, true);
        low.clone_into(self.rest.to.get_or_insert_default());
        true
    }

    /// The bytes of the top bound, and of asking about all that is below `cursor`.
    fn bytes_to_end(&self, chain: &Chain, cursor: &[u8], first_item: Option<&[u8]>) -> usize {
        let (mut chain, mut bytes) = (chain.clone(), Vec::new());
        if cursor != self.rest.from {
            chain.write(&mut bytes, (&self.rest.from, Some(cursor)), Step::Ask);
        }
        let first_item = first_item.filter(|_| self.sends_items).unwrap_or_default();
        chain.top.inspect(|top| put_bound(&mut bytes, 0, first_item, top));
        bytes.len()
    }

    fn give_notice(&mut self, item: &[u8]) {
        let least_limit = (item.len() + ITEM_OVERHEAD_BYTES + self.rest.bytes()) as u64;
        if self.head.notice.as_ref().is_none_or(|notice| notice.least_limit < least_limit) {
            let start = item[..item.len().min(Notice::START_BYTES)].to_vec();
            self.head.notice = Some(Notice { bytes: item.len() as u64, least_limit, start });
        }
    }

    /// Moves the cursor over what is settled above `bounds`.
    pub(super) fn skip_to(&mut self, bounds: &Bounds) -> bool {
        bounds.to.as_deref().is_none_or(|to| self.send_within::<&[u8]>(self.fill, &[], to, Step::Skip))
    }

    /// Asks about the slices that have to wait. Those that do not fit apart become one.
    pub(super) fn put_off(&mut self, slices: &[Bounds]) {
        for bounds in slices {
            if !(self.skip_to(bounds) && self.send_within::<&[u8]>(self.fill, &[], &bounds.from, Step::Ask)) {
                return self.chain.write(
                    &mut self.slices,
                    (&self.rest.from, self.rest.to.as_deref()),
                    Step::Ask,
                );
            }
        }
    }

    pub(super) fn notice(&self) -> Option<&Notice> {
        self.head.notice.as_ref()
    }

    pub(super) fn has_items(&self) -> bool {
        !self.items.is_empty()
    }

    /// Whether the peer has anything to answer or to take in.
    pub(super) fn has_news(&self) -> bool {
        self.chain.slices > 0 || self.sends_items && !self.items.is_empty()
    }

    pub(super) fn to_bytes(&self) -> Vec<u8> {
        let items = if self.sends_items { &self.items[..] } else { &[] };
        messages::write(&self.head, items, self.chain.top.as_deref(), &self.slices, self.len)
    }

    /// The items that the peer lacks, in falling order.
    pub(super) fn into_items(self) -> Vec<Vec<u8>> {
        self.items
    }
}
