/* Sets, their scopes and their failures. This is valid C and C++. */
#include <string.h>

#include "expect.h"

static xorsketch_bytes text(const char *string) {
    xorsketch_bytes bytes = {(const uint8_t *)string, strlen(string)};
    return bytes;
}

static xorsketch_set *set_of(const char *secret, const char *first, const char *second) {
    xorsketch_bytes items[] = {text(first), text(second), text("shared"), text(first), {NULL, 0}};
    xorsketch_set *set;
    GIVES(OK, xorsketch_set_new((const uint8_t *)secret, &set));
    GIVES(OK, xorsketch_set_insert(set, items, 5));
    EXPECT(xorsketch_set_len(set) == 4);
    return set;
}

/* Joins the items with commas, and stops after "stop". */
static int32_t join(void *context, const uint8_t *item, size_t len) {
    sprintf((char *)context + strlen((char *)context), "%.*s,", (int)len, (const char *)item);
    return len == 4 && memcmp(item, "stop", 4) == 0;
}

static int has_items(const xorsketch_set *set, const xorsketch_scope *scope, const char *expected) {
    char joined[100] = "";
    GIVES(OK, xorsketch_set_visit(set, scope, join, joined));
    return strcmp(joined, expected) == 0;
}

/* The first set makes the offer, under its scope. Each inserts what it gets. */
static xorsketch_status exchange(xorsketch_set *sets[2], const xorsketch_scope *scope) {
    xorsketch_answer *last, *next;
    xorsketch_status status = xorsketch_set_offer(sets[0], scope, &last);
    for (int side = 1; status == XORSKETCH_OK && last->reply.data; side = !side, last = next) {
        status = xorsketch_set_answer(sets[side], side ? NULL : scope, last->reply.data, last->reply.len, &next);
        xorsketch_answer_free(last);
        if (next) {
            GIVES(OK, xorsketch_set_insert(sets[side], next->theirs, next->theirs_count));
        }
    }
    xorsketch_answer_free(last);
    return status;
}

int main(void) {
    static const uint8_t long_item[2000] = {'z'};
    xorsketch_set *sets[] = {set_of(NULL, "a", "m"), set_of(NULL, "b", "n")};
    xorsketch_bytes item = {long_item, sizeof long_item}, broken[] = {text("new"), {NULL, 1}};
    xorsketch_answer *offer, *answer;
    xorsketch_scope scope;
    uint32_t found;
    memset(&scope, 0, sizeof scope);

    scope.to = text("c");
    scope.pull_only = 1;
    GIVES(OK, exchange(sets, &scope));
    EXPECT(has_items(sets[0], NULL, ",a,b,m,shared,") && has_items(sets[1], NULL, ",b,n,shared,"));
    scope.from = text("b");
    EXPECT(has_items(sets[0], &scope, "b,"));
    scope.pull_only = 2;
    GIVES(INVALID_ARGUMENT, exchange(sets, &scope));

    /* An answer outlives its set and its message. */
    GIVES(OK, xorsketch_set_offer(sets[0], NULL, &offer));
    GIVES(BAD_MESSAGE, xorsketch_set_answer(sets[1], NULL, offer->reply.data, offer->reply.len - 1, &answer));
    EXPECT(answer == NULL);
    GIVES(OK, xorsketch_set_answer(sets[1], NULL, offer->reply.data, offer->reply.len, &answer));
    xorsketch_answer_free(offer);
    xorsketch_set_free(sets[1]);
    EXPECT(answer->ours_count == 1 && answer->ours[0].len == 1 && answer->ours[0].data[0] == 'n');
    xorsketch_answer_free(answer);

    sets[1] = set_of("0123456789abcdef", "a", "m");
    GIVES(MISMATCH, exchange(sets, NULL));
    xorsketch_set_free(sets[1]);

    sets[1] = set_of(NULL, "stop", "x");
    memset(&scope, 0, sizeof scope);
    scope.limit = 1200;
    GIVES(OK, xorsketch_set_insert(sets[1], &item, 1));
    GIVES(OVER_LIMIT, exchange(sets, &scope));
    GIVES(OK, xorsketch_set_remove(sets[1], &item, 1));
    GIVES(OK, exchange(sets, &scope));
    EXPECT(has_items(sets[0], &scope, ",a,b,m,shared,stop,") && xorsketch_set_len(sets[1]) == 7);

    GIVES(NULL_POINTER, xorsketch_set_insert(sets[0], broken, 2));
    GIVES(OK, xorsketch_set_contains(sets[0], broken[0].data, 3, &found));
    EXPECT(found == 0);
    GIVES(OK, xorsketch_set_contains(sets[0], NULL, 0, &found));
    EXPECT(found == 1);
    GIVES(NULL_POINTER, xorsketch_set_visit(sets[0], NULL, NULL, NULL));
    GIVES(NULL_POINTER, xorsketch_set_offer(NULL, NULL, &offer));
    EXPECT(xorsketch_set_len(NULL) == 0 && strchr(xorsketch_version(), '.'));
    xorsketch_set_free(sets[0]);
    xorsketch_set_free(sets[1]);
    return 0;
}
