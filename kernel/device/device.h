/* SPDX-License-Identifier: GPL-2.0 */
/*
 * /dev/bloomset carries what is too large for netlink: big batches of keys, and images of whole
 * sets. uapi/bloomset.h describes it as its callers see it.
 *
 * device.c opens descriptors, decides what each may do, and passes the call on to keys.c, image.c
 * or map.c. descriptor.h has what they share.
 */
#ifndef BS_DEVICE_H
#define BS_DEVICE_H

int bs_device_init(void);
void bs_device_exit(void);

#endif /* BS_DEVICE_H */
