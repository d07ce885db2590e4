/* A seeded program for minisketch. It must print the same with either library.
 * With an argument, it prints only the lines of tests/frozen/exact.txt. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include <minisketch.h>

enum { MAX_CAPACITY = 70 };

static uint64_t random_number(void) {
    static uint64_t state = 1;
    state = state * 6364136223846793005u + 1442695040888963407u;
    return state ^ state >> 29;
}

static int rising(const void *a, const void *b) {
    return (*(const uint64_t *)a > *(const uint64_t *)b) - (*(const uint64_t *)a < *(const uint64_t *)b);
}

/* The width, the capacity, the bytes, and the keys that those bytes decode to. */
static void show(const minisketch *sketch, size_t max_elements) {
    unsigned char bytes[8 * MAX_CAPACITY];
    uint64_t keys[MAX_CAPACITY];
    minisketch_serialize(sketch, bytes);
    printf("%" PRIu32 " %zu ", minisketch_bits(sketch), minisketch_capacity(sketch));
    for (size_t at = 0; at < minisketch_serialized_size(sketch); at++) {
        printf("%02x", bytes[at]);
    }
    minisketch *read = minisketch_clone(sketch);
    minisketch_add_uint64(read, 1);
    minisketch_deserialize(read, bytes);
    minisketch_set_seed(read, 5);
    ssize_t count = minisketch_decode(read, max_elements, keys);
    minisketch_destroy(read);
    if (count < 0) {
        puts(" fails");
        return;
    }
    qsort(keys, (size_t)count, sizeof *keys, rising);
    for (ssize_t at = 0; at < count; at++) {
        printf(" %" PRIu64, keys[at]);
    }
    puts("");
}

/* Most of these keys are too wide, and at small widths some are then 0. */
static minisketch *filled(uint32_t bits, size_t capacity, size_t count) {
    minisketch *sketch = minisketch_create(bits, 0, capacity);
    for (size_t at = 0; at < count; at++) {
        uint64_t key = random_number();
        minisketch_add_uint64(sketch, key);
    }
    minisketch_add_uint64(sketch, 0);
    return sketch;
}

int main(int argument_count, char **arguments) {
    (void)arguments;
    for (uint32_t bits = 2; bits <= 64; bits++) {
        minisketch *sketch = filled(bits, 5, 5);
        show(sketch, 5);
        minisketch_destroy(sketch);
    }
    if (argument_count > 1) {
        return 0;
    }
    for (uint32_t bits = 0; bits <= 65; bits++) {
        printf("%d\n", minisketch_bits_supported(bits));
        for (size_t capacity = 1; minisketch_bits_supported(bits) && capacity < MAX_CAPACITY; capacity += capacity / 2 + 1) {
            minisketch *full = filled(bits, capacity, capacity);
            minisketch *overfull = filled(bits, capacity + 1, capacity + 3);
            minisketch *other = filled(bits % 63 + 2, capacity, 1);
            show(full, capacity);
            show(full, capacity - 1);
            show(overfull, capacity + 1);
            printf("%zu ", minisketch_merge(overfull, other));
            printf("%zu\n", minisketch_merge(overfull, full));
            show(overfull, capacity);
            minisketch_destroy(full);
            minisketch_destroy(overfull);
            minisketch_destroy(other);
        }
    }
    return 0;
}
