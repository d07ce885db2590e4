/* Threads, forks and scarce memory, on Linux. */
#define _GNU_SOURCE
#include <malloc.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "expect.h"

enum { KEYS = 1500000 };

static uint64_t keys[KEYS], found[KEYS];

static size_t first_number_in(const char *path, const char *format) {
    size_t number = 0;
    char line[256];
    FILE *file = fopen(path, "r");
    while (fgets(line, sizeof line, file) && sscanf(line, format, &number) != 1) {
    }
    fclose(file);
    return number;
}

/* Lets the process map only so many more megabytes, or any number if that is 0. */
static void leave_room(size_t megabytes) {
    size_t used = first_number_in("/proc/self/status", "VmSize: %zu") << 10;
    struct rlimit limit = {megabytes ? used + (megabytes << 20) : RLIM_INFINITY, RLIM_INFINITY};
    EXPECT(setrlimit(RLIMIT_AS, &limit) == 0);
}

static xorsketch_status decode(const xorsketch *sketch, uint32_t threads) {
    size_t count = 0;
    xorsketch_status status = xorsketch_decode(sketch, found, KEYS, &count, threads);
    EXPECT(status != XORSKETCH_OK || count == KEYS);
    return status;
}

/* A full exact sketch says that one megabyte is too little, and decodes in 64. */
static void decode_exact_in_little_room(size_t capacity) {
    xorsketch *sketch;
    size_t count = 0;
    EXPECT(xorsketch_new_minisketch(16, capacity, capacity, &sketch) == XORSKETCH_OK);
    EXPECT(xorsketch_toggle(sketch, keys, capacity, 1) == XORSKETCH_OK);
    leave_room(1);
    GIVES(OUT_OF_MEMORY, xorsketch_decode(sketch, found, KEYS, &count, 1));
    leave_room(64);
    GIVES(OK, xorsketch_decode(sketch, found, KEYS, &count, 1));
    leave_room(0);
    EXPECT(count == capacity && memcmp(found, keys, count * sizeof *keys) == 0);
    xorsketch_free(sketch);
}

int main(void) {
    /* What is freed goes back to the system, and so counts as room. */
    mallopt(M_MMAP_THRESHOLD, 1 << 16);
    mallopt(M_ARENA_MAX, 1);
    for (size_t at = 0; at < KEYS; at++) {
        keys[at] = at + 1;
    }
    decode_exact_in_little_room(4096);
    decode_exact_in_little_room(16384);

    xorsketch_params params = {.capacity = 2 * KEYS};
    xorsketch *sketch;
    EXPECT(xorsketch_new(&params, 8, &sketch) == XORSKETCH_OK);

    /* The threads of one call stay for the next. */
    EXPECT(xorsketch_toggle(sketch, keys, KEYS, 3) == XORSKETCH_OK);
    EXPECT(decode(sketch, 3) == XORSKETCH_OK);
    usleep(100000);
    EXPECT(first_number_in("/proc/self/status", "Threads: %zu") == 4);

    /* A forked child has none of them, and starts its own. */
    int status = -1;
    pid_t child = fork();
    if (child == 0) {
        alarm(60);
        _exit(decode(sketch, 3));
    }
    EXPECT(waitpid(child, &status, 0) == child && status == 0);

    /* However little room there is, a decode succeeds or says that memory is short. */
    for (uint32_t threads = 1; threads <= 3; threads += 2) {
        size_t megabytes = 0;
        do {
            leave_room(++megabytes);
            status = decode(sketch, threads);
            leave_room(0);
        } while (status == XORSKETCH_OUT_OF_MEMORY);
        EXPECT(status == XORSKETCH_OK && megabytes > 1);
    }

    /* After the size has been asked for, the keys come with no room for a second decode. */
    size_t count;
    EXPECT(xorsketch_decode(sketch, NULL, 0, &count, 1) == XORSKETCH_SHORT_BUFFER && count == KEYS);
    leave_room(1);
    EXPECT(decode(sketch, 1) == XORSKETCH_OK);
    leave_room(0);

    /* A change drops the keys that were kept. */
    EXPECT(xorsketch_decode(sketch, NULL, 0, &count, 1) == XORSKETCH_SHORT_BUFFER);
    EXPECT(xorsketch_toggle(sketch, keys, KEYS - 1, 1) == XORSKETCH_OK);
    EXPECT(xorsketch_decode(sketch, found, KEYS, &count, 1) == XORSKETCH_OK && count == 1 && found[0] == KEYS);
    xorsketch_free(sketch);
    return 0;
}
