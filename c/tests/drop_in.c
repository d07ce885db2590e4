/* What programs for minisketch count on, beyond the answers that minisketch.c compares. */
#undef NDEBUG
#include <assert.h>
#include <stdint.h>
#include <stddef.h>

#include <minisketch.h>

/* The copy of minisketch's header that the tests have is older than these two. */
size_t minisketch_compute_capacity(uint32_t bits, size_t max_elements, uint32_t fpbits);
size_t minisketch_compute_max_elements(uint32_t bits, size_t capacity, uint32_t fpbits);

static void sizes_are_given_at_every_width(void) {
    assert(minisketch_compute_capacity(1, 10, 16) == 17 && minisketch_compute_capacity(65, 10, 16) == 10);
    for (uint32_t bits = 1; bits <= 256; bits++) {
        for (uint32_t fpbits = 0; fpbits <= 512; fpbits += 7) {
            for (size_t elements = 1; elements <= 512; elements += elements / 3 + 1) {
                size_t capacity = minisketch_compute_capacity(bits, elements, fpbits);
                assert(capacity >= elements);
                assert(minisketch_compute_max_elements(bits, capacity, fpbits) >= elements);
                assert(minisketch_compute_max_elements(bits, capacity - 1, fpbits) < elements);
            }
        }
    }
}

static void erlay_s_capacities_decode(void) {
    static uint64_t found[16384];
    for (size_t capacity = 8192; capacity <= 16384; capacity *= 2) {
        minisketch *sketch = minisketch_create(32, 0, capacity);
        assert(sketch != NULL);
        for (uint64_t id = 1; id <= 5000; id++) {
            minisketch_add_uint64(sketch, id * 777777);
        }
        assert(minisketch_decode(sketch, capacity, found) == 5000 && found[4999] == 5000 * (uint64_t)777777);
        minisketch_destroy(sketch);
    }
}

int main(void) {
    sizes_are_given_at_every_width();
    erlay_s_capacities_decode();
    return 0;
}
