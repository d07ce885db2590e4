/* xorsketch: find the difference of two huge sets in bytes proportional to the difference.
 *
 * To keep replicas in step, start at xorsketch_set_new(). To sketch keys in bulk, start at xorsketch_new().
 *
 * Ownership. The caller owns every buffer that it passes, and the library keeps no pointer to one. What a function
 * stores in its last argument `out` belongs to the caller, who frees it with the matching `_free`. After a failure,
 * `*out` is null, and a sketch that was passed in is as it was.
 *
 * Failures. Each function that can fail returns a status, and leaves a message for xorsketch_last_error().
 *
 * Output buffers. `room` is the size of the buffer, and `*needed` is set to the size of the result. If that is more,
 * the status is XORSKETCH_SHORT_BUFFER and nothing is written. A buffer may be null if its size is 0.
 *
 * Items. A key is a uint32_t, a uint64_t, an unsigned integer of 128 bits in the machine's byte order, or 32 bytes.
 * A key of an exact sketch is a uint64_t, and a record is its bytes. Arrays of items are packed, at any alignment.
 *
 * Threads. `threads` is 1 for the calling thread alone, and 0 for one on each core. Any number of threads may use an
 * object through const pointers, or else one through a pointer that is not const. The library keeps the threads of
 * its last call for the next, and where none can start it works on the calling thread. They do not survive fork(): a
 * child starts its own. If other threads of the parent were inside the library at the fork, the child may hang in it,
 * so fork before those start, or call exec.
 *
 * Answers. A peeled sketch and a checked exact one decode to the true set or to an error, unless someone has crafted
 * the items against their checksum. One from xorsketch_new_minisketch() promises that for hashed keys only.
 */
#ifndef XORSKETCH_H
#define XORSKETCH_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef int32_t xorsketch_status;

enum {
    XORSKETCH_OK = 0,
    XORSKETCH_NULL_POINTER = 1,
    XORSKETCH_INVALID_ARGUMENT = 2,
    XORSKETCH_INVALID_KEY = 3,
    XORSKETCH_OUT_OF_MEMORY = 4,
    XORSKETCH_SHORT_BUFFER = 5,
    /* Two sketches differ in kind, width, seed, layout or secret, or two sets in their secret. */
    XORSKETCH_MISMATCH = 6,
    /* The sketch holds more items than it can give back. */
    XORSKETCH_TOO_SMALL = 7,
    /* The bytes are no sketch, or are damaged, cut short or from a later release. */
    XORSKETCH_BAD_SKETCH = 8,
    /* An exchange, or one item of a set, needs more bytes than the limit. */
    XORSKETCH_OVER_LIMIT = 9,
    /* A fault of the library. Free the objects that the call was given. */
    XORSKETCH_INTERNAL = 10,
    /* The bytes are no sync message, or are damaged, cut short or from a later release. */
    XORSKETCH_BAD_MESSAGE = 11
};

/* The cause and remedy of this thread's last failure. The library owns the text, until this thread's next failure. */
const char *xorsketch_last_error(void);

/* The library's version, such as "0.2.0". The library owns the text, for good. */
const char *xorsketch_version(void);

/* Some bytes, which this does not own. `data` may be null if `len` is 0. */
typedef struct xorsketch_bytes {
    const uint8_t *data;
    size_t len;
} xorsketch_bytes;

/* ---- Keeping replicas in step ----
 *
 * One side makes an offer, and then each side answers the other's last message until there is no reply. Neither
 * remembers anything in between, so either set may change, and a message may be lost or come twice. */

/* A set of byte strings of any length. Unlike a sketch, it ends the process if it cannot get memory. */
typedef struct xorsketch_set xorsketch_set;

/* The items that one side syncs, and how. Zeros, or a null pointer to this, stand for all items and no limit. An
 * exchange is about the items in both sides' scopes, and a side sends and reports nothing outside its own. */
typedef struct xorsketch_scope {
    /* The least item, in the order of memcmp(). */
    xorsketch_bytes from;
    /* The least item past the range. With null `data`, there is none. */
    xorsketch_bytes to;
    /* The most bytes in a message of either side: at least 1,000, or 0 for the default of about 1 MiB. */
    size_t limit;
    /* About how many items differ, which saves a round trip; 0 if that is unknown. */
    size_t expecting;
    /* 1 to send no items. */
    uint32_t pull_only;
} xorsketch_scope;

/* What one side makes of a message. It owns all that it points to, until xorsketch_answer_free(), whatever becomes of
 * the set and the message. Only the library makes these, and it may add fields at the end. */
typedef struct xorsketch_answer {
    /* The message for the peer. With null `data`, the exchange is over for both. */
    xorsketch_bytes reply;
    /* Items that the peer lacks. */
    const xorsketch_bytes *ours;
    size_t ours_count;
    /* Items that this side lacks. It is up to the caller to insert them. */
    const xorsketch_bytes *theirs;
    size_t theirs_count;
} xorsketch_answer;

/* An empty set, which the caller frees with xorsketch_set_free(). `secret` is null, or 16 random bytes that the peers
 * share, and that are not kept. Whoever lacks them cannot craft items that cost an exchange more bytes. */
xorsketch_status xorsketch_set_new(const uint8_t *secret, xorsketch_set **out);

void xorsketch_set_free(xorsketch_set *set);

/* The number of items, or 0 for null. */
size_t xorsketch_set_len(const xorsketch_set *set);

/* Adds the items that are absent. The set copies them, and the caller keeps its own. */
xorsketch_status xorsketch_set_insert(xorsketch_set *set, const xorsketch_bytes *items, size_t count);

/* Takes out the items that are there. They stay the caller's. */
xorsketch_status xorsketch_set_remove(xorsketch_set *set, const xorsketch_bytes *items, size_t count);

/* Sets `*found` to 1 or 0. The item stays the caller's. */
xorsketch_status xorsketch_set_contains(const xorsketch_set *set, const uint8_t *item, size_t len, uint32_t *found);

/* Returns 0 to go on. The set owns the item, and lends it for this call. It must not change the set or leave by a jump
 * or an exception. */
typedef int32_t (*xorsketch_visitor)(void *context, const uint8_t *item, size_t len);

/* Calls `visitor` with each item of the scope, in order. The scope and the context stay the caller's. */
xorsketch_status xorsketch_set_visit(const xorsketch_set *set, const xorsketch_scope *scope, xorsketch_visitor visitor,
                                     void *context);

/* Starts an exchange. The offer is the `reply` of `*out`, which the caller frees with xorsketch_answer_free(). */
xorsketch_status xorsketch_set_offer(const xorsketch_set *set, const xorsketch_scope *scope, xorsketch_answer **out);

/* Takes the peer's offer or reply, which stays the caller's. The caller frees `*out` with xorsketch_answer_free(). */
xorsketch_status xorsketch_set_answer(const xorsketch_set *set, const xorsketch_scope *scope, const uint8_t *message,
                                      size_t len, xorsketch_answer **out);

void xorsketch_answer_free(xorsketch_answer *answer);

/* ---- Sketches ---- */

/* The shape of a peeled sketch. Start from zeros, and set the capacity. */
typedef struct xorsketch_params {
    /* The most items that decode. */
    size_t capacity;
    /* Sketches merge only under one seed. */
    uint64_t seed;
    /* How often a full sketch may fail to decode; 0 for once in 10,000. */
    double failure_rate;
    /* From 3 to 7; 0 for the default. The compact layout needs 0. */
    uint32_t hashes;
    /* 1 for the smallest layout, which merges only with its own size; 0 for one that folds. */
    uint32_t compact;
} xorsketch_params;

/* A set of keys or records. An item that is toggled twice is gone. */
typedef struct xorsketch xorsketch;

/* A peeled sketch of keys of 4, 8, 16 or 32 bytes. The caller frees it with xorsketch_free(), and likewise what each
 * function below stores in an `xorsketch **`. */
xorsketch_status xorsketch_new(const xorsketch_params *params, size_t key_bytes, xorsketch **out);

/* The same with up to 2 KB more, with which xorsketch_estimate() can size a set far past the capacity. */
xorsketch_status xorsketch_new_with_estimator(const xorsketch_params *params, size_t key_bytes, xorsketch **out);

/* A peeled sketch of records of 8 to 65,536 bytes. `secret` is null, or 16 bytes. */
xorsketch_status xorsketch_new_records(const xorsketch_params *params, size_t width, const uint8_t *secret,
                                       xorsketch **out);

/* A checked exact sketch of keys of 2 to 64 bits, none of them 0, for up to 16,384 differences. Its bytes are a checksum
 * of 8 bytes and then `capacity` words, and any prefix that ends with a word is a smaller sketch. */
xorsketch_status xorsketch_new_checked(uint32_t bits, size_t capacity, xorsketch **out);

/* For hashed keys only: an exact sketch in minisketch's bytes, with no checksum. With `words` 0, it has enough spare
 * words that, overfull of hashed keys, it decodes wrongly at most once in 2^64. On plain ids it is often wrong: the ids
 * 1 to 1,023 and 1 to 2,047 show no difference at a capacity of 25. It does not merge with a checked one. */
xorsketch_status xorsketch_new_minisketch(uint32_t bits, size_t words, size_t capacity, xorsketch **out);

/* Reads a peeled sketch of keys or records. `secret` is null, or the 16 bytes that it was built under. Both stay
 * the caller's. */
xorsketch_status xorsketch_from_bytes(const uint8_t *bytes, size_t len, const uint8_t *secret, xorsketch **out);

/* Reads the start of a foldable sketch of keys, as a smaller sketch. The bytes stay the caller's. */
xorsketch_status xorsketch_from_prefix(const uint8_t *bytes, size_t len, xorsketch **out);

/* A copy, folded to so many buckets unless that is 0. An exact sketch needs 0. */
xorsketch_status xorsketch_copy(const xorsketch *sketch, size_t buckets, xorsketch **out);

/* Null is allowed, here and in the other `_free` functions. */
void xorsketch_free(xorsketch *sketch);

/* The bytes in one item, or 0 for null. */
size_t xorsketch_item_bytes(const xorsketch *sketch);

/* Adds each item that is absent, and takes out each that is present. The items stay the caller's. */
xorsketch_status xorsketch_toggle(xorsketch *sketch, const void *items, size_t count, uint32_t threads);

/* Makes `sketch` hold the items that are in exactly one of the two, which must be different objects. */
xorsketch_status xorsketch_merge(xorsketch *sketch, const xorsketch *other);

/* The same with what xorsketch_to_bytes() gave for the other. The bytes stay the caller's. */
xorsketch_status xorsketch_merge_bytes(xorsketch *sketch, const uint8_t *bytes, size_t len);

/* Writes to the caller's buffer. Sizes are in bytes. */
xorsketch_status xorsketch_to_bytes(const xorsketch *sketch, uint8_t *bytes, size_t room, size_t *needed);

/* Writes the items to the caller's buffer, in no stated order. Sizes are in items. After XORSKETCH_SHORT_BUFFER the
 * sketch keeps them until it is changed or they are fetched, so asking for the size first costs no second decode. */
xorsketch_status xorsketch_decode(const xorsketch *sketch, void *items, size_t room, size_t *needed, uint32_t threads);

/* How many items a peeled sketch holds, without decoding it. `*about` is UINT64_MAX if it is too full to tell. */
xorsketch_status xorsketch_estimate(const xorsketch *sketch, uint64_t *about, uint64_t *at_least);

/* Tells the sides of a decoded difference apart. It reorders the caller's `difference` so that the `*ours_count` keys
 * that are among our `keys` come first. Both arrays stay the caller's. Even a single thread is one of the library's. */
xorsketch_status xorsketch_split(size_t key_bytes, void *difference, size_t count, const void *keys, size_t key_count,
                                 size_t *ours_count, uint32_t threads);

/* Writes the SipHash-2-4 of each item under a `secret` of 16 bytes to the caller's `fingerprints`, which has room for
 * `count`. Those are keys that nobody else can aim. The secret and the items stay the caller's. */
xorsketch_status xorsketch_fingerprints(const uint8_t *secret, const xorsketch_bytes *items, size_t count,
                                        uint64_t *fingerprints);

/* ---- Exchanges ----
 *
 * An exchange sends only as much of a peeled sketch of keys as the difference takes. The short one takes at most 3
 * round trips and 1.7 keys a difference, and the stream about a dozen and 1.3. Both ends must be of one kind. Each
 * copies its sketch, which may then change or be freed. The caller frees it with the matching `_free`. */
typedef struct xorsketch_sender xorsketch_sender;
typedef struct xorsketch_receiver xorsketch_receiver;

xorsketch_status xorsketch_sender_new(const xorsketch *sketch, xorsketch_sender **out);

/* The sender gives at most `limit` bytes, or any number if that is 0. */
xorsketch_status xorsketch_short_sender_new(const xorsketch *sketch, size_t limit, xorsketch_sender **out);

/* The bytes still to come if the receiver asks for all, or 0 for null. */
size_t xorsketch_sender_remaining(const xorsketch_sender *sender);

/* Writes the next `room` bytes, or all that are left, to the caller's buffer. */
xorsketch_status xorsketch_sender_next(xorsketch_sender *sender, uint8_t *bytes, size_t room, size_t *written);

void xorsketch_sender_free(xorsketch_sender *sender);

/* The receiver takes at most `limit` bytes, or any number if that is 0. */
xorsketch_status xorsketch_receiver_new(const xorsketch *sketch, size_t limit, xorsketch_receiver **out);
xorsketch_status xorsketch_short_receiver_new(const xorsketch *sketch, size_t limit, xorsketch_receiver **out);

/* Copies any number of bytes. `*wanted` is how many more it needs, or 0 once the difference is known. */
xorsketch_status xorsketch_receiver_push(xorsketch_receiver *receiver, const uint8_t *bytes, size_t len,
                                         size_t *wanted);

/* Says that no more bytes will come, and writes the keys that only one end has to the caller's buffer. It can be
 * called again. */
xorsketch_status xorsketch_receiver_finish(xorsketch_receiver *receiver, void *keys, size_t room, size_t *needed);

/* The size of the difference as far as the bytes so far tell, as in xorsketch_estimate(). */
xorsketch_status xorsketch_receiver_estimate(const xorsketch_receiver *receiver, uint64_t *about, uint64_t *at_least);

void xorsketch_receiver_free(xorsketch_receiver *receiver);

#ifdef __cplusplus
}
#endif

#endif
