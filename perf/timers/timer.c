/* As timer.rs. */
#define _POSIX_C_SOURCE 200809L
#include <time.h>

#include "../../c/tests/expect.h"

enum { ITEM_BYTES = 32, ONE_SIDED = 50, OFFSETS = 20, REPEATS = 200, OWN = 2 * ONE_SIDED * OFFSETS, MAX_ITEMS = 1 << 20 };

static uint8_t bytes[MAX_ITEMS][ITEM_BYTES];
static xorsketch_bytes items[MAX_ITEMS];

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

/* Returns how many items the two sides got. */
static size_t exchange(xorsketch_set *sets[2]) {
    xorsketch_answer *last, *next;
    size_t found = 0;
    GIVES(OK, xorsketch_set_offer(sets[0], NULL, &last));
    for (int side = 1; last->reply.data; side = !side, last = next) {
        GIVES(OK, xorsketch_set_answer(sets[side], NULL, last->reply.data, last->reply.len, &next));
        found += next->theirs_count;
        xorsketch_answer_free(last);
    }
    xorsketch_answer_free(last);
    return found;
}

int main(void) {
    FILE *file = fopen(getenv("ITEMS"), "rb");
    EXPECT(file);
    size_t count = fread(bytes, ITEM_BYTES, MAX_ITEMS, file);
    for (size_t at = 0; at < count; at++) {
        items[at] = (xorsketch_bytes){bytes[at], ITEM_BYTES};
    }
    while (getchar() != EOF) {
        xorsketch_set *sets[2];
        double start = now();
        for (int side = 0; side < 2; side++) {
            GIVES(OK, xorsketch_set_new(NULL, &sets[side]));
            GIVES(OK, xorsketch_set_insert(sets[side], items + OWN, count - OWN));
        }
        double loading = (now() - start) / 2, syncing = 0;
        size_t found = 0;
        for (xorsketch_bytes *own = items; own < items + OWN; own += 2 * ONE_SIDED) {
            for (int side = 0; side < 2; side++) {
                GIVES(OK, xorsketch_set_insert(sets[side], own + side * ONE_SIDED, ONE_SIDED));
            }
            start = now();
            for (int repeat = 0; repeat < REPEATS; repeat++) {
                found += exchange(sets);
            }
            syncing += now() - start;
            for (int side = 0; side < 2; side++) {
                GIVES(OK, xorsketch_set_insert(sets[side], own, 2 * ONE_SIDED));
            }
        }
        printf("%g %g %zu\n", loading, syncing / (OFFSETS * REPEATS), found / (OFFSETS * REPEATS));
        fflush(stdout);
        xorsketch_set_free(sets[0]);
        xorsketch_set_free(sets[1]);
    }
    return 0;
}
