/* A plain loop over Toffolis. A qubit is a row of VECTORS 512-bit vectors, one bit for each lane;
   the compiler splits them where the machine's are narrower. */
#include <stdint.h>

typedef uint64_t vector __attribute__((vector_size(64)));

/* A gate is the byte offsets of its two controls and its target. The state is 64-byte aligned. */
void run(char *state, const uint32_t *gates, long count, long repeats) {
    for (long repeat = 0; repeat < repeats; repeat++)
        for (const uint32_t *gate = gates; gate < gates + 3 * count; gate += 3) {
            const vector *restrict a = (const vector *)(state + gate[0]);
            const vector *restrict b = (const vector *)(state + gate[1]);
            vector *restrict target = (vector *)(state + gate[2]);
#pragma GCC unroll 16
            for (int i = 0; i < VECTORS; i++)
                target[i] ^= a[i] & b[i];
        }
}
