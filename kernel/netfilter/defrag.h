/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Names and ports can be read only in whole datagrams. So while a rule reads them,
 * netfilter reassembles the fragments of that rule's namespace and family.
 */
#ifndef BS_DEFRAG_H
#define BS_DEFRAG_H

#include <net/net_namespace.h>

int bs_defrag_init(void);
void bs_defrag_exit(void);

int bs_defrag_get(struct net *net, u8 family);
void bs_defrag_put(struct net *net, u8 family);

#endif /* BS_DEFRAG_H */
