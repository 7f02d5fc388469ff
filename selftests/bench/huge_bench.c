// SPDX-License-Identifier: GPL-2.0
/* The error rate of a full filter of more than 2^32 bits. Too slow for a test. */
#include "bench.h"

#define KEYS	320000000
#define STEP	500000
#define TRIALS	20000000
#define ERROR	1e-3

int main(void)
{
	struct bs_contents *data = created((struct bs_params){ .capacity = KEYS,
							   .error = RATE(ERROR) }, 1);
	u64 n, wrong = 0;
	char figures[64];

	for (n = 0; n < KEYS; n += STEP)
		must(apply(&data, BS_ADD, keys_of(&sequential_v4, n, STEP)));
	for (; n < KEYS + TRIALS; n += STEP)
		wrong += count_matches(data, keys_of(&sequential_v4, n, STEP));
	sprintf(figures, "%.3g bits: measured %.3g, promised %g",
		(double)data->present.layers[0]->bits.count, (double)wrong / TRIALS, ERROR);
	print_row("error rate, 320 M sequential addresses", figures, ERROR * TRIALS / wrong, 1);
	bs_contents_put(data);
	return 0;
}
