/* Two sets answer each other until they are in step. Each call returns 0, or the kind of its failure. */
#include <stdio.h>
#include <xorsketch.h>

int main(void) {
    const uint8_t *text = (const uint8_t *)"abc";
    xorsketch_bytes items[2][2] = {{{text, 1}, {text + 1, 1}}, {{text, 1}, {text + 2, 1}}};
    xorsketch_set *sets[2];
    xorsketch_answer *sent, *answer;
    for (int side = 0; side < 2; side++)
        if (xorsketch_set_new(NULL, &sets[side]) || xorsketch_set_insert(sets[side], items[side], 2)) return 1;
    if (xorsketch_set_offer(sets[0], NULL, &sent)) return 1;
    for (int side = 1; sent->reply.data; side = !side, sent = answer) {
        if (xorsketch_set_answer(sets[side], NULL, sent->reply.data, sent->reply.len, &answer)) return 1;
        if (xorsketch_set_insert(sets[side], answer->theirs, answer->theirs_count)) return 1;
        xorsketch_answer_free(sent);
    }
    int in_step = xorsketch_set_len(sets[0]) == 3 && xorsketch_set_len(sets[1]) == 3;
    puts(in_step ? "both sets have a, b and c" : "the sets still differ");
    xorsketch_answer_free(sent);
    for (int side = 0; side < 2; side++) xorsketch_set_free(sets[side]);
    return !in_step;
}
