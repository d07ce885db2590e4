/* The C peer of pairs.py, which says what it does. */
#include <string.h>

#include "../../c/tests/expect.h"

/* The caller frees the frame's data. */
static xorsketch_bytes receive_frame(void) {
    uint8_t head[4];
    EXPECT(fread(head, 1, 4, stdin) == 4);
    size_t len = head[0] | (size_t)head[1] << 8 | (size_t)head[2] << 16 | (size_t)head[3] << 24;
    uint8_t *data = malloc(len + 1);
    EXPECT(data && fread(data, 1, len, stdin) == len);
    return (xorsketch_bytes){data, len};
}

static int32_t send_frame(void *out, const uint8_t *data, size_t len) {
    uint8_t head[4] = {(uint8_t)len, (uint8_t)(len >> 8), (uint8_t)(len >> 16), (uint8_t)(len >> 24)};
    EXPECT(fwrite(head, 1, 4, out) == 4 && (len == 0 || fwrite(data, 1, len, out) == len));
    return fflush(out);
}

static xorsketch_bytes text(const char *string) {
    return (xorsketch_bytes){(const uint8_t *)string, strlen(string)};
}

int main(int count, char **arguments) {
    EXPECT(count == 7);
    xorsketch_scope scope = {.from = text(arguments[3]), .to = text(arguments[4]), .limit = (size_t)atol(arguments[5])};
    xorsketch_set *set;
    xorsketch_answer *answer;
    GIVES(OK, xorsketch_set_new(text(arguments[2]).data, &set));
    for (long left = atol(arguments[6]); left > 0; left--) {
        xorsketch_bytes item = receive_frame();
        GIVES(OK, xorsketch_set_insert(set, &item, 1));
        free((void *)item.data);
    }
    if (strcmp(arguments[1], "offer") == 0) {
        GIVES(OK, xorsketch_set_offer(set, &scope, &answer));
        send_frame(stdout, answer->reply.data, answer->reply.len);
        xorsketch_answer_free(answer);
    }
    xorsketch_bytes message;
    while ((message = receive_frame()).len > 0) {
        GIVES(OK, xorsketch_set_answer(set, &scope, message.data, message.len, &answer));
        GIVES(OK, xorsketch_set_insert(set, answer->theirs, answer->theirs_count));
        send_frame(stdout, answer->reply.data, answer->reply.len);
        xorsketch_answer_free(answer);
        free((void *)message.data);
    }
    free((void *)message.data);
    GIVES(OK, xorsketch_set_visit(set, NULL, send_frame, stdout));
    xorsketch_set_free(set);
    return 0;
}
