// SPDX-License-Identifier: GPL-2.0
#include "users.h"

/* Refuses a new user that @data cannot serve. */
int bs_use_check(const struct bs_use *use, const struct bs_data *data, const char **why)
{
	if (data->params.key != use->kind)
		return bs_refuse(why, -EPROTOTYPE,
				 "src and dst need a set of ip keys, dns and sni one of domain keys, and packet an array of rules");
	if (use->adds && !bs_type_of(data->params.type)->fed)
		return bs_refuse(why, -EOPNOTSUPP, "packets cannot add to a set of this type");
	return 0;
}

/* Refuses new contents that cannot serve the present users. */
int bs_users_check(const struct bs_users *users, const struct bs_data *data, const char **why)
{
	if (users->count && users->kind != data->params.key)
		return bs_refuse(why, -EBUSY, "the set is in use, so its key kind cannot change");
	if (users->writers && !bs_type_of(data->params.type)->fed)
		return bs_refuse(why, -EBUSY, "a rule adds to the set, which this type does not allow");
	return 0;
}

void bs_users_add(struct bs_users *users, const struct bs_use *use)
{
	users->count++;
	users->kind = use->kind;
	WRITE_ONCE(users->writers, users->writers + use->adds);
}

void bs_users_remove(struct bs_users *users, const struct bs_use *use)
{
	users->count--;
	WRITE_ONCE(users->writers, users->writers - use->adds);
}
