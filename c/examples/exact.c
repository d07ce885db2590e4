/* Two sets of ids that differ in a few find those from 108 bytes. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include <xorsketch.h>

enum { BITS = 32, CAPACITY = 25 };

static void check(xorsketch_status status) {
    if (status != XORSKETCH_OK) {
        fprintf(stderr, "%s\n", xorsketch_last_error());
        exit(1);
    }
}

static xorsketch *sketch_of(uint64_t first, uint64_t last) {
    xorsketch *sketch;
    check(xorsketch_new_checked(BITS, CAPACITY, &sketch));
    for (uint64_t id = first; id <= last; id++) {
        check(xorsketch_toggle(sketch, &id, 1, 1));
    }
    return sketch;
}

int main(void) {
    xorsketch *ours = sketch_of(1, 1000), *theirs = sketch_of(3, 1001);
    uint8_t message[8 + CAPACITY * BITS / 8];
    uint64_t found[CAPACITY];
    size_t len, count;
    check(xorsketch_to_bytes(theirs, message, sizeof message, &len));
    check(xorsketch_merge_bytes(ours, message, len));
    check(xorsketch_decode(ours, found, CAPACITY, &count, 1));
    for (size_t at = 0; at < count; at++) {
        printf("%" PRIu64 " is in one set only\n", found[at]);
    }
    xorsketch_free(ours);
    xorsketch_free(theirs);
    return count == 3 && found[0] == 1 && found[1] == 2 && found[2] == 1001 ? 0 : 1;
}
