// SPDX-License-Identifier: GPL-2.0
/*
 * The public operations on sets. Each checks its arguments and leaves the work to the set's
 * place, file.c or kernel.c. libbloomset.h describes the functions named bloomset_*().
 */
#include <sys/random.h>
#include <unistd.h>

#include "device.h"
#include "entries.h"
#include "kernel/core/base/name.h"
#include "kernel/core/image/delta.h"
#include "kernel/core/image/lineage.h"
#include "kernel/core/image/rebase.h"
#include "kernel/core/image/source.h"
#include "kernel/core/set/origins.h"
#include "kernel/core/set/outbox.h"
#include "set.h"

static bool is_file_name(const char *name)
{
	const char *dot = strrchr(name, '.');

	return strchr(name, '/') || (dot && !strcmp(dot, ".bloom")) || !strcmp(name, "-");
}

int bloomset_open(struct bloomset **setp, const char *name, unsigned int flags)
{
	bool file = flags ? flags == BLOOMSET_OPEN_FILE : is_file_name(name);
	struct bloomset *set;

	if (flags > BLOOMSET_OPEN_KERNEL)
		return bs_fail_plain(-EINVAL, "unknown flags");
	if (!file && !bs_name_valid(name))
		return bs_fail(-EINVAL, "%s: %s; a file's has a slash or ends in .bloom", name,
			       BS_NAME_RULE);
	set = calloc(1, sizeof(*set));
	if (!set)
		return bs_no_memory();
	set->place = file ? &bs_in_file : &bs_in_kernel;
	set->device = -1;
	set->name = strdup(name);
	if (!set->name) {
		free(set);
		return bs_no_memory();
	}
	*setp = set;
	return 0;
}

int bloomset_open_stream(struct bloomset **set, const char *name,
			 ssize_t (*read)(void *context, void *to, size_t size), void *context)
{
	int err;

	err = bloomset_open(set, name, BLOOMSET_OPEN_FILE);
	if (err)
		return err;
	(*set)->stream = (struct bs_stream){ .read = read, .context = context };
	return 0;
}

void bloomset_close(struct bloomset *set)
{
	if (!set)
		return;
	if (set->device >= 0)
		close(set->device);
	bs_contents_put(set->contents);
	free(set->labels);
	free(set->name);
	free(set);
}

bool bloomset_is_file(const struct bloomset *set)
{
	return set->place == &bs_in_file;
}

int bloomset_create(struct bloomset *set, const struct bloomset_opts *opts)
{
	struct bs_params params;
	int err;

	err = bs_params_from(&params, opts);
	if (!err)
		err = bs_params_suit(&params, set, opts);
	if (err)
		return err;
	return set->place->create(set, &params);
}

/*
 * Replaces the reference at @contents with one to contents that @set can take. The module of
 * release 1 cannot read a lineage, and has to do without.
 */
int bs_adapt_to(const struct bloomset *set, struct bs_contents **contents)
{
	const char *why = NULL;

	if (bloomset_is_file(set) || !(*contents)->lineage || bs_module_is_release_1() <= 0)
		return 0;
	return bs_report(set, bs_origins_drop_note(contents, &why), &why);
}

int bloomset_copy(struct bloomset *set, struct bloomset *source)
{
	struct bs_contents *contents;
	int err;

	err = source->place->fetch(source, &contents);
	if (err)
		return err;
	err = bs_adapt_to(set, &contents);
	if (!err)
		err = set->place->store(set, contents);
	bs_contents_put(contents);
	return err;
}

/*
 * Gives a copy of @fresh that also has those revocations of @old that outlast a reload: the
 * ones made by hand, and with @keep_allowed those from allow lists. @old is NULL if @set does
 * not exist yet.
 */
int bs_carry_into(const struct bloomset *set, struct bs_contents **result,
		  const struct bs_contents *fresh, const struct bs_contents *old,
		  bool keep_allowed)
{
	const char *why = NULL;

	return bs_report(set, bs_origins_carry(result, fresh, old, keep_allowed, &why), &why);
}

const char *bloomset_source_name(char *name, const char *path)
{
	const char *base = strcmp(path, "-") ? basename(path) : "stdin";
	size_t i, len = strnlen(base, BLOOMSET_SOURCE_SIZE - 1);

	/* A long name is cut, but not within a UTF-8 character. */
	while (len > 1 && (base[len] & 0xc0) == 0x80)
		len--;
	for (i = 0; i < len; i++) {
		bool forbidden = (u8)base[i] < ' ' || base[i] == 0x7f || base[i] == ',';

		name[i] = forbidden ? '_' : base[i];
	}
	name[len] = 0;
	return name;
}

/* Sets the error line for the outcome @err of adding @source to @merge, and returns that. */
static int fail_merge(const struct bloomset *set, const struct bloomset *source,
		      const struct bs_merge *merge, int err)
{
	if (err == -EOVERFLOW)
		return bs_fail(err, "cannot merge %s into %s: an error rate of %.2g, for %.2g promised: %s",
			       source->name, set->name, merge->measured * 0x1p-64,
			       merge->promised * 0x1p-64, merge->why);
	return bs_fail(err, "cannot merge %s into %s: %s", source->name, set->name,
		       bs_explain(err, merge->why));
}

/* Notes in @merge that it has passed over @source, since the set has had that delta before. */
static void note_repeat(struct bs_merge *merge, const struct bloomset *source)
{
	if (!merge->repeats++)
		merge->first_repeat = source->name;
	merge->why = NULL;
}

/*
 * Adds the contents of each of @count @sources to @merge, whose result is meant for @set. If
 * @set is among the sources, it is passed over, since its keys would count twice.
 */
int bs_merge_sources(struct bloomset *set, struct bloomset *const *sources, size_t count,
		     struct bs_merge *merge)
{
	size_t i;
	int err;

	for (i = 0; i < count; i++) {
		struct bloomset *source = sources[i];
		char name[BLOOMSET_SOURCE_SIZE];
		struct bs_contents *contents;

		if (bs_same_set(set, source))
			continue;
		err = source->place->fetch(source, &contents);
		if (err)
			return err;
		merge->gathers = i + 1 < count;
		err = bs_merge_add(merge, contents,
				   merge->offset ? bloomset_source_name(name, source->name) : NULL);
		bs_contents_put(contents);
		if (err == -EALREADY)
			note_repeat(merge, source);
		else if (err)
			return fail_merge(set, source, merge, err);
	}
	return bs_report(set, bs_merge_finish(merge), &merge->why);
}

/*
 * The module's reasons have no figures. Having refused @source for @set with -EOVERFLOW, it has
 * changed nothing, so the same merge into a copy gives them. Returns -EOVERFLOW.
 */
static int word_figures(struct bloomset *set, struct bloomset *source)
{
	struct bs_merge trial = {};

	if (!set->place->fetch(set, &trial.result))
		bs_merge_sources(set, &source, 1, &trial);
	bs_contents_put(trial.result);
	return -EOVERFLOW;
}

/* Returns 1 if there is a delta among the @sources, 0 if not, or an error. */
static int has_delta(struct bloomset *const *sources, size_t count)
{
	int err, found = 0;
	size_t i;

	for (i = 0; i < count; i++) {
		if (!bloomset_is_file(sources[i]))
			continue;
		err = sources[i]->place->kind(sources[i]);
		if (err)
			return err;
		found |= sources[i]->description.delta;
	}
	return found;
}

/* Merges @source into the kernel set @set, as a change of its own. */
static int merge_alone(struct bloomset *set, struct bloomset *source, struct bs_merge *merge)
{
	struct bs_merge own = { .flat = merge->flat };
	int err;

	if (bs_same_set(set, source))
		return 0;
	err = set->place->merge(set, &source, 1, &own);
	merge->ored += own.ored;
	if (err == -EOVERFLOW)
		return word_figures(set, source);
	if (err != -EALREADY)
		return err;
	note_repeat(merge, source);
	return 0;
}

static int merge_into_kernel(struct bloomset *set, struct bloomset *const *sources, size_t count,
			     struct bs_merge *merge)
{
	int err, deltas = has_delta(sources, count);
	size_t i;

	if (deltas < 0)
		return deltas;
	if (!deltas || merge->offset)
		return set->place->merge(set, sources, count, merge);

	for (i = 0; i < count; i++) {
		err = merge_alone(set, sources[i], merge);
		if (err && i)
			bs_fail(err, "%s (the sources before %s were merged)", bloomset_errmsg(),
				sources[i]->name);
		if (err)
			return err;
	}
	return 0;
}

/* After a merge that has succeeded, the error line says which deltas it has passed over, if any. */
static void tell_of_repeats(const struct bloomset *set, const struct bs_merge *merge)
{
	if (!merge->repeats)
		bs_fail_plain(0, "");
	else if (merge->repeats == 1)
		bs_fail(0, "%s has had %s already, so that changes nothing", set->name,
			merge->first_repeat);
	else
		bs_fail(0, "%s has had %s and %u more of the deltas already, so those change nothing",
			set->name, merge->first_repeat, merge->repeats - 1);
}

int bloomset_merge(struct bloomset *set, struct bloomset *const *sources, size_t count,
		   unsigned int flags)
{
	struct bs_merge merge = {
		.flat = flags & BLOOMSET_MERGE_FLAT,
		.offset = flags & BLOOMSET_MERGE_OFFSET,
	};
	int err;

	if (flags & ~(BLOOMSET_MERGE_FLAT | BLOOMSET_MERGE_OFFSET))
		return bs_fail_plain(-EINVAL, "unknown flags");
	if (!count || count > BLOOMSET_MAX_SOURCES)
		return bs_fail_plain(-EINVAL, "a merge has 1 to 256 sources");
	if (bloomset_is_file(set))
		err = set->place->merge(set, sources, count, &merge);
	else
		err = merge_into_kernel(set, sources, count, &merge);
	if (err)
		return err;
	tell_of_repeats(set, &merge);
	return merge.ored;
}

/* Gives the contents of @set, with any unsent keys of a shared set in its ordinary layers. */
static int fetch_poured(struct bloomset *set, struct bs_contents **poured)
{
	struct bs_contents *contents;
	const char *why = NULL;
	int err;

	err = set->place->fetch(set, &contents);
	if (err)
		return err;
	if (!bs_outbox_has_layers(contents)) {
		*poured = contents;
		return 0;
	}
	err = bs_contents_pour(poured, contents, &why);
	bs_contents_put(contents);
	return bs_report(set, err, &why);
}

int bloomset_diff(struct bloomset *delta, struct bloomset *fresh, struct bloomset *old)
{
	struct bs_contents *after = NULL, *before = NULL, *difference;
	const char *why = NULL;
	u64 serial;
	int err;

	if (!bloomset_is_file(delta))
		return bs_fail(-EINVAL, "%s: a delta is a file; its name has a slash or ends in .bloom",
			       delta->name);
	if (getrandom(&serial, sizeof(serial), 0) < 0)
		return bs_fail_errno("getrandom", "name the delta");
	err = fetch_poured(fresh, &after);
	if (err)
		goto out;
	err = fetch_poured(old, &before);
	if (err)
		goto out;
	err = bs_contents_diff(&difference, after, before, &why);
	if (err) {
		bs_report(fresh, err, &why);
		goto out;
	}
	bs_lineage_name(difference, serial);
	err = delta->place->store(delta, difference);
	bs_contents_put(difference);
out:
	bs_contents_put(after);
	bs_contents_put(before);
	return err;
}

int bloomset_rotate(struct bloomset *set)
{
	return set->place->rotate(set);
}

int bloomset_repair(struct bloomset *set)
{
	return set->place->repair(set);
}

int bloomset_flush(struct bloomset *set)
{
	return set->place->flush(set);
}

int bloomset_destroy(struct bloomset *set)
{
	return set->place->destroy(set);
}

static int rename_or_swap(struct bloomset *set, struct bloomset *other, bool swap)
{
	if (set->place != other->place)
		return bs_fail(-EXDEV, "%s and %s must both be kernel sets or both be files; save and load go between them",
			       set->name, other->name);
	return set->place->move(set, other, swap);
}

int bloomset_rename(struct bloomset *set, struct bloomset *to)
{
	return rename_or_swap(set, to, false);
}

int bloomset_swap(struct bloomset *set, struct bloomset *other)
{
	return rename_or_swap(set, other, true);
}

/* Applies @op to all @keys. @source names a source of an offset set, or is NULL. */
static int change_keys(struct bloomset *set, struct bloomset_keys *keys, enum bs_op op,
		       const char *source, struct bloomset_changes *changes)
{
	struct bs_list_change list = bs_keys_change(keys, op);
	int err;

	list.change.source = source;
	err = set->place->change(set, &list);

	/* The counts hold after a failure too: a kernel set may have taken some batches. */
	if (changes) {
		changes->changed = list.change.changed;
		changes->overruled = list.change.overruled;
	}
	return err;
}

/* An array that has filters of its rules gets further ones, so that release 1 can still read it. */
static int add_rules(struct bloomset *set, struct bloomset_keys *rules,
		     struct bloomset_changes *changes)
{
	const struct bs_params *params = &set->description.params;
	struct bloomset_keys *expanded = NULL;
	int err;

	err = set->place->describe(set);
	if (!err && params->key == BLOOMSET_KEY_PACKET && !params->keeps_entries)
		err = bs_expand_rules(&expanded, rules);
	if (err)
		return err;
	err = change_keys(set, expanded ?: rules, BS_ADD, NULL, changes);
	bloomset_keys_free(expanded);
	/* The kind may have been open, and a bound handle would go on with the old one. */
	if (!err && params->kind_open)
		err = set->place->kind(set);
	return err;
}

int bloomset_add(struct bloomset *set, struct bloomset_keys *keys,
		 struct bloomset_changes *changes)
{
	if (keys->kind == BLOOMSET_KEY_PACKET)
		return add_rules(set, keys, changes);
	return change_keys(set, keys, BS_ADD, NULL, changes);
}

int bloomset_add_to(struct bloomset *set, const char *source, struct bloomset_keys *keys,
		    struct bloomset_changes *changes)
{
	if (!bs_source_name_valid(source))
		return bs_fail_plain(-EINVAL, BS_SOURCE_RULE);
	return change_keys(set, keys, BS_ADD, source, changes);
}

int bloomset_del(struct bloomset *set, struct bloomset_keys *keys,
		 struct bloomset_changes *changes)
{
	return change_keys(set, keys, BS_DEL, NULL, changes);
}

int bloomset_revoke(struct bloomset *set, struct bloomset_keys *keys,
		    struct bloomset_changes *changes)
{
	return change_keys(set, keys, BS_REVOKE, NULL, changes);
}

int bloomset_query(struct bloomset *set, struct bloomset_keys *keys, uint64_t *results)
{
	struct bs_batch batch;
	u64 at = 0;
	int count;

	while ((count = bs_keys_next(keys, &at, &batch)) > 0) {
		int err = set->place->query(set, batch, count, (u64 *)results);

		if (err)
			return err;
		results += count;
	}
	return count;
}

int bloomset_query_addresses(struct bloomset *set, const void *addresses, size_t size, size_t count,
			     uint64_t *results)
{
	if (size != 4 && size != 16)
		return bs_fail_plain(-EINVAL, "an address has 4 or 16 bytes");
	return set->place->query_addresses(set, addresses, size, count, (u64 *)results);
}

int bloomset_classify(struct bloomset *set, const struct bloomset_flow *flows, size_t count,
		      uint32_t *marks)
{
	return set->place->classify(set, flows, count, marks);
}
