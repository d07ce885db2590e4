/* A difference of 50,000 keys, from its estimate to its sides. This is valid C and C++. */
#include <string.h>

#include "expect.h"

enum { DIFFERENCES = 50000 };

static uint64_t keys[DIFFERENCES], found[DIFFERENCES];
static uint8_t message[1 << 21];

static void short_exchange(const xorsketch *ours, const xorsketch *theirs) {
    xorsketch_sender *sender;
    xorsketch_receiver *receiver;
    size_t wanted, written, count, round_trips = 0;
    uint64_t about, at_least;
    GIVES(OK, xorsketch_short_sender_new(theirs, 0, &sender));
    GIVES(OK, xorsketch_short_receiver_new(ours, 0, &receiver));
    size_t whole = xorsketch_sender_remaining(sender);
    GIVES(OK, xorsketch_receiver_push(receiver, NULL, 0, &wanted));
    for (; wanted > 0; round_trips++) {
        GIVES(OK, xorsketch_sender_next(sender, message, wanted, &written));
        GIVES(OK, xorsketch_receiver_push(receiver, message, written, &wanted));
    }
    EXPECT(round_trips <= 3 && whole - xorsketch_sender_remaining(sender) <= 1.7 * sizeof keys + 4096);
    GIVES(OK, xorsketch_receiver_finish(receiver, found, DIFFERENCES, &count));
    GIVES(OK, xorsketch_receiver_estimate(receiver, &about, &at_least));
    EXPECT(count == DIFFERENCES && about > 40000 && about < 60000);
    xorsketch_sender_free(sender);
    xorsketch_receiver_free(receiver);

    GIVES(OK, xorsketch_short_sender_new(theirs, 5000, &sender));
    GIVES(OVER_LIMIT, xorsketch_sender_next(sender, message, 6000, &written));
    xorsketch_sender_free(sender);
}

static void sides(void) {
    size_t ours;
    /* Our keys lie at an odd address the second time. */
    for (size_t offset = 0; offset <= 1; offset++) {
        memcpy(message + offset, keys, 20000 * sizeof *keys);
        GIVES(OK, xorsketch_split(8, found, DIFFERENCES, message + offset, 20000, &ours, (uint32_t)offset + 1));
        EXPECT(ours == 20000);
        for (size_t at = 0; at < DIFFERENCES; at++) {
            EXPECT((found[at] <= 20000) == (at < ours));
        }
    }
    GIVES(INVALID_ARGUMENT, xorsketch_split(5, found, 1, keys, 1, &ours, 1));
}

static void estimates(const xorsketch_params *params) {
    xorsketch *plain, *sized;
    uint64_t about, at_least;
    GIVES(OK, xorsketch_new(params, 8, &plain));
    GIVES(OK, xorsketch_new_with_estimator(params, 8, &sized));
    GIVES(OK, xorsketch_toggle(plain, keys, DIFFERENCES, 1));
    GIVES(OK, xorsketch_toggle(sized, keys, DIFFERENCES, 1));
    GIVES(OK, xorsketch_estimate(plain, &about, &at_least));
    EXPECT(about == UINT64_MAX && at_least > params->capacity);
    GIVES(OK, xorsketch_estimate(sized, &about, &at_least));
    EXPECT(about > 35000 && about < 65000);
    xorsketch_free(plain);
    xorsketch_free(sized);
}

static void prefix(const xorsketch *sketch) {
    xorsketch *start;
    size_t len, count;
    GIVES(OK, xorsketch_to_bytes(sketch, message, sizeof message, &len));
    GIVES(BAD_SKETCH, xorsketch_from_prefix(message, 70, &start));
    GIVES(OK, xorsketch_from_prefix(message, len / 3, &start));
    GIVES(OK, xorsketch_decode(start, found, DIFFERENCES, &count, 1));
    EXPECT(count == 20000);
    xorsketch_free(start);
}

/* The first vectors of the SipHash paper: the key and the messages count up from 0. */
static void fingerprints(void) {
    static const uint8_t counting[16] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    xorsketch_bytes items[] = {{NULL, 0}, {counting, 15}};
    GIVES(OK, xorsketch_fingerprints(counting, items, 2, found));
    EXPECT(found[0] == 0x726fdb47dd0e0e31u && found[1] == 0xa129ca6149be45e5u);
    GIVES(NULL_POINTER, xorsketch_fingerprints(NULL, items, 2, found));
}

int main(void) {
    xorsketch_params params = {100000, 7, 0, 0, 0};
    xorsketch *ours, *theirs;
    for (size_t at = 0; at < DIFFERENCES; at++) {
        keys[at] = at + 1;
    }
    GIVES(OK, xorsketch_new(&params, 8, &ours));
    GIVES(OK, xorsketch_new(&params, 8, &theirs));
    GIVES(OK, xorsketch_toggle(ours, keys, 20000, 1));
    GIVES(OK, xorsketch_toggle(theirs, keys + 20000, DIFFERENCES - 20000, 1));
    short_exchange(ours, theirs);
    sides();
    prefix(ours);
    params.capacity = 10;
    estimates(&params);
    fingerprints();
    xorsketch_free(ours);
    xorsketch_free(theirs);
    return 0;
}
