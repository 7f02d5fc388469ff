// SPDX-License-Identifier: GPL-2.0
/* The conversion of text. It needs the Unicode libraries, which the other unit tests do not. */
#include <stdlib.h>
#include <string.h>

#include "userspace/lib/libbloomset.h"

#include "kselftest_harness.h"

TEST(text_becomes_utf8)
{
	char *copy;

	EXPECT_EQ(5, bloomset_to_utf8("caf\xc3\xa9", 5, &copy));
	EXPECT_EQ(NULL, copy);
	ASSERT_EQ(6, bloomset_to_utf8("\x80\x80", 2, &copy));
	EXPECT_EQ(0, memcmp(copy, "\xe2\x82\xac\xe2\x82\xac", 6));
	free(copy);
	/* Windows-1252 has no such character. */
	ASSERT_EQ(1, bloomset_to_utf8("\x81", 1, &copy));
	EXPECT_EQ('\x81', *copy);
	free(copy);
}

TEST_HARNESS_MAIN
