/* SPDX-License-Identifier: GPL-2.0 */
/* Registering the module's match and target with iptables. */
#ifndef BS_XTABLES_H
#define BS_XTABLES_H

int bs_xtables_init(void);
void bs_xtables_exit(void);

#endif /* BS_XTABLES_H */
