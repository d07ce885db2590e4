//! The functions of `xorsketch.h` for sets, in its order.

use std::ffi::c_void;

use engine::sync::{self, Set};

use crate::pointers::{In, InOut, Lent, Out, SecretBytes, null};
use crate::status::{Fault, Result, Status, guarded};
use crate::stream::limit_or_none;

#[repr(C)]
pub struct Bytes {
    data: In<u8>,
    len: usize,
}

impl Bytes {
    fn get(&self, name: &str) -> Result<&[u8]> {
        // SAFETY: only C can make one of these, and it gives `data` the length `len`.
        unsafe { self.data.bytes(name, self.len, 1) }
    }

    /// The bytes of each item. All are checked before the first is given.
    pub fn all(items: &[Self]) -> Result<impl Iterator<Item = &[u8]>> {
        const NAME: &str = "an item's data";
        items.iter().try_for_each(|item| item.get(NAME).map(drop))?;
        Ok(items.iter().map(|item| item.get(NAME).unwrap_or_default()))
    }
}

#[repr(C)]
pub struct Scope {
    from: Bytes,
    to: Bytes,
    limit: usize,
    expecting: usize,
    pull_only: u32,
}

fn scope_of<'a>(set: &'a In<Set>, scope: &In<Scope>) -> Result<sync::Scope<'a>> {
    let set = set.get("set")?;
    if scope.is_null() {
        return Ok(set.all());
    }
    let Scope { from, to, limit, expecting, pull_only } = scope.get("scope")?;
    let (start, end) = (from.get("the scope's from")?, to.get("the scope's to")?);
    let range = if to.data.is_null() { set.range(start..) } else { set.range(start..end) };
    let scope = range.with_limit(limit_or_none(*limit)).expecting(*expecting);
    match pull_only {
        0 => Ok(scope),
        1 => Ok(scope.pull_only()),
        _ => Err(Fault::argument("pull_only is neither 0 nor 1; start the scope from zeros")),
    }
}

/// [`Bytes`] on their way to C.
#[repr(C)]
pub struct LentBytes {
    data: Lent<u8>,
    len: usize,
}

impl LentBytes {
    fn of(bytes: &[u8]) -> Self {
        Self { data: Lent::of(bytes), len: bytes.len() }
    }
}

#[repr(C)]
pub struct Answer {
    reply: LentBytes,
    ours: Lent<LentBytes>,
    ours_count: usize,
    theirs: Lent<LentBytes>,
    theirs_count: usize,
    // What the fields above point to. C does not see it.
    _storage: (sync::Answer, [Vec<LentBytes>; 2]),
}

impl Answer {
    fn new(answer: sync::Answer) -> Self {
        let lend = |items: &Vec<Vec<u8>>| Vec::from_iter(items.iter().map(|item| LentBytes::of(item)));
        let [ours, theirs] = [&answer.ours, &answer.theirs].map(lend);
        Self {
            reply: answer.reply.as_deref().map_or(LentBytes { data: Lent::NULL, len: 0 }, LentBytes::of),
            ours: Lent::of(&ours),
            ours_count: ours.len(),
            theirs: Lent::of(&theirs),
            theirs_count: theirs.len(),
            _storage: (answer, [ours, theirs]),
        }
    }
}

type Visitor = Option<extern "C" fn(*mut c_void, *const u8, usize) -> i32>;

#[unsafe(no_mangle)]
pub extern "C" fn xorsketch_set_new(secret: In<SecretBytes>, out: Out<*mut Set>) -> Status {
    guarded(|| out.create(|| Ok(secret.secret().map_or_else(Set::new, |secret| Set::with_secret(&secret)))))
}

#[unsafe(no_mangle)]
pub extern "C" fn xorsketch_set_free(set: InOut<Set>) {
    set.free();
}

#[unsafe(no_mangle)]
pub extern "C" fn xorsketch_set_len(set: In<Set>) -> usize {
    set.get("set").map_or(0, Set::len)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn xorsketch_set_insert(mut set: InOut<Set>, items: In<Bytes>, count: usize) -> Status {
    guarded(|| {
        // SAFETY: `items` has `count` items.
        set.get("set")?.insert_all(Bytes::all(unsafe { items.array("items", count) }?)?);
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn xorsketch_set_remove(mut set: InOut<Set>, items: In<Bytes>, count: usize) -> Status {
    guarded(|| {
        let set = set.get("set")?;
        // SAFETY: `items` has `count` items.
        for item in Bytes::all(unsafe { items.array("items", count) }?)? {
            set.remove(item);
        }
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn xorsketch_set_contains(
    set: In<Set>,
    item: In<u8>,
    len: usize,
    found: Out<u32>,
) -> Status {
    // SAFETY: `item` has `len` bytes.
    let item = || unsafe { item.bytes("item", len, 1) };
    guarded(|| found.set("found", set.get("set")?.contains(item()?).into()))
}

#[unsafe(no_mangle)]
pub extern "C" fn xorsketch_set_visit(
    set: In<Set>,
    scope: In<Scope>,
    visitor: Visitor,
    context: *mut c_void,
) -> Status {
    guarded(|| {
        let visitor = visitor.ok_or_else(|| null("visitor"))?;
        for item in scope_of(&set, &scope)?.iter() {
            if visitor(context, item.as_ptr(), item.len()) != 0 {
                break;
            }
        }
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn xorsketch_set_offer(set: In<Set>, scope: In<Scope>, out: Out<*mut Answer>) -> Status {
    let make = || {
        let mut answer = sync::Answer::default();
        answer.reply = Some(scope_of(&set, &scope)?.offer());
        Ok(Answer::new(answer))
    };
    guarded(|| out.create(make))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn xorsketch_set_answer(
    set: In<Set>,
    scope: In<Scope>,
    message: In<u8>,
    len: usize,
    out: Out<*mut Answer>,
) -> Status {
    // SAFETY: `message` has `len` bytes.
    let message = || unsafe { message.bytes("message", len, 1) };
    guarded(|| out.create(|| Ok(Answer::new(scope_of(&set, &scope)?.answer(message()?)?))))
}

#[unsafe(no_mangle)]
pub extern "C" fn xorsketch_answer_free(answer: InOut<Answer>) {
    answer.free();
}
