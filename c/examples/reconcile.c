/* Two sets of a million keys find their difference through the stream. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include <xorsketch.h>

enum { KEYS = 1000000 };

static void check(xorsketch_status status) {
    if (status != XORSKETCH_OK) {
        fprintf(stderr, "%s\n", xorsketch_last_error());
        exit(1);
    }
}

static xorsketch *sketch_of(const uint64_t *keys, size_t count) {
    xorsketch_params params = {.capacity = 10000, .seed = 7};
    xorsketch *sketch;
    check(xorsketch_new(&params, sizeof *keys, &sketch));
    check(xorsketch_toggle(sketch, keys, count, 0));
    return sketch;
}

int main(void) {
    static uint64_t keys[KEYS + 1];
    for (size_t at = 0; at <= KEYS; at++) {
        keys[at] = at;
    }
    xorsketch *ours = sketch_of(keys, KEYS);
    xorsketch *theirs = sketch_of(keys + 1, KEYS);

    xorsketch_sender *sender;
    xorsketch_receiver *receiver;
    check(xorsketch_sender_new(theirs, &sender));
    check(xorsketch_receiver_new(ours, 1 << 20, &receiver));

    uint8_t message[4096];
    size_t wanted, len, sent = 0;
    check(xorsketch_receiver_push(receiver, NULL, 0, &wanted));
    while (wanted > 0) {
        check(xorsketch_sender_next(sender, message, wanted < sizeof message ? wanted : sizeof message, &len));
        check(xorsketch_receiver_push(receiver, message, len, &wanted));
        sent += len;
    }

    uint64_t found[16];
    size_t count;
    check(xorsketch_receiver_finish(receiver, found, 16, &count));
    for (size_t at = 0; at < count; at++) {
        printf("%" PRIu64 " is in one set only\n", found[at]);
    }
    printf("%zu bytes were sent\n", sent);

    xorsketch_receiver_free(receiver);
    xorsketch_sender_free(sender);
    xorsketch_free(ours);
    xorsketch_free(theirs);
    return count == 2 && found[0] + found[1] == KEYS ? 0 : 1;
}
