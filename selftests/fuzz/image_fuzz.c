// SPDX-License-Identifier: GPL-2.0
/* The image reader, as it is and behind valid checksums; and then what it has let in. */
#define UNIT_HELPERS
#include "fuzz.h"
#include "selftests/unit/unit.h"

int LLVMFuzzerTestOneInput(const u8 *bytes, size_t size)
{
	struct image image = { malloc(size), size };
	struct bs_contents *data;

	memcpy(image.bytes, bytes, size);
	bs_test_time = SAMPLE_TIME;
	bs_test_largest = 1 << 18;
	if (!read_image(image, &data))
		bs_contents_put(data);
	forge_checksums(image);
	if (!read_image(image, &data))
		exercise(data);
	free(image.bytes);
	return 0;
}
