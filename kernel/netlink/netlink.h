/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The module's generic netlink family, which uapi/bloomset.yaml specifies.
 *
 * family.c owns the family. It turns each message into a struct bs_request, calls the command's
 * handler, and sends the reply or the refusal. The handlers are in the other files of this folder,
 * and use the helpers of request.h.
 */
#ifndef BS_NETLINK_H
#define BS_NETLINK_H

int bs_netlink_init(void);
void bs_netlink_exit(void);

#endif /* BS_NETLINK_H */
