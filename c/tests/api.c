/* Each kind of sketch, and each kind of failure. This is valid C and C++. */
#include <string.h>

#include "expect.h"

static const uint8_t SECRET[17] = "0123456789abcdef";

/* Takes an empty sketch through bytes and a merge, and frees it. The items lie at an odd address. */
static void round_trip(xorsketch *ours, int is_exact, const uint8_t *secret) {
    static uint8_t storage[1 + 3 * 100], message[1 << 16];
    uint8_t *items = storage + 1, found[100];
    size_t width = xorsketch_item_bytes(ours), len, count;
    xorsketch *theirs, *read;
    for (size_t at = 0; at < 3 * width; at++) {
        items[at] = (uint8_t)(at + 1);
    }
    GIVES(OK, xorsketch_copy(ours, 0, &theirs));
    GIVES(OK, xorsketch_toggle(ours, items, 3, 2));
    GIVES(OK, xorsketch_toggle(theirs, items + width, 2, 1));

    GIVES(SHORT_BUFFER, xorsketch_to_bytes(theirs, NULL, 0, &len));
    GIVES(OK, xorsketch_to_bytes(theirs, message, len, &len));
    GIVES(BAD_SKETCH, xorsketch_merge_bytes(ours, message, len - 1));
    GIVES(OK, xorsketch_merge_bytes(ours, message, len));
    GIVES(SHORT_BUFFER, xorsketch_decode(ours, NULL, 0, &count, 1));
    GIVES(NULL_POINTER, xorsketch_decode(ours, NULL, 1, &count, 1));
    GIVES(OK, xorsketch_decode(ours, found, 1, &count, 0));
    EXPECT(count == 1 && memcmp(found, items, width) == 0);

    if (!is_exact) {
        GIVES(OK, xorsketch_from_bytes(message, len, secret, &read));
        GIVES(OK, xorsketch_merge(read, theirs));
        GIVES(OK, xorsketch_decode(read, NULL, 0, &count, 1));
        xorsketch_free(read);
    }
    GIVES(INVALID_ARGUMENT, xorsketch_merge(ours, ours));
    xorsketch_free(ours);
    xorsketch_free(theirs);
}

static void failures(xorsketch_params params) {
    xorsketch *sketch, *other;
    xorsketch_sender *sender;
    xorsketch_receiver *receiver;
    uint64_t keys[] = {1, 2, 3, 0};
    size_t count;
    GIVES(NULL_POINTER, xorsketch_new(NULL, 8, &sketch));
    EXPECT(sketch == NULL);
    GIVES(NULL_POINTER, xorsketch_new(&params, 8, NULL));
    GIVES(NULL_POINTER, xorsketch_toggle(NULL, keys, 1, 1));
    GIVES(INVALID_ARGUMENT, xorsketch_new(&params, 5, &sketch));
    GIVES(BAD_SKETCH, xorsketch_from_bytes(SECRET, 16, NULL, &sketch));

    GIVES(OK, xorsketch_new_minisketch(32, 0, 2, &sketch));
    GIVES(NULL_POINTER, xorsketch_toggle(sketch, NULL, 1, 1));
    GIVES(INVALID_ARGUMENT, xorsketch_toggle(sketch, keys, (size_t)-1, 1));
    GIVES(INVALID_KEY, xorsketch_toggle(sketch, keys, 4, 1));
    GIVES(OK, xorsketch_toggle(sketch, keys, 3, 1));
    GIVES(TOO_SMALL, xorsketch_decode(sketch, keys, 4, &count, 1));
    GIVES(INVALID_ARGUMENT, xorsketch_sender_new(sketch, &sender));

    GIVES(OK, xorsketch_new(&params, 8, &other));
    GIVES(MISMATCH, xorsketch_merge(sketch, other));
    GIVES(OK, xorsketch_receiver_new(other, 10, &receiver));
    GIVES(OVER_LIMIT, xorsketch_receiver_push(receiver, NULL, 0, &count));
    xorsketch_receiver_free(receiver);
    xorsketch_free(sketch);
    xorsketch_free(other);
    xorsketch_free(NULL);

    params.capacity = 2000000000;
    GIVES(OUT_OF_MEMORY, xorsketch_new_records(&params, 65536, NULL, &sketch));
}

/* A block of ids whose power sums are all 0, and bytes that would cut the guard off. */
static void guards(void) {
    static uint64_t block[1024];
    const uint8_t zeros[4] = {0};
    xorsketch *checked, *unchecked;
    size_t count;
    for (size_t at = 0; at < 1024; at++) {
        block[at] = 1024 + at;
    }
    GIVES(OK, xorsketch_new_checked(32, 25, &checked));
    GIVES(OK, xorsketch_new_minisketch(32, 0, 25, &unchecked));
    GIVES(OK, xorsketch_toggle(checked, block, 1024, 1));
    GIVES(TOO_SMALL, xorsketch_decode(checked, block, 1024, &count, 1));
    GIVES(MISMATCH, xorsketch_merge(checked, unchecked));
    GIVES(BAD_SKETCH, xorsketch_merge_bytes(checked, zeros, sizeof zeros));
    GIVES(BAD_SKETCH, xorsketch_merge_bytes(unchecked, zeros, sizeof zeros));
    xorsketch_free(checked);
    xorsketch_free(unchecked);
}

int main(void) {
    xorsketch_params params = {10, 7, 0, 0, 0};
    xorsketch *sketch;
    for (params.compact = 0; params.compact <= 1; params.compact++) {
        for (size_t width = 4; width <= 32; width *= 2) {
            GIVES(OK, xorsketch_new(&params, width, &sketch));
            round_trip(sketch, 0, NULL);
        }
        GIVES(OK, xorsketch_new_records(&params, 100, NULL, &sketch));
        round_trip(sketch, 0, NULL);
        GIVES(OK, xorsketch_new_records(&params, 12, SECRET, &sketch));
        round_trip(sketch, 0, SECRET);
    }
    GIVES(OK, xorsketch_new_checked(64, 5, &sketch));
    round_trip(sketch, 1, NULL);
    GIVES(OK, xorsketch_new_minisketch(64, 0, 5, &sketch));
    round_trip(sketch, 1, NULL);
    guards();
    params.compact = 0;
    failures(params);
    return 0;
}
