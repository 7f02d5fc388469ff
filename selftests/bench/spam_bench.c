// SPDX-License-Identifier: GPL-2.0
/* Yan and Cho's Table 1, and their experiments 1 to 8 beside their Tables 3 to 10. */
#include "bench.h"
#include "selftests/unit/spam.h"

#define DEFAULT_ROUNDS	30

static const u32 sizes[] = { 80000, 160000, 320000, 240000, 640000 };

/* The paper's means, for each of the sizes with 4, 6 and 8 hashes. */
static const double equal[15] = { 2.390e-2, 2.154e-2, 2.548e-2, 2.372e-3, 9.446e-4, 5.686e-4,
				  1.860e-4, 2.570e-5, 4.500e-6 };
static const double up_to_20[15] = { 2.019e-2, 1.723e-2, 1.964e-2, 1.955e-3, 7.178e-4, 4.059e-4,
				     1.530e-4, 1.733e-5, 2.662e-6 };
static const double around_10[15] = { 2.394e-2, 2.155e-2, 2.546e-2, 2.374e-3, 9.459e-4, 5.655e-4,
				      1.862e-4, 2.608e-5, 4.178e-6 };
static const double around_20[15] = { 2.392e-2, 2.155e-2, 2.549e-2, 2.373e-3, 9.452e-4, 5.683e-4,
				      1.866e-4, 2.555e-5, 4.735e-6 };
static const double up_to_40[15] = { 2.205e-2, 1.946e-2, 2.261e-2, 2.155e-3, 8.327e-4, 4.810e-4,
				     1.704e-4, 2.136e-5, 3.146e-6, 4.903e-4, 1.057e-4, 3.133e-5,
				     1.104e-5, 5.302e-7, 0 };
static const double *const intuitive[] = {
	equal, equal, equal, up_to_20, up_to_20, around_10, around_20, up_to_40
};

static const double refined[][15] = {
	{ 5.840e-3, 4.167e-3, 4.316e-3, 5.107e-4, 1.591e-4, 7.720e-5,
	  3.450e-5, 3.100e-6, 3.000e-7 },
	{ 5.612e-3, 4.069e-3, 4.213e-3, 5.068e-4, 1.587e-4, 7.710e-5,
	  3.450e-5, 3.100e-6, 3.000e-7 },
	{ 1.875e-2, 1.538e-2, 1.707e-2, 1.789e-3, 6.278e-4, 3.482e-4,
	  1.350e-4, 1.630e-5, 2.700e-6 },
	{ 5.381e-3, 3.231e-3, 2.929e-3, 4.491e-4, 1.096e-4, 4.738e-5,
	  3.179e-5, 1.611e-6, 1.501e-7 },
	{ 5.982e-3, 3.952e-3, 3.810e-3, 5.211e-4, 1.446e-4, 6.395e-5,
	  3.622e-5, 2.853e-6, 2.402e-7 },
	{ 1.086e-2, 7.966e-3, 8.282e-3, 9.937e-4, 2.917e-4, 1.536e-4,
	  7.208e-5, 7.613e-6, 9.843e-7 },
	{ 1.365e-2, 1.038e-2, 1.109e-2, 1.254e-3, 4.058e-4, 2.067e-4,
	  9.578e-5, 1.007e-5, 1.720e-6 },
	{ 5.866e-3, 3.586e-3, 3.353e-3, 5.153e-4, 1.207e-4, 5.434e-5, 3.975e-5, 3.332e-6, 3.635e-7,
	  1.094e-4, 1.439e-5, 2.302e-6, 2.585e-6, 6.564e-8, 0 },
};

static void table_1(void)
{
	static const struct {
		u8 bits, hashes;
		double rate;
	} rows[] = {
		{ 16, 4, 2.394e-3 }, { 10, 8, 8.455e-3 }, { 16, 8, 5.745e-4 }, { 40, 8, 1.166e-6 },
		{ 40, 16, 1.948e-8 },
	};
	const u64 keys = 1000000, trials = 10000000;
	size_t i;

	puts("Table 1, for 160-bit signatures\n m/n   k  compression  sampled   from the bits  paper");
	for (i = 0; i < ARRAY_SIZE(rows); i++) {
		struct bs_params params = { .bits = rows[i].bits * keys, .hashes = rows[i].hashes };
		struct bs_contents *data = filled(params, 1, &sequential_v6, 0, keys);

		printf("%4u  %2u  %11.1f  %.2e  %.3e      %.3e\n", rows[i].bits, rows[i].hashes,
		       20.0 * keys / stats_of(data).bytes,
		       (double)count_matches(data, keys_of(&sequential_v6, keys, trials)) / trials,
		       REAL(stats_of(data).current_error), rows[i].rate);
		bs_contents_put(data);
	}
}

static double mean_of(int rounds, int experiment, u32 row, u8 update)
{
	double sum = 0;
	int round;

	for (round = 0; round < rounds; round++)
		sum += spam_round(experiment, sizes[row / 3], 4 + row % 3 * 2, update, round);
	return sum / rounds;
}

/* The paper has 1000 rounds. With fewer, the lowest rates come out as 0 or as noise. */
int main(int argc, char **argv)
{
	int experiment, rounds = argc > 1 ? atoi(argv[1]) : DEFAULT_ROUNDS;
	u32 row;

	must(rounds > 0 ? 0 : -EINVAL);
	table_1();
	for (experiment = 1; experiment <= 8; experiment++) {
		printf("\nExperiment %d (Table %d), %d rounds\n", experiment, experiment + 2,
		       rounds);
		puts(" cells  k  all        paper      conservative  paper");
		for (row = 0; row < (experiment == 8 ? 15 : 9); row++)
			printf("%6u  %u  %.3e  %.3e  %.3e     %.3e\n", sizes[row / 3],
			       4 + row % 3 * 2,
			       mean_of(rounds, experiment, row, BLOOMSET_UPDATE_ALL),
			       intuitive[experiment - 1][row],
			       mean_of(rounds, experiment, row, BLOOMSET_UPDATE_CONSERVATIVE),
			       refined[experiment - 1][row]);
		fflush(stdout);
	}
	return 0;
}
