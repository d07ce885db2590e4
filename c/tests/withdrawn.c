#include <string.h>
#include <xorsketch.h>

#include "expect.h"

xorsketch_status xorsketch_new_exact(uint32_t bits, size_t words, size_t capacity, xorsketch **out);

int main(void) {
    xorsketch *sketch;
    EXPECT(xorsketch_new_exact(32, 0, 25, &sketch) == XORSKETCH_INVALID_ARGUMENT && sketch == NULL);
    EXPECT(strstr(xorsketch_last_error(), "xorsketch_new_checked"));
    EXPECT(strstr(xorsketch_last_error(), "xorsketch_new_minisketch"));
    return 0;
}
