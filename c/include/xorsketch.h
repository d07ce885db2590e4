/* xorsketch: find the difference of two huge sets in bytes proportional to the difference.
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
 * the items against their checksum. A sketch from xorsketch_new_exact() promises that for hashed keys only.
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
    /* Two sketches differ in kind, width, seed, layout or secret. */
    XORSKETCH_MISMATCH = 6,
    /* The sketch holds more items than it can give back. */
    XORSKETCH_TOO_SMALL = 7,
    /* The bytes are no sketch, or are damaged, cut short or from a later release. */
    XORSKETCH_BAD_SKETCH = 8,
    XORSKETCH_OVER_LIMIT = 9,
    /* A fault of the library. Free the objects that the call was given. */
    XORSKETCH_INTERNAL = 10
};

/* The cause and remedy of this thread's last failure. The library owns the text, until this thread's next failure. */
const char *xorsketch_last_error(void);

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

/* A peeled sketch of keys of 4, 8, 16 or 32 bytes. */
xorsketch_status xorsketch_new(const xorsketch_params *params, size_t key_bytes, xorsketch **out);

/* A peeled sketch of records of 8 to 65,536 bytes. `secret` is null, or 16 bytes. */
xorsketch_status xorsketch_new_records(const xorsketch_params *params, size_t width, const uint8_t *secret,
                                       xorsketch **out);

/* A checked exact sketch of keys of 2 to 64 bits, none of them 0, for up to 16,384 differences. Its bytes are a checksum
 * of 8 bytes and then `capacity` words, and any prefix that ends with a word is a smaller sketch. */
xorsketch_status xorsketch_new_checked(uint32_t bits, size_t capacity, xorsketch **out);

/* For hashed keys only: an exact sketch in minisketch's bytes, with no checksum. With `words` 0, it has enough spare
 * words that, overfull of hashed keys, it decodes wrongly at most once in 2^64. On plain ids it is often wrong: the ids
 * 1 to 1,023 and 1 to 2,047 show no difference at a capacity of 25. It does not merge with a checked one. */
xorsketch_status xorsketch_new_exact(uint32_t bits, size_t words, size_t capacity, xorsketch **out);

/* Reads a peeled sketch of keys or records. `secret` is null, or the 16 bytes that it was built under. */
xorsketch_status xorsketch_from_bytes(const uint8_t *bytes, size_t len, const uint8_t *secret, xorsketch **out);

/* A copy, folded to so many buckets unless that is 0. An exact sketch needs 0. */
xorsketch_status xorsketch_copy(const xorsketch *sketch, size_t buckets, xorsketch **out);

/* Null is allowed, here and in the other `_free` functions. */
void xorsketch_free(xorsketch *sketch);

/* The bytes in one item, or 0 for null. */
size_t xorsketch_item_bytes(const xorsketch *sketch);

xorsketch_status xorsketch_toggle(xorsketch *sketch, const void *items, size_t count, uint32_t threads);

/* Makes `sketch` hold the items that are in exactly one of the two, which must be different objects. */
xorsketch_status xorsketch_merge(xorsketch *sketch, const xorsketch *other);

/* The same with what xorsketch_to_bytes() gave for the other. */
xorsketch_status xorsketch_merge_bytes(xorsketch *sketch, const uint8_t *bytes, size_t len);

/* Sizes are in bytes. */
xorsketch_status xorsketch_to_bytes(const xorsketch *sketch, uint8_t *bytes, size_t room, size_t *needed);

/* The items, in no stated order. Sizes are in items. After XORSKETCH_SHORT_BUFFER the sketch keeps them until it is
 * changed or they are fetched, so asking for the size first costs no second decode. */
xorsketch_status xorsketch_decode(const xorsketch *sketch, void *items, size_t room, size_t *needed, uint32_t threads);

/* The stream sends only as much of a peeled sketch of keys as the difference takes. Both ends copy their sketch, which
 * may then change or be freed. */
typedef struct xorsketch_sender xorsketch_sender;
typedef struct xorsketch_receiver xorsketch_receiver;

xorsketch_status xorsketch_sender_new(const xorsketch *sketch, xorsketch_sender **out);

/* Writes the next `room` bytes, or all that are left. */
xorsketch_status xorsketch_sender_next(xorsketch_sender *sender, uint8_t *bytes, size_t room, size_t *written);

void xorsketch_sender_free(xorsketch_sender *sender);

/* The receiver takes at most `limit` bytes, or any number if that is 0. */
xorsketch_status xorsketch_receiver_new(const xorsketch *sketch, size_t limit, xorsketch_receiver **out);

/* Takes any number of bytes. `*wanted` is how many more it needs, or 0 once the difference is known. */
xorsketch_status xorsketch_receiver_push(xorsketch_receiver *receiver, const uint8_t *bytes, size_t len,
                                         size_t *wanted);

/* Says that no more bytes will come, and gives the keys that only one end has. It can be called again. */
xorsketch_status xorsketch_receiver_finish(xorsketch_receiver *receiver, void *keys, size_t room, size_t *needed);

void xorsketch_receiver_free(xorsketch_receiver *receiver);

#ifdef __cplusplus
}
#endif

#endif
