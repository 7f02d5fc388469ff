// SPDX-License-Identifier: GPL-2.0
/* Talking to the module over generic netlink, and making its refusals into error lines. */
#include <netlink/genl/ctrl.h>

#include "netlink.h"

#define MESSAGE_SIZE	(16 << 10)
#define EVENT_BUFFER	(1 << 20)

/* Sets the error line for a module that is not loaded, and returns -ENOPKG. */
int bs_no_module(void)
{
	return bs_fail_plain(-ENOPKG, "the bloomset module is not loaded; install it or insmod bloomset.ko, or use a file such as ./set.bloom");
}

/* Sets the error line for a caller who may not use kernel sets, and returns -EPERM. */
int bs_no_privilege(void)
{
	return bs_fail_plain(-EPERM, "kernel sets need CAP_NET_ADMIN in the initial user namespace; run as root, or use a file such as ./set.bloom");
}

/*
 * Sets the error line for the module's refusal @err, and returns that. @name is the set, or
 * NULL for a dump. @sentence is the module's reason; it is NULL or empty if there is none.
 */
int bs_kernel_refused(const char *name, int err, const char *sentence)
{
	const char *remedy = "";

	if (err == -EPERM)
		return bs_no_privilege();
	if (err == -ENOENT)
		remedy = "; 'bloomctl list' shows what there is";
	if (!sentence || !*sentence)
		sentence = strerror(-err);
	return bs_fail(err, "%s: %s%s", name ?: "netlink", sentence, remedy);
}

static int libnl_failed(int err)
{
	return bs_fail(-EIO, "netlink: %s", nl_geterror(err));
}

static int connect_failed(int err)
{
	return err == -NLE_OBJ_NOTFOUND ? bs_no_module() : libnl_failed(err);
}

/* libnl calls this for a refusal. */
static int on_error(struct sockaddr_nl *from, struct nlmsgerr *error, void *context)
{
	struct nlmsghdr *header = (void *)((char *)error - NLMSG_HDRLEN);
	struct nlattr *sentence = nlmsg_find_attr(header, sizeof(*error), NLMSGERR_ATTR_MSG);
	struct bs_request *request = context;

	request->result = bs_kernel_refused(request->name, error->error, bs_attr_string(sentence));
	request->done = true;
	return NL_STOP;
}

/* libnl calls this for an acknowledgment or the end of a dump. Both start with an errno. */
static int on_end(struct nl_msg *message, void *context)
{
	int err = *(int *)nlmsg_data(nlmsg_hdr(message));
	struct bs_request *request = context;

	if (err && !request->result)
		request->result = bs_kernel_refused(request->name, err, NULL);
	request->done = true;
	return NL_STOP;
}

/* libnl calls this for each reply or event. */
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

/* Gives @request its socket. Returns the number of the module's netlink family, or -errno. */
static int connect_to_module(struct bs_request *request)
{
	const int on = 1;
	int err, family;

	request->socket = nl_socket_alloc();
	if (!request->socket)
		return bs_no_memory();
	err = genl_connect(request->socket);
	if (err)
		return connect_failed(err);
	family = genl_ctrl_resolve(request->socket, BLOOMSET_FAMILY_NAME);
	if (family < 0)
		return connect_failed(family);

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

/* Frees the message and the socket of @request, as far as it has them. */
void bs_request_end(struct bs_request *request)
{
	nlmsg_free(request->message);
	nl_socket_free(request->socket);
}

/* Makes the kernel load the module, if that is installed, by asking for its netlink family. */
void bs_request_module(void)
{
	struct bs_request request = {};

	connect_to_module(&request);
	bs_request_end(&request);
}

/*
 * Connects, and starts the message for @command on the set @name. With a @name of NULL, it asks
 * for a dump. bs_request_send() must follow, unless this fails.
 */
int bs_request_start(struct bs_request *request, u8 command, const char *name)
{
	int family = connect_to_module(request);

	if (family < 0) {
		bs_request_end(request);
		return family;
	}
	request->name = name;
	request->message = nlmsg_alloc_size(MESSAGE_SIZE);
	if (!request->message) {
		bs_request_end(request);
		return bs_no_memory();
	}
	set_callbacks(request);
	genlmsg_put(request->message, NL_AUTO_PORT, NL_AUTO_SEQ, family, 0, name ? 0 : NLM_F_DUMP,
		    command, BLOOMSET_FAMILY_VERSION);
	if (name)
		nla_put_string(request->message, BLOOMSET_A_NAME, name);
	return 0;
}

/*
 * Handles the messages that have come, or waits for one. Returns 0, a failure, or the result
 * that stopped the visitor. -ENOBUFS, which sets no error line, says that events were lost.
 */
int bs_receive(struct bs_request *request)
{
	int err = nl_recvmsgs_default(request->socket);

	if (request->result)
		return request->result;
	if (err >= 0)
		return 0;
	if (err == -NLE_NOMEM && errno == ENOBUFS)
		return -ENOBUFS;
	return libnl_failed(err);
}

/*
 * Sends @request, gives all replies to its visitor, and ends it. Returns 0, a failure, or the
 * result that stopped the visitor.
 */
int bs_request_send(struct bs_request *request)
{
	int sent = nl_send_auto(request->socket, request->message);
	int err = 0;

	if (sent < 0)
		err = libnl_failed(sent);
	while (!err && !request->done)
		err = bs_receive(request);
	bs_request_end(request);
	return err;
}

/*
 * Connects @request to the module's events, which bs_receive() then gives to its visitor. The
 * caller ends it with bs_request_end(), also after a failure.
 */
int bs_listen(struct bs_request *request)
{
	int err, family, group;

	family = connect_to_module(request);
	if (family < 0)
		return family;
	group = genl_ctrl_resolve_grp(request->socket, BLOOMSET_FAMILY_NAME, BLOOMSET_MCGRP_EVENTS);
	if (group < 0)
		return libnl_failed(group);
	set_callbacks(request);
	nl_socket_disable_seq_check(request->socket);
	nl_socket_set_buffer_size(request->socket, EVENT_BUFFER, 0);
	err = nl_socket_add_membership(request->socket, group);
	if (err == -NLE_PERM)
		return bs_no_privilege();
	if (err)
		return libnl_failed(err);
	return 0;
}
