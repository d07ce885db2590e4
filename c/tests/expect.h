/* Checks that end the program, and say where and why. */
#include <stdio.h>
#include <stdlib.h>

#include <xorsketch.h>

#define EXPECT(holds) ((holds) ? (void)0 : (fprintf(stderr, "line %d: %s\n", __LINE__, xorsketch_last_error()), exit(1)))
#define GIVES(status, call) EXPECT((call) == XORSKETCH_##status && (XORSKETCH_##status == 0 || *xorsketch_last_error()))
