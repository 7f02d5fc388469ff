// SPDX-License-Identifier: GPL-2.0
/* device IMAGES: uses each ioctl of release 1, and read(), write() and mmap(). */
#include <errno.h>
#include <sys/mman.h>

#include "device.h"

/* Returns a descriptor that is bound to the set, which must be of that type. */
static int bind_to(const char *name, enum bloomset_type type)
{
	int device = open(BLOOMSET_DEVICE, O_RDWR);
	struct bloomset_ioc_bind bind = {};

	snprintf(bind.name, sizeof(bind.name), "%s", name);
	EQUAL(0, ioctl(device, BLOOMSET_IOC_BIND, &bind));
	EQUAL(type, bind.type);
	return device;
}

static struct bloomset_ioc_batch batch_of(const char *key)
{
	return (struct bloomset_ioc_batch){
		.keys = (uintptr_t)key, .size = KEY_SIZE, .count = 1, .key = BLOOMSET_KEY_IP,
	};
}

static uint64_t answer(int device, const char *key)
{
	struct bloomset_ioc_batch batch = batch_of(key);
	uint64_t result = 99;

	batch.results = (uintptr_t)&result;
	EQUAL(0, ioctl(device, BLOOMSET_IOC_QUERY, &batch));
	return result;
}

/* Adds, deletes or revokes the key. Returns 1 if that changed the set. */
static uint64_t change(int device, unsigned long request, const char *key)
{
	struct bloomset_ioc_batch batch = batch_of(key);

	EQUAL(0, ioctl(device, request, &batch));
	return batch.changed;
}

static void a_refusal_has_a_sentence(void)
{
	char why[BLOOMSET_WHY_SIZE] = "";
	struct bloomset_ioc_bind bind = { .why = (uintptr_t)why, .name = "absent" };

	EQUAL(-1, ioctl(open(BLOOMSET_DEVICE, O_RDONLY), BLOOMSET_IOC_BIND, &bind));
	EQUAL(ENOENT, errno);
	CHECK(*why);
}

/* A revocation by hand must not make the image one that the release cannot read. */
static void changes_and_a_snapshot(void)
{
	struct bloomset_ioc_snapshot snapshot = {};
	static char image[BLOOMSET_CHUNK_MAX];
	struct bloomset_image_preamble preamble;
	int device;
	ssize_t size;

	commit_image("exact", "ip/exact.bloom", 0);
	device = bind_to("exact", BLOOMSET_TYPE_EXACT);
	CHECK(answer(device, MEMBER) == 1 && answer(device, STRANGER) == 0);
	EQUAL(1, change(device, BLOOMSET_IOC_ADD, STRANGER));
	EQUAL(1, answer(device, STRANGER));
	EQUAL(1, change(device, BLOOMSET_IOC_DEL, STRANGER));
	EQUAL(1, change(device, BLOOMSET_IOC_REVOKE, MEMBER));
	CHECK(answer(device, MEMBER) == 0 && answer(device, STRANGER) == 0);

	EQUAL(0, ioctl(device, BLOOMSET_IOC_SNAPSHOT, &snapshot));
	size = read(device, image, sizeof(image));
	CHECK(size > (ssize_t)sizeof(preamble));
	memcpy(&preamble, image, sizeof(preamble));
	CHECK(!memcmp(preamble.magic, BLOOMSET_IMAGE_MAGIC, sizeof(preamble.magic)));
	EQUAL(BLOOMSET_IMAGE_VERSION, le32toh(preamble.version));
}

static void an_add_to_a_source(void)
{
	struct bloomset_ioc_batch batch = batch_of(STRANGER);
	int device;

	commit_image("offset", "ip/offset.bloom", 0);
	device = bind_to("offset", BLOOMSET_TYPE_OFFSET);
	snprintf(batch.source, sizeof(batch.source), "third");
	EQUAL(0, ioctl(device, BLOOMSET_IOC_ADD, &batch));
	CHECK(answer(device, STRANGER) & 4);
}

/* The mapped bits are those of the image's first DATA chunk. */
static void a_merge_and_a_mapping(void)
{
	const size_t data_at = sizeof(struct bloomset_image_preamble) +
			       3 * sizeof(struct bloomset_image_chunk) +
			       sizeof(struct bloomset_image_set) +
			       sizeof(struct bloomset_image_layer);
	struct bloomset_ioc_snapshot snapshot = {};
	struct bloomset_ioc_layer layer = {};
	char in_image[64];
	void *mapped;
	int device;

	commit_image("classic", "ip/classic.bloom", 0);
	EQUAL(1, commit_image("classic", "ip/classic.bloom",
			      BLOOMSET_COMMIT_MERGE | BLOOMSET_COMMIT_FLAT));
	device = bind_to("classic", BLOOMSET_TYPE_BLOOM);
	EQUAL(0, ioctl(device, BLOOMSET_IOC_SNAPSHOT, &snapshot));
	EQUAL(0, ioctl(device, BLOOMSET_IOC_LAYER, &layer));
	CHECK(layer.layout == BLOOMSET_LAYOUT_CLASSIC && layer.bits == 499 && layer.hashes == 3);
	mapped = mmap(NULL, sizeof(in_image), PROT_READ, MAP_SHARED, device, layer.offset);
	CHECK(mapped != MAP_FAILED);
	EQUAL(sizeof(in_image),
	      pread(open("ip/classic.bloom", O_RDONLY), in_image, sizeof(in_image), data_at));
	CHECK(!memcmp(mapped, in_image, sizeof(in_image)));
}

static void a_search(void)
{
	static const char element[] = "\3\0t60", wanted[] = "\x09\0\x19\0\0\0large";
	char labels[64];
	struct bloomset_ioc_search search = {
		.keys = (uintptr_t)element, .size = sizeof(element) - 1,
		.labels = (uintptr_t)labels, .room = sizeof(labels),
		.key = BLOOMSET_KEY_ELEMENT, .flags = BLOOMSET_SEARCH_SUPERSETS,
	};

	commit_image("tags", "tags/tags.bloom", 0);
	EQUAL(0, ioctl(bind_to("tags", BLOOMSET_TYPE_ARRAY), BLOOMSET_IOC_SEARCH, &search));
	EQUAL(sizeof(wanted) - 1, search.room);
	CHECK(!memcmp(labels, wanted, search.room));
}

int main(int argc, char **argv)
{
	CHECK(argc == 2 && !chdir(argv[1]));
	a_refusal_has_a_sentence();
	changes_and_a_snapshot();
	an_add_to_a_source();
	a_merge_and_a_mapping();
	a_search();
	return 0;
}
