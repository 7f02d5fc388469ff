// SPDX-License-Identifier: GPL-2.0
#include <netlink/genl/ctrl.h>

#include "netlink.h"

#define MESSAGE_SIZE	(16 << 10)
#define EVENT_BUFFER	(1 << 20)

int bs_no_module(void)
{
	return bs_fail_plain(-ENOPKG, "the bloomset module is not loaded; install it or insmod bloomset.ko, or use a file such as ./set.bloom");
}

int bs_no_privilege(void)
{
	return bs_fail_plain(-EPERM, "kernel sets need CAP_NET_ADMIN in the initial user namespace; run as root, or use a file such as ./set.bloom");
}

int bs_kernel_refused(const char *name, int err, const char *sentence)
{
	const char *remedy = "";

	if (err == -EPERM)
		return bs_no_privilege();
	if (err == -ENOENT)
		remedy = "; 'bloomctl list' shows what there is";
	return bs_fail(err, "%s: %s%s", name ?: "netlink",
		       sentence && *sentence ? sentence : strerror(-err), remedy);
}

static int libnl_failed(int err)
{
	return bs_fail(-EIO, "netlink: %s", nl_geterror(err));
}

static int on_error(struct sockaddr_nl *from, struct nlmsgerr *error, void *context)
{
	struct nlmsghdr *header = (void *)((char *)error - NLMSG_HDRLEN);
	struct nlattr *sentence = nlmsg_find_attr(header, sizeof(*error), NLMSGERR_ATTR_MSG);
	struct bs_request *request = context;

	request->result = bs_kernel_refused(request->name, error->error, bs_attr_string(sentence));
	request->done = true;
	return NL_STOP;
}

/* An acknowledgment, or the end of a dump: both start with an errno. */
static int on_end(struct nl_msg *message, void *context)
{
	int err = *(int *)nlmsg_data(nlmsg_hdr(message));
	struct bs_request *request = context;

	if (err && !request->result)
		request->result = bs_kernel_refused(request->name, err, NULL);
	request->done = true;
	return NL_STOP;
}

static int on_reply(struct nl_msg *message, void *context)
{
	struct genlmsghdr *header = genlmsg_hdr(nlmsg_hdr(message));
	struct bs_request *request = context;
	struct bs_reply reply = {
		.head = genlmsg_attrdata(header, 0),
		.len = genlmsg_attrlen(header, 0),
	};

	if (request->visit && !request->result &&
	    !nla_parse(reply.attrs, BLOOMSET_A_MAX, reply.head, reply.len, NULL))
		request->result = request->visit(request->context, &reply);
	return NL_OK;
}

/* Returns the family's number. */
static int connect_to_module(struct bs_request *request)
{
	const int on = 1;
	int family;

	request->socket = nl_socket_alloc();
	if (!request->socket)
		return bs_no_memory();
	family = genl_connect(request->socket) ?:
		 genl_ctrl_resolve(request->socket, BLOOMSET_FAMILY_NAME);
	if (family < 0)
		return family == -NLE_OBJ_NOTFOUND ? bs_no_module() : libnl_failed(family);

	/* Refusals come with their sentence, and without a copy of the request. */
	setsockopt(nl_socket_get_fd(request->socket), SOL_NETLINK, NETLINK_EXT_ACK, &on,
		   sizeof(on));
	setsockopt(nl_socket_get_fd(request->socket), SOL_NETLINK, NETLINK_CAP_ACK, &on,
		   sizeof(on));
	nl_socket_enable_msg_peek(request->socket);
	return family;
}

static void set_callbacks(struct bs_request *request)
{
	nl_socket_modify_cb(request->socket, NL_CB_VALID, NL_CB_CUSTOM, on_reply, request);
	nl_socket_modify_cb(request->socket, NL_CB_ACK, NL_CB_CUSTOM, on_end, request);
	nl_socket_modify_cb(request->socket, NL_CB_FINISH, NL_CB_CUSTOM, on_end, request);
	nl_socket_modify_err_cb(request->socket, NL_CB_CUSTOM, on_error, request);
}

void bs_request_end(struct bs_request *request)
{
	nlmsg_free(request->message);
	nl_socket_free(request->socket);
}

/* Asking for the family makes the kernel load the module, if that is installed. */
void bs_request_module(void)
{
	struct bs_request request = {};

	connect_to_module(&request);
	bs_request_end(&request);
}

int bs_request_start(struct bs_request *request, u8 command, const char *name)
{
	int family = connect_to_module(request);

	request->name = name;
	request->message = family < 0 ? NULL : nlmsg_alloc_size(MESSAGE_SIZE);
	if (!request->message) {
		bs_request_end(request);
		return family < 0 ? family : bs_no_memory();
	}
	set_callbacks(request);
	genlmsg_put(request->message, NL_AUTO_PORT, NL_AUTO_SEQ, family, 0, name ? 0 : NLM_F_DUMP,
		    command, BLOOMSET_FAMILY_VERSION);
	if (name)
		nla_put_string(request->message, BLOOMSET_A_NAME, name);
	return 0;
}

/* Takes what has come, or waits for it. -ENOBUFS if events were lost. */
int bs_receive(struct bs_request *request)
{
	int err = nl_recvmsgs_default(request->socket);

	if (request->result || err >= 0)
		return request->result;
	return err == -NLE_NOMEM && errno == ENOBUFS ? -ENOBUFS : libnl_failed(err);
}

int bs_request_send(struct bs_request *request)
{
	int err = nl_send_auto(request->socket, request->message);

	err = err < 0 ? libnl_failed(err) : 0;
	while (!err && !request->done)
		err = bs_receive(request);
	bs_request_end(request);
	return err;
}

/* In place of bs_request_start(), for events. bs_request_end() follows either way. */
int bs_listen(struct bs_request *request)
{
	int group = connect_to_module(request);

	if (group < 0)
		return group;
	group = genl_ctrl_resolve_grp(request->socket, BLOOMSET_FAMILY_NAME, BLOOMSET_MCGRP_EVENTS);
	if (group < 0)
		return libnl_failed(group);
	set_callbacks(request);
	nl_socket_disable_seq_check(request->socket);
	nl_socket_set_buffer_size(request->socket, EVENT_BUFFER, 0);
	group = nl_socket_add_membership(request->socket, group);
	if (group == -NLE_PERM)
		return bs_no_privilege();
	return group ? libnl_failed(group) : 0;
}
