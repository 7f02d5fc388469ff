// SPDX-License-Identifier: GPL-2.0
#include "array.h"
#include "blocked.h"
#include "classic.h"
#include "counters.h"
#include "dcso.h"
#include "layouts.h"
#include "offset.h"
#include "ranges.h"
#include "table.h"

static const struct bs_layer_ops *const layouts[] = {
	[BLOOMSET_LAYOUT_BLOCKED]	= &bs_blocked_ops,
	[BLOOMSET_LAYOUT_CLASSIC]	= &bs_classic_ops,
	[BLOOMSET_LAYOUT_TABLE]		= &bs_table_ops,
	[BLOOMSET_LAYOUT_RANGES]	= &bs_ranges_ops,
	[BLOOMSET_LAYOUT_OFFSET]	= &bs_offset_ops,
	[BLOOMSET_LAYOUT_ARRAY]		= &bs_array_ops,
	[BLOOMSET_LAYOUT_COUNTERS]	= &bs_counters_ops,
	[BLOOMSET_LAYOUT_DCSO]		= &bs_dcso_ops,
};

int bs_layer_new(struct bs_layer **layer, const struct bs_shape *shape)
{
	if (shape->layout >= ARRAY_SIZE(layouts) || !layouts[shape->layout])
		return -EINVAL;
	return bs_layer_make(layer, layouts[shape->layout], shape);
}
