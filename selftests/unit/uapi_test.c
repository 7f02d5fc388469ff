// SPDX-License-Identifier: GPL-2.0
/* Programs have these sizes and numbers compiled in. Enums may gain members only at their ends. */
#include "uapi/xt_bloomset.h"
#include "unit.h"

TEST(sizes)
{
	EXPECT_EQ(56, sizeof(struct xt_bloomset_info));
	EXPECT_EQ(48, offsetof(struct xt_bloomset_info, set));
	EXPECT_EQ(48, sizeof(struct bloomset_counters));
	EXPECT_EQ(32, sizeof(struct bloomset_hook_counters));
	EXPECT_EQ(16, sizeof(struct bloomset_image_preamble));
	EXPECT_EQ(16, sizeof(struct bloomset_image_chunk));
	EXPECT_EQ(80, sizeof(struct bloomset_image_set));
	EXPECT_EQ(88, sizeof(struct bloomset_image_layer));
	EXPECT_EQ(64, sizeof(struct bloomset_image_array));
	EXPECT_EQ(24, sizeof(struct bloomset_image_entry));
	EXPECT_EQ(24, sizeof(struct bloomset_stamp));
	EXPECT_EQ(48, sizeof(struct bloomset_image_lineage));
	EXPECT_EQ(208, sizeof(struct bloomset_image_base));
	EXPECT_EQ(16, sizeof(struct bloomset_image_state));
	EXPECT_EQ(80, sizeof(struct bloomset_flow));
	EXPECT_EQ(8, sizeof(struct bloomset_image_rules));
	EXPECT_EQ(16, sizeof(struct bloomset_image_hits));
	EXPECT_EQ(8, sizeof(struct bloomset_image_inverted));
}

/* An ioctl's number holds the size of its argument, so this also pins the structures' sizes. */
TEST(ioctls)
{
	EXPECT_EQ(0xc030bf01, BLOOMSET_IOC_BIND);
	EXPECT_EQ(0xc088bf02, BLOOMSET_IOC_QUERY);
	EXPECT_EQ(0xc088bf03, BLOOMSET_IOC_ADD);
	EXPECT_EQ(0xc088bf04, BLOOMSET_IOC_DEL);
	EXPECT_EQ(0xc088bf05, BLOOMSET_IOC_REVOKE);
	EXPECT_EQ(0xc030bf06, BLOOMSET_IOC_COMMIT);
	EXPECT_EQ(0x4008bf07, BLOOMSET_IOC_SNAPSHOT);
	EXPECT_EQ(0xc038bf08, BLOOMSET_IOC_LAYER);
	EXPECT_EQ(0xc030bf09, BLOOMSET_IOC_SEARCH);
	EXPECT_EQ(0x4008bf0a, BLOOMSET_IOC_SNAPSHOT_ALL);
	EXPECT_EQ(0x4020bf0b, BLOOMSET_IOC_CLASSIFY);
}

TEST(last_members_of_enums)
{
	EXPECT_EQ(5, BLOOMSET_TYPE_COUNTING);
	EXPECT_EQ(2, BLOOMSET_UPDATE_ALL);
	EXPECT_EQ(7, BLOOMSET_KEY_PACKET);
	EXPECT_EQ(9, BLOOMSET_PACKET_OIF);
	EXPECT_EQ(12, BLOOMSET_PACKET_TCP_FLAGS);
	EXPECT_EQ(8, BLOOMSET_LAYOUT_DCSO);
	EXPECT_EQ(10, BLOOMSET_LAYOUT_INVERTED);
	EXPECT_EQ(12, BLOOMSET_LAYOUT_SPARSE);
	EXPECT_EQ(3, BLOOMSET_CLASS_RANGE6);
	EXPECT_EQ(5, BLOOMSET_FIELD_PACKET);
	EXPECT_EQ(5, BLOOMSET_HOOK_OUTPUT);
	EXPECT_EQ(4, BLOOMSET_ACTION_RESULT);
	EXPECT_EQ(14, BLOOMSET_EVENT_ROTATE);
	EXPECT_EQ(17, BLOOMSET_CMD_ROTATE);
	EXPECT_EQ(50, BLOOMSET_A_ADD);
	EXPECT_EQ(53, BLOOMSET_A_SPARE_BYTES);
	EXPECT_EQ(57, BLOOMSET_A_LAST_PLACE);
	EXPECT_EQ(11, BLOOMSET_A_LAYER_EXPIRES);
	EXPECT_EQ(7, BLOOMSET_CHUNK_STAMP);
	EXPECT_EQ(8, BLOOMSET_CHUNK_HITS);
	EXPECT_EQ(9, BLOOMSET_CHUNK_LINEAGE);
	EXPECT_EQ(3, BLOOMSET_PART_REMOVED);
	EXPECT_EQ(6, BLOOMSET_PART_BY_HAND);
}

TEST_HARNESS_MAIN
